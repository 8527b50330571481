"""A script gets each warning once, unless its own filters say otherwise."""

import subprocess
import sys

import pytest

SCRIPT = """
import warnings
import numpy as np, varboot as vb
data = np.random.default_rng(0).standard_normal((40, 2))
data[0] = np.nan
for lags in (1, 2, 3):
    vb.fit(data, lags)
    with warnings.catch_warnings():  # as pandas does within most calls
        pass
"""


@pytest.mark.parametrize(("options", "count"), [([], 1), (["-W", "always"], 3)])
def test_the_same_words_come_once(options, count):
    run = subprocess.run([sys.executable, *options, "-c", SCRIPT], capture_output=True, check=True)
    assert run.stderr.count(b"DataWarning") == count
