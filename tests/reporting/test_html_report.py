import base64
import os
import warnings
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib import pyplot
from support import raises

import bayes_alt as alt
from bayes_alt.reporting import gallery, sections
from bayes_alt.reporting.markup import number

SCRIPT = "<script>alert('$^$')</script>"


class Page(HTMLParser):
    """A report's elements, and the text and table rows under each heading."""

    def __init__(self, path):
        super().__init__()
        self.elements, self.text, self.rows = [], {"": ""}, {"": []}
        self.section, self.open = "", None
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.elements.append((tag, dict(attrs)))
        self.open = tag
        if tag == "tr":
            self.rows[self.section].append([])

    def handle_endtag(self, tag):
        self.open = None

    def handle_data(self, data):
        if self.open == "h2":
            self.section, self.text[data], self.rows[data] = data, "", []
        elif self.open == "td":
            self.rows[self.section][-1].append(data)
        self.text[self.section] += data + " "


def written(folder, *fits, **options):
    return Page(alt.report(*fits, path=folder / "report.html", progressbar=False, **options))


def quiet_fit(model, data):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", alt.AltWarning)
        return alt.fit(model, data)


@pytest.fixture(scope="module")
def page(tmp_path_factory, motorette_mle, motorette_nuts):
    before = pyplot.get_fignums()
    page = written(
        tmp_path_factory.mktemp("both"),
        motorette_mle,
        motorette_nuts,
        times=[10_000],
        time_unit="hours",
    )
    assert pyplot.get_fignums() == before
    return page


@pytest.fixture
def no_plots(monkeypatch):
    """Drawing takes most of a report's time."""
    monkeypatch.setattr(gallery.Gallery, "probability", lambda _: "")
    monkeypatch.setattr(gallery.Gallery, "life_and_stress", lambda _: [])
    monkeypatch.setattr(gallery.Gallery, "others", lambda *_: [])


def test_the_answer_comes_first(page):
    order = ["Answer", "Life and stress", "Checks", "Intervals compared", "Model", "More plots"]
    assert list(page.text) == ["", *order, "Data", "Reproducing it"]
    # B10 by R's survreg, and its profile-likelihood limits by scipy.stats.
    assert "B10 life at 130 °C is about 22,800 hours. With 95% confidence" in page.text["Answer"]
    profile = ["B10 life at 130 °C (hours)", "profile", "22,797", "13,317", "37,637"]
    assert profile in page.rows["Intervals compared"]
    assert "These are calibrated limits" in page.text["Answer"]
    assert "The shape differs" in page.text["Answer"]
    assert ["170", "10", "7", "3", "1,764", "5,448"] in page.rows["Answer"]
    assert ["common shape", "caution"] in [row[:2] for row in page.rows["Checks"]]
    assert len(page.rows["Data"]) == 1 + 40
    assert f"numpy {np.__version__}" in page.text["Reproducing it"]


def test_the_intervals_are_those_of_compare_intervals(page, motorette_mle, motorette_nuts):
    table = alt.compare_intervals(motorette_mle, motorette_nuts, quantiles=[0.1]).loc["B10"]
    rows = table.drop("wald")[["estimate", "lower", "upper"]].iterrows()
    expected = [[kind.replace("eti", "posterior"), *map(number, values)] for kind, values in rows]
    shown = [row[1:] for row in page.rows["Intervals compared"][1:] if "B10" in row[0]]
    assert [row[1:] for row in shown] == [row[1:] for row in expected]


def test_the_code_at_the_end_gives_the_answer(page, motorette_mle):
    text = page.text["Reproducing it"]
    *setup, quantile, _ = text[text.index("from bayes_alt") :].strip().splitlines()
    scope = {"data": motorette_mle.data}
    exec("\n".join(setup), scope)
    lower, upper = eval(quantile, scope).iloc[0][["lower", "upper"]]
    ends = f"between {np.floor(lower / 100) * 100:,.0f} and {np.ceil(upper / 100) * 100:,.0f} hours"
    assert ends in page.text["Answer"]


