"""The VAR: its design, its estimators, and stacks of its parameters."""

from varboot._model.design import Design
from varboot._model.directions import Directions, differentiate, sandwich, times
from varboot._model.estimator import Solution
from varboot._model.parameters import (
    NotStationaryError,
    Parameters,
    autocovariances,
    is_stable,
    max_roots,
    require_stationary,
    scale_of,
)
from varboot._model.regression import Regression
