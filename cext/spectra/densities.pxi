# Spectral densities. The complex system (U + iV) G = P is solved as [U -V; V U] [G'; G''] = [P; 0].

cdef void set_system(Own system, Own waves, Own impact, size k, size s) noexcept nogil:
    """From `waves`, the (K K, 2) real and imaginary parts of sum_l A_l exp(-i l w)."""
    cdef size i, j
    cdef vec* upper
    cdef vec* lower
    cdef const vec* entry
    for i in range(k):
        upper, lower = corner(system, i, 0).at, corner(system, k + i, 0).at
        for j in range(k):
            entry = corner(waves, i * k + j, 0).at
            upper[j] = lower[k + j] = <double>(i == j) - entry[0]
            upper[k + j], lower[j] = entry[1], -entry[1]
        for j in range(s):
            upper[2 * k + j], lower[2 * k + j] = impact.at[i * impact.row + j], splat(0.0)


def spectral_densities(coefs, impact, scale, frequencies):
    cdef Memory memory = Memory()
    cdef size draws = coefs.shape[0], p = coefs.shape[1], k = coefs.shape[2], s = impact.shape[2]
    cdef size count = len(frequencies), block, f, i
    angles = np.multiply.outer(frequencies, np.arange(1, p + 1))
    cdef const double* circle = memory.read(
        np.stack([np.cos(angles), -np.sin(angles)], axis=1), (count, 2, p)
    )
    cdef const double* coefs_in = memory.read(coefs * (scale / scale[:, None]), (draws, p, k, k))
    cdef const double* impact_in = memory.read(impact / scale[:, None], (draws, k, s))
    cdef const double* units = memory.read(np.square(scale) / (2 * M_PI), (k,))
    cdef Own lags = memory.matrix(k * k, p), shocks = memory.matrix(k, s)
    cdef Own waves = memory.matrix(k * k, 2), system = memory.matrix(2 * k, 2 * k + s)
    values, rows = draws_last((count, k), draws)
    cdef Own out = cell_rows(rows)
    cdef const vec* real
    cdef const vec* imaginary
    cdef Group group
    with nogil:
        for block in range(groups_in(draws)):
            group = group_at(block, draws)
            read_matrix(transposed(lags), coefs_in, group, p, k * k)
            read_matrix(shocks, impact_in, group, k, s)
            for f in range(count):
                set_product(waves, lags, shared(circle + 2 * p * f, p, 1), k * k, 2, p)
                set_system(system, waves, shocks, k, s)
                eliminate(system, 2 * k, 2 * k + s)
                for i in range(k):
                    real, imaginary = corner(system, i, 2 * k).at, corner(system, k + i, 2 * k).at
                    corner(out, f * k + i, block).at[0] = units[i] * (
                        short_dot(real, real, s) + short_dot(imaginary, imaginary, s)
                    )
    return values
