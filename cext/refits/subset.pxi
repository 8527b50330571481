# Subset VARs: each equation on some of the lags, from the factor of the whole regression.

ctypedef struct Subsets:
    size k
    size state
    const double* free  # (K, pK): 1 for a slope that is estimated
    Own lower  # the factor of [lags, y], once the terms are taken out
    Own gram  # lower lower'
    Normal e  # one equation's part of that, and later the residuals' Gram matrix
    Own solved  # (1, pK): that equation's free slopes
    Own slopes  # (K, pK)
    Own residuals  # (K, pK + K), on the orthonormal basis that goes with `lower`


cdef size copy_free(vec* to, const vec* row, const double* free, size count) noexcept nogil:
    cdef size used = 0, j
    for j in range(count):
        if free[j] != 0.0:
            to[used] = row[j]
            used += 1
    return used


cdef vec solve_equation(Subsets s, size equation) noexcept nogil:
    """Fills one equation's row of the slopes, and returns its condition estimate."""
    cdef const double* free = s.free + equation * s.state
    cdef size used = 0, j
    for j in range(s.state):
        if free[j] != 0.0:
            used = copy_free(corner(s.e.gram, used, 0).at, corner(s.gram, j, 0).at, free, j + 1)
    copy_free(s.solved.at, corner(s.gram, s.state + equation, 0).at, free, s.state)
    cdef vec condition = cholesky_and_condition(s.e, used)
    solve_forward(s.solved, 1, s.e.gram, s.e.inverse, used)
    solve_backward(s.solved, 1, s.e.gram, s.e.inverse, used)
    used = 0
    for j in range(s.state):
        if free[j] != 0.0:
            corner(s.slopes, equation, j).at[0] = s.solved.at[used]
            used += 1
    return condition


cdef vec solve_equations(Subsets s) noexcept nogil:
    """Leaves the factor of the residuals' Gram matrix in `s.e`. Returns a condition estimate."""
    cdef size order = s.state + s.k, i
    cdef vec condition = splat(0.0)
    lower_gram(s.gram, s.lower, order, s.state, False)
    for i in range(s.k):
        condition += solve_equation(s, i)
    copy_matrix(s.residuals, corner(s.lower, s.state, 0), s.k, order)
    subtract_product(s.residuals, s.slopes, transposed(s.lower), s.k, s.state, s.state)
    lower_gram(s.e.gram, s.residuals, s.k, order, False)
    return condition / splat(s.k) + cholesky_and_condition(s.e, s.k)


def solve_subsets(triangles, free):
    cdef Memory memory = Memory()
    cdef size draws = triangles.shape[0], order = triangles.shape[1]
    cdef size k = free.shape[0], state = free.shape[1], used = state + k, block
    if k == 0 or state % k or used > order:
        raise ValueError("the free slopes do not match the triangles")
    cdef const double* triangles_in = memory.read(triangles, (draws, order, order))
    cdef Subsets s = Subsets(
        k, state, memory.read(free, (k, state)), zero_matrix(memory, used, used),
        memory.matrix(used, used), new_normal(memory, 0, max(state, k), 0),
        memory.matrix(1, state), zero_matrix(memory, k, state), memory.matrix(k, used),
    )
    coefs, factors = np.empty((draws, state // k, k, k)), np.empty((draws, k, k))
    conditions = np.empty(draws)
    cdef double* coefs_out = memory.write(coefs, coefs.shape)
    cdef double* factors_out = memory.write(factors, factors.shape)
    cdef double* conditions_out = memory.write(conditions, (draws,))
    cdef Group group
    cdef vec condition
    s.e.k = k
    with nogil:
        for block in range(groups_in(draws)):
            group = group_at(block, draws)
            read_triangle(s.lower, triangles_in, group, order, order - used, used)
            condition = solve_equations(s)
            write_slopes(coefs_out, group, s.slopes, state // k, k)
            write_factor(factors_out, group, s.e, 1.0)
            write_matrix(conditions_out, group, own(&condition, 1, 1), 1, 1)
    return coefs, factors, conditions
