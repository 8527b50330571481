# Johansen's estimate in each lane, from the moments of a simulated series' differences Dy. z is
# y(t-1) with any restricted term, and has K1 columns.

ctypedef struct Johansen:
    Recursion r
    Recursion changes  # its `y` holds the differences, and it has one lag fewer
    size width  # of z
    size order  # of [lagged differences, z, Dy]
    Shared rotation
    Normal raw  # the Gram matrix of [basis, differences, y(t-1)]
    Own on_basis  # ((p + 1) K, d): products of [differences, y(t-1)] with the rotated basis
    Normal e  # of [lagged differences, z, Dy], given the other terms
    Own outside  # (order, d): those columns' products with the other terms
    Own white  # (K1, K): Dy's coefficients on z, both whitened
    Own squares  # (K, K): their Gram matrix, which is then made diagonal
    Own axes  # (K, K): its eigenvectors, in rows


cdef Johansen read_johansen(Memory memory, plan, rotation, bint restricted) except *:
    cdef Johansen j
    j.r = read_recursion(memory, plan)
    cdef size p = j.r.p, k = j.r.k, d = j.r.d
    if p < 1 or d < restricted or j.r.backward:
        raise ValueError("a cointegrated plan has a lag and its restricted term, and runs forward")
    j.changes = j.r
    j.changes.p, j.changes.y = p - 1, memory.vectors((p + j.r.n) * k)
    j.width = k + restricted
    j.order = p * k + j.width
    j.rotation = shared(memory.read(rotation, (d, d)), d, 1)
    j.raw, j.e = new_normal(memory, d + p * k, k, d), new_normal(memory, j.order - k, k, 0)
    j.e.gram = zero_matrix(memory, j.order, j.order)
    j.on_basis, j.outside = memory.matrix((p + 1) * k, d), zero_matrix(memory, j.order, d)
    j.white, j.squares = memory.matrix(j.width, k), memory.matrix(k, k)
    j.axes = memory.matrix(k, k)
    return j


cdef inline vec either_way(Own lower, size i, size j) noexcept nogil:
    """Entry (i, j) of a symmetric matrix that is stored as its lower triangle."""
    return lower.at[max(i, j) * lower.row + min(i, j)]


cdef void gram_of_levels(Johansen* j) noexcept nogil:
    """The products of y(t-1) with the basis, with itself and with the differences."""
    cdef Recursion r = j.r
    cdef size p = r.p, k = r.k, end = p * k, lag, a, b
    cdef Own g = corner(j.raw.gram, r.d, r.d), last = corner(g, end, 0)
    cdef Own levels = own(r.y + end - k, 1, k)
    cdef const vec* changes = j.changes.y
    cdef vec gained, lost
    set_product(corner(last, 0, end - k), levels, own(j.changes.y + end - k, 1, k), k, k, r.n)
    set_product(corner(last, 0, end), levels, levels, k, k, r.n)
    for a in range(k):
        j.raw.scale[r.d + end + a] = corner(last, a, end + a).at[0]
    for lag in range(p - 2, -1, -1):
        for a in range(k):
            gained, lost = r.y[end - 2 * k + a], r.y[end + (r.n - 2) * k + a]
            for b in range(lag * k, lag * k + k):
                corner(last, a, b).at[0] = (
                    corner(last, a, b + k).at[0] + either_way(g, end - 2 * k + a, b)
                    + gained * changes[b] - lost * changes[r.n * k + b]
                )
    r.y, r.p = levels.at, 0
    gram_of_terms(r, corner(j.raw.gram, end, 0))


cdef void drop_excluded_levels(Johansen* j) noexcept nogil:
    cdef size k = j.r.k, end = j.r.p * k, t, a, b
    cdef Own last = corner(j.raw.gram, j.r.d + end, j.r.d)
    cdef const vec* level
    for t in range(j.r.n):
        level = j.r.y + end + (t - 1) * k
        for a in range(k if j.r.kept[t] == 0.0 else 0):
            for b in range(end):
                corner(last, a, b).at[0] -= level[a] * j.changes.y[t * k + b]
            for b in range(k):
                corner(last, a, end + b).at[0] -= level[a] * level[b]