@pytest.mark.usefixtures("no_plots")
def test_a_test_with_no_failures_gets_its_fit_rate(tmp_path, capsys):
    heat = alt.Arrhenius("temp_C", use=55, unit="C")
    model = alt.Model(alt.Exponential(), heat, fixed={"activation_energy": 0.7})
    table = {"Hours": [1000], "event": [0], "count": [231], "temp_C": [125]}
    fit = alt.fit(model, alt.LifeData(table, time="Hours"), "exact")
    answer = written(tmp_path, fit, times=[8760], side="lower", ci_prob=0.6).text["Answer"]
    # -ln(0.4) / (231,000 hours x 77.6) is 51.09 FIT, or 447.4 ppm in a year.
    assert "The failure rate at 55 °C is at most 51.1 FIT, with 60% confidence." in answer
    assert "failing by 8,760 hours at 55 °C is at most 448 ppm" in answer
    assert "The answer assumes activation_energy = 0.7" in answer
    day = alt.Profile.from_shares([0.25, 0.75], {"temp_C": [40, 70]})
    page, bound = (
        written(tmp_path, fit, at=day),
        fit.quantile(0.1, day, side="lower", ci_prob=0.975),
    )
    assert f"{bound['lower'].item() // 1000:,.0f},000 hours, with 97.5% conf" in page.text["Answer"]
    assert ["0.25", "40"] in page.rows["Answer"]
    assert capsys.readouterr() == ("", "")
    with raises(alt.ModelError, "time-units"):
        written(tmp_path, fit, time_unit="days")


@pytest.mark.usefixtures("no_plots")
def test_two_suppliers_each_get_a_sentence_and_the_code_runs(tmp_path):
    table = {"time": np.random.default_rng(1).weibull(2, 60), "supplier": ["A", "B"] * 30}
    fits = [
        alt.fit(alt.Model(life, alt.PerLevel("supplier")), table)
        for life in (alt.Exponential(), alt.Weibull())
    ]
    page = written(tmp_path, *fits, times=[0.5], interval="profile")
    assert all(f"B10 life at supplier = {name} is about" in page.text["Answer"] for name in "AB")
    assert "Another model fits better: Weibull" in page.text["Answer"]
    assert {row[2] for row in page.rows["Models compared"][1:]} == {"profile"}
    code, scope = page.text["Reproducing it"].partition("from bayes_alt"), {"data": table}
    exec("".join(code[1:]), scope)
    assert scope["result"].loglik == fits[0].loglik


@pytest.mark.usefixtures("no_plots")
def test_the_code_at_the_end_asks_for_a_long_profile(tmp_path, motorette_mle):
    log = alt.Profile(np.arange(1500), {"temp_C": np.linspace(110, 140, 1500)}, period=1500)
    page = written(tmp_path, motorette_mle, at=log, interval="log-wald")
    code = "".join(page.text["Reproducing it"].partition("from bayes")[1:])
    *setup, quantile = code.strip().splitlines()
    scope = {"data": motorette_mle.data, "profile": log}
    exec("\n".join(setup), scope)
    assert eval(quantile, scope).equals(motorette_mle.quantile(0.1, at=log))


@pytest.mark.slow
def test_modes_and_labels_that_the_font_lacks(tmp_path):
    rng = np.random.default_rng(3)
    lives = rng.weibull([[1.0], [3.0]], (2, 400))
    table = {"time": lives.min(0), "mode": np.array(["断線", "摩耗"])[lives.argmin(0)]}
    table["工場"] = ["東京", "大阪"] * 200
    one = alt.Model(alt.Weibull(), alt.PerLevel("工場"))
    fit = alt.fit(alt.CompetingModes("mode", {"断線": one, "摩耗": one}), alt.LifeData(table))
    page = written(tmp_path, fit, at={"工場": "東京"}, interval="profile")
    assert "Glyph" not in page.text.get("Warnings", "")
    drawn = [base64.b64decode(a["src"].partition(",")[2]) for _, a in page.elements if "src" in a]
    assert "東京".encode() in drawn[0]
    assert {"断線", "摩耗"} <= {cell for row in page.rows["Failure modes"] for cell in row}


def test_the_page_needs_nothing_outside_itself(page):
    assert not {tag for tag, _ in page.elements} & {"script", "link", "a", "iframe", "object"}
    images = [attributes for _, attributes in page.elements if "src" in attributes]
    assert len(images) == 6
    for image in images:
        kind, _, content = image["src"].partition(",")
        assert (kind, bool(image["alt"])) == ("data:image/svg+xml;base64", True)
        for element in ElementTree.fromstring(base64.b64decode(content)).iter():
            links = [value for key, value in element.items() if key.endswith("href")]
            assert all(link.startswith(("#", "data:")) for link in links)


