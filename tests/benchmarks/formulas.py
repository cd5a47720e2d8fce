"""Time a Weibull-Arrhenius CustomModel beside the built-in model, for 200 rows.

Usage: python tests/benchmarks/formulas.py
"""

import statistics
import time

import pytensor.tensor as pt

import bayes_alt as alt

BUILT_IN = alt.Model(alt.Weibull(), alt.Arrhenius("temp_C", use=130, unit="C"))
PARAMETERS = {
    "scale": alt.Parameter(1e4, lower=0),
    "activation_energy": alt.Parameter(0.5),
    "shape": alt.Parameter(1, lower=0),
}


def log_survival(time, stress, params):
    x = (1 / (stress["temp_C"] + 273.15) - 1 / 403.15) / 8.617333262e-5
    scale = params["scale"] * pt.exp(params["activation_energy"] * x)
    return -((time / scale) ** params["shape"])


def seconds(work):
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


if __name__ == "__main__":
    truth = {"scale": 47_000, "activation_energy": 0.84, "shape": 3}
    data = alt.simulate(
        BUILT_IN, truth, alt.Plan({"temp_C": [160, 175, 190, 205]}, 50), random_seed=1
    )
    first = seconds(
        lambda: alt.fit(alt.CustomModel(log_survival, PARAMETERS, {"temp_C": 130}), data)
    )
    print(f"The first MLE, with the making of the model: {first:.2f} s")
    models = BUILT_IN, alt.CustomModel(log_survival, PARAMETERS, {"temp_C": 130})
    runs = [[seconds(lambda m=model: alt.fit(m, data)) for model in models] for _ in range(200)]
    built_in, custom = map(statistics.median, zip(*runs, strict=True))
    print(
        f"Repeated: {1e3 * custom:.1f} ms against {1e3 * built_in:.1f} ms, or "
        f"{custom / built_in:.1f} times"
    )
