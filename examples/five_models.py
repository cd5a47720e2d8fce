"""Fit the model of each of the five papers, by maximum likelihood and by NUTS."""

import pandas as pd

import bayes_alt as alt


def cases():
    """Yield each paper's title, model and data."""
    # The tested temperatures lie 20 C apart but for the last, and each stopped at a set time.
    yield (
        "Kalam et al.: Frechet, geometric process, type I. Motorettes (Nelson and Hahn)",
        alt.Model(alt.Frechet(), alt.GeometricProcess("temp_C", use=130, step=20)),
        alt.datasets.motorettes(),
    )
    capacitors = alt.datasets.glass_capacitors()
    yield (
        "Kamal: Weibull, geometric process, type II. Glass capacitors at 170 C (Zelen)",
        alt.Model(alt.Weibull(), alt.GeometricProcess("voltage_V", use=150, step=50)),
        capacitors.to_frame().query("temp_C == 170"),
    )
    # Data seldom determine the Lomax's shape beside its tilt, so the paper fixes it too.
    yield (
        "Shahab and Islam: Marshall-Olkin Lomax, geometric process. Insulating fluid (Nelson)",
        alt.Model(
            alt.MarshallOlkinLomax(),
            alt.GeometricProcess("voltage_kV", use=22, step=4),
            fixed={"shape": 2},
        ),
        alt.datasets.insulating_fluid(),
    )
    yield (
        "Ahmadini et al.: Frechet, partially accelerated. Glass capacitors, 170 C as use (Zelen)",
        alt.Model(alt.Frechet(), alt.AccelerationFactor("temp_C", use=170)),
        capacitors.to_frame().query("voltage_V >= 250"),
    )
    model = alt.Model(alt.Frechet(), alt.PerLevel("step", use=1))
    truth = {"scale[1]": 2.5, "scale[2]": 1.0, "shape": 1.5}
    plan = alt.Plan(alt.Profile([0, 3], {"step": [1, 2]}), 100, alt.TypeII(failures=90))
    yield (
        f"Mubarak: Frechet, step stress, type II. Simulated from {truth}",
        model,
        alt.simulate(model, truth, plan, random_seed=1),
    )


def answers(fit):
    b10 = fit.quantile(0.1).set_axis(["B10 at use"])
    return pd.concat([fit.summary(), b10])[["estimate", "lower", "upper"]]


if __name__ == "__main__":
    for title, model, data in cases():
        fits = {m: alt.fit(model, data, method=m, random_seed=1) for m in ("mle", "nuts")}
        table = pd.concat({method: answers(fit) for method, fit in fits.items()}, axis=1)
        print(f"\n{title}\n{table.to_string(float_format='{:.4g}'.format)}")
