"""The notebooks run, their prose holds, and what is stored in them is clean.

The cells run in this process, which shares its imports and compiled models with the other tests.
refresh_notebooks.py runs them in a Jupyter kernel.
"""

import json
import re
import warnings

import numpy as np
import pytest
from reader import as_a_reader  # noqa: F401
from support import ROOT, slow

import bayes_alt as alt

NOTEBOOKS = {path.stem: path for path in sorted((ROOT / "examples").glob("*.ipynb"))}


def code_cells(name):
    cells = json.loads(NOTEBOOKS[name].read_text(encoding="utf-8"))["cells"]
    return [cell for cell in cells if cell["cell_type"] == "code"]


def run(name):
    """Run the cells, each of which must give the warnings that it shows, and no others."""
    namespace = {"__name__": "__main__"}
    for number, cell in enumerate(code_cells(name), 1):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", alt.AltWarning)
            exec(compile("".join(cell["source"]), f"{name}, cell {number}", "exec"), namespace)
        shown = "".join("".join(o["text"]) for o in cell["outputs"] if o.get("name") == "stderr")
        assert "".join(f"{w.category.__name__}: {w.message}\n" for w in caught) == shown
    return namespace


def constant_stress(mle, post, posts, **_):
    verdicts = mle.check()["verdict"]
    assert list(verdicts.index[verdicts != "ok"]) == ["common shape"]
    b10 = post.quantile(0.1).iloc[0]
    assert list(b10[["estimate", "lower", "upper"]]) == pytest.approx([22e3, 12e3, 39e3], rel=0.1)
    assert alt.compare(posts).index[0] == "Weibull"


def intervals(study, b10, true_b10, **_):
    summary = study.summary().loc["B10"]
    assert summary.loc[["log-wald", "profile", "eti"], "coverage"].is_monotonic_increasing
    assert summary.loc["log-wald", "miss_low"] > 0.1
    default, right, wrong = b10["upper"] / b10["lower"]
    assert wrong < right < default / 5
    assert list(b10["lower"] < true_b10) == [True, True, False]


def step_stress(data, table, draws, fit, **_):
    assert data.failures == 58
    for name, true in {"scale": 50_000, "activation_energy": 0.7, "shape": 2}.items():
        assert table.loc[name].eval(f"lower < {true} < upper").all()
    ridge = np.corrcoef(draws["shape"].values.ravel(), draws["activation_energy"].values.ravel())
    assert ridge[0, 1] < -0.8
    assert fit.summary().eval("lower < 4 < upper")["acceleration_factor"]


def beyond_the_built_in(summary, test_alone, fits, **_):
    # The same posterior, by weighting the test's draws with the chance of the field returns.
    from scipy import stats

    scale, shape = (test_alone.idata["posterior"][k].values.ravel() for k in ("scale", "shape"))
    life = stats.weibull_min(shape, scale=scale)
    reported = stats.beta(14, 6).ppf((np.arange(100) + 0.5) / 100)[:, None]
    weights = stats.binom.pmf(6, 400, life.cdf(15_000) * reported).mean(axis=0)
    expected = np.average(life.ppf(0.1), weights=weights)
    assert summary.loc["B10", "mean"] == pytest.approx(expected, rel=0.03)
    assert alt.compare(fits).index[0] == "Weibull"


def modes_and_batches(by_mode, b10, new_lot, by_lot, **_):
    assert by_mode.mode_probability(np.inf)["estimate"].iloc[1] > 0.95
    true = 50_000 * (-np.log(0.9)) ** (1 / 1.5)  # Wear adds almost nothing by then.
    assert list(b10.eval(f"lower < {true} < upper")) == [True, False]
    assert b10["lower"].iloc[1] > 3 * true
    assert new_lot["lower"].iloc[0] < new_lot["lower"].iloc[1]
    assert by_lot["estimate"].iloc[0] > 2 * by_lot["estimate"].iloc[1]


@pytest.mark.usefixtures("as_a_reader")
@pytest.mark.parametrize("name", [name if name[0] in "15" else slow(name) for name in NOTEBOOKS])
def test_a_notebook_runs_and_its_prose_holds(name):
    claims = globals()[name.partition("_")[2]]
    claims(**run(name))


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_notebook_is_stored_executed_small_and_clean(name):
    cells = code_cells(name)
    assert [cell["execution_count"] for cell in cells] == list(range(1, len(cells) + 1))
    outputs = [output for cell in cells for output in cell["outputs"]]
    assert not any(output["output_type"] == "error" for output in outputs)
    assert any("image/png" in output.get("data", ()) for output in outputs)
    assert NOTEBOOKS[name].stat().st_size < 300_000

    text = re.sub(r'"image/png": ".*"', "", NOTEBOOKS[name].read_text(encoding="utf-8"))
    path = r"(?<![\w<])/[\w.-]+/[\w.-]+|\b[A-Z]:\\\\|site-packages"
    assert re.findall(rf"{path}|\d{{4}}-\d\d-\d\d|widget|━", text) == []
