"""The regressions of many data sets that share one design, solved together."""

from dataclasses import replace

import numpy as np

from varboot._base import Array, Integers, cached_property
from varboot._model.design import Design
from varboot._model.estimator import Solution
from varboot._model.parameters import scale_of
from varboot._model.regression import Regression


class Cohort(Regression):
    """A regression whose `values`, `residuals` and `estimate` have a leading axis of M members.

    The design's own data are those of any one of them. They share one `scale`, so their units must
    be alike.
    """

    def __init__(self, design: Design, values: Array) -> None:
        self._values, self.stack = values, (len(values),)
        super().__init__(design)

    @property
    def values(self) -> Array:
        return self._values

    @cached_property
    def solution(self) -> Solution:
        return self.design.solve(*self.design.factorize(series=self._values))

    def in_own_units(self, coefs: Array, members: slice = slice(None)) -> Array:
        ratios = scale_of(self.estimate.factor[members]) / self.estimate.scale
        by_member = coefs.reshape(len(ratios), -1, *coefs.shape[2:])
        return (by_member * (ratios[:, None, None] / ratios[:, None, :, None])).reshape(coefs.shape)

    def part(self, members: Integers) -> "Cohort":
        if len(members) == len(self._values):
            return self
        part, solution = object.__new__(Cohort), self.solution
        part.design, part.estimate, part.stack = self.design, self.estimate[members], members.shape
        part._values = self._values[members]
        stacks = {name: x[members] for name, x in vars(solution).items() if isinstance(x, np.ndarray)}
        part.solution = replace(solution, **stacks)
        return part
