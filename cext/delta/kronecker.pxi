# The variances of responses when the slopes' covariance is Sigma (x) (X'X)^-1.
#
# The slopes move response (h, i, s) by sum_j Phi_j[i] dA x_s(h - 1 - j), where x_s(t) is the state
# t periods after shock s. So its variance is a double sum over j and j' of the product of
# Phi_j[i] Sigma Phi_j'[i]' and x_s(h - 1 - j)' (X'X)^-1 x_s(h - 1 - j'), and no Jacobian is formed.

ctypedef struct Kronecker:
    size p
    size k
    size s
    size horizon
    Own slopes  # (K, pK)
    Own left  # ((H + 1) K, K): Phi_j P
    Own theta  # ((p + H) K, S): the responses, after p - 1 dates of zeros
    Own right  # (S H, pK): the states, whitened
    Own lefts  # (K, H): products of `left` at one distance j - j'
    Own rights  # (S, H): those of `right`, latest first
    Own changes  # (K, R), of one shock's impact
    Own spread  # (K, K): K directions with the same covariance, whitened by P
    Own result  # ((H + 1) K, S)


cdef void respond(Own blocks, Kronecker v, size shocks, size horizon) noexcept nogil:
    """Fills in the responses after the first block, which holds the impact.

    Each impact gets its own recursion. Multiplying Phi_j by it would lose digits when the variables
    are nearly collinear.
    """
    cdef size k = v.k, h, depth
    for h in range(1, horizon + 1):
        depth = min(h, v.p) * k
        set_product(
            corner(blocks, h * k, 0), corner(v.slopes, 0, v.p * k - depth),
            transposed(corner(blocks, h * k - depth, 0)), k, shocks, depth,
        )


cdef void invert_diagonal(vec* inverse, Own lower, size order) noexcept nogil:
    cdef size j
    for j in range(order):
        inverse[j] = splat(1.0) / lower.at[j * lower.row + j]


cdef void whiten_states(Kronecker v, Own lower, vec* inverse) noexcept nogil:
    cdef size state = v.p * v.k, s
    cdef Own states
    for s in range(v.s):
        states = own(v.theta.at + s, v.k * v.theta.row, v.theta.row)
        copy_matrix(corner(v.right, s * v.horizon, 0), states, v.horizon, state)
    invert_diagonal(inverse, lower, state)
    solve_forward(v.right, v.s * v.horizon, lower, inverse, state)


cdef void sum_rows(Kronecker v, const double* summed) noexcept nogil:
    """Cumulates the rows of Phi for the `summed` variables, which cumulates their derivatives."""
    cdef size h, i, j
    for i in range(v.k):
        for h in range(v.horizon if summed[i] != 0.0 else 0):
            for j in range(v.k):
                corner(v.left, (h + 1) * v.k + i, j).at[0] += corner(v.left, h * v.k + i, j).at[0]


cdef void add_slopes_part(Kronecker v) noexcept nogil:
    """Adds the double sum over j and j' to the result, one distance j - j' at a time."""
    cdef size k = v.k, distance, count, i, t
    cdef double both_ways
    cdef const vec* first
    for distance in range(v.horizon):
        count, both_ways = v.horizon - distance, 2.0 if distance else 1.0
        for t in range(count):
            for i in range(k):
                first = corner(v.left, t * k + i, 0).at
                corner(v.lefts, i, t).at[0] = both_ways * short_dot(
                    first, first + distance * k * v.left.row, k
                )
        for i in range(v.s):
            for t in range(count):
                first = corner(v.right, i * v.horizon + t, 0).at
                corner(v.rights, i, count - 1 - t).at[0] = dot(
                    first, first + distance * v.right.row, v.p * k
                )
        for t in range(1, count + 1):
            add_product(
                corner(v.result, (distance + t) * k, 0), v.lefts, corner(v.rights, 0, count - t),
                k, v.s, t,
            )


