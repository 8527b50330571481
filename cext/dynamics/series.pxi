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


cdef void run_forward(
    const double* a, size p, size k, size s, double* blocks, size first, size count
) noexcept nogil:
    """Adds A_1 X_{h-1} + ... + A_p X_{h-p} to each (K, S) block X_h from `first` on."""
    cdef size h, lag, i, j, col
    cdef const double* past
    cdef double total
    for h in range(first, count):
        for i in range(k):
            for col in range(s):
                total = 0.0
                for lag in range(min(p, h)):
                    past = blocks + (h - 1 - lag) * k * s + col
                    for j in range(k):
                        total += a[(lag * k + i) * k + j] * past[j * s]
                blocks[(h * k + i) * s + col] += total


def normal_forecasts(coefs, factors, terms, states, future):
    cdef Memory memory = Memory()
    cdef size stack = coefs.shape[0], p = coefs.shape[1], k = coefs.shape[2]
    cdef size horizon = future.shape[0], d = future.shape[1], _member, h, i, j
    cdef tuple lead = (stack,) if states.ndim == 3 else ()
    if horizon < 1 or (stack != 1 and not lead):
        raise ValueError("the forecast kernel needs a horizon, and a state for each model")
    cdef const double* a = memory.read(coefs, (stack, p, k, k))
    cdef const double* factor = memory.read(factors, (stack, k, k))
    cdef const double* b = memory.read(terms, (stack, d, k))
    cdef const double* state = memory.read(states, lead + (p, k))
    cdef const double* x = memory.read(future, (horizon, d))
    cdef double* path = <double*>memory.vectors(groups_in((p + horizon) * k))
    found = [np.zeros(lead + shape) for shape in ((horizon, k), (horizon, k, k), (horizon, k))]
    cdef double* point = address_of(found[0])
    cdef double* blocks = address_of(found[1])
    cdef double* errors = address_of(found[2])
    cdef double total
    with nogil:
        for _member in range(stack):
            memcpy(path, state, p * k * sizeof(double))
            for h in range(horizon):
                for i in range(k):
                    total = 0.0
                    for j in range(d):
                        total += x[h * d + j] * b[j * k + i]
                    path[(p + h) * k + i] = total
            run_forward(a, p, k, 1, path, p, p + horizon)
            memcpy(point, path + p * k, horizon * k * sizeof(double))
            memcpy(blocks, factor, k * k * sizeof(double))
            run_forward(a, p, k, k, blocks, 1, horizon)
            for i in range(k):
                total = 0.0
                for h in range(horizon):
                    for j in range((h * k + i) * k, (h * k + i + 1) * k):
                        total += blocks[j] * blocks[j]
                    errors[h * k + i] = sqrt(total)
            a, factor, b, state = a + p * k * k, factor + k * k, b + d * k, state + p * k
            point, errors = point + horizon * k, errors + horizon * k
            blocks += horizon * k * k
    return tuple(found)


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
