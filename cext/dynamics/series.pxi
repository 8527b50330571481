# Recursions along one series, which have no draws to put in lanes.

def propagate(slopes, double[:, ::1] series):
    cdef Memory memory = Memory()
    cdef size k = series.shape[1], state = slopes.shape[1], t, i, j
    cdef const double* a = memory.read(slopes, (k, state))
    cdef const double* past
    cdef double total
    if k == 0 or state % k:
        raise ValueError("the slopes do not match the series")
    with nogil:
        for t in range(state // k, series.shape[0]):
            past = &series[t, 0] - state
            for i in range(k):
                total = series[t, i]
                for j in range(state):
                    total += a[i * state + j] * past[j]
                series[t, i] = total


def garch(double[:, ::1] shocks, double alpha, double beta):
    cdef double[::1] variance = np.ones(shocks.shape[1])
    cdef size t, i
    with nogil:
        for t in range(shocks.shape[0]):
            for i in range(shocks.shape[1]):
                shocks[t, i] *= sqrt(variance[i])
                variance[i] = (
                    (1.0 - alpha - beta) + alpha * shocks[t, i] * shocks[t, i] + beta * variance[i]
                )