cdef void triangulate(Own lower, Own rows, size count, size length) noexcept nogil:
    """L with L L' = X X', by Gram-Schmidt on the rows of X, which may be dependent or zero."""
    cdef size i, later, j
    cdef vec norm, amount
    cdef vec* row
    cdef vec* other
    for i in range(count):
        row = rows.at + i * rows.row
        corner(lower, i, i).at[0] = norm = root(short_dot(row, row, length))
        amount = either(below(-norm, 0.0), splat(1.0) / norm, splat(0.0))
        for j in range(length):
            row[j] *= amount
        for later in range(i + 1, count):
            other = rows.at + later * rows.row
            corner(lower, later, i).at[0] = amount = short_dot(row, other, length)
            for j in range(length):
                other[j] -= amount * row[j]


cdef void set_impact_part(Kronecker v, size shock, size count, vec* inverse) noexcept nogil:
    """The variances that come from the changes of one shock's impact. `left` starts with P."""
    cdef size k = v.k, i, j
    cdef vec total, moved
    clear(v.spread.at, k * v.spread.row)
    triangulate(transposed(v.spread), v.changes, k, count)
    invert_diagonal(inverse, v.left, k)
    solve_forward(v.spread, k, v.left, inverse, k)
    for i in range((v.horizon + 1) * k):
        total = splat(0.0)
        for j in range(k):
            moved = short_dot(corner(v.left, i, 0).at, corner(v.spread, j, 0).at, k)
            total += moved * moved
        corner(v.result, i, shock).at[0] = total


cdef void read_changes(
    Kronecker v, const double* changes, Group group, size shock, size count
) noexcept nogil:
    cdef Offsets offsets
    cdef size i, j
    locate(offsets, group, v.k * v.s * count)
    for i in range(v.k):
        for j in range(count):
            corner(v.changes, i, j).at[0] = gather(changes + (i * v.s + shock) * count + j, offsets)


def kronecker_variances(coefs, impact, changes, triangles, factors, summed, size horizon):
    cdef Memory memory = Memory()
    cdef size draws = coefs.shape[0], p = coefs.shape[1], k = coefs.shape[2], s = impact.shape[2]
    cdef size count = changes.shape[3], order = triangles.shape[1], state = p * k
    cdef size length = (horizon + 1) * k, block, i, j
    if horizon < 0 or order < state + k:
        raise ValueError("the horizon is negative, or the triangles do not match the lag matrices")
    cdef const double* coefs_in = memory.read(coefs, (draws, p, k, k))
    cdef const double* impact_in = memory.read(impact, (draws, k, s))
    cdef const double* changes_in = memory.read(changes, (draws, k, s, count))
    cdef const double* triangles_in = memory.read(triangles, (draws, order, order))
    cdef const double* factors_in = memory.read(factors, (draws, k, k))
    cdef const double* summed_in = memory.read(summed, (k,))
    cdef Kronecker v = Kronecker(
        p, k, s, horizon, memory.matrix(k, state), memory.matrix(length, k),
        zero_matrix(memory, state + length, s), memory.matrix(s * horizon, state),
        memory.matrix(k, horizon), memory.matrix(s, horizon), memory.matrix(k, count),
        memory.matrix(k, k), memory.matrix(length, s),
    )
    cdef Own theta = corner(v.theta, max(state - k, 0), 0), lower = memory.matrix(state, state)
    cdef vec* inverse = memory.vectors(state + k)
    values, rows = draws_last((horizon + 1, k, s), draws)
    cdef Own out = cell_rows(rows)
    cdef Group group
    with nogil:
        for block in range(groups_in(draws)):
            group = group_at(block, draws)
            read_slopes(v.slopes, coefs_in, group, p, k)
            read_matrix(v.left, factors_in, group, k, k)
            respond(v.left, v, k, horizon)
            sum_rows(v, summed_in)
            for j in range(s):
                read_changes(v, changes_in, group, j, count)
                set_impact_part(v, j, count, inverse)
            read_matrix(theta, impact_in, group, k, s)
            respond(theta, v, s, horizon - 1)
            read_triangle(lower, triangles_in, group, order, order - k - state, state)
            whiten_states(v, lower, inverse)
            add_slopes_part(v)
            for i in range(length):
                for j in range(s):
                    corner(out, i * s + j, block).at[0] = magnitude(corner(v.result, i, j).at[0])
    return values
