# Each draw's score statistic for q linear restrictions, from its own fit under them.

ctypedef struct Restrictions:
    Sums sums  # its first K rows of weights and series serve only the `equations`
    const double* values  # (q,)
    const int64_t* equations  # those with a restriction. `places` gives each one's position here.
    const int64_t* places
    size used  # the number of those equations
    vec* variances  # (K,)
    Own gaps  # (1, q)


cdef void impose(Restrictions* x, Normal e) noexcept nogil:
    """Moves the factor's rows for the outcomes onto the restrictions, by Lagrange multipliers."""
    cdef Sums w = x.sums
    cdef Own influence = half_influences(w, e), inner = w.series, spread = w.e.gram
    cdef const int64_t* one
    cdef const int64_t* other
    cdef vec* row
    cdef vec step
    cdef size i, j
    for i in range(e.k):
        row = corner(e.gram, e.m + i, e.m).at
        x.variances[i] = short_dot(row, row, i + 1)
    set_product(inner, influence, influence, w.c, w.c, e.m)
    clear(spread.at, w.q * spread.row)
    for i in range(w.q):
        x.gaps.at[i] = splat(-x.values[i])
    for i in range(w.count):
        one = w.parts + 3 * i
        x.gaps.at[one[0]] += dot(
            corner(influence, one[2], 0).at, corner(e.gram, e.m + one[1], 0).at, e.m
        )
        for j in range(w.count):
            other = w.parts + 3 * j
            if other[0] <= one[0] and other[1] == one[1]:
                corner(spread, one[0], other[0]).at[0] += (
                    x.variances[one[1]] * corner(inner, one[2], other[2]).at[0]
                )
    cholesky(spread, w.q, 0, w.e.inverse)
    solve_forward(x.gaps, 1, spread, w.e.inverse, w.q)
    solve_backward(x.gaps, 1, spread, w.e.inverse, w.q)
    for i in range(w.count):
        one = w.parts + 3 * i
        row, step = corner(e.gram, e.m + one[1], 0).at, x.variances[one[1]] * x.gaps.at[one[0]]
        for j in range(e.m):
            row[j] -= step * influence.at[one[2] * influence.row + j]


cdef vec score_statistic(Restrictions* x, Sample* s, uvec key) noexcept nogil:
    """Of a sample whose factor holds its coefficients under the restrictions."""
    cdef Sums w = x.sums
    cdef size m = s.e.m, k = s.e.k, i, t
    cdef Own weights = corner(w.weights, k - x.used, 0)
    cdef vec* score
    cdef const vec* residuals
    cdef const vec* pulls
    cdef vec total
    solve_backward(corner(w.weights, k, 0), w.c, s.e.gram, s.e.inverse, m)
    for i in range(x.used):  # this gives minus the residuals, and the sign cancels
        copy_matrix(corner(weights, i, 0), corner(s.e.gram, m + x.equations[i], 0), 1, m)
        corner(weights, i, m + x.equations[i]).at[0] = splat(-1.0)
    combine_columns(w.series, weights, x.used + w.c, s, key)
    clear(w.scores.at, w.q * w.scores.row)
    clear(x.gaps.at, w.q)
    for i in range(w.count):
        score = corner(w.scores, w.parts[3 * i], 0).at
        residuals = corner(w.series, x.places[i], 0).at
        pulls = corner(w.series, x.used + w.parts[3 * i + 2], 0).at
        total = splat(0.0)
        for t in range(s.n):
            score[t] += residuals[t] * pulls[t]
            total += residuals[t] * pulls[t]
        x.gaps.at[w.parts[3 * i]] += total
    lower_gram(w.e.gram, w.scores, w.q, s.n, False)
    cholesky(w.e.gram, w.q, 0, w.e.inverse)
    solve_forward(x.gaps, 1, w.e.gram, w.e.inverse, w.q)
    return dot(x.gaps.at, x.gaps.at, w.q)


def null_scores(plan, const uint64_t[::1] keys, regressors, parts, values):
    cdef Memory memory = Memory()
    cdef Sample s = read_sample(memory, plan, True)
    if s.fixed:
        raise ValueError("this plan does not suit draws under a null, which must be simulated")
    cdef size draws = keys.shape[0], m = s.e.m, k = s.e.k, q = len(values), block
    cdef Sums w = read_sums(memory, s, regressors @ plan.back, parts, q, True)
    equations, places = np.unique(np.asarray(parts, dtype=np.int64)[:, 1], return_inverse=True)
    cdef Restrictions x = Restrictions(
        w, memory.read(values, (q,)), <const int64_t*>memory.hold(equations),
        <const int64_t*>memory.hold(places.astype(np.int64)), len(equations), memory.vectors(k),
        memory.matrix(1, q),
    )
    found, coefs = np.empty((draws, 2)), np.empty((draws, s.r.p, k, k))
    cdef double* out = memory.write(found, found.shape)
    cdef double* coefs_out = memory.write(coefs, coefs.shape)
    cdef vec[2] pair
    cdef Group group
    cdef uvec key
    with nogil:
        for block in range(groups_in(draws)):
            group = group_at(block, draws)
            key = read_keys(&keys[0], group)
            pair[1] = factor_sample(&s, key)
            impose(&x, s.e)
            solve_backward(corner(s.e.gram, m, 0), k, s.e.gram, s.e.inverse, m)
            write_slopes(coefs_out, group, corner(s.e.gram, m, s.r.d), s.r.p, k)
            pair[0] = score_statistic(&x, &s, key)
            write_matrix(out, group, own(pair, 2, 1), 1, 2)
    return found[:, 0], coefs, found[:, 1]
