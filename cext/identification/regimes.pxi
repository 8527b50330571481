# Maximum likelihood across regimes: the shocks' axes and the coefficients, found in turn.
#
# The twin solves each shock's weighted regression afresh at every step. Here a step corrects the
# last solution, with a factor that is kept while the regimes' weights stay near those it was made
# for. That has the same limit, and needs few factorizations.

cdef double STALE = 0.1  # the relative change in a weight at which a factor is made again

ctypedef struct Weighing:
    size regimes
    size m
    size k
    const double* shares  # (regimes,), of the rows
    Own moments  # (regimes (m + K), m + K)
    Own axes  # (K, K)
    Own shifts  # (K, m)
    Own crosses  # (regimes K, m): each regime's moments of the residuals with the regressors
    Own turned  # (regimes K, K): the covariances of the shocks
    Own weights  # (2 K, regimes): each shock's weights now, and those of its factor
    Own factors  # (K m, m)
    vec* inverses  # (K, m)
    Own system  # (K, K + m): the axes, and the shocks' steps
    Own spare  # (K, max(K, m))
    Own turn  # (K, K)


cdef Weighing new_weighing(Memory memory, shares, size m, size k) except *:
    cdef size regimes = len(shares)
    return Weighing(
        regimes, m, k, memory.read(shares, (regimes,)), memory.matrix(regimes * (m + k), m + k),
        memory.matrix(k, k), memory.matrix(k, m), memory.matrix(regimes * k, m),
        memory.matrix(regimes * k, k), memory.matrix(2 * k, regimes), memory.matrix(k * m, m),
        memory.vectors(k * m), memory.matrix(k, k + m), memory.matrix(k, max(k, m)),
        memory.matrix(k, k),
    )


cdef inline Own regime_moments(Weighing* w, size r) noexcept nogil:
    return corner(w.moments, r * (w.m + w.k), 0)


cdef void measure_shocks(Weighing* w) noexcept nogil:
    """Sets `crosses` and `turned`, from the shifts and the axes."""
    cdef size m = w.m, k = w.k, r
    cdef Own whole, crosses, turned
    for r in range(w.regimes):
        whole = regime_moments(w, r)
        crosses, turned = corner(w.crosses, r * k, 0), corner(w.turned, r * k, 0)
        copy_matrix(crosses, corner(whole, m, 0), k, m)
        subtract_product(crosses, w.shifts, whole, k, m, m)
        copy_matrix(turned, corner(whole, m, m), k, k)
        subtract_product(turned, w.shifts, corner(whole, m, 0), k, k, m)
        subtract_product(turned, crosses, w.shifts, k, k, m)
        set_product(w.spare, w.axes, turned, k, k, k)
        set_product(turned, w.spare, w.axes, k, k, k)


cdef void weigh_shock(Weighing* w, size j, vec active) noexcept nogil:
    """Sets shock j's weights to its precisions, scaled to sum to 1, and renews a stale factor."""
    cdef vec* now = corner(w.weights, j, 0).at
    cdef vec* used = corner(w.weights, w.k + j, 0).at
    cdef Own factor = corner(w.factors, j * w.m, 0), whole
    cdef vec total = splat(0.0), stale = splat(0.0)
    cdef size r, a, b
    for r in range(w.regimes):
        now[r] = splat(w.shares[r]) / corner(w.turned, r * w.k + j, j).at[0]
        total += now[r]
    for r in range(w.regimes):
        now[r] /= total
        stale += below(STALE * used[r] - magnitude(now[r] - used[r]), 0.0)
    stale = active * below(-stale, 0.0)
    if not any_flag(stale):
        return
    for a in range(w.m):
        clear(factor.at + a * factor.row, min(a + TILE_COLS, w.m))
    for r in range(w.regimes):
        used[r], whole = either(stale, now[r], used[r]), regime_moments(w, r)
        for a in range(w.m):
            for b in range(a + 1):
                factor.at[a * factor.row + b] += used[r] * whole.at[a * whole.row + b]
    cholesky(factor, w.m, 0, w.inverses + j * w.m)


