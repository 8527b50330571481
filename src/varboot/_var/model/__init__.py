"""The VAR: its design, its estimators, and stacks of its parameters."""

from varboot._var.model.design import Design
from varboot._var.model.directions import Directions, differentiate, sandwich, times
from varboot._var.model.estimator import Solution
from varboot._var.model.parameters import (
    NotStationaryError,
    Parameters,
    autocovariances,
    is_stable,
    max_roots,
    require_stationary,
    scale_of,
)
from varboot._var.model.regression import Regression
