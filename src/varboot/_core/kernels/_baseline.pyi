# Every build has the signatures of the NumPy twin.
from varboot._core.kernels.twin import *  # noqa: F403
