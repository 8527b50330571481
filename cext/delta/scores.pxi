# Each draw's robust covariance of its slopes and Sigma, as mK + K (K + 1) / 2 directions.
#
# All is worked out for the whitened rows [z, e]: the coefficients' scores are e (x) z, and Sigma's
# are the centred products of e.

cdef enum:
    DATES_AT_ONCE = 16

ctypedef struct Scores:
    size m
    size k
    size n
    size pairs  # q = K (K + 1) / 2
    size count  # R = mK + q
    Own white  # (m + K, n)
    Own products  # (q, n)
    Own smoothed  # (q, n)
    vec* sums  # (n + bandwidth,)
    Own block  # (R, DATES_AT_ONCE): a few dates of [e (x) z, smoothed]
    Normal joint  # its Gram matrix, and then the factor of the first mK columns
    Normal hac  # products smoothed', and then its factor
    Own linked  # (mK, q): the correlations of the two kinds of score
    Own squares  # (q, q): linked' linked, and then the canonical correlations squared
    Own axes  # (q, q): their eigenvectors
    Own turned  # (R, q): the directions of Sigma on those axes
    Own halves  # (q, R): the same, as lower triangles of P^-1 dSigma P^-1'


cdef Scores new_scores(Memory memory, Sample* s, size bandwidth) except *:
    cdef size m = s.e.m, k = s.e.k, q = k * (k + 1) // 2, count = m * k + q
    return Scores(
        m, k, s.n, q, count, memory.matrix(m + k, s.dates), memory.matrix(q, s.n),
        memory.matrix(q, s.n), memory.vectors(s.n + bandwidth),
        own(memory.vectors(count * DATES_AT_ONCE), 1, count), new_normal(memory, count, 0, 0),
        new_normal(memory, q, 0, 0), memory.matrix(m * k, q), memory.matrix(q, q),
        memory.matrix(q, q), zero_matrix(memory, count, q), memory.matrix(q, count),
    )


cdef void smooth(vec* to, const vec* series, vec* sums, size n, size bandwidth) noexcept nogil:
    """Smooths a series with Bartlett's (Newey-West) weights, as two moving sums."""
    cdef vec total = splat(0.0)
    cdef double weight = 1.0 / (bandwidth + 1)
    cdef size t
    for t in range(n + bandwidth):
        if t < n:
            total += series[t]
        sums[t] = total
        if t >= bandwidth:
            total -= series[t - bandwidth]
    total = splat(0.0)
    for t in range(n + bandwidth):
        total += sums[t]
        if t >= bandwidth:
            to[t - bandwidth] = weight * total
            total -= sums[t - bandwidth]


cdef void score_sigma(Scores c, size bandwidth) noexcept nogil:
    """Fills Sigma's scores, their smoothed form, and their HAC covariance."""
    cdef size pair = 0, a, b, t
    cdef const vec* one
    cdef const vec* other
    cdef vec* row
    cdef vec mean
    for a in range(c.k):
        for b in range(a + 1):
            one, other = corner(c.white, c.m + a, 0).at, corner(c.white, c.m + b, 0).at
            row, mean = corner(c.products, pair, 0).at, dot(one, other, c.n) / splat(c.n)
            for t in range(c.n):
                row[t] = one[t] * other[t] - mean
            smooth(corner(c.smoothed, pair, 0).at, row, c.sums, c.n, bandwidth)
            pair += 1
    set_product(c.hac.gram, c.products, c.smoothed, c.pairs, c.pairs, c.n)


cdef void factor_scores(Scores c, double divisor) noexcept nogil:
    """Factors the HC0 covariance of the coefficients' scores, with a ridge for collinear ones."""
    cdef size first = 0, slopes = c.m * c.k, dates, t, a, i
    cdef double scale = sqrt(divisor)
    cdef vec* column
    cdef vec residual
    while first < c.n:
        dates = min(<size>DATES_AT_ONCE, c.n - first)
        for t in range(first, first + dates):
            column = corner(c.block, 0, t - first).at
            for a in range(c.k):
                residual = scale * corner(c.white, c.m + a, t).at[0]
                for i in range(c.m):
                    column[a * c.m + i] = residual * corner(c.white, i, t).at[0]
            for i in range(c.pairs):
                column[slopes + i] = corner(c.smoothed, i, t).at[0]
        lower_gram(c.joint.gram, c.block, c.count, dates, first > 0)
        first += dates
    for i in range(slopes):
        corner(c.joint.gram, i, i).at[0] += 1e-12
    cholesky(c.joint.gram, slopes, 0, c.joint.inverse)
    clear_upper(c.joint.gram, slopes)
    solve_forward(corner(c.joint.gram, slopes, 0), c.pairs, c.joint.gram, c.joint.inverse, slopes)


