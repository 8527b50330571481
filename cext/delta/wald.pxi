# Each draw's Wald statistic for q linear combinations ("sums") of its coefficients, with the draw's
# own covariance.

ctypedef struct Sums:
    size q
    size c
    size count
    const int64_t* parts  # (count, 3): a sum, an equation and a row of `regressors`
    const double* regressors  # (c, m), on the kernel's basis
    # (K + c, m + K): maps a data row to its K residuals and its influence on the c rows.
    Own weights
    Own series  # robust: (K + c, n), what the weights give. Classical: their (K + c, c) products
    Own scores  # robust: (q, n). Classical: the (K, K) factor of Sigma
    Normal e  # the sums' covariance


cdef Sums read_sums(Memory memory, Sample s, regressors, parts, size q, bint robust) except *:
    cdef size m = s.e.m, k = s.e.k, c = len(regressors)
    parts = np.ascontiguousarray(parts, dtype=np.int64)
    if parts.shape[1:] != (3,) or not ((parts >= 0) & (parts < (q, k, c))).all():
        raise ValueError("a part must name a sum, an equation and a row of the regressors")
    return Sums(
        q, c, len(parts), <const int64_t*>memory.hold(parts), memory.read(regressors, (c, m)),
        zero_matrix(memory, k + c, m + k),
        memory.matrix(k + c, max(s.dates if robust else k, c)),
        zero_matrix(memory, q if robust else k, s.n if robust else k), new_normal(memory, q, 0, 0),
    )


cdef Own half_influences(Sums w, Normal e) noexcept nogil:
    """regressors L'^-1, in the last rows of the weights."""
    cdef Own influence = corner(w.weights, e.k, 0)
    cdef size i, j
    for i in range(w.c):
        for j in range(e.m):
            influence.at[i * influence.row + j] = splat(w.regressors[i * e.m + j])
    solve_forward(influence, w.c, e.gram, e.inverse, e.m)
    return influence


cdef void classical_covariance(Sums w, Normal e, double divisor) noexcept nogil:
    cdef Own influence = half_influences(w, e), sigma = w.series, inner = corner(w.series, e.k, 0)
    cdef const int64_t* one
    cdef const int64_t* other
    cdef size i, j
    read_residual_factor(w.scores, e, divisor)
    set_product(sigma, w.scores, w.scores, e.k, e.k, e.k)
    set_product(inner, influence, influence, w.c, w.c, e.m)
    clear(w.e.gram.at, w.q * w.e.gram.row)
    for i in range(w.count):
        for j in range(w.count):
            one, other = w.parts + 3 * i, w.parts + 3 * j
            if other[0] <= one[0]:
                corner(w.e.gram, one[0], other[0]).at[0] += (
                    corner(sigma, one[1], other[1]).at[0] * corner(inner, one[2], other[2]).at[0]
                )


cdef void robust_covariance(Sums w, Sample* s, uvec key) noexcept nogil:
    cdef size m = s.e.m, k = s.e.k, i, t
    cdef vec* score
    cdef const vec* residuals
    cdef const vec* pulls
    half_influences(w, s.e)
    copy_matrix(w.weights, corner(s.e.gram, m, 0), k, m)
    solve_backward(w.weights, k + w.c, s.e.gram, s.e.inverse, m)
    for i in range(k):  # this gives minus the residuals, and the sign cancels
        corner(w.weights, i, m + i).at[0] = splat(-1.0)
    combine_columns(w.series, w.weights, k + w.c, s, key)
    clear(w.scores.at, w.q * w.scores.row)
    for i in range(w.count):
        score = corner(w.scores, w.parts[3 * i], 0).at
        residuals = corner(w.series, w.parts[3 * i + 1], 0).at
        pulls = corner(w.series, k + w.parts[3 * i + 2], 0).at
        for t in range(s.n):
            score[t] += residuals[t] * pulls[t]
    lower_gram(w.e.gram, w.scores, w.q, s.n, False)


def wald_statistics(plan, const uint64_t[::1] keys, regressors, parts, gaps, bint robust):
    cdef Memory memory = Memory()
    cdef Sample s = read_sample(memory, plan, robust)
    cdef size draws = keys.shape[0], q = gaps.shape[1]
    cdef const double* gaps_in = memory.read(gaps, (draws, q))
    cdef Sums w = read_sums(memory, s, regressors @ plan.back, parts, q, robust)
    cdef Own gap = memory.matrix(1, q)
    cdef double divisor = plan.divisor
    found = np.empty((draws, 2))
    cdef double* out = memory.write(found, found.shape)
    cdef vec[2] pair
    cdef size block
    cdef Group group
    cdef uvec key
    with nogil:
        for block in range(groups_in(draws)):
            group = group_at(block, draws)
            key = read_keys(&keys[0], group)
            factor_sample(&s, key)
            if robust:
                robust_covariance(w, &s, key)
            else:
                classical_covariance(w, s.e, divisor)
            pair[1] = cholesky_and_condition(w.e, q)
            read_matrix(gap, gaps_in, group, 1, q)
            solve_forward(gap, 1, w.e.gram, w.e.inverse, q)
            pair[0] = dot(gap.at, gap.at, q)
            write_matrix(out, group, own(pair, 2, 1), 1, 2)
    return found[:, 0], found[:, 1]
