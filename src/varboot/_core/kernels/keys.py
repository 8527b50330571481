"""From a seed to the keys of its draws' streams."""

import numpy as np

from varboot._core import kernels
from varboot._core.base import Keys
from varboot._core.kernels.streams import Purpose


def draw_keys(seed: int | Keys, purpose: Purpose, draws: int) -> Keys:
    """The first words of the seed's branch; or of each seed's, one run after another."""
    branches = kernels.active.stream_words(np.array(seed, np.uint64, ndmin=1), purpose, 1)
    return kernels.active.stream_words(branches.ravel(), 0, draws).ravel()
