# Coefficients from a matrix-normal law, for forecasts from a model with shrinkage.

def normal_coefficients(centre, inverse, factor, const uint64_t[::1] keys, coefs, terms):
    cdef Memory memory = Memory()
    cdef size draws = keys.shape[0], m = centre.shape[0], k = centre.shape[1]
    cdef size p = coefs.shape[1], d = m - p * k, block, left, width, i, j
    cdef const double* means = memory.read(centre, (m, k))
    cdef Shared upper = shared(memory.read(inverse, (m, m)), m, 1)
    cdef Shocks shocks = Shocks(
        GAUSSIAN, m, k, memory.read(factor, (k, k)), m, 1, NULL, 0.0, 0.0, 0.0, NULL, NULL, 0, NULL
    )
    cdef double* coefs_out = memory.write(coefs, (draws, p, k, k))
    cdef double* terms_out = memory.write(terms, (draws, d, k))
    cdef Own normals = own(memory.vectors(m * k), 1, k)
    cdef Own drawn = memory.matrix(k, m), base = memory.matrix(k, m)
    cdef Group group
    with nogil:
        for i in range(k):
            for j in range(m):
                corner(base, i, j).at[0] = splat(means[j * k + i])
        for block in range(groups_in(draws)):
            group = group_at(block, draws)
            fill_gaussian(normals.at, shocks, read_keys(&keys[0], group))
            left = 0
            while left < m:  # a panel at a time, to leave out most of the triangle's zeros
                width = min(<size>TILE_COLS, m - left)
                product(
                    corner(drawn, 0, left), base.at + left, 1.0, corner(normals, 0, left),
                    corner(upper, left, left), k, width, m - left,
                )
                left += width
            write_slopes(coefs_out, group, corner(drawn, 0, d), p, k)
            write_matrix(terms_out, group, transposed(drawn), d, k)
