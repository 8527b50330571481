"""Reads zero restrictions on the lag coefficients."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from varboot._base import checks
from varboot._base.types import Mask


def read_zeros(zeros: Any, names: Sequence[str]) -> Mask | None:
    """A (p or 1, K, K) mask, or None if nothing is restricted."""
    k = len(names)
    if zeros is None:
        return None
    if isinstance(zeros, Mapping):
        mask: Mask = np.zeros((k, k), dtype=bool)
        for equation, variables in zeros.items():
            row = checks.position("zeros", equation, names)
            mask[row, checks.positions("zeros", variables, names)] = True
    else:
        mask = np.array(zeros)
        if mask.ndim == k == 1:
            mask = mask[:, None, None]
        if mask.dtype != bool or mask.ndim > 3 or mask.shape[-2:] != (k, k):
            raise ValueError(
                f"zeros must be True where a coefficient is zero, with shape (lags, {k}, {k}) or "
                f"({k}, {k}); it is {mask.dtype} with shape {mask.shape}"
            )
    return mask.reshape(-1, k, k) if mask.any() else None
