# Recursions along given shocks: of one series, and of many with one in each lane.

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


def propagate_many(coefs, series):
    cdef Memory memory = Memory()
    cdef size stack = series.shape[0], rows = series.shape[1], k = series.shape[2]
    cdef size p = coefs.shape[1], sets = stack if len(coefs) > 1 else 1, block, t
    cdef const double* coefs_in = memory.read(coefs, (sets, p, k, k))
    cdef double* values = memory.write(series, (stack, rows, k))
    cdef Own slopes = memory.matrix(k, p * k), y = own(memory.vectors(rows * k), k, 1)
    cdef Group group
    with nogil:
        for block in range(groups_in(stack)):
            group = group_at(block, stack)
            read_slopes(slopes, coefs_in, group if sets > 1 else Group(0, 0), p, k)
            read_matrix(y, values, group, rows, k)
            for t in range(p, rows):
                add_product(corner(y, t, 0), corner(y, t - p, 0), slopes, 1, k, p * k)
            write_matrix(values, group, y, rows, k)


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
