# Schemes that keep the observed regressors: the fixed-design wild and the pairs bootstrap.
# Both regress residuals on an orthonormal basis, which gives a draw's change in the coefficients.

cdef enum:
    ROWS_AT_ONCE = 64  # so that a weighted copy of some columns stays in cache

ctypedef struct Fixed:
    size n
    size m
    size k
    bint pairs
    Shared rows  # (n, m + K): [basis, residuals]
    Shocks shocks  # wild
    Own y  # wild: (n, K) shocks
    vec* counts  # pairs: (n,), how often each row is drawn
    vec* weighted  # pairs: (ROWS_AT_ONCE, TILE_ROWS)


cdef Fixed read_fixed(Memory memory, plan) except *:
    cdef Fixed f
    f.n, f.m = plan.rows.shape[0], plan.back.shape[0]
    f.k = plan.rows.shape[1] - f.m
    f.rows = shared(memory.read(plan.rows, (f.n, f.m + f.k)), f.m + f.k, 1)
    f.pairs = plan.shocks is None
    if f.pairs:
        f.counts = memory.vectors(f.n)
        f.weighted = memory.vectors(ROWS_AT_ONCE * TILE_ROWS)
    else:
        f.shocks = read_shocks(memory, plan.shocks, f.n, f.k)
        f.y = own(memory.vectors(f.n * f.k), f.k, 1)
    return f


cdef void count_rows(Fixed f, uvec key) noexcept nogil:
    cdef Offsets[BATCH] offsets
    cdef double* counts = <double*>f.counts
    cdef size first = 0, batch, t
    cdef int i
    clear(f.counts, f.n)
    while first < f.n:
        batch = min(<size>BATCH, f.n - first)
        pick(offsets, batch, key, first + 1, f.n, LANES)
        for t in range(batch):
            for i in range(LANES):
                counts[offsets[t][i] + i] += 1.0
        first += batch


cdef void weighted_gram(Fixed f, const vec* weights, Own gram, size order) noexcept nogil:
    """The lower triangle of sum_t weights[t] z_t z_t', over the rows' first `order` columns."""
    cdef size first = 0, dates, t, j, top, height
    cdef Shared rows
    cdef Own part
    cdef vec weight
    while first < f.n:
        dates = min(<size>ROWS_AT_ONCE, f.n - first)
        rows = corner(f.rows, first, 0)
        top = 0
        while top < order:
            height = next_extent(order - top, TILE_ROWS)
            for t in range(dates):
                weight = weights[first + t]
                for j in range(TILE_ROWS):
                    f.weighted[t * TILE_ROWS + j] = (
                        weight * rows.at[t * rows.row + min(top + j, order - 1)]
                    )
            part = corner(gram, top, 0)
            product(
                part, part.at if first else NULL, 1.0, own(f.weighted, 1, TILE_ROWS),
                transposed(rows), height, top + height, dates,
            )
            top += height
        first += dates


cdef vec factor_fixed(Fixed f, Normal e, uvec key) noexcept nogil:
    """Factors a draw's Gram matrix, and returns its condition estimate."""
    cdef Own coefs = corner(e.gram, f.m, 0)
    cdef size j
    if f.pairs:
        count_rows(f, key)
        weighted_gram(f, f.counts, e.gram, f.m + f.k)
    else:
        fill_shocks(f.y.at, f.shocks, key)
        set_product(coefs, transposed(f.y), transposed(f.rows), f.k, f.m, f.n)
        set_product(corner(coefs, 0, f.m), transposed(f.y), transposed(f.y), f.k, f.k, f.n)
    # Add each basis column's sum of squares in the data, 1, as a draw may miss its large rows.
    for j in range(f.m + f.k):
        e.scale[j] = e.gram.at[j * e.gram.row + j] + 1.0 * (j < f.m)
    return factor_normal(e, 0 if f.pairs else f.m)


cdef vec solve_fixed(Fixed f, Normal e, uvec key) noexcept nogil:
    """Leaves the (K, m) coefficients in the last block row, and returns the condition estimate."""
    cdef vec condition = factor_fixed(f, e, key)
    if f.pairs:
        solve_backward(corner(e.gram, f.m, 0), f.k, e.gram, e.inverse, f.m)
    return condition


