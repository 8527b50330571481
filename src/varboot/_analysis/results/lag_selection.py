"""The table of information criteria by lag order."""

from typing import Any

import numpy as np

from varboot._core.base import Array, Storable
from varboot._core.display.frames import frame_of
from varboot._core.display.text import Block, Printed, block_of
from varboot.typing import DataFrame


class LagSelection(Printed, Storable):
    """The information criteria of each order from 0. Made by `varboot.select_lags`.

    Attributes
    ----------
    aic, hq, bic, fpe : ndarray
        By order.
    best : dict
        The order that each criterion chooses.
    nobs : int
        The rows that every order was fitted to.
    """

    aic: Array
    hq: Array
    bic: Array
    fpe: Array
    _stored = "aic hq bic fpe best nobs _note"

    def __init__(self, values: dict[str, Array], nobs: int, note: str | None) -> None:
        self.aic, self.hq, self.bic = values["aic"], values["hq"], values["bic"]
        with np.errstate(over="ignore", under="ignore"):
            self.fpe = np.exp(values["fpe"])
        self.best = {name: int(column.argmin()) for name, column in values.items()}
        self.nobs, self._note = nobs, note

    def _columns(self) -> dict[str, Any]:
        return {"lags": range(len(self.aic))} | {name: getattr(self, name) for name in self.best}

    def to_frame(self) -> DataFrame:
        """A pandas frame with a row for each order."""
        return frame_of(self._columns())

    def _blocks(self) -> list[Block]:
        chosen = ", ".join(f"{name} {order}" for name, order in self.best.items())
        heading = f"Lag orders, each fitted to the same {self.nobs} rows"
        if self._note:
            heading += f"; {self._note}"
        return [heading, block_of(self._columns()), f"Best: {chosen}"]
