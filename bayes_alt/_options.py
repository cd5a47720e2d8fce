"""The options that the command's help lists. They stand apart so that it imports nothing large."""

METHODS = ("mle", "nuts", "exact")
INTERVALS = ("wald", "log-wald", "profile", "calibrated", "bootstrap", "exact", "eti", "hdi")
STOPPING_RULES = ("time", "failure")
DEFAULT_PRIORS = ("jeffreys", "normal")
DRAWS = 1000
TUNE = 500
CHAINS = 4
TARGET_ACCEPT = 0.95

DATASETS = ("glass_capacitors", "insulating_fluid", "motorettes")
DISTRIBUTIONS = (
    "Weibull",
    "Frechet",
    "MarshallOlkinLomax",
    "Lognormal",
    "LogLogistic",
    "Exponential",
)
RELATIONS = (
    "GeometricProcess",
    "AccelerationFactor",
    "Arrhenius",
    "Eyring",
    "InversePower",
    "LogLinear",
    "PerLevel",
    "BatchEffect",
)