def refit_fixed(plan, const uint64_t[::1] keys, changes, factors):
    cdef Memory memory = Memory()
    cdef Fixed f = read_fixed(memory, plan)
    cdef size draws = keys.shape[0], block
    cdef Normal e = new_normal(memory, f.m, f.k, f.m)
    cdef Shared back = shared(memory.read(plan.back, (f.m, f.m)), f.m, 1)
    cdef Own change = memory.matrix(f.k, f.m)
    cdef double divisor = plan.divisor
    conditions = np.empty(draws)
    cdef double* changes_out = memory.write(changes, (draws, f.m, f.k))
    cdef double* factors_out = memory.write(factors, (draws, f.k, f.k))
    cdef double* conditions_out = memory.write(conditions, (draws,))
    cdef Group group
    cdef vec condition
    with nogil:
        for block in range(groups_in(draws)):
            group = group_at(block, draws)
            condition = solve_fixed(f, e, read_keys(&keys[0], group))
            set_product(change, corner(e.gram, f.m, 0), back, f.k, f.m, f.m)
            write_matrix(changes_out, group, transposed(change), f.m, f.k)
            write_factor(factors_out, group, e, divisor)
            write_matrix(conditions_out, group, own(&condition, 1, 1), 1, 1)
    return conditions


cdef void square_fixed_residuals(Fixed f, Normal e, Own squares) noexcept nogil:
    cdef size i, t
    cdef vec* row
    cdef vec residual
    set_product(squares, corner(e.gram, f.m, 0), f.rows, f.k, f.n, f.m)
    for i in range(f.k):
        row = squares.at + i * squares.row
        for t in range(f.n):
            if f.pairs:
                residual = f.rows.at[t * f.rows.row + f.m + i] - row[t]
                row[t] = f.counts[t] * residual * residual
            else:
                residual = f.y.at[t * f.k + i] - row[t]
                row[t] = residual * residual


cdef void sandwich_variances(Fixed f, Normal e, Variances v, Own meat, Own spare) noexcept nogil:
    """HC0 for each equation: the diagonal of influence (sum_t squares[t] x_t x_t') influence'."""
    cdef size equation, i, j
    full_influence(v, e)
    for equation in range(f.k):
        weighted_gram(f, corner(v.squares, equation, 0).at, meat, f.m)
        for i in range(f.m):
            for j in range(i):
                meat.at[j * meat.row + i] = meat.at[i * meat.row + j]
        set_product(spare, v.influence, meat, f.m, f.m, f.m)
        for i in range(f.m):
            corner(v.result, i, equation).at[0] = dot(
                corner(spare, i, 0).at, corner(v.influence, i, 0).at, f.m
            )


def variances_fixed(plan, const uint64_t[::1] keys):
    cdef Memory memory = Memory()
    cdef Fixed f = read_fixed(memory, plan)
    cdef size draws = keys.shape[0], block
    cdef Normal e = new_normal(memory, f.m, f.k, f.m)
    cdef Variances v = new_variances(memory, plan.back, f.n, f.m, f.k)
    cdef Shared weights = shared(NULL, f.n, 1)
    cdef Own result = v.result, meat = memory.matrix(f.m, f.m), spare = memory.matrix(f.m, f.m)
    if not f.pairs:  # with the regressors fixed, all draws weigh their squared residuals alike
        weights.at = memory.read(np.square(plan.back @ plan.rows[:, :f.m].T), (f.m, f.n))
        result = transposed(memory.matrix(f.k, f.m))
    variances = np.empty((draws, f.m, f.k))
    cdef double* out = memory.write(variances, variances.shape)
    cdef Group group
    with nogil:
        for block in range(groups_in(draws)):
            group = group_at(block, draws)
            solve_fixed(f, e, read_keys(&keys[0], group))
            square_fixed_residuals(f, e, v.squares)
            if f.pairs:
                sandwich_variances(f, e, v, meat, spare)
            else:
                set_product(transposed(result), v.squares, weights, f.k, f.m, f.n)
            write_matrix(out, group, result, f.m, f.k)
    return variances
