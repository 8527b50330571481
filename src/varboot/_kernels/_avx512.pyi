# Every build has the signatures of the NumPy twin.
from varboot._kernels.twin import *  # noqa: F403
