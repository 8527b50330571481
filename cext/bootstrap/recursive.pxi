# Recursive schemes: simulate a series in each lane and refit it, without a design matrix.

# The vectors that a pass over the series should touch, so that they stay in a 32 KiB cache.
cdef size CACHED_VECTORS = 24576 // sizeof(vec)

ctypedef struct Recursion:
    size p
    size k
    size n
    size d
    bint constant
    bint random_start
    bint backward
    const double* data  # (p + n, K)
    const double* start_shift  # (p, K), or NULL
    const double* kept  # (n,): 1 for the rows that the regression has, or NULL if it has all
    const double* drift  # (n, K)
    Shared slopes  # (K, pK)
    Shared basis  # (n, d)
    Shocks shocks
    double* columns  # room for the slopes' transpose
    vec* y  # (p + n, K): the simulated series. Date t's [lags, y] start at y[t * K].


cdef Recursion read_recursion(Memory memory, plan, tuple stack=()) except *:
    """Reads a RecursivePlan. If its arrays have the leading axis `stack`, reads the first member.
    """
    cdef Recursion r
    r.n, r.k = plan.drift.shape[len(stack)], plan.drift.shape[len(stack) + 1]
    r.p, r.d = plan.data.shape[len(stack)] - r.n, plan.basis.shape[1]
    r.constant, r.random_start = plan.constant and r.d > 0, plan.random_start
    r.backward = plan.backward
    r.data = memory.read(plan.data, stack + (r.p + r.n, r.k))
    r.drift = memory.read(plan.drift, stack + (r.n, r.k))
    r.slopes = shared(memory.read(plan.slopes, stack + (r.k, r.p * r.k)), r.p * r.k, 1)
    r.basis = shared(memory.read(plan.basis, (r.n, r.d)), r.d, 1)
    r.start_shift = r.kept = NULL
    if plan.start_shift is not None:
        r.start_shift = memory.read(plan.start_shift, stack + (r.p, r.k))
    cdef size t, drawn = r.n
    if plan.kept is not None:
        r.kept = memory.read(plan.kept, (r.n,))
        for t in range(r.n):
            drawn -= r.kept[t] == 0.0
    r.shocks = read_shocks(memory, plan.shocks, drawn, r.k, stack)
    r.columns = <double*>memory.vectors(groups_in(r.p * r.k * r.k))
    r.y = memory.vectors((r.p + r.n) * r.k)
    return r


cdef void next_member(Recursion* r) noexcept nogil:
    r.data += (r.p + r.n) * r.k
    r.drift += r.n * r.k
    r.slopes.at += r.p * r.k * r.k
    if r.start_shift != NULL:
        r.start_shift += r.p * r.k
    r.shocks.values += r.k * (r.k if r.shocks.kind == GAUSSIAN else r.shocks.pool)
    if r.shocks.kind == BLOCKS:
        r.shocks.means += r.shocks.length * r.k


cdef inline void add_lag(vec* sums, const vec* columns, const vec* lagged, size k) noexcept nogil:
    cdef size i, j
    for j in range(k):
        for i in range(k):
            sums[i] += columns[j * k + i] * lagged[j]


cdef void run_in_registers(Rows* variables, Recursion r) noexcept nogil:
    """The recursion of a small model, where a call to `product` would cost more than its work."""
    cdef vec[2 * TILE_ROWS * 16] columns  # the slopes' columns, in the order of their use
    cdef vec[4] latest, sums
    cdef size k = sizeof(variables[0]), state = r.p * k, t, lag, i, j
    cdef vec* past
    cdef const vec* column
    for j in range(state):
        for i in range(k):
            columns[j * k + i] = splat(r.slopes.at[i * state + j])
    for i in range(k):
        latest[i] = r.y[state - k + i]
    for t in range(r.n):
        past, column = r.y + t * k, columns
        for i in range(k):
            sums[i] = past[state + i] + r.drift[t * k + i]
        for lag in range(r.p - 1):
            add_lag(sums, column, past + lag * k, k)
            column += k * k
        # The newest lag comes from registers, so it need not wait for a store and a load.
        add_lag(sums, column, latest, k)
        for i in range(k):
            past[state + i] = latest[i] = sums[i]


