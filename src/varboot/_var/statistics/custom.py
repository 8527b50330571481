"""A user's own function of the lag matrices and Sigma."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from varboot._core.base import Array, Axis, Layout, State, checks
from varboot._core.kernels.companion import balanced
from varboot._var.identification.base import Context
from varboot._var.model import Parameters, max_roots
from varboot._var.statistics.base import Statistic

Function = Callable[[Array, Array], Any]


class Custom(Statistic):
    name = "statistic"
    thread_safe = stacks = False
    tied_to_order = True
    _first: tuple[Parameters, Array] | None = None  # the estimate, and the function's value there

    @classmethod
    def read(cls, context: Context, func: Any, vectorized: Any, stationary: Any) -> Statistic:
        vectorized = checks.flag("vectorized", vectorized)
        stationary = None if stationary is None else checks.flag("stationary", stationary)
        return cls(func, vectorized, stationary, context)

    def __init__(
        self, func: Function, vectorized: bool, stationary: bool | None, context: Context
    ) -> None:
        if not callable(func):
            raise TypeError(f"func must be a function of (coefs, sigma), not {func!r}")
        if context.estimate.ma is not None:
            raise ValueError("statistic(func) is for a VAR: func would not see this process's ma")
        self._func, self._vectorized = func, vectorized
        self.stationary = stationary
        if context.solution is None:
            self._first = context.estimate, self._evaluate(context.estimate)
            shape = self._first[1].shape[1:]
        else:  # opening a result calls no function of the user's
            shape = context.solution["shape"]
        axes = tuple(Axis(f"axis {i}", range(extent)) for i, extent in enumerate(shape))
        name = getattr(func, "__name__", "<lambda>")
        self.layout = Layout("Statistic" if name == "<lambda>" else name, axes, baseline=None)

    @property
    def solution(self) -> State:
        return {"shape": self.layout.shape}

    def _evaluate(self, parameters: Parameters) -> Array:
        coefs, sigma = parameters.coefs.copy(), parameters.sigma  # func may change its arguments
        if not self._vectorized:
            results = [self._func(*one) for one in zip(coefs, sigma, strict=True)]
            return checks.numbers(
                "what func returns, which must keep one shape,", self._refuse_none(results)
            )
        values = checks.numbers(
            "what func returns", self._refuse_none([self._func(coefs, sigma)])[0]
        )
        if values.shape[:1] != (len(parameters),):
            raise ValueError(
                f"with vectorized=True, func must return one value for each of the "
                f"{len(parameters)} parameter sets, first axis first; it gave shape {values.shape}"
            )
        return values

    @staticmethod
    def _refuse_none(results: list[Any]) -> list[Any]:
        if any(result is None for result in results):
            raise TypeError("func returned None; it must return a number or an array")
        return results

    def __call__(self, parameters: Parameters) -> Array:
        values = self._evaluate(parameters)
        if values.shape[1:] != self.layout.shape:
            raise ValueError(
                f"func must always return the same shape: it gave {self.layout.shape}, "
                f"then {values.shape[1:]}"
            )
        return values

    def check_unchanged(self) -> None:
        if self._first is None:
            return
        with np.errstate(all="ignore"):
            before, now = self._first[1], self(self._first[0])
        size = np.abs(before[np.isfinite(before)]).max(initial=0)
        if not np.allclose(now, before, rtol=1e-4, atol=1e-9 * size, equal_nan=True):
            raise ValueError(
                "func now gives another value than when it was passed, so its band would be "
                "another statistic's; if it reads a loop's variable i, bind that, as in "
                "lambda coefs, sigma, i=i: ..."
            )

    def depends_on_sigma(self, parameters: Parameters) -> bool:
        """Whether the function's value changes when Sigma is perturbed in an irregular way."""
        k = parameters.k
        nudge = np.eye(k) + 0.01 * np.tril(np.cos(np.arange(k * k)).reshape(k, k)) / k
        moved = self(replace(parameters, factor=parameters.factor @ nudge))
        return not np.allclose(moved, self(parameters), rtol=1e-10, atol=0, equal_nan=True)

    def breaks_at_the_unit_root(self, parameters: Parameters) -> bool:
        """Whether the function jumps or fails as these sets' largest root is scaled through one.

        If it is continuous there, its change over a short step is much less than over a long one.
        """
        roots = max_roots(balanced(parameters.coefs, parameters.scale))

        def at(root: float) -> Array:
            # Multiplying each A_l by c^l multiplies every root by c.
            powers = (root / roots[:, None]) ** np.arange(1, parameters.lags + 1)
            return self(replace(parameters, coefs=parameters.coefs * powers[:, :, None, None]))

        try:
            with np.errstate(all="ignore"):
                near, far = (np.abs(at(1 + step) - at(1 - step)) for step in (1e-5, 1e-3))
        except (ValueError, ArithmeticError):
            return True
        return not (near <= far / 2 + 1e-9 * np.abs(at(0.99))).all()

    def work(self, p: int, k: int) -> float:
        return 1e4 if self._vectorized else 2e5

    def floats(self, p: int, k: int) -> float:
        return self.layout.size + (p + 1) * k * k
