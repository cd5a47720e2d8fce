"""Use an installed bayes_alt as a newcomer would. check_install.py runs this in a clean place."""

import math
import sys
from pathlib import Path

import bayes_alt as alt

# The motorettes' B10 life by R's survreg, from predict(type = "quantile", p = 0.1).
B10 = 22796.95

assert Path(alt.__file__).is_relative_to(sys.prefix), alt.__file__
model = alt.Model(alt.Weibull(), alt.Arrhenius("temp_C", use=130, unit="C"))
data = alt.datasets.motorettes()

mle = alt.fit(model, data, method="mle")
assert math.isclose(mle.quantile(0.1)["estimate"].item(), B10, rel_tol=1e-6)
post = alt.fit(model, data, method="nuts", random_seed=1)
assert math.isclose(post.quantile(0.1)["estimate"].item(), B10, rel_tol=0.1)

alt.report(mle, post, path="report.html", quantiles=[0.1])
assert "22,797" in Path("report.html").read_text(encoding="utf-8")
post.save("fit.nc")
assert alt.load("fit.nc").summary().equals(post.summary())

# The command line is given this workbook next.
data.to_frame().to_excel("motorettes.xlsx", index=False)

# Each worker gets 1,000 replications. There is no __main__ guard: a user's script may have none.
plan = alt.Plan({"temp_C": [170, 190, 220]}, units=30)
study = alt.study(model, mle.params, plan, replications=2000, random_seed=1, n_jobs=2)
assert study.summary()["coverage"].between(0.92, 0.98).all(), study.summary()
