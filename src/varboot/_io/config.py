"""A report of what is installed and which kernels run."""

import platform

import numpy as np

from varboot._core import kernels
from varboot._core.base.machine import usable_cpus
from varboot._core.display.text import Text
from varboot._version import __version__


def show_config() -> Text:
    """The version, the kernel build in use and the usable CPUs, as text.

    The environment variable VARBOOT_KERNELS (numpy, baseline, avx2 or avx512) picks the build.
    """
    lanes = "" if kernels.name == "numpy" else f" ({kernels.active.WIDTH} draws a vector)"
    return Text(
        f"varboot {__version__}\n"
        f"kernels: {kernels.name}{lanes}\n"
        f"CPUs: {usable_cpus()} ({platform.machine()})\n"
        f"Python {platform.python_version()}, NumPy {np.__version__}"
    )
