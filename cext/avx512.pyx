"""The kernels, built for AVX-512."""

include "kernels.pxi"