cdef inline size source_of(Johansen* j, size column) noexcept nogil:
    """Where a column of `e` is among [differences, y(t-1)]; -1 for the restricted term."""
    cdef size k = j.r.k, lagged = (j.r.p - 1) * k
    if column < lagged:
        return column
    if column < lagged + k:
        return column + k
    return column - j.width if column >= lagged + j.width else -1


cdef vec factor_differences(Johansen* j, uvec key) noexcept nogil:
    """Simulates, leaves the Cholesky factor in `e`, and returns its condition estimate."""
    cdef size k = j.r.k, d = j.r.d, free = d - (j.width - k), lagged = (j.r.p - 1) * k, a, b, own_a
    cdef Own g = corner(j.raw.gram, d, d)
    cdef vec* row
    simulate_group(j.r, key)
    for a in range((j.r.p + j.r.n - 1) * k):
        j.changes.y[a] = j.r.y[a + k] - j.r.y[a]
    gram_of_terms(j.changes, j.raw.gram)
    gram_of_lags(j.changes, j.raw)
    gram_of_levels(j)
    if j.r.kept != NULL:
        drop_excluded_rows(j.changes, g)
        drop_excluded_levels(j)
    set_product(j.on_basis, corner(j.raw.gram, d, 0), transposed(j.rotation), lagged + 2 * k, d, d)

    for a in range(j.order):
        row, own_a = corner(j.e.gram, a, 0).at, source_of(j, a)
        if own_a < 0:
            for b in range(a):
                row[b] = corner(j.on_basis, source_of(j, b), free).at[0]
            row[a] = j.e.scale[a] = splat(1.0)
            continue
        memcpy(row, corner(g, own_a, 0).at, min(a + 1, lagged) * sizeof(vec))
        for b in range(lagged, a + 1):
            if source_of(j, b) < 0:
                row[b] = corner(j.on_basis, own_a, free).at[0]
            else:
                row[b] = either_way(g, own_a, source_of(j, b))
        j.e.scale[a] = j.raw.scale[d + own_a]
        copy_matrix(corner(j.outside, a, 0), corner(j.on_basis, own_a, 0), 1, free)
    cdef size top = 0, height
    while top < j.order and free:
        height = next_extent(j.order - top, TILE_ROWS)
        subtract_product(
            corner(j.e.gram, top, 0), corner(j.outside, top, 0), j.outside,
            height, top + height, free,
        )
        top += height
    return factor_normal(j.e, 0)


cdef void solve_canonical(Johansen* j) noexcept nogil:
    """Solves Johansen's eigenproblem, filling `white`, `squares` and `axes`."""
    cdef size k = j.r.k, m = j.e.m
    copy_matrix(j.white, transposed(corner(j.e.gram, m, m - j.width)), j.width, k)
    solve_forward(j.white, j.width, corner(j.e.gram, m, m), j.e.inverse + m, k)
    set_product(j.squares, transposed(j.white), transposed(j.white), k, k, j.width)
    diagonalize(j.squares, j.axes, k)


cdef void impose_rank(Johansen* j, size rank, Own left, Own right) noexcept nogil:
    """Keeps the `rank` largest directions of Dy's fit on z, and adds the rest to the residuals."""
    cdef size k = j.r.k, m = j.e.m, a, b
    cdef Own lower = corner(j.e.gram, m, m), fitted = corner(j.e.gram, m, m - j.width)
    cdef vec ahead, gap
    clear_upper(lower, k)
    set_product(left, lower, j.axes, k, k, k)
    for a in range(k):
        ahead = splat(0.0)
        for b in range(k):
            gap = corner(j.squares, a, a).at[0] - corner(j.squares, b, b).at[0]
            ahead += 1.0 - below(-gap, 0.0) if b < a else below(gap, 0.0)
        ahead = 1.0 - below(ahead, rank - 0.5)
        for b in range(k):
            corner(left, b, a).at[0] *= ahead
    set_product(right, j.white, j.axes, j.width, k, k)
    cdef Own dropped = corner(left, 0, k)
    set_product(dropped, left, right, k, j.width, k)
    for a in range(k):
        for b in range(j.width):
            corner(fitted, a, b).at[0] -= corner(dropped, a, b).at[0]
    copy_matrix(left, lower, k, k)
    set_product(lower, left, left, k, k, k + j.width)
    cholesky(lower, k, 0, j.e.inverse + m)


