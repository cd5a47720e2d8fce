"""A first fit in a new process, on a machine that is short of things."""

import os
import subprocess
import sys
import textwrap

import pytest
from support import ROOT

# The log-likelihood is R's: survreg(Surv(time, event) ~ I(1 / (temp_C + 273.15)), motorettes).
PRELUDE = """
import os, sys
import bayes_alt as alt

def check():
    model = alt.Model(alt.Weibull(), alt.Arrhenius("temp_C", use=130, unit="C"))
    assert abs(alt.fit(model, alt.datasets.motorettes()).loglik + 146.254296) < 1e-6
"""


def run(code, cache, **environment):
    flags = f"base_compiledir='{cache.as_posix()}'"
    result = subprocess.run(
        [sys.executable, "-W", "error", "-c", PRELUDE + textwrap.dedent(code)],
        env=os.environ | {"PYTENSOR_FLAGS": flags} | environment,
        cwd=ROOT,
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert (result.returncode, result.stderr) == (0, "")
    return result.stdout


def test_a_first_fit_needs_no_compiler_and_compiles_nothing(tmp_path):
    code = """
        check()
        heavy = {"numba", "llvmlite", "pymc", "arviz", "nutpie", "matplotlib"}
        assert heavy.isdisjoint(sys.modules), heavy.intersection(sys.modules)
    """
    run(code, tmp_path, PATH="")
    assert {path.name for path in tmp_path.rglob("*") if path.is_file()} <= {"__init__.py"}


def test_a_cache_folder_that_cannot_be_written_is_replaced_for_the_run(tmp_path):
    # Nobody can make a folder inside a file, whereas root ignores permissions.
    (tmp_path / "file").touch()
    code = """
        from bayes_alt.backend.compiling import fixed_backend
        check()
        with fixed_backend(native=True):
            check()
        import pytensor
        assert os.environ["PYTENSOR_FLAGS"].endswith("cache'")
        print(pytensor.config.base_compiledir, end="")
    """
    folder = run(code, tmp_path / "file" / "cache")
    assert "pytensor-" in folder
    assert not os.path.exists(folder)


def test_a_damaged_cache_breaks_neither_a_fit_nor_pytensor_s_own_compiling(tmp_path):
    code = """
        import warnings, pytensor
        from bayes_alt.backend.cache import despite_cache
        from bayes_alt.backend.compiling import fixed_backend

        def compile_and_call():
            x = pytensor.tensor.dscalar()
            return pytensor.function([x], x + 1, mode="NUMBA")(1.0)

        compile_and_call()
        for path in pytensor.config.base_compiledir.rglob("*.nb?"):
            path.write_bytes(b"damaged")
        with fixed_backend(native=True):
            check()
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            assert despite_cache(compile_and_call) == 2
        print(caught[-1].message)
    """
    assert "could not be used" in run(code, tmp_path)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no setitimer")
def test_ctrl_c_at_any_moment_leaves_the_interpreter_usable(tmp_path):
    code = """
        import signal, threading

        signal.signal(signal.SIGALRM, lambda *_: signal.raise_signal(signal.SIGINT))
        signal.signal(signal.SIGINT, signal.default_int_handler)
        data = alt.datasets.motorettes()
        model = alt.Model(alt.Weibull(), alt.Arrhenius("temp_C", use=130, unit="C"))
        alt.fit(alt.Model(alt.Exponential()), data)  # Python's own imports complain if cut short.
        # The early ones land while the kernel is built, the late ones in the search.
        for milliseconds in range(1, 60, 2):
            try:
                signal.setitimer(signal.ITIMER_REAL, milliseconds / 1000)
                while True:
                    alt.fit(model, data)
            except KeyboardInterrupt:
                pass
        check()
        other = threading.Thread(target=check, daemon=True)
        other.start()
        other.join(60)
        assert not other.is_alive()
    """
    run(code, tmp_path)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no setitimer")
@pytest.mark.parametrize(
    "priors",
    ["None", "{'scale': alt.Between(1e3, 1e6), 'shape': alt.Prior('Gamma', mu=2, sigma=1)}"],
)
@pytest.mark.parametrize("first", [0.003, 0.03, 0.3, 1.0])
def test_ctrl_c_during_the_first_nuts_fit_does_not_change_the_next(priors, first, tmp_path):
    code = """
        import signal, warnings

        # Ctrl-C can fall between any library's open() and its with block.
        warnings.simplefilter("ignore", ResourceWarning)
        # Python drops a Ctrl-C that falls in a finaliser, so the timer below presses it again.
        sys.unraisablehook = lambda event: (
            event.exc_type is KeyboardInterrupt or sys.__unraisablehook__(event)
        )

        def sample():
            heat = alt.Arrhenius("temp_C", use=130, unit="C")
            model = alt.Model(alt.Weibull(), heat, priors=PRIORS)
            data = alt.datasets.motorettes()
            return alt.fit(model, data, "nuts", random_seed=1, progressbar=False)

        check()
        signal.signal(signal.SIGALRM, lambda *_: signal.raise_signal(signal.SIGINT))
        signal.signal(signal.SIGINT, signal.default_int_handler)
        for seconds in DELAYS:
            try:
                signal.setitimer(signal.ITIMER_REAL, seconds, 30)
                while True:
                    sample()
            except KeyboardInterrupt:
                signal.setitimer(signal.ITIMER_REAL, 0)
        print(sample().quantile(0.1).to_csv())
    """.replace("PRIORS", priors)
    delays = [first * (1 + i / 5) for i in range(12)]
    interrupted = run(code.replace("DELAYS", str(delays)), tmp_path)
    assert interrupted == run(code.replace("DELAYS", "[]"), tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("priors", ["None", "{'shape': alt.Prior('Normal', mu=3, sigma=0.5)}"])
def test_a_first_nuts_fit_imports_nothing_while_ctrl_c_could_cut_it_short(priors, tmp_path):
    code = f"""
        import signal

        class Spy:
            def find_spec(self, name, *_):
                if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
                    print(name)

        check()
        signal.signal(signal.SIGINT, signal.default_int_handler)
        sys.meta_path.insert(0, Spy())
        model = alt.Model(alt.Weibull(), priors={priors})
        alt.fit(model, alt.datasets.motorettes(), "nuts", random_seed=1, progressbar=False)
    """
    assert run(code, tmp_path).split() == []


def test_help_imports_nothing_large(tmp_path):
    code = """
        from bayes_alt.cli.command import main
        for line in (["--help"], ["fit", "--help"], ["--version"]):
            try:
                main(line)
            except SystemExit as done:
                assert not done.code
        assert {"pandas", "pymc", "pytensor", "scipy", "xarray"}.isdisjoint(sys.modules)
    """
    assert "--relation" in run(code, tmp_path)
