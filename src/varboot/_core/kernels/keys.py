"""Derives from a seed the key of each draw, which determines that draw's random numbers."""

import numpy as np

from varboot._core import kernels
from varboot._core.base import Keys
from varboot._core.base.checks import key_of_seed
from varboot._core.kernels.streams import Purpose


def draw_keys(seed: int | Keys, purpose: Purpose, draws: int) -> Keys:
    """Returns `draws` keys from a seed. Each `purpose` gives an independent set of them.

    A stack of fits passes one key for each member in place of the seed. It gets `draws` keys for
    each, one member after another.
    """
    roots = np.array([key_of_seed(seed)], np.uint64) if isinstance(seed, int) else seed
    branches = kernels.active.stream_words(roots, purpose, 1)
    return kernels.active.stream_words(branches.ravel(), 0, draws).ravel()
