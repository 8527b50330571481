"""Window estimates, and the bootstrap of their error."""

from typing import Any, Self

import numpy as np

from varboot._analysis.comparison.competitor import Competitor
from varboot._analysis.results.band import Band
from varboot._analysis.results.labelled import Values
from varboot._core.base import SERIAL, Array, Axis, Layout, View, with_seed
from varboot._uncertainty.bands import limits
from varboot._uncertainty.bootstrap.replicates import Replicates


class _OfParameters(Values):
    """Values whose last axis is a model's parameters. `names` follows that axis's labels."""

    names: list[str]
    _stored = "names"

    def _changed(self, step: View, layout: Layout | None = None) -> Self:
        other = super()._changed(step, layout)
        vars(other)["names"] = list(other._layout.axes[-1].labels)
        return other


class WindowEstimates(_OfParameters):
    """A model's parameters in each window.

    Attributes
    ----------
    point : ndarray
        Shape (P, parameters), by the row that is forecast.
    names : list of str
    """

    def __init__(self, model: Competitor) -> None:
        self.names = list(model.parameter_names)
        axes = Axis("target", model.sample.targets), Axis("parameter", self.names)
        title = f"{model.name}, {model.windows.kind} estimates"
        super().__init__(Layout(title, axes, None), model.estimates)


class EstimationError(_OfParameters):
    """The mean of the window estimates, and draws of its error.

    Attributes
    ----------
    estimates : ndarray
        Shape (P, parameters).
    point : ndarray
        Their mean.
    draws : ndarray
        Psi*, of shape (draws, parameters): sqrt(P) times an error of `point`.
    std_error : ndarray
        Of `point`.
    names : list of str
    n_failed : int
        Resamples with a singular window, which were drawn again.
    """

    estimates: Array
    draws: Array
    std_error: Array
    _levels = (0.68, 0.9)
    _stored = "estimates draws std_error n_failed"

    def __init__(self, model: Competitor, draws: Array, n_failed: int) -> None:
        self.estimates, self.draws, self.n_failed = model.estimates, draws, n_failed
        self.point = model.estimates.mean(axis=0)
        self.names = list(model.parameter_names)
        self.std_error = self._errors().moments[1]
        title = f"{model.name}, mean of the {model.windows.kind} estimates"
        self._layout = Layout(title, (Axis("parameter", self.names),))

    def _errors(self) -> Replicates:
        return Replicates.of(self.draws / np.sqrt(len(self.estimates)), SERIAL)

    def _take(self, step: View) -> None:
        super()._take(step)
        self.estimates, self.draws = step.of(self.estimates), step.of(self.draws)
        self.std_error = step.of_errors(self.std_error)

    def _columns(self) -> dict[str, Any]:
        return {"point": self.point, "std_error": self.std_error}

    def band(self, level: float = 0.95) -> Band:
        """Basic bootstrap intervals at `level` for the parameters' probability limits.

        They are `point` less the quantiles of its error.
        """
        target = limits.Target.checked(level, None, 1)
        found = self.point - limits.equal_tailed(self._errors(), target)[::-1]
        return with_seed(Band(self._layout, self.point, found, target, "basic"), self.seed)
