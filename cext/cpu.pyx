"""Which instruction sets this processor and its operating system can run."""

cdef extern from *:
    """
    /* The compiler's run-time check reads CPUID, and XGETBV for the operating system's part. */
    #if defined(__x86_64__) && defined(__GNUC__)
    #define HAS(feature) __builtin_cpu_supports(feature)
    #else
    #define HAS(feature) 0
    #endif
    #define RUNS_AVX2 (HAS("avx2") && HAS("fma") && HAS("popcnt"))
    #define RUNS_AVX512 (RUNS_AVX2 && HAS("avx512f") && HAS("avx512dq") && HAS("avx512vl"))
    """
    bint RUNS_AVX2
    bint RUNS_AVX512


def supported():
    """The names of the builds that can run here, fastest first."""
    runs = {"avx512": RUNS_AVX512, "avx2": RUNS_AVX2, "baseline": True}
    return [name for name in runs if runs[name]]
