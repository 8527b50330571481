"""The regressions of many data sets that share one design, solved together."""

from collections.abc import Callable

from varboot._core.base import Array, Integers, cached_property
from varboot._var.model.design import Design
from varboot._var.model.parameters import scale_of
from varboot._var.model.regression import Regression


class Cohort(Regression):
    """A regression whose `values`, `residuals` and `estimate` have a leading axis of M members.

    There are two or more, and `designs(i)` is member i's own design, with its dates. They share one
    `scale`, so their units must be alike.
    """

    def __init__(self, designs: Callable[[int], Design], values: Array) -> None:
        self._designs, self._values, self.stack = designs, values, (len(values),)
        super().__init__(designs(0))

    @property
    def values(self) -> Array:
        return self._values

    @cached_property
    def _own_scales(self) -> Array:
        return scale_of(self.estimate.factor.reshape(-1, self.design.k)).reshape(*self.stack, -1)

    def in_own_units(self, coefs: Array, members: slice = slice(None)) -> Array:
        ratios = self._own_scales[members] / self.estimate.scale
        by_member = coefs.reshape(len(ratios), -1, *coefs.shape[2:])
        return (by_member * (ratios[:, None, None] / ratios[:, None, :, None])).reshape(coefs.shape)

    def member(self, i: int) -> Regression:
        return Regression(self._designs(i))

    def with_lags(self, lags: int) -> Regression:
        return Cohort(lambda i: self._designs(i).with_lags(lags), self._values)

    def part(self, members: Integers) -> Regression:
        if len(members) == len(self._values):
            return self
        return regression_of(lambda i: self._designs(members[i]), self._values[members])


def regression_of(designs: Callable[[int], Design], values: Array) -> Regression:
    """A cohort, or for one data set its regression."""
    return Cohort(designs, values) if len(values) > 1 else Regression(designs(0))
