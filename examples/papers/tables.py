"""Each paper's tables, with the columns that it prints."""

import warnings

import numpy as np
import pandas as pd

import bayes_alt as alt

COLUMNS = {
    "kalam": ["mean", "rmse", "rab", "lower", "upper"],
    "kamal": ["mean", "mse", "rab", "lower", "upper"],
    "shahab": ["mean", "median", "se", "mae", "rmse", "loglik"],
    "ahmadini": ["mean", "mse", "abs_bias", "lower_90", "upper_90", "lower", "upper"],
    "mubarak": ["mean", "rab", "mse", "re", "lower", "upper", "lower_99", "upper_99"],
}
# Limits that a paper prints besides the 95% ones, in percent.
OTHER_LIMITS = {"ahmadini": 90, "mubarak": 99}


def monte_carlo(setting):
    """Return one setting's part of its paper's tables, by their names."""
    study = setting.study()
    summary = study.summary().droplevel("interval").rename(columns={"n": "used"})
    summary["abs_bias"] = summary["bias"].abs()
    summary["loglik"] = study.tests["loglik"].mean()
    if percent := OTHER_LIMITS.get(setting.paper):
        # The same seed gives the same data.
        other = setting.study(percent / 100).summary().droplevel("interval")
        summary = summary.join(other[["lower", "upper"]].add_suffix(f"_{percent}"))
    columns = ["true", *COLUMNS[setting.paper], "coverage", "used", "mcse_bias", "mcse_rmse"]
    tables = {"estimates": summary[columns]}
    if len(study.missing):
        tables["missing"] = study.missing.droplevel("interval").to_frame()
    if setting.paper == "mubarak":
        tables["covariance"] = study.covariance.rename_axis("quantity")
    return labelled(setting, tables)


def half_samples(setting):
    """Return Shahab and Islam's 90% interval from half-samples of one simulated test.

    Many of these tests have no estimate, so take the first that has, and say which it was.
    """
    rng = np.random.default_rng(setting.seed)
    for attempt in range(1, 101):
        data = alt.simulate(setting.model, setting.truth, setting.plan, random_seed=rng)
        try:
            with warnings.catch_warnings():
                # A ratio below 1 and the lost refits are both expected, and the table shows them.
                warnings.simplefilter("ignore", alt.AltWarning)
                fit = alt.fit(setting.model, data, method="mle")
                halves = fit.bootstrap(
                    "half-sample", setting.replications, random_seed=rng, progressbar=False
                )
        except alt.EstimationError:
            continue
        table = fit.summary(interval="wald")[["estimate", "se"]].rename_axis("quantity")
        table[["lower_90", "upper_90"]] = halves.summary(ci_prob=0.9)[["lower", "upper"]]
        table = table.assign(loglik=fit.loglik, refits_used=len(halves.estimates), sample=attempt)
        return labelled(setting, {"half_samples": table})
    raise alt.EstimationError(f"No simulated test of {setting.plan} has an estimate.")


def worked_example(setting):
    """Fit one simulated test, as Ahmadini et al. do in their section 5."""
    data = alt.simulate(setting.model, setting.truth, setting.plan, random_seed=setting.seed)
    fit = alt.fit(setting.model, data, method="mle")
    table = fit.summary(interval="wald").drop(columns="interval")
    table[["lower_90", "upper_90"]] = fit.summary(interval="wald", ci_prob=0.9)[["lower", "upper"]]
    table.insert(0, "true", pd.Series(setting.truth))
    tables = {
        "example": table.rename_axis("quantity"),
        "example_covariance": fit.covariance.rename_axis("quantity"),
        "example_simulated_data": data.to_frame().rename_axis("row"),
    }
    return labelled(setting, tables)


def labelled(setting, tables):
    key = setting.table, setting.n
    return {
        f"{setting.paper}_{name}": pd.concat({key: table}, names=["table", "n"])
        for name, table in tables.items()
    }
