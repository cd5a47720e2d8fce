"""Accelerated life testing on PyMC."""

import typing as _typing

from bayes_alt import _loading
from bayes_alt._version import __version__ as __version__

if _typing.TYPE_CHECKING:
    from bayes_alt._public import *  # noqa: F403


__all__ = [
    "AccelerationFactor",
    "AltWarning",
    "Arrhenius",
    "BatchEffect",
    "Between",
    "Bootstrap",
    "CompetingModes",
    "CustomModel",
    "CustomRelation",
    "DataError",
    "EstimationError",
    "ExactFit",
    "Exponential",
    "Eyring",
    "Frechet",
    "GeometricProcess",
    "Hybrid",
    "Inspections",
    "Interaction",
    "InversePower",
    "LifeData",
    "LifeDistribution",
    "LogLinear",
    "LogLogistic",
    "Lognormal",
    "MLEFit",
    "MarshallOlkinLomax",
    "Model",
    "ModelError",
    "NUTSFit",
    "Parameter",
    "PerLevel",
    "Plan",
    "PlanEvaluation",
    "Prior",
    "Profile",
    "Progressive",
    "Relation",
    "SamplingWarning",
    "Study",
    "TypeI",
    "TypeII",
    "Weibull",
    "compare",
    "compare_distributions",
    "compare_intervals",
    "datasets",
    "demonstration_plan",
    "evaluate_plan",
    "fit",
    "likelihood_ratio_test",
    "load",
    "optimize_plan",
    "plot_batches",
    "plot_hazard",
    "plot_intervals",
    "plot_life_stress",
    "plot_predictive",
    "plot_probability",
    "plot_profile",
    "plot_reliability",
    "plot_residuals",
    "plot_study",
    "read_data",
    "report",
    "simulate",
    "study",
    "units_needed",
]

if _loading.is_cache_in_doubt():
    _loading.load("bayes_alt.backend.cache")  # Before PyMC can fail on that folder.

if not _typing.TYPE_CHECKING:
    # The names wait for their first use, so that ``bayes-alt --help`` answers at once.
    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        public = _loading.load("bayes_alt._public")
        globals().update({each: getattr(public, each) for each in __all__})
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
