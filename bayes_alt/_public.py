"""The public names, which the package loads at the first use of any of them."""

import bayes_alt.datasets as datasets
from bayes_alt.data.life_data import LifeData
from bayes_alt.data.profile import Profile
from bayes_alt.data.reading import read_data
from bayes_alt.errors import AltWarning, DataError, EstimationError, ModelError, SamplingWarning
from bayes_alt.families.batches.effect import BatchEffect
from bayes_alt.families.custom.model import CustomModel
from bayes_alt.families.custom.relation import CustomRelation
from bayes_alt.families.modes.model import CompetingModes
from bayes_alt.families.regression.model import Model
from bayes_alt.fitting import fit
from bayes_alt.model.life.distributions import (
    Exponential,
    Frechet,
    LifeDistribution,
    LogLogistic,
    Lognormal,
    MarshallOlkinLomax,
    Weibull,
)
from bayes_alt.model.links import Parameter
from bayes_alt.model.priors.stated import Between, Prior
from bayes_alt.model.relations import (
    AccelerationFactor,
    Arrhenius,
    Eyring,
    GeometricProcess,
    InversePower,
    LogLinear,
    PerLevel,
    Relation,
)
from bayes_alt.model.terms import Interaction
from bayes_alt.planning.demonstration import demonstration_plan
from bayes_alt.planning.evaluation import PlanEvaluation, evaluate_plan, units_needed
from bayes_alt.planning.optimization import optimize_plan
from bayes_alt.plans.censoring import Hybrid, Inspections, Progressive, TypeI, TypeII
from bayes_alt.plans.plan import Plan
from bayes_alt.plans.simulation import simulate
from bayes_alt.reporting.ageing import plot_hazard, plot_reliability
from bayes_alt.reporting.batches import plot_batches
from bayes_alt.reporting.document import report
from bayes_alt.reporting.forest import plot_intervals
from bayes_alt.reporting.life_stress import plot_life_stress
from bayes_alt.reporting.predictive import plot_predictive
from bayes_alt.reporting.probability import plot_probability
from bayes_alt.reporting.residuals import plot_residuals
from bayes_alt.reporting.sample_size import plot_study
from bayes_alt.reporting.steps import plot_profile
from bayes_alt.results.bootstrap import Bootstrap
from bayes_alt.results.comparison.likelihood_ratio import likelihood_ratio_test
from bayes_alt.results.comparison.tables import compare, compare_intervals
from bayes_alt.results.fits import ExactFit, MLEFit, NUTSFit
from bayes_alt.results.loading import load
from bayes_alt.screening import compare_distributions
from bayes_alt.studies.monte_carlo import study
from bayes_alt.studies.results import Study
