import itertools
import subprocess
import sys
import warnings

import drawn
import matplotlib as mpl
import numpy as np
import pytest
from drawn import blank
from matplotlib import pyplot
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text
from numpy.testing import assert_allclose
from support import raises

import bayes_alt as alt

PLOTS = [
    alt.plot_probability,
    alt.plot_life_stress,
    alt.plot_reliability,
    alt.plot_hazard,
    alt.plot_residuals,
    alt.plot_profile,
    alt.plot_predictive,
]
POWER = alt.Model(alt.Weibull(), alt.InversePower("volts", use=1))
FLUID = alt.datasets.insulating_fluid().to_frame()
NAME = "_cost $^$ <b>"


def quiet_fit(model, data):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", alt.AltWarning)
        return alt.fit(model, data)


def simulated(plan):
    return alt.simulate(POWER, {"scale": 800, "exponent": 2, "shape": 2}, plan, random_seed=1)


def continuous(size):
    rng = np.random.default_rng(1)
    volts = rng.uniform(2, 5, size)
    life = 800 / volts**2 * rng.weibull(2, size)
    return alt.LifeData({"time": life.clip(max=150), "event": life < 150, "volts": volts})


def labelled():
    table = FLUID.assign(**{NAME: [f"${kv}^$" for kv in FLUID["voltage_kV"]]})
    return quiet_fit(alt.Model(alt.Weibull(), alt.PerLevel(NAME)), table)


def unreached(use=None):
    steps = alt.Profile([0, 100, 500], {"volts": [2, 3, 4]})
    model = alt.Model(alt.Weibull(), alt.PerLevel("volts", use=use))
    return quiet_fit(model, simulated(alt.Plan(steps, 40, alt.TypeI(160))))


def inspected_profiles():
    steps = [
        alt.Profile([0, 60, 120], {"volts": [2, 3, 4]}),
        alt.Profile([0, 90], {"volts": [2.5, 3]}),
    ]
    return quiet_fit(POWER, simulated(alt.Plan(steps, 60, alt.Inspections([40, 80, 110, 140]))))


def label_and_number():
    table = alt.datasets.glass_capacitors().to_frame()
    table["oven"] = np.where(table["temp_C"] > 170, "hot", "warm")
    relations = alt.AccelerationFactor("oven", use="warm"), alt.InversePower("voltage_V", use=150)
    return quiet_fit(alt.Model(alt.Lognormal(), *relations), table)


CASES = {
    "labels and no use": labelled,
    "an unreached step": unreached,
    "use at an unreached step": lambda: unreached(use=4),
    "inspections under two profiles": inspected_profiles,
    "a label and a number": label_and_number,
    "no relation": lambda: quiet_fit(
        alt.Model(alt.MarshallOlkinLomax(), fixed={"shape": 0.9, "tilt": 2}),
        FLUID.drop(columns="voltage_kV"),
    ),
    "a unit at each stress": lambda: quiet_fit(POWER, continuous(25)),
}


def laid_out(ax):
    canvas = FigureCanvasAgg(ax.figure)
    ax.figure.draw_without_rendering()
    return canvas.get_renderer()


@pytest.mark.parametrize("case", CASES)
def test_every_plot_shows_its_points_with_readable_ticks_and_a_clear_legend(case):
    fit = CASES[case]()
    for plot in PLOTS:
        ax = blank()
        assert plot(fit, ax=ax) is ax
        renderer, frame = laid_out(ax), ax.get_window_extent()
        legend = ax.get_legend().get_window_extent(renderer)
        assert frame.x1 < legend.x0 < legend.x1 <= ax.figure.bbox.x1, plot
        for axis in (ax.xaxis, ax.yaxis):
            boxes = [label.get_window_extent(renderer) for label in axis.get_ticklabels()]
            assert boxes, plot
            assert not any(a.overlaps(b) for a, b in itertools.pairwise(boxes)), plot
        for xy in [*(p.T for p in drawn.points(ax)), *drawn.scatters(ax)]:
            assert all(frame.contains(*place) for place in ax.transData.transform(xy)), plot


def test_users_text_stays_text():
    fit = labelled()
    for plot in (alt.plot_probability, alt.plot_life_stress, alt.plot_profile, alt.plot_intervals):
        ax = plot(fit, ax=blank())
        laid_out(ax)  # "$^$" is no valid mathematics, so reading it as such raises an error.
        assert any(r"\$26^\$" in text.get_text() for text in ax.figure.findobj(Text))
    assert drawn.legend(alt.plot_reliability(fit, ax=blank()))[0] == r"_cost \$^\$ <b> = \$26^\$"