cdef inline size dates_together(size p) noexcept nogil:
    """How many dates `run_in_tiles` takes at once.

    AVX-512 broadcasts a slope from memory at no cost, so it gains nothing from only two dates.
    """
    if p >= 2 * TILE_ROWS:
        return TILE_ROWS
    return 2 if p >= 4 and LANES < 8 else 1


cdef void run_in_tiles(Recursion r) noexcept nogil:
    """The recursion of a larger model, by matrix products.

    One date has too few independent sums to keep the processor busy. So with many lags, several
    dates are multiplied by their `far` lags together, and then by their near ones in turn.
    """
    cdef size k = r.k, state = r.p * k, t = 0, i, j, dates
    cdef Own now = own(r.y + state, k, 1), lagged = own(r.y, k, 1)
    cdef size together = dates_together(r.p)
    cdef size far = state - (together - 1) * k
    cdef Shared slopes = shared(r.columns, 1, k)
    for i in range(k):
        for j in range(state):
            r.columns[j * k + i] = r.slopes.at[i * state + j]
    while t < r.n:
        dates = min(together, r.n - t)
        for j in range(t * k, (t + dates) * k):
            now.at[j] += r.drift[j]
        add_product(corner(now, t, 0), corner(lagged, t, 0), slopes, dates, k, far)
        if far < state:
            for j in range(t, t + dates):
                add_product(
                    corner(now, j, 0), corner(lagged, j, far), corner(slopes, 0, far),
                    1, k, state - far,
                )
        t += dates


cdef void fill_kept_rows(vec* to, Recursion r, Shocks s, uvec key) noexcept nogil:
    """Shocks for the rows that the regression has, and zeros for the others."""
    cdef size source = s.n, t = r.n, j
    fill_shocks(to, s, key)
    while source < t:
        t -= 1
        source -= r.kept[t] != 0.0
        for j in range(s.k):
            to[t * s.k + j] = to[source * s.k + j] if r.kept[t] != 0.0 else splat(0.0)


