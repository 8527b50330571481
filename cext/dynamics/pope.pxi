# Pope's (1990) formula for the bias of least squares.

cdef enum:
    MOST_TERMS = 8192
    TERMS_AT_ONCE = 16


cdef vec sum_over_roots(vec* total, Window* w, Own slopes, vec* weights) noexcept nogil:
    """Adds sum_j tr(C^(j+1)) [Phi_{j-p+1}; ...; Phi_j]. Returns 1, or NaN if it converges slowly.

    The trace is sum_l l tr(A_l Phi_{j+1-l}): a dot product of `weights` with the same blocks.
    """
    cdef size p = w.p, k = w.k, cells = p * k * k, term, i, j, lag
    cdef vec active = splat(1.0), power_sum
    cdef vec* recent = w.blocks
    for lag in range(p):
        for i in range(k):
            for j in range(k):
                weights[(lag * k + i) * k + j] = (
                    <double>(p - lag) * slopes.at[j * slopes.row + lag * k + i]
                )
    clear(recent, cells)
    for i in range(k):
        recent[cells - k * k + i * k + i] = splat(1.0)
    w.count = p
    for term in range(1, MOST_TERMS + 1):
        power_sum = dot(weights, recent, cells)
        for i in range(cells):
            total[i] += power_sum * recent[i]
        recent = advance(w, slopes).at + k * k - cells
        if term % TERMS_AT_ONCE == 0:
            active *= 1.0 - below(dot(recent, recent, cells), NEGLIGIBLE)
            if not any_lane(active):
                break
            for i in range(cells):
                recent[i] *= active
    return (1.0 - active) / (1.0 - active)


cdef void add_end(vec* total, Power c, double z, double weight, Own both) noexcept nogil:
    """Adds weight * [z^p P(z)^-1; ...; z P(z)^-1], for the lag polynomial P at z = 1 or -1."""
    cdef size k = c.k, lag, i, j
    cdef vec entry
    for i in range(k):
        for j in range(k):
            entry = splat(0.0)
            for lag in range(c.p):
                entry = z * (entry + c.slopes.at[i * c.slopes.row + lag * k + j])
            both.at[i * both.row + k + j] = splat(i == j)
            both.at[i * both.row + j] = splat(i == j) - entry
    eliminate(both, k, 2 * k)
    for lag in range(c.p - 1, -1, -1):
        weight *= z
        for i in range(k):
            for j in range(k):
                total[(lag * k + i) * k + j] += weight * both.at[i * both.row + k + j]


cdef void silence_doubtful(Power c, vec exists) noexcept nogil:
    """Zeroes the slopes in lanes where `exists` is NaN, so that their series converge at once."""
    cdef size i, j
    cdef vec* row
    for i in range(c.k):
        row = c.slopes.at + i * c.slopes.row
        for j in range(c.order):
            row[j] = where_less(splat(0.0), exists, row[j], splat(0.0))


cdef void unbalance_bias(Own bias, Power c, vec factor) noexcept nogil:
    """Multiplies by `factor`, and goes back to the units of the data."""
    cdef size i, j, lag
    cdef vec ratio
    for i in range(c.k):
        for j in range(c.k):
            ratio = factor * (c.scale[i] / c.scale[j])
            for lag in range(c.p):
                bias.at[i * bias.row + lag * c.k + j] *= ratio


def pope(coefs, factors, scale, double n, bint mean):
    cdef Memory memory = Memory()
    cdef size draws, p, k, block, lag
    draws, p, k, _ = coefs.shape
    if p < 1:
        raise ValueError("Pope's formula needs at least one lag")
    cdef tuple shape = (draws, p, k, k)
    cdef const double* coefs_in = memory.read(coefs, shape)
    cdef const double* factors_in = memory.read(factors, (draws, k, k))
    biases = np.empty(shape)
    cdef double* out = memory.write(biases, shape)
    cdef Power c = new_power(memory, p, k, scale)
    cdef Doubling d = new_doubling(memory, p, k, k)
    cdef Window window = new_window(memory, p, k, k)
    cdef Own bias = memory.matrix(k, p * k), work = memory.matrix(k, 2 * k)
    cdef vec* total = memory.vectors(p * k * k)
    cdef vec* spare = memory.vectors(p * k * k)
    cdef Group group
    cdef vec exists
    with nogil:
        for block in range(groups_in(draws)):
            group = group_at(block, draws)
            read_balanced(d, c, coefs_in, factors_in, group)
            exists = sum_covariance(d, c)
            silence_doubtful(c, exists)
            clear(total, p * k * k)
            if k > 1:
                exists *= sum_over_roots(total, &window, c.slopes, spare)
            add_end(total, c, 1.0, mean + 0.5, work)
            add_end(total, c, -1.0, 0.5, work)
            set_product(work, d.impact, d.impact, k, k, k)
            set_product(bias, work, own(total, k, 1), k, c.order, k)
            cholesky(d.v, c.order, 0, spare)
            solve_forward(bias, k, d.v, spare, c.order)
            solve_backward(bias, k, d.v, spare, c.order)
            for lag in range(p if k == 1 else 0):
                bias.at[lag] += <double>(p - lag) * c.slopes.at[lag]
            unbalance_bias(bias, c, exists / splat(-n))
            write_slopes(out, group, bias, p, k)
    return biases
