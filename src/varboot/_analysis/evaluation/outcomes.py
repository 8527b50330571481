"""One test for each of several series."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from varboot._analysis.results.hypothesis import TestResult
from varboot._analysis.results.labelled import Labelled
from varboot._core.base import Array, Axis, Layout, View, with_seed
from varboot._core.display.text import Block, preview


class Outcome(NamedTuple):
    """A test of one series. Its statistic is NaN if the series does not vary."""

    statistic: float
    df: int
    pvalue: float
    reference: str


class TestResults(Labelled):
    """A test for each variable, rival or method. One series alone gives a `TestResult`.

    Attributes
    ----------
    hypothesis, reference : str
        The null in words, and the laws that the p-values come from.
    """

    __test__ = False  # or pytest would collect it, because of its name
    _line = "statistic"
    _stored = "_layout hypothesis reference _statistics _pvalues"

    def __init__(self, layout: Layout, reference: str, statistics: Array, pvalues: Array) -> None:
        self._layout, self.hypothesis, self.reference = layout, layout.title, reference
        self._statistics, self._pvalues = statistics, pvalues

    @property
    def statistic(self) -> Any:
        """The statistics; one number once `sel` has left one series."""
        return _plain(self._statistics)

    @property
    def pvalue(self) -> Any:
        """The p-values, in the same shape. They are NaN where two forecasts do not differ."""
        return _plain(self._pvalues)

    def _columns(self) -> dict[str, Any]:
        return {"statistic": self._statistics, "pvalue": self._pvalues}

    def _take(self, step: View) -> None:
        if step.scales:
            raise TypeError("tests cannot be scaled")
        self._statistics, self._pvalues = step.pick(self._statistics), step.pick(self._pvalues)

    def _tabled(self) -> tuple[dict[str, Any], str]:
        return self._columns(), "Statistics, with p-values in parentheses"

    def _note(self) -> str:
        return self.reference

    def _blocks(self) -> list[Block]:
        heading = f"H0: {self.hypothesis}\n{self.reference}"
        return [heading, *preview(self._layout, self._columns(), rows=100)]


def _plain(values: Array) -> Any:
    return values.item() if values.size == 1 else values.copy()


def gathered(
    hypothesis: str,
    axes: Sequence[Axis],
    outcomes: Iterable[Outcome],
    constant: str,
    seed: int | None = None,
) -> TestResult | TestResults:
    """The result of the tests of all the cells of `axes`, without the axes of length 1.

    `constant` is the error to raise if no cell has a statistic.
    """
    found = list(outcomes)
    statistics = np.array([one.statistic for one in found])
    if np.isnan(statistics).all():
        raise ValueError(constant)
    if len(found) == 1:
        statistic, df, pvalue, reference = found[0]
        return TestResult(hypothesis, float(statistic), df, float(pvalue), reference, seed)
    layout = Layout(hypothesis, tuple(axis for axis in axes if len(axis.labels) > 1))
    pvalues = np.where(np.isnan(statistics), np.nan, [one.pvalue for one in found])
    references = "; ".join(dict.fromkeys(one.reference for one in found))
    arrays = statistics.reshape(layout.shape), pvalues.reshape(layout.shape)
    return with_seed(TestResults(layout, references, *arrays), seed)
