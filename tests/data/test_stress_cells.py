"""Stresses with units, labels that look like numbers, and columns from Arrow and polars."""

from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from support import raises, warns

import bayes_alt as alt

pytestmark = pytest.mark.ignore_codes("few-failures")
TIME = [900.0, 1400, 2100, 300, 450, 700]


def fitted(relation, low, high, header="s"):
    table = {"time": TIME, header: [low] * 3 + [high] * 3}
    return alt.fit(alt.Model(alt.Weibull(), relation), table)


def reloaded(fit, folder):
    fit.save(folder / "fit.nc")
    return alt.load(folder / "fit.nc")


@pytest.mark.parametrize("cells", [("2.5 V", "85V"), ("2,5 %", "85 %"), ("2.5 °C", "85 degC")])
def test_a_unit_in_every_cell(cells, tmp_path):
    fit, plain = (fitted(alt.InversePower("s", 2), *each) for each in (cells, (2.5, 85)))
    assert (
        reloaded(fit, tmp_path)
        .quantile(0.1, {"s": cells[0]})
        .equals(plain.quantile(0.1, {"s": 2.5}))
    )
    assert f"scale[{cells[0]}]" in fitted(alt.PerLevel("s"), *cells).params


def test_a_unit_in_a_profile():
    steps = [alt.Profile([0, 500], {"s": each}) for each in (["2 V", "3 V"], [2, 3])]
    model = alt.Model(alt.Weibull(), alt.InversePower("s", 1), fixed={"exponent": 2})
    one, other = (alt.fit(model, alt.LifeData({"time": TIME}, profile=p)) for p in steps)
    assert one.loglik == other.loglik


def test_the_files_decimal_mark_holds_for_cells_with_units(tmp_path):
    (tmp_path / "a.csv").write_text("time;s\n900,5;900 V\n1400;900 V\n300;1.500 V\n450;1.500 V\n")
    model = alt.Model(alt.Weibull(), alt.InversePower("s", 500))
    fit = alt.fit(model, tmp_path / "a.csv")
    plain = alt.fit(model, {"time": [900.5, 1400, 300, 450], "s": [900, 900, 1500, 1500]})
    assert (
        reloaded(fit, tmp_path).residuals().to_numpy().tolist()
        == plain.residuals().to_numpy().tolist()
    )


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (("500 mV", "1 V"), "stress-units: Row 3"),
        (("85%", 0.95), "stress-units: Row 3"),
        (("hot", "cold"), "not-a-number: Row 0.*'s'"),
        (("3-5", "6-9"), "not-a-number: Row 0"),
        (("85 C", None), "missing-stress: Row 3.*'s'"),
    ],
)
def test_cells_that_are_no_stress(cells, message):
    with raises(alt.DataError, message):
        fitted(alt.InversePower("s", 2), *cells)


def test_a_fraction_as_the_use_value_of_percentages():
    with warns("percent-or-fraction: use=40"):
        fitted(alt.InversePower("s", 0.4), "65%", "85%")


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        *((h, (358, 398)) for h in ("T (K)", "temp_K", "TempK", "Temp. in K", "Kelvin", "T [°F]")),
        ("DegreesF", (185, 257)),
        ("T", ("358 K", "398 K")),
    ],
)
def test_a_unit_that_contradicts_the_relation(header, cells):
    with raises(alt.DataError, "stress-units: unit='C'"):
        fitted(alt.Arrhenius(header, 40, "C"), *cells, header)


def test_a_last_letter_is_weaker_evidence_of_a_unit():
    with warns("stress-units"):
        fitted(alt.Arrhenius("T_C", 300, "K"), 358, 398, "T_C")
    for header in ("TempRef", "temp_diff", "Stack", "Tj (°C)"):
        assert (
            fitted(alt.Arrhenius(header, 40, "C"), 85, 125, header).warnings[0].startswith("With")
        )


@pytest.mark.parametrize("labels", [("1.1", "1.10"), ("08123", "8123"), ("1E3", "1000")])
def test_labels_stay_distinct(labels, tmp_path):
    table = pd.DataFrame({"time": TIME, "s": np.repeat(labels, 3)})
    table.to_csv(tmp_path / "a.csv", index=False)
    for source in (table, tmp_path / "a.csv"):
        for label in labels:
            model = alt.Model(alt.Exponential(), alt.PerLevel("s", use=label))
            fit, mean = (
                reloaded(alt.fit(model, source), tmp_path),
                table["time"][table["s"] == label].mean(),
            )
            assert fit.mean_life()["estimate"].item() == pytest.approx(mean)
            assert fit.mean_life({"s": label})["estimate"].item() == pytest.approx(mean)
    with raises(alt.ModelError, "unclear-level"):
        fit.mean_life({"s": float(labels[0])})


@pytest.mark.parametrize(("header", "cells"), [("s", ["85", "85.0"]), ("Volts", ["2.5", "2.50"])])
def test_one_number_written_in_two_ways_is_one_level(header, cells):
    assert len(alt.LifeData({"time": TIME, header: cells * 3}).summary(header)) == 1


@pytest.mark.parametrize("dtype", ["float32", "Float32", "float32[pyarrow]"])
@pytest.mark.parametrize("use", [3.3, "3.30", np.float32(3.3), float(np.float32(3.3))])
def test_a_float32_stress_matches_its_use_value(dtype, use):
    table = pd.DataFrame({"time": TIME, "s": pd.Series([3.3] * 3 + [5.1] * 3, dtype=dtype)})
    fit = alt.fit(alt.Model(alt.Exponential(), alt.PerLevel("s", use=use)), table)
    assert fit.params.index.tolist() == ["scale[3.3]", "scale[5.1]"]
    for at in (None, {"s": use}, table[["s"]].head(1)):
        assert fit.mean_life(at)["estimate"].item() == pytest.approx(np.mean(TIME[:3]))


def test_arrow_columns(tmp_path):
    columns = {
        "time": [Decimal(str(time)) for time in TIME],
        "s": [Decimal("3.3")] * 3 + [Decimal("5.1")] * 3,
        "lot": ["a", "#REF!", "a", "b", "b", "b"],
        "log": [[1, 2], [], None, [3], [4], [5]],
    }
    table = pa.table(columns).to_pandas(types_mapper=pd.ArrowDtype)
    fit = alt.fit(alt.Model(alt.Weibull(), alt.InversePower("s", 2)), table)
    assert fit.loglik == fitted(alt.InversePower("s", 2), 3.3, 5.1).loglik
    with warns("saved-as-text"):
        assert reloaded(fit, tmp_path).data.to_frame()["log"][0] == "[1, 2]"
    with raises(alt.DataError, "missing-stress: Row 1.*'lot'"):
        alt.fit(alt.Model(alt.Weibull(), alt.PerLevel("lot")), table)


def test_polars_frames():
    model = alt.Model(alt.Weibull(), alt.InversePower("s", 2))
    fit = alt.fit(model, pl.DataFrame({"time": TIME, "s": [3.3] * 3 + [5.1] * 3}))
    plain = fitted(*model.relations, 3.3, 5.1)
    assert fit.quantile(0.1, pl.DataFrame({"s": [3.0]})).equals(plain.quantile(0.1, {"s": 3}))
    steps = pl.DataFrame({"start": [0, 5], "s": [1, 2]})
    assert alt.LifeData({"time": TIME}, profile=steps).profile == alt.Profile([0, 5], {"s": [1, 2]})
