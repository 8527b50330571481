"""The result of the fluctuation test."""

from typing import Any

import numpy as np

from varboot._analysis.evaluation.outcomes import TestResults
from varboot._analysis.results.hypothesis import TestResult
from varboot._analysis.results.labelled import Labelled
from varboot._core.base import Array, Layout, View
from varboot._core.display.layers import Layer
from varboot._core.display.text import Block


class Fluctuation(Labelled):
    """How a rival's gain changed over time, and whether it ever left the range of chance.

    Attributes
    ----------
    point : ndarray
        Each window's standardized gain, by its last target, variable and rival.
    critical : ndarray
        In the same shape: under the null, 95% of paths stay within plus and minus this.
    test : TestResult or TestResults
        The test of the whole path, which `sel` does not change.
    """

    point: Array
    critical: Array
    _stored = "_layout point critical test"

    def __init__(
        self, layout: Layout, point: Array, critical: Array, test: TestResult | TestResults
    ) -> None:
        self._layout, self.point, self.test = layout, point, test
        self.critical = np.broadcast_to(critical, point.shape).copy()

    @property
    def statistic(self) -> Any:
        """The largest absolute value of each path."""
        return self.test.statistic

    @property
    def pvalue(self) -> Any:
        """The chance of so large a value, if the two were equally accurate at all times."""
        return self.test.pvalue

    def _columns(self) -> dict[str, Any]:
        return {"point": self.point, "critical": self.critical}

    def _take(self, step: View) -> None:
        self.point, self.critical = step.of(self.point), step.of_errors(self.critical)

    def _layers(self) -> list[Layer]:
        chance = Layer("95% of paths, if equally accurate", None, (-self.critical, self.critical))
        return [Layer("standardized gain", self.point), chance]

    def _blocks(self) -> list[Block]:
        return [self._layout.heading, *self.test._blocks()]