cdef void to_levels(Own slopes, size p, size k) noexcept nogil:
    """From [Gamma_{p-1} ... Gamma_1, Pi] to [A_p ... A_1], in place."""
    cdef size a, b
    cdef vec* row
    for a in range(k):
        row = corner(slopes, a, 0).at
        row[(p - 1) * k + a] += 1.0
        for b in range(p * k - 1, -1, -1):
            if b < (p - 1) * k:
                row[b] = -row[b]
            if b >= k:
                row[b] += row[b - k]


cdef void set_level_loadings(Own to, Johansen* j) noexcept nogil:
    """((p + 1) K, d): the products of [lags, y] with the plan's own basis."""
    cdef size k = j.r.k, end = j.r.p * k, a, c
    cdef Own products = corner(j.raw.gram, j.r.d, 0)
    copy_matrix(corner(to, end - k, 0), corner(products, end, 0), k, j.r.d)
    for c in range(j.r.d):
        for a in range(end - k, end):
            corner(to, a + k, c).at[0] = corner(to, a, c).at[0] + corner(products, a, c).at[0]
        for a in range(end - k - 1, -1, -1):
            corner(to, a, c).at[0] = corner(to, a + k, c).at[0] - corner(products, a, c).at[0]


def refit_cointegrated(
    plan, const uint64_t[::1] keys, size rank, rotation, bint restricted, coefs, factors, loadings
):
    cdef Memory memory = Memory()
    cdef Johansen j = read_johansen(memory, plan, rotation, restricted)
    cdef size draws = keys.shape[0], p = j.r.p, k = j.r.k, d = j.r.d, block
    cdef double divisor = plan.divisor
    conditions = np.empty(draws)
    cdef double* coefs_out = memory.write(coefs, (draws, p, k, k))
    cdef double* factors_out = memory.write(factors, (draws, k, k))
    cdef double* loadings_out = memory.write(loadings, (draws, d, (p + 1) * k))
    cdef double* conditions_out = memory.write(conditions, (draws,))
    cdef Own slopes = corner(j.e.gram, j.e.m, 0), levels = memory.matrix((p + 1) * k, d)
    cdef Own left = memory.matrix(k, k + j.width), right = memory.matrix(j.width, k)
    cdef Group group
    cdef vec condition
    with nogil:
        for block in range(groups_in(draws)):
            group = group_at(block, draws)
            condition = factor_differences(&j, read_keys(&keys[0], group))
            solve_canonical(&j)
            impose_rank(&j, rank, left, right)
            solve_backward(slopes, k, j.e.gram, j.e.inverse, j.e.m)
            to_levels(slopes, p, k)
            set_level_loadings(levels, &j)
            write_slopes(coefs_out, group, slopes, p, k)
            write_factor(factors_out, group, j.e, divisor)
            write_matrix(loadings_out, group, transposed(levels), d, (p + 1) * k)
            write_matrix(conditions_out, group, own(&condition, 1, 1), 1, 1)
    return conditions


def canonical_draws(plan, const uint64_t[::1] keys, rotation, bint restricted):
    cdef Memory memory = Memory()
    cdef Johansen j = read_johansen(memory, plan, rotation, restricted)
    cdef size draws = keys.shape[0], k = j.r.k, both = k + j.width, block
    squares, corners = np.empty((draws, k)), np.empty((draws, both, both))
    conditions = np.empty(draws)
    cdef double* squares_out = memory.write(squares, squares.shape)
    cdef double* corners_out = memory.write(corners, corners.shape)
    cdef double* conditions_out = memory.write(conditions, (draws,))
    cdef Own last = corner(j.e.gram, j.order - both, j.order - both)
    cdef Group group
    cdef vec condition
    with nogil:
        for block in range(groups_in(draws)):
            group = group_at(block, draws)
            condition = factor_differences(&j, read_keys(&keys[0], group))
            solve_canonical(&j)
            clear_upper(last, both)
            write_matrix(squares_out, group, own(j.squares.at, 1, j.squares.row + 1), 1, k)
            write_matrix(corners_out, group, last, both, both)
            write_matrix(conditions_out, group, own(&condition, 1, 1), 1, 1)
    return squares, corners, conditions
