# The squared error of a predictive CDF, which is a polynomial from varboot._core.kernels.cdf.

cdef enum:
    POINTS_AT_ONCE = 6  # independent polynomials, to hide the latency of each
    NEGATIVE = 63  # the sign bit

ctypedef struct Loss:
    size count  # the number of points, padded with points of weight 0
    const double* points
    const double* weights  # NULL for an interval
    double limit
    double shift
    double top
    double slope
    bint chebyshev
    size terms
    const double* series  # highest degree first


cdef Loss read_loss(Memory memory, plan) except *:
    cdef Loss loss
    cdf = approximate_cdf(plan.df)
    padding = np.zeros(POINTS_AT_ONCE - 1 - (len(plan.points) - 1) % POINTS_AT_ONCE)
    loss.count = len(plan.points) + len(padding)
    # Adding 0 turns -0 into +0, so that a point less an equal y never has a minus sign.
    loss.points = memory.read(np.concatenate([plan.points, padding]) + 0.0, (loss.count,))
    loss.weights = NULL
    if plan.weights is not None:
        loss.weights = memory.read(np.concatenate([plan.weights, padding]), (loss.count,))
    elif len(plan.points) != 2:
        raise ValueError("an interval has two ends")
    loss.limit, loss.shift, loss.top, loss.slope = cdf.limit, cdf.shift, cdf.top, cdf.slope
    loss.chebyshev, loss.terms = cdf.chebyshev, len(cdf.series)
    loss.series = memory.read(cdf.series, (loss.terms,))
    return loss


cdef inline vec with_sign_of(vec value, vec sign) noexcept nogil:
    return as_vec(as_bits(value) ^ (as_bits(sign) & (1ULL << NEGATIVE)))


cdef inline void centred_cdfs(
    vec* out, const Loss* loss, const double* points, vec mean, vec precision
) noexcept nogil:
    """F(point) - 1/2 at POINTS_AT_ONCE points."""
    cdef vec[POINTS_AT_ONCE] x, value, before
    cdef vec z
    cdef size j, term
    for j in range(POINTS_AT_ONCE):
        z = (points[j] - mean) * precision
        z = at_most(with_sign_of(z, z), loss.limit)
        x[j] = loss.top - splat(loss.slope) / (loss.shift + z)
        value[j], before[j] = splat(loss.series[0]), splat(0.0)
    if loss.chebyshev:  # Clenshaw's recurrence
        for term in range(1, loss.terms):
            for j in range(POINTS_AT_ONCE):
                value[j], before[j] = (
                    2.0 * x[j] * value[j] + (loss.series[term] - before[j]), value[j]
                )
        for j in range(POINTS_AT_ONCE):
            value[j] -= x[j] * before[j]
    else:
        for term in range(1, loss.terms):
            for j in range(POINTS_AT_ONCE):
                value[j] = x[j] * value[j] + loss.series[term]
    for j in range(POINTS_AT_ONCE):
        out[j] = with_sign_of(value[j], points[j] - mean)


cdef vec squared_error(const Loss* loss, vec y, vec mean, vec precision) noexcept nogil:
    cdef vec[POINTS_AT_ONCE] cdfs
    cdef vec total = splat(0.0), miss
    cdef size block, j, g
    if loss.weights == NULL:
        centred_cdfs(cdfs, loss, loss.points, mean, precision)
        miss = (1.0 - below(y, loss.points[0])) * (1.0 - below(-y, -loss.points[1]))
        miss -= cdfs[1] - cdfs[0]
        return miss * miss
    for block in range(loss.count // POINTS_AT_ONCE):
        centred_cdfs(cdfs, loss, loss.points + block * POINTS_AT_ONCE, mean, precision)
        for j in range(POINTS_AT_ONCE):
            g = block * POINTS_AT_ONCE + j
            miss = with_sign_of(splat(0.5), loss.points[g] - y) - cdfs[j]
            total += loss.weights[g] * miss * miss
    return total


def mean_losses(plan, loss_plan, estimates):
    cdef Memory memory = Memory()
    cdef size n = plan.rows.shape[0], m = plan.rows.shape[1] - 1, count = len(estimates)
    cdef size block, t, j
    cdef const double* rows = memory.read(plan.rows, (n, m + 1))
    cdef const double* y = memory.read(plan.y, (n,))
    cdef const double* estimates_in = memory.read(estimates, (count, m + 1))
    cdef Loss loss = read_loss(memory, loss_plan)
    cdef Own theta = memory.matrix(1, m + 1)
    means = np.empty(count)
    cdef double* out = memory.write(means, (count,))
    cdef Group group
    cdef vec total, mean, precision
    with nogil:
        for block in range(groups_in(count)):
            group = group_at(block, count)
            read_matrix(theta, estimates_in, group, 1, m + 1)
            total, precision = splat(0.0), splat(1.0) / root(theta.at[m])
            for t in range(n):
                mean = splat(y[t] - rows[t * (m + 1) + m])
                for j in range(m):
                    mean += theta.at[j] * rows[t * (m + 1) + j]
                total += squared_error(&loss, splat(y[t]), mean, precision)
            total /= splat(<double>n)
            write_matrix(out, group, own(&total, 1, 1), 1, 1)
    return means
