"""The model, the true values and the plans of each paper's Monte Carlo study."""

import math
from dataclasses import dataclass

import bayes_alt as alt


@dataclass(frozen=True)
class Setting:
    """One sample size `n` of one of a paper's tables."""

    paper: str
    table: str
    n: int
    model: alt.Model
    truth: dict[str, float]
    plan: alt.Plan
    replications: int = 1000

    def study(self, ci_prob=0.95):
        """Run the study with Wald intervals. Each setting has its own seed, from its name."""
        return alt.study(
            self.model,
            self.truth,
            self.plan,
            replications=self.replications,
            intervals="wald",
            ci_prob=ci_prob,
            random_seed=self.seed,
            progressbar=False,
        )

    @property
    def seed(self):
        return int.from_bytes(f"{self.paper}, {self.table}, {self.n}".encode())


def kalam(levels, n):
    """Frechet, geometric process, type I."""
    model = alt.Model(alt.Frechet(), alt.GeometricProcess("level"))
    truth = {"shape": 1.4, "scale": 1.1, "ratio": 0.5}
    level = range(1, levels + 1)
    # The paper stops at 3.5 "at normal condition" and has 80% fail. This reading gives both.
    stop = alt.TypeI([3.5 / truth["ratio"] ** k for k in level])
    plan = alt.Plan({"level": level}, n, stop)
    return Setting("kalam", f"s = {levels}", n, model, truth, plan, replications=5000)


def kamal(failures, n):
    """Weibull, geometric process, type II."""
    model = alt.Model(alt.Weibull(), alt.GeometricProcess("level"))
    truth = {"scale": 0.8, "shape": 2.5, "ratio": 1.5}
    plan = alt.Plan({"level": [1, 2, 3, 4]}, n, alt.TypeII(failures))
    return Setting("kamal", f"r = {failures}", n, model, truth, plan, replications=600)


def shahab(levels, n):
    """Marshall-Olkin extended Lomax, geometric process, complete data."""
    model = alt.Model(alt.MarshallOlkinLomax(), alt.GeometricProcess("level"), fixed={"shape": 0.9})
    truth = {"scale": 0.2, "ratio": 0.9, "tilt": 0.7}
    plan = alt.Plan({"level": range(1, levels + 1)}, n)
    return Setting("shahab", f"s = {levels}", n, model, truth, plan)


def ahmadini(values, n):
    """Frechet, partially accelerated, type I."""
    model = alt.Model(alt.Frechet(), alt.AccelerationFactor("accelerated"))
    truth = dict(zip(["shape", "acceleration_factor", "scale"], values, strict=True))
    # The paper's censoring is unclear. Here both groups stop when 70% of use units are due.
    stop = alt.TypeI(truth["scale"] * (-math.log(0.7)) ** (-1 / truth["shape"]))
    accelerated = round(0.3 * n)
    plan = alt.Plan({"accelerated": [0, 1]}, [n - accelerated, accelerated], stop)
    return Setting(
        "ahmadini", "shape {}, factor {}, scale {}".format(*values), n, model, truth, plan
    )


def mubarak(percent, n):
    """Frechet, step stress with cumulative exposure, type II."""
    model = alt.Model(alt.Frechet(), alt.PerLevel("step"))
    truth = {"scale[1]": 2.5, "scale[2]": 2.0, "shape": 1.5}
    plan = alt.Plan(alt.Profile([0, 10], {"step": [1, 2]}), n, alt.TypeII(round(percent * n / 100)))
    return Setting("mubarak", f"r = {percent}% of n", n, model, truth, plan)


SETTINGS = [
    paper(table, n)
    for paper, tables, sizes in [
        (kalam, [4, 6, 8], [25, 50, 80, 120, 150]),
        (kamal, [25, 35], [50, 100, 150, 200, 250]),
        (shahab, [2, 4], [20, 40, 60, 80, 100, 200, 400]),
        (ahmadini, [(0.75, 1.2, 1), (1, 1.1, 1), (0.8, 1.2, 0.8)], [50, 100, 150, 200, 300, 500]),
        (mubarak, [75, 95], [25, 50, 75, 100, 125]),
    ]
    for table in tables
    for n in sizes
]
WORKED_EXAMPLE = ahmadini((0.8, 1.3, 0.5), 100)