@pytest.mark.slow
def test_nothing_is_drawn_for_a_step_that_no_unit_reached():
    fit = unreached()
    ax = alt.plot_life_stress(fit, ax=blank())
    assert [label.get_text() for label in ax.get_xticklabels()] == ["2", "3"]
    assert "scale[4]" not in [
        t.get_text() for t in alt.plot_intervals(fit, ax=blank()).get_yticklabels()
    ]
    early = alt.Profile([0, 50], {"volts": [2, 4]})
    assert drawn.curves(alt.plot_reliability(fit, at=early, ax=blank()))[0][0].max() == 50
    for plot in (alt.plot_probability, alt.plot_reliability):
        with raises(alt.EstimationError, "unreached-step"):
            plot(fit, at={"volts": 4}, ax=blank())


def test_inspection_counts_are_plotted_as_the_share_found_failed():
    data = simulated(alt.Plan({"volts": [2, 3]}, 50, alt.Inspections([40, 80, 120])))
    ax, rows = alt.plot_probability(alt.fit(POWER, data), ax=blank()), data.to_frame()
    for (age, share), volts in zip(drawn.points(ax), [2, 3], strict=True):
        found = rows[rows["volts"] == volts].groupby("upper")["count"].sum().cumsum() / 50
        assert_allclose([age, share], [[40, 80, 120], found.iloc[:3]], atol=1e-6)


def test_a_hundred_thousand_conditions_are_pooled_and_thinned():
    fit = alt.fit(POWER, continuous(100_000))
    rows = fit.data.to_frame()
    moved = rows["time"] * rows["volts"] ** fit.params["exponent"]
    ((age, share),) = drawn.points(alt.plot_probability(fit, ax=blank()))
    assert 200 < len(age) < 1000
    assert_allclose(share, drawn.kaplan_meier(moved, rows["event"]).evaluate(age), atol=1e-4)
    assert_allclose(age[0], moved.min())
    assert len(drawn.scatters(alt.plot_life_stress(fit, ax=blank()))[0]) < 30_000


def test_a_new_figure_is_made_only_when_no_axes_are_given(motorette_mle):
    settings, before = dict(mpl.rcParams.copy()), pyplot.get_fignums()
    alt.plot_probability(motorette_mle, ax=blank())
    assert pyplot.get_fignums() == before
    first, second = alt.plot_hazard(motorette_mle), alt.plot_hazard(motorette_mle)
    assert pyplot.get_fignums() == [*before, first.figure.number, second.figure.number]
    pyplot.close(first.figure)
    pyplot.close(second.figure)
    assert dict(mpl.rcParams.copy()) == settings


def test_importing_the_package_leaves_matplotlib_alone():
    code = "import sys, bayes_alt; assert 'report' in dir(bayes_alt); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "matplotlib" not in done.stdout.split()


@pytest.mark.parametrize(
    ("plot", "options", "message"),
    [
        (alt.plot_probability, {"ax": [1, 2]}, "bad-argument"),
        (alt.plot_probability, {"at": alt.Profile([0], {"temp_C": 150})}, "not-supported"),
        (alt.plot_probability, {"interval": "hdi"}, "unknown-option"),
        (alt.plot_life_stress, {"stress": "temp"}, "unknown-option: 'temp_C'"),
        (alt.plot_life_stress, {"at": {"temp_C": [100, 110]}}, "one-condition"),
        (alt.plot_hazard, {"times": [-1]}, "negative-time"),
        (alt.plot_residuals, {"against": "batch"}, "unknown-option"),
        (alt.plot_predictive, {"at": {"temp_C": 130}}, "untested-level"),
        (alt.plot_predictive, {"ci_prob": 95}, "bad-argument: 0.*1"),
        (alt.plot_intervals, {"quantity": "B10"}, "unknown-option"),
        (alt.plot_study, {}, "bad-argument"),
    ],
)
def test_a_bad_argument_is_named_and_leaves_no_figure(motorette_mle, plot, options, message):
    before = pyplot.get_fignums()
    with raises(alt.ModelError, message):
        plot(motorette_mle, **options)
    assert pyplot.get_fignums() == before


@pytest.mark.parametrize("plot", [*PLOTS, alt.plot_intervals])
def test_a_table_is_no_fit(plot):
    with raises(alt.ModelError, "bad-argument"):
        plot(FLUID)