cdef void simulate_group(Recursion r, uvec key) noexcept nogil:
    """Simulates each lane's series into `r.y`."""
    cdef Offsets offsets
    cdef size k = r.k, state = r.p * k, t, j
    pick(&offsets, 1, key, 0, r.n + 1 if r.random_start else 1, k)
    for j in range(state):
        r.y[j] = gather(r.data + j, offsets)
        if r.start_shift != NULL:
            r.y[j] += r.start_shift[j]
    fill_kept_rows(r.y + state, r, r.shocks, key)

    if k > 4 or not 0 < r.p < 2 * TILE_ROWS:
        run_in_tiles(r)
    elif k == 4:
        run_in_registers(<Four*>NULL, r)
    elif k == 3:
        run_in_registers(<Three*>NULL, r)
    elif k == 2:
        run_in_registers(<Two*>NULL, r)
    else:
        run_in_registers(<One*>NULL, r)

    cdef vec* mirror
    for t in range((r.p + r.n) // 2 if r.backward else 0):
        mirror = r.y + (r.p + r.n - 1 - t) * k
        for j in range(k):
            r.y[t * k + j], mirror[j] = mirror[j], r.y[t * k + j]


cdef void gram_of_terms(Recursion r, Own gram) noexcept nogil:
    """The products of [lags, y] with the basis. Those with a constant are moving sums."""
    cdef size k = r.k, state = r.p * k, t, i, c
    cdef Own block = corner(gram, r.d, 0)
    cdef vec* sums = block.at
    cdef vec even, odd
    if r.constant:
        for i in range(k):
            even = r.y[(r.n - 1) * k + i] if r.n % 2 else splat(0.0)
            odd = splat(0.0)
            for t in range(r.n // 2):
                even += r.y[2 * t * k + i]
                odd += r.y[(2 * t + 1) * k + i]
            sums[i * block.row] = (even + odd) * r.basis.at[0]
        for c in range(state):
            sums[(c + k) * block.row] = (
                sums[c * block.row] + (r.y[r.n * k + c] - r.y[c]) * r.basis.at[0]
            )
    set_product(
        corner(block, 0, r.constant), own(r.y, 1, k), transposed(corner(r.basis, 0, r.constant)),
        state + k, r.d - r.constant, r.n,
    )


cdef void gram_of_lags(Recursion r, Normal e) noexcept nogil:
    """The Gram matrix of [lags, y].

    Only the last block row is summed over dates. Each other block is the one below and to its
    right, plus the product of one more date at the start, less that of one at the end.
    """
    cdef size k = r.k, state = r.p * k, t = 0, i, j, dates
    cdef Own g = corner(e.gram, r.d, r.d), last = corner(g, state, 0), columns = own(r.y, 1, k)
    cdef Own band
    cdef size span = max(CACHED_VECTORS // k - r.p, 64), top, height
    while t < r.n:
        dates = min(span, r.n - t)
        top = 0
        while top < k:  # a band at a time, to leave out most of the upper triangle
            height = next_extent(k - top, TILE_ROWS)
            band = corner(last, top, 0)
            product(
                band, band.at if t else NULL, 1.0, corner(columns, state + top, t),
                corner(columns, 0, t), height, state + top + height, dates,
            )
            top += height
        t += dates

    cdef const vec* head = r.y
    cdef const vec* tail = r.y + r.n * k
    cdef vec* row
    cdef const vec* source
    cdef vec gained, lost
    for i in range(state - 1, -1, -1):
        row, source = g.at + i * g.row, g.at + (i + k) * g.row + k
        gained, lost = head[i], tail[i]
        for j in range(i + 1):
            row[j] = source[j] + gained * head[j] - lost * tail[j]

    # Those updates have rounding errors relative to a variable's whole sum of squares, so that is
    # the scale for the condition estimate.
    for i in range(k):
        gained = last.at[i * g.row + state + i]
        for t in range(r.p):
            gained += head[t * k + i] * head[t * k + i]
        for t in range(r.p + 1):
            e.scale[r.d + t * k + i] = gained


cdef void drop_excluded_rows(Recursion r, Own lagged) noexcept nogil:
    """Subtracts the excluded rows from the Gram matrix of [lags, y]. The basis is zero there."""
    cdef size t, i, j
    cdef const vec* row
    for t in range(r.n):
        if r.kept[t] == 0.0:
            row = r.y + t * r.k
            for i in range((r.p + 1) * r.k):
                for j in range(i + 1):
                    lagged.at[i * lagged.row + j] -= row[i] * row[j]


cdef vec factor_group(Recursion r, Normal e, uvec key) noexcept nogil:
    """Simulates a group's series and factors their Gram matrices. Returns the condition estimate.
    """
    simulate_group(r, key)
    gram_of_terms(r, e.gram)
    gram_of_lags(r, e)
    if r.kept != NULL:
        drop_excluded_rows(r, corner(e.gram, r.d, r.d))
    return factor_normal(e, r.d)


def simulate_recursive(plan, const uint64_t[::1] keys):
    cdef Memory memory = Memory()
    cdef Recursion r = read_recursion(memory, plan)
    cdef size draws = keys.shape[0], block
    series = np.empty((draws, r.p + r.n, r.k))
    cdef double* out = memory.write(series, series.shape)
    cdef Group group
    with nogil:
        for block in range(groups_in(draws)):
            group = group_at(block, draws)
            simulate_group(r, read_keys(&keys[0], group))
            write_matrix(out, group, own(r.y, r.k, 1), r.p + r.n, r.k)
    return series


cdef inline Group member_group(size block, size each) noexcept nogil:
    """The draws of group `block`, where each member has `each` and no group spans two members."""
    cdef size before = block // groups_in(each) * each
    cdef Group group = group_at(block % groups_in(each), each)
    return Group(before + group.first, before + group.last)


cdef void write_refit(
    double* coefs, double* factors, double* loadings, Group group, Recursion r, Normal e,
    double divisor,
) noexcept nogil:
    """Solves factored normal equations for the slopes, and writes a group's estimates."""
    cdef Own slopes = corner(e.gram, e.m, r.d)
    cdef size state = r.p * r.k
    solve_backward(slopes, r.k, corner(e.gram, r.d, r.d), e.inverse + r.d, state)
    write_slopes(coefs, group, slopes, r.p, r.k)
    write_factor(factors, group, e, divisor)
    write_matrix(loadings, group, transposed(corner(e.gram, r.d, 0)), r.d, state + r.k)


def refit_recursive(plan, const uint64_t[::1] keys, coefs, factors, loadings):
    cdef Memory memory = Memory()
    cdef Recursion r = read_recursion(memory, plan, plan.stack)
    cdef size draws = keys.shape[0], k = r.k, state = r.p * k, block
    cdef size members = plan.stack[0] if plan.stack else 1, each = draws // max(members, 1)
    if members * each != draws:
        raise ValueError(f"{members} members cannot share {draws} keys equally")
    cdef Normal e = new_normal(memory, r.d + state, k, r.d)
    cdef double divisor = plan.divisor
    conditions = np.empty(draws)
    cdef double* coefs_out = memory.write(coefs, (draws, r.p, k, k))
    cdef double* factors_out = memory.write(factors, (draws, k, k))
    cdef double* loadings_out = memory.write(loadings, (draws, r.d, state + k))
    cdef double* conditions_out = memory.write(conditions, (draws,))
    cdef Group group
    cdef vec condition
    with nogil:
        for block in range(members * groups_in(each)):
            group = member_group(block, each)
            if block and group.first % each == 0:
                next_member(&r)
            condition = factor_group(r, e, read_keys(&keys[0], group))
            write_refit(coefs_out, factors_out, loadings_out, group, r, e, divisor)
            write_matrix(conditions_out, group, own(&condition, 1, 1), 1, 1)
    return conditions


def term_coefficients(coefs, loadings, back):
    cdef Memory memory = Memory()
    cdef size draws = coefs.shape[0], p = coefs.shape[1], k = coefs.shape[2]
    cdef size d = loadings.shape[1], state = p * k, block, i, j
    cdef const double* coefs_in = memory.read(coefs, (draws, p, k, k))
    cdef const double* loadings_in = memory.read(loadings, (draws, d, state + k))
    cdef Shared rows = shared(memory.read(back, (d, d + state)), d + state, 1)
    cdef Own products = memory.matrix(d, state + k), solved = memory.matrix(k, d + state)
    cdef Own slopes = corner(solved, 0, d), result = memory.matrix(k, d)
    terms = np.empty((draws, d, k))
    cdef double* out = memory.write(terms, terms.shape)
    cdef Group group
    with nogil:
        for block in range(groups_in(draws)):
            group = group_at(block, draws)
            read_slopes(slopes, coefs_in, group, p, k)
            read_matrix(products, loadings_in, group, d, state + k)
            for i in range(k):
                for j in range(d):
                    corner(solved, i, j).at[0] = corner(products, j, state + i).at[0]
            subtract_product(solved, slopes, products, k, d, state)
            set_product(result, solved, rows, k, d, d + state)
            write_matrix(out, group, transposed(result), d, k)
    return terms


cdef void square_residuals(Recursion r, Normal e, Own squares) noexcept nogil:
    cdef Own coefs = corner(e.gram, e.m, 0)
    cdef size state = r.p * r.k, i, t
    solve_backward(coefs, r.k, e.gram, e.inverse, e.m)
    for i in range(r.k):
        for t in range(r.n):
            squares.at[i * squares.row + t] = r.y[state + t * r.k + i]
    subtract_product(squares, coefs, r.basis, r.k, r.n, r.d)
    subtract_product(squares, corner(coefs, 0, r.d), own(r.y, r.k, 1), r.k, r.n, state)
    square_entries(squares, r.k, r.n)
    for i in range(r.k if r.kept != NULL else 0):
        for t in range(r.n):
            squares.at[i * squares.row + t] *= r.kept[t]


def variances_recursive(plan, const uint64_t[::1] keys, bint robust):
    cdef Memory memory = Memory()
    cdef Recursion r = read_recursion(memory, plan)
    cdef size draws = keys.shape[0], m = r.d + r.p * r.k, block
    cdef Normal e = new_normal(memory, m, r.k, r.d)
    cdef Variances v = new_variances(memory, plan.back, r.n, m, r.k)
    cdef double divisor = plan.divisor
    variances = np.empty((draws, m, r.k))
    cdef double* out = memory.write(variances, variances.shape)
    cdef Group group
    with nogil:
        for block in range(groups_in(draws)):
            group = group_at(block, draws)
            factor_group(r, e, read_keys(&keys[0], group))
            if robust:
                square_residuals(r, e, v.squares)
                robust_variances(v, e, r.basis, r.d, own(r.y, r.k, 1))
            else:
                classical_variances(v, e, divisor)
            write_matrix(out, group, v.result, m, r.k)
    return variances
