import os

os.environ.setdefault("MPLBACKEND", "agg")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are small

import signal
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

import varboot as vb
from varboot._core import kernels

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=25,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# Data that may not be redistributed. Tests that need it are skipped where it is absent.
OUTSIDE_DATA = Path(os.environ.get("VARBOOT_TEST_DATA", Path(__file__).parents[2] / "shared/data"))


@pytest.fixture(params=kernels.available())
def build(request):
    """Runs a test once on each kernel build."""
    with kernels.using(request.param):
        yield request.param


@pytest.fixture
def ctrl_c():
    """Presses Ctrl-C when called. It sets a handler, as under nohup or & the signal is ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda: signal.raise_signal(signal.SIGINT)
    signal.signal(signal.SIGINT, before)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")


@pytest.fixture(scope="session")
def outside():
    def path(name):
        if not (OUTSIDE_DATA / name).exists():
            pytest.skip(f"{name} is not in VARBOOT_TEST_DATA")
        return OUTSIDE_DATA / name

    return path


@pytest.fixture(scope="session")
def canada(outside):
    return pd.read_csv(outside("canada.csv"), index_col="date")


@pytest.fixture(scope="session")
def e1():
    """Lütkepohl's West German data in log differences, from statsmodels' wheel."""
    import statsmodels.tsa.vector_ar as package

    lines = (Path(package.__file__).parent / "tests/results/e1.dat").read_text().splitlines()
    values = np.loadtxt([line for line in lines if line.strip()[:1].isdigit()])
    dates = pd.period_range("1960Q1", periods=len(values), freq="Q")
    return np.log(pd.DataFrame(values, dates, ["invest", "income", "cons"])).diff().dropna()


@pytest.fixture(scope="session")
def us():
    data = vb.datasets.us_quarterly()
    data = (400 * np.log(data[["GDPC1", "GDPDEF"]]).diff()).join(data["UNRATE"])
    return data.set_axis(["growth", "inflation", "unemployment"], axis=1).loc["1960":"2009Q3"]
