# Coefficients from a matrix-normal law, for forecasts from a model with shrinkage.

def normal_coefficients(centre, inverse, factor, const uint64_t[::1] keys, coefs, terms):
    cdef Memory memory = Memory()
    cdef size draws = keys.shape[0], m = centre.shape[0], k = centre.shape[1]
    cdef size p = coefs.shape[1], d = m - p * k, block, left, width, i, j
    cdef const double* means = memory.read(centre, (m, k))
    cdef Shared upper = shared(memory.read(inverse, (m, m)), m, 1)
    cdef Shared lower = shared(memory.read(factor, (k, k)), k, 1)
    cdef double* coefs_out = memory.write(coefs, (draws, p, k, k))
    cdef double* terms_out = memory.write(terms, (draws, d, k))
    cdef Own normals = own(memory.vectors(m * k), k, 1)
    cdef Own drawn = memory.matrix(k, m), mixed = own(memory.vectors(m * k), k, 1)
    cdef Group group
    with nogil:
        for block in range(groups_in(draws)):
            group = group_at(block, draws)
            fill_normal(normals.at, m * k, read_keys(&keys[0], group))
            set_product(mixed, normals, lower, m, k, k)
            left = 0
            while left < m:  # a panel at a time, to leave out most of the triangle's zeros
                width = min(<size>TILE_COLS, m - left)
                set_product(
                    corner(drawn, 0, left), transposed(corner(mixed, left, 0)),
                    corner(upper, left, left), k, width, m - left,
                )
                left += width
            for i in range(k):
                for j in range(m):
                    corner(drawn, i, j).at[0] += means[j * k + i]
            write_slopes(coefs_out, group, corner(drawn, 0, d), p, k)
            write_matrix(terms_out, group, transposed(drawn), d, k)
