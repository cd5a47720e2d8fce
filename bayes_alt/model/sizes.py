"""Refuse at once a model and data that would not fit in a few gigabytes."""

from bayes_alt.errors import ModelError
from bayes_alt.model.interfaces.bound import BoundModel
from bayes_alt.model.interfaces.design import Design

MAX_PARAMETERS = 3_000
# The most numbers in one array, which holds only if a row of it is wider than `WIDE`.
MAX_PRODUCT = 30_000_000
WIDE = 50


def require_room_for_parameters(design: Design) -> None:
    """Refuse a Hessian or a design matrix that is too large."""
    parameters = len(design.parameters.every)
    conditions = design.tested.start.size
    if parameters > MAX_PARAMETERS or _is_too_large(conditions, parameters):
        raise ModelError(
            f"The model has {parameters:,} parameters at {conditions:,} conditions. The limits are "
            f"{MAX_PARAMETERS:,} parameters, and {MAX_PRODUCT:,} for the product of the two. Group "
            "the levels, drop an Interaction, or use a relation or a BatchEffect in place of a "
            "PerLevel.",
            code="too-large",
        )


def require_room_for_nodes(bound: BoundModel) -> None:
    """Refuse too many rows along a profile whose integral takes many points."""
    rows = len(bound.observations.history)
    nodes = bound.predictors.nodes
    if bound.follows_paths and _is_too_large(rows, nodes):
        raise ModelError(
            f"Each of {rows:,} rows needs the stress at {nodes:,} points of its profile, and the "
            f"limit on the product is {MAX_PRODUCT:,}. Describe the profile by fewer points, or "
            "round the times and merge equal rows with a count.",
            code="too-large",
        )


def _is_too_large(rows: int, width: int) -> bool:
    return width > WIDE and rows * width > MAX_PRODUCT
