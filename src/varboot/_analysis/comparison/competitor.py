"""A model bound to the rows and windows on which it competes."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from varboot._analysis.comparison.windows import Windows
from varboot._core.base import Array, Integers, cached_property
from varboot._core.input.table import Table
from varboot._core.kernels.plans import LossPlan


@dataclass(eq=False)
class Sample:
    """The rows of y that the longest lag leaves."""

    data: Table
    first: int
    windows: Windows

    @property
    def y(self) -> Array:
        return self.data.values[self.first :, 0]

    @property
    def targets(self) -> Sequence[object]:
        """The dates, or else the rows of the data, that are forecast."""
        start, rows = self.first + self.windows.train, len(self.data.values)
        return self.data.index[start:] if self.data.dated else range(start, rows)

    def describe(self, rows: slice) -> str:
        """The first and last date of these rows, for an error message."""
        ends = self.first + rows.start, self.first + rows.stop - 1
        return " to ".join(self.data.row_name(row) for row in ends)


class Competitor(ABC):
    """A model in a comparison, with its regressors `x` on the shared sample.

    Its q parameters, theta, lie along the last axis of an array. A resample in which some window
    cannot be fitted gives NaN.
    """

    name: str  # for tables
    label: str  # for errors
    parameter_names: Sequence[str]
    thread_safe: bool

    def __init__(self, sample: Sample, x: Array) -> None:
        self.sample, self.x, self.y, self.windows = sample, x, sample.y, sample.windows

    @abstractmethod
    def _estimate(self) -> tuple[Array, Array]:
        """The (P, q) fits to the windows, and the fit to all the rows."""

    @cached_property
    def _estimates(self) -> tuple[Array, Array]:
        return self._estimate()

    @property
    def estimates(self) -> Array:
        """(P, q): the fit to each window."""
        return self._estimates[0]

    @property
    def full(self) -> Array:
        """The fit to all the rows."""
        return self._estimates[1]

    @abstractmethod
    def losses(self, loss: LossPlan, theta: Array, rows: slice) -> Array:
        """Each row's loss, at one theta or at one for each row."""

    @abstractmethod
    def forecasts(self) -> Array:
        """(3, P): each forecast's mean, and its CDF and log density at the outcome."""

    @abstractmethod
    def influence(self) -> Array:
        """(n, q): each row's first-order effect on the estimate, times n."""

    @abstractmethod
    def gradient(self, loss: LossPlan) -> Array:
        """The derivative of the mean loss over all rows, at the full-sample fit."""

    @abstractmethod
    def mean_losses(self, loss: LossPlan, thetas: Array) -> Array:
        """For each theta, the mean loss over all the rows."""

    @abstractmethod
    def resampled_estimates(self, indices: Integers, recentre: bool) -> Array:
        """(B, P, q) window estimates of the samples with these rows."""

    @abstractmethod
    def resampled_losses(
        self, loss: LossPlan, indices: Integers, train: int, recentre: bool
    ) -> Array:
        """(B,) sums of the out-of-sample losses of the samples with these rows."""

    @abstractmethod
    def work(self, points: int) -> float:
        """Roughly the multiply-adds of one forecast and its loss."""

    def nested_with(self, other: "Competitor") -> bool:
        """Whether one model is known to be a special case of the other."""
        return False
