"""The moving block bootstrap of residuals (Brüggemann, Jentsch and Trenkler 2016)."""

from typing import Any

from varboot._core.base import checks
from varboot._uncertainty.bootstrap.schemes.residual import Residual
from varboot._uncertainty.delta.covariance import default_length


class MovingBlocks(Residual):
    name, words = "block", "residuals redrawn in blocks of {0.block_length}"
    heteroskedastic, iid = True, False

    @property
    def label(self) -> str:
        return f"block (length {self.block_length})"

    @classmethod
    def checked_length(cls, block_length: Any, n: int) -> int:
        if block_length is None:
            return default_length(n)
        if checks.integer("block_length", block_length, 1) > n // 2:
            raise ValueError(
                f"block_length={block_length} leaves too little to resample from {n} residuals; "
                f"use at most {n // 2}"
            )
        return int(block_length)

    def bandwidth(self, n: int) -> int:
        return self.block_length - 1