cdef vec move_shifts(Weighing* w, vec active) noexcept nogil:
    """One step of the coefficients in the `active` lanes. Returns its size, or 0 if not finite."""
    cdef size m = w.m, k = w.k, r, j, c
    cdef Own steps = corner(w.system, 0, k), step, factor
    cdef vec moved = splat(0.0), total = splat(0.0)
    for j in range(k):
        weigh_shock(w, j, active)
        clear(corner(steps, j, 0).at, m)
    for r in range(w.regimes):
        for j in range(k):
            for c in range(k):
                corner(w.turn, j, c).at[0] = (
                    corner(w.weights, j, r).at[0] * corner(w.axes, j, c).at[0]
                )
        add_product(steps, w.turn, transposed(corner(w.crosses, r * k, 0)), k, m, k)
    for j in range(k):
        step, factor = corner(steps, j, 0), corner(w.factors, j * m, 0)
        solve_forward(step, 1, factor, w.inverses + j * m, m)
        solve_backward(step, 1, factor, w.inverses + j * m, m)
    copy_matrix(w.system, w.axes, k, k)
    eliminate(w.system, k, k + m)
    for j in range(k):
        for c in range(m):
            total += steps.at[j * steps.row + c]
            moved = larger(moved, magnitude(steps.at[j * steps.row + c]))
    active *= below(magnitude(total), INFINITY)
    for j in range(k):
        for c in range(m):
            corner(w.shifts, j, c).at[0] += either(active, steps.at[j * steps.row + c], splat(0.0))
    return either(active, moved, splat(0.0))


cdef void alternate(Weighing* w, size steps, size sweeps, double tolerance) noexcept nogil:
    """Finds the shifts from the moments and the first axes. A lane stops when it has converged."""
    cdef vec active = splat(1.0)
    cdef size k = w.k, step
    clear(w.shifts.at, k * w.shifts.row)
    clear(w.weights.at, 2 * k * w.weights.row)
    for step in range(steps if w.m else 0):
        measure_shocks(w)
        if step:
            improve_axes(w.turned, w.axes, w.shares, w.regimes, k, sweeps, active)
        active = below(tolerance - move_shifts(w, active), 0.0)
        if not any_flag(active):
            return


def weighted_shifts(moments, axes, shares, size steps, size sweeps, double tolerance):
    cdef Memory memory = Memory()
    cdef size draws = len(moments), k = axes.shape[1], order = moments.shape[2], block
    if order < k:
        raise ValueError("the moments do not suit these axes")
    cdef Weighing w = new_weighing(memory, shares, order - k, k)
    cdef const double* moments_in = memory.read(moments, (draws, w.regimes, order, order))
    cdef const double* axes_in = memory.read(axes, (draws, k, k))
    shifts = np.empty((draws, w.m, k))
    cdef double* out = memory.write(shifts, shifts.shape)
    cdef Group group
    with nogil:
        for block in range(groups_in(draws)):
            group = group_at(block, draws)
            read_matrix(w.moments, moments_in, group, w.regimes * order, order)
            read_matrix(w.axes, axes_in, group, k, k)
            alternate(&w, steps, sweeps, tolerance)
            write_matrix(out, group, transposed(w.shifts), w.m, k)
    return shifts


cdef void whitened_stretch(
    Own to, Recursion r, Normal whole, Normal part, size first, size end
) noexcept nogil:
    """The products of the rows from `first` to `end`, made orthonormal over the `whole` sample."""
    cdef size order = whole.m + whole.k, t, i, j
    cdef double total
    r.y, r.basis, r.n = r.y + first * r.k, corner(r.basis, first, 0), end - first
    gram_of_terms(r, part.gram)
    gram_of_lags(r, part)
    if r.kept != NULL:
        r.kept += first
        drop_excluded_rows(r, corner(part.gram, r.d, r.d))
    for i in range(r.d):
        for j in range(i + 1):
            total = 0.0
            for t in range(r.n):
                total += r.basis.at[t * r.d + i] * r.basis.at[t * r.d + j]
            corner(part.gram, i, j).at[0] = splat(total)
    for i in range(order):
        for j in range(i):
            corner(part.gram, j, i).at[0] = corner(part.gram, i, j).at[0]
    solve_forward(part.gram, order, whole.gram, whole.inverse, order)
    copy_matrix(to, transposed(part.gram), order, order)
    solve_forward(to, order, whole.gram, whole.inverse, order)


