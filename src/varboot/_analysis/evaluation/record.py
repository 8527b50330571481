"""What a backtest recorded at one horizon, and parts of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from varboot._analysis.evaluation.nested import WindowedModel
from varboot._core.base import Array, Axis, Integers, Mask, State, Storable, with_seed
from varboot._core.base.attributes import read_only
from varboot._core.input.selection import read_places
from varboot.typing import Labels

# A backtest keeps these quantiles of each forecast, which stand for equal shares of its law.
CHANCES = (np.arange(200) + 0.5) / 200
# The axes of each array that has any: m for method, t for target and v for variable
_AXES = dict.fromkeys(("pit", "crps", "point", "log_score", "quantiles"), "mtv")
_AXES |= dict.fromkeys(("hits", "volumes", "energy"), "mt")
_AXES |= {"outcome": "tv", "naive": "tv", "excluded": "t"}


@dataclass(frozen=True, repr=False)
class Record(Storable, kind="backtest record"):
    """The data of a `Backtest`. Those that releases up to 0.2.0 stored lack the optional ones."""

    methods: list[str]
    shapes: list[str]
    levels: list[float]
    names: list[str]
    targets: Any
    hits: Array
    volumes: Array
    pit: Array
    crps: Array
    point: Array
    outcome: Array
    naive: Array
    horizon: int | None  # None if stored by version 0.1.0; the three above are then NaN
    benchmark: str
    excluded: Mask | None = None
    log_score: Array | None = None
    energy: Array | None = None
    quantiles: Array | None = None
    joint: list[str] | None = None
    overlap: int | None = None
    _transformed: bool = False
    _notes: Sequence[str] = ()  # what a transform did to each variable
    _late: int = 0  # the rows after the last target that the data have for some variables alone
    _model: WindowedModel | None = None  # if all methods are its own forecasts
    _stored = (
        "methods shapes levels names targets hits volumes pit crps point outcome naive horizon "
        "benchmark excluded log_score energy quantiles joint overlap _transformed _late _notes"
    )

    def __post_init__(self) -> None:
        vars(self).update({name: read_only(value) for name, value in vars(self).items()})

    def _state(self) -> State:
        return super()._state() | {"model": self._model and self._model.state()}

    def _restore(self, state: State) -> None:
        super()._restore(state)
        vars(self)["_model"] = state["model"] and WindowedModel.from_state(state["model"])

    @property
    def _counted(self) -> Mask:
        return np.ones(len(self.targets), dtype=bool) if self.excluded is None else ~self.excluded

    @property
    def _variables(self) -> Axis:
        return Axis("variable", self.names, self._notes)

    def _scored(self, values: Array, axis: int = 1) -> Array:
        """The values without the excluded targets, which lie along `axis`."""
        return values.compress(self._counted, axis)

    @property
    def _overlap(self) -> int:
        if (overlap := self.overlap or self.horizon) is None:
            raise ValueError("version 0.1.0 did not store a backtest's horizon; run it again")
        return overlap

    def _recorded(self, name: str) -> Array:
        """One of the optional arrays."""
        if (values := getattr(self, name)) is None:
            raise ValueError(
                f"this backtest has no {name}, as it is a pool's or an earlier version stored it"
            )
        return values

    def sel(
        self,
        *,
        method: Labels | None = None,
        variable: Labels | None = None,
        target: Labels | None = None,
    ) -> Self:
        """The part with this `method`, `variable` and `target`, each written as for `Band.sel`.

        `target=slice("2008", "2012")` scores those years alone. The regions and the energy score
        stay those of the `joint` variables.
        """
        axes = (
            Axis("method", self.methods),
            Axis("target", self.targets),
            Axis("variable", self.names),
        )
        places = [
            np.arange(len(axis.labels)) if given is None else read_places(axis, given)
            for axis, given in zip(axes, (method, target, variable), strict=True)
        ]
        return self._take(places[0], np.sort(places[1]), places[2])

    def _take(self, methods: Integers, targets: Integers, variables: Integers) -> Self:
        places = {"m": methods, "t": targets, "v": variables}
        parts: dict[str, Any] = {
            "methods": [self.methods[i] for i in methods],
            "names": [self.names[j] for j in variables],
            "_notes": list(self._variables.take(variables).notes),
            "targets": self.targets[targets],
            "_late": self._late if targets[-1] == len(self.targets) - 1 else 0,
            "_model": self._model and self._model.at(targets),
        }
        for name, axes in _AXES.items():
            if (values := getattr(self, name)) is not None:
                parts[name] = values[np.ix_(*(places[axis] for axis in axes))]
        if self.excluded is not None and parts["excluded"].all():
            raise ValueError("all those targets are left out of the means; see .excluded")
        if self.excluded is not None and not parts["excluded"].any():
            parts["excluded"] = None
        return with_seed(replace(self, **parts), self.seed)