@pytest.mark.slow
def test_users_text_stays_text_with_no_use_conditions_and_an_unreached_step(tmp_path):
    steps = alt.Profile([0, 50, 9000], {SCRIPT: ["<i>", "&amp;", "never"]})
    table = alt.datasets.insulating_fluid().to_frame().assign(**{"<u>": "</td><img src=x>"})
    model = alt.Model(alt.Weibull(), alt.PerLevel(SCRIPT))
    page = written(tmp_path, quiet_fit(model, alt.LifeData(table, profile=steps)), title=SCRIPT)
    assert not {tag for tag, _ in page.elements} & {"script", "i", "u"}
    assert SCRIPT in page.text[""]
    assert f"B10 life at {SCRIPT} = &amp;" in page.text["Answer"]
    assert ["scale[never]", *["\N{EM DASH}"] * 4, "profile"] in page.rows["Model"]
    assert "No unit reached the step of scale[never]" in page.text["Warnings"]
    assert page.rows["Data"][1][-1] == "</td><img src=x>"
    assert page.rows["Data"][-1] == ["9000", "never"]


@pytest.mark.usefixtures("no_plots")
def test_warnings_and_lost_intervals_go_into_the_page(tmp_path, monkeypatch, motorette_mle):
    def bootstrap(self, **_):
        warnings.warn("Refits were lost.", alt.AltWarning, stacklevel=1)
        raise alt.EstimationError("None has an estimate.")

    monkeypatch.setattr(alt.MLEFit, "bootstrap", bootstrap)
    page = written(tmp_path, motorette_mle)
    assert "Refits were lost." in page.text["Warnings"]
    assert "no bootstrap intervals" in page.text["Warnings"]
    assert {row[1] for row in page.rows["Intervals compared"][1:]} == {
        "log-wald",
        "profile",
        "calibrated",
    }


@pytest.mark.usefixtures("no_plots")
def test_large_data_are_cut_and_the_page_says_so(tmp_path):
    table = {"time": np.random.default_rng(1).weibull(2, sections.MAX_BOOTSTRAP_ROWS + 1)}
    page = written(tmp_path, alt.fit(alt.Model(alt.Weibull()), alt.LifeData(table)))
    assert "only the first 200 of 5,001 rows" in page.text["Data"]
    assert len(page.rows["Data"]) == 1 + 200
    assert "The bootstrap interval is left out" in page.text["Intervals compared"]


@pytest.mark.slow
@pytest.mark.usefixtures("no_plots")
def test_other_models_conditions_and_levels(tmp_path, motorette_mle):
    model = alt.Model(alt.Lognormal(), *motorette_mle.model.relations, fixed={"sigma": 0.6})
    other, at = alt.fit(model, motorette_mle.data), {"temp_C": [100, 120]}
    page = written(tmp_path, other, motorette_mle, quantiles=[0.1, 0.5], at=at, ci_prob=0.9)
    for fit in (motorette_mle, other):
        values = fit.quantile(0.5, {"temp_C": 120}, ci_prob=0.9, interval="calibrated").iloc[0]
        numbers = list(map(number, values[["estimate", "lower", "upper"]]))
        assert numbers in [row[-3:] for row in page.rows["Models compared"]]
    assert page.rows["Models compared"][1][1].startswith("Weibull")
    assert "lower 90%" in page.text["Answer"]
    assert "sigma is fixed at 0.6" in page.text["Model"]


@pytest.mark.usefixtures("no_plots")
def test_a_failed_write_leaves_the_old_report_whole(tmp_path, monkeypatch, motorette_nuts):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "report.html").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with raises(alt.DataError, "cannot-write"):
        written(tmp_path, motorette_nuts)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_bad_arguments_are_refused_and_nothing_is_written(tmp_path, motorette_mle):
    other = alt.fit(alt.Model(alt.Weibull()), alt.datasets.insulating_fluid())
    with raises(alt.DataError, "different-data"):
        written(tmp_path, motorette_mle, other)
    with raises(alt.ModelError, "bad-argument"):
        written(tmp_path, [motorette_mle])
    with raises(alt.ModelError, "bad-argument"):
        written(tmp_path, motorette_mle, quantiles=[10])
    with raises(alt.DataError, "cannot-write"):
        written(tmp_path / "absent", motorette_mle)
    with raises(alt.DataError, "cannot-write"):
        alt.report(motorette_mle, path=tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (22796.95, "22,797"),
        (0.83794, "0.8379"),
        (0.9999987, "0.9999987"),
        (343162673, "343,160,000"),
    ],
)
def test_numbers_are_rounded_but_a_reliability_never_to_one(value, text):
    assert number(value) == text