cdef vec split_sigma(Scores c) noexcept nogil:
    """Fills `halves`, as `cut_correlations` does. Returns the HAC matrix's condition estimate."""
    cdef size q = c.pairs, slopes = c.m * c.k, i, j
    cdef vec condition = cholesky_and_condition(c.hac, q), square, cut
    clear_upper(c.hac.gram, q)
    copy_matrix(c.linked, transposed(corner(c.joint.gram, slopes, 0)), slopes, q)
    solve_forward(c.linked, slopes, c.hac.gram, c.hac.inverse, q)
    set_product(c.squares, transposed(c.linked), transposed(c.linked), q, q, slopes)
    diagonalize(c.squares, c.axes, q)
    set_product(c.turned, c.linked, c.axes, slopes, q, q)
    for j in range(q):
        square = corner(c.squares, j, j).at[0]
        cut = splat(1.0) / root(-at_most(-square, -1.0))
        for i in range(slopes):
            corner(c.turned, i, j).at[0] *= cut
        corner(c.turned, slopes + j, j).at[0] = root(1.0 - at_most(square, 1.0))
    set_product(c.squares, c.hac.gram, c.axes, q, q, q)
    set_product(c.halves, c.squares, c.turned, q, c.count, q)
    return condition


cdef void colour_sigma(vec* to, vec* spare, Scores c, Own factor) noexcept nogil:
    """Undoes the whitening: the (K, K, R) changes P H P', for each symmetric H in `halves`."""
    cdef size k = c.k, count = c.count, pair = 0, a, b
    for a in range(k):
        for b in range(a + 1):
            memcpy(to + (a * k + b) * count, corner(c.halves, pair, 0).at, count * sizeof(vec))
            memcpy(to + (b * k + a) * count, corner(c.halves, pair, 0).at, count * sizeof(vec))
            pair += 1
    set_product(own(spare, k * count, 1), factor, own(to, 1, k * count), k, k * count, k)
    for a in range(k):
        set_product(
            own(to + a * k * count, count, 1), factor, own(spare + a * k * count, 1, count),
            k, count, k,
        )


cdef void colour_slopes(
    vec* to, vec* spare, Scores c, Own factor, Own influence, size state
) noexcept nogil:
    """The (K, pK, R) changes P Z influence', for the lags' part Z of each column of the factor."""
    cdef size width = state * c.count, a
    clear(spare, c.k * width)
    for a in range(c.k):
        set_product(
            own(spare + a * width, c.count, 1), influence,
            transposed(corner(c.joint.gram, (a + 1) * c.m - state, 0)), state, (a + 1) * c.m, state,
        )
    set_product(own(to, width, 1), factor, own(spare, 1, width), c.k, width, c.k)


def robust_directions(plan, const uint64_t[::1] keys, size state, size bandwidth):
    cdef Memory memory = Memory()
    cdef Sample s = read_sample(memory, plan, True)
    cdef size draws = keys.shape[0], m = s.e.m, k = s.e.k, d = m - state, block, i, j
    if not (0 <= state <= m and bandwidth >= 0):
        raise ValueError("the slopes or the bandwidth do not suit the plan")
    cdef Scores c = new_scores(memory, &s, bandwidth)
    cdef const double* back = memory.read(plan.back, (m, m))
    cdef Own whitening = memory.matrix(m + k, m + k), influence = memory.matrix(state, state)
    cdef Own factor = zero_matrix(memory, k, k)
    cdef vec* changes = memory.vectors(k * max(state, k) * c.count)
    cdef vec* spare = memory.vectors(k * max(state, k) * c.count)
    cdef double divisor = plan.divisor
    slopes, sigma = np.empty((draws, k, state, c.count)), np.empty((draws, k, k, c.count))
    conditions = np.empty(draws)
    cdef double* slopes_out = memory.write(slopes, slopes.shape)
    cdef double* sigma_out = memory.write(sigma, sigma.shape)
    cdef double* conditions_out = memory.write(conditions, (draws,))
    cdef Group group
    cdef vec condition
    cdef uvec key
    with nogil:
        for block in range(groups_in(draws)):
            group = group_at(block, draws)
            key = read_keys(&keys[0], group)
            factor_sample(&s, key)
            set_identity(whitening, m + k)
            solve_backward(whitening, m + k, s.e.gram, s.e.inverse, m + k)
            combine_columns(c.white, whitening, m + k, &s, key)
            score_sigma(c, bandwidth)
            factor_scores(c, divisor)
            condition = split_sigma(c)
            write_matrix(conditions_out, group, own(&condition, 1, 1), 1, 1)

            read_residual_factor(factor, s.e, divisor)
            colour_sigma(changes, spare, c, factor)
            write_matrix(sigma_out, group, own(changes, 0, 1), 1, k * k * c.count)
            for i in range(state):
                for j in range(state):
                    corner(influence, i, j).at[0] = splat(back[(d + i) * m + d + j])
            solve_forward(influence, state, corner(s.e.gram, d, d), s.e.inverse + d, state)
            colour_slopes(changes, spare, c, factor, influence, state)
            write_matrix(slopes_out, group, own(changes, 0, 1), 1, k * state * c.count)
    return slopes, sigma, conditions