cdef void split_moments(
    Weighing* w, Recursion r, Normal whole, Normal part, const int64_t* edges
) noexcept nogil:
    """Each regime's moments, times the number of rows. The last regime has what the others leave.
    """
    cdef size order = w.m + w.k, regime, i
    cdef Own last = regime_moments(w, w.regimes - 1), one
    set_identity(last, order)
    for regime in range(w.regimes - 1):
        one = regime_moments(w, regime)
        whitened_stretch(one, r, whole, part, edges[regime], edges[regime + 1])
        for i in range(order):
            take_off(corner(last, i, 0).at, corner(one, i, 0).at, splat(1.0), order)
    for regime in range(w.regimes):
        one = regime_moments(w, regime)
        for i in range(order * one.row):
            one.at[i] *= 1.0 / w.shares[regime]


cdef void shift_factor(Weighing* w, Normal e) noexcept nogil:
    """Changes the factor's rows for the outcomes to those of the shifted coefficients."""
    cdef size m = w.m, k = w.k
    cdef Own residuals = corner(e.gram, m, m)
    add_product(corner(e.gram, m, 0), residuals, transposed(w.shifts), k, m, k)
    set_identity(w.turn, k)
    lower_gram(w.turn, w.shifts, k, m, True)
    cholesky(w.turn, k, 0, w.inverses)
    clear_upper(w.turn, k)
    set_product(w.spare, residuals, transposed(w.turn), k, k, k)
    copy_matrix(residuals, w.spare, k, k)


def refit_weighted(
    plan, const uint64_t[::1] keys, axes, edges, shares, limits, coefs, factors, loadings
):
    cdef Memory memory = Memory()
    cdef Recursion r = read_recursion(memory, plan)
    cdef size draws = keys.shape[0], k = r.k, state = r.p * k, m = r.d + state, block, steps, sweeps
    cdef double tolerance, divisor = plan.divisor
    steps, sweeps, tolerance = limits
    edges = np.array(edges, dtype=np.int64)
    if m < 1 or len(edges) != len(shares) + 1 or (np.diff([-1, *edges, r.n + 1]) < 1).any():
        raise ValueError(f"these regimes do not suit a sample of {r.n} dates")
    cdef const int64_t* ends = <const int64_t*>memory.hold(edges)
    cdef Weighing w = new_weighing(memory, shares, m, k)
    cdef Normal e = new_normal(memory, m, k, r.d), part = new_normal(memory, m, k, r.d)
    conditions = np.empty(draws)
    cdef const double* axes_in = memory.read(axes, (draws, k, k))
    cdef double* coefs_out = memory.write(coefs, (draws, r.p, k, k))
    cdef double* factors_out = memory.write(factors, (draws, k, k))
    cdef double* loadings_out = memory.write(loadings, (draws, r.d, state + k))
    cdef double* conditions_out = memory.write(conditions, (draws,))
    cdef Group group
    cdef vec condition
    clear(w.moments.at, w.regimes * (m + k) * w.moments.row)
    with nogil:
        for block in range(groups_in(draws)):
            group = group_at(block, draws)
            condition = factor_group(r, e, read_keys(&keys[0], group))
            split_moments(&w, r, e, part, ends)
            clear_upper(corner(e.gram, m, m), k)
            read_matrix(w.turn, axes_in, group, k, k)
            set_product(w.axes, w.turn, transposed(corner(e.gram, m, m)), k, k, k)
            alternate(&w, steps, sweeps, tolerance)
            shift_factor(&w, e)
            write_refit(coefs_out, factors_out, loadings_out, group, r, e, divisor)
            write_matrix(conditions_out, group, own(&condition, 1, 1), 1, 1)
    return conditions
