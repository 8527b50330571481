# Spectral densities, by one complex linear system a frequency.
#
# A row of the system [A(z), impact] holds each real part before its imaginary part, and has room
# for one more value before it.

cdef void set_system(
    Own system, Own lags, const double* waves, Own impact, size p, size k, size s
) noexcept nogil:
    """From the (K K, p) lag coefficients and the (p, 2) cosines and sines of l w."""
    cdef size i, j, lag
    cdef vec real, imaginary
    cdef vec* row
    cdef const vec* entry
    for i in range(k):
        row = corner(system, i, 0).at
        for j in range(k):
            entry, real, imaginary = corner(lags, i * k + j, 0).at, splat(i == j), splat(0.0)
            for lag in range(p):
                real -= entry[lag] * waves[2 * lag]
                imaginary += entry[lag] * waves[2 * lag + 1]
            row[2 * j], row[2 * j + 1] = real, imaginary
        for j in range(s):
            row[2 * (k + j)], row[2 * (k + j) + 1] = corner(impact, i, j).at[0], splat(0.0)


cdef inline void subtract_multiple(
    vec* row, const vec* pivot, size column, size first, size cols
) noexcept nogil:
    """Takes the pivot's row, times this row's entry in `column`, off the entries from `first`."""
    cdef vec real = row[2 * column], imaginary = row[2 * column + 1], x, y
    cdef size j
    for j in range(first, cols):
        x, y = pivot[2 * j], pivot[2 * j + 1]
        row[2 * j] = row[2 * j] - real * x + imaginary * y
        row[2 * j + 1] = row[2 * j + 1] - real * y - imaginary * x


cdef void eliminate_complex(Own a, size order, size cols) noexcept nogil:
    cdef vec real, imaginary, x, y
    cdef vec* row
    cdef size c, i, j
    for c in range(order):
        for i in range(c, order):  # the place before the column is free to hold its moduli
            row = corner(a, i, 2 * c - 1).at
            row[0] = magnitude(row[1]) + magnitude(row[2])
        raise_pivot(corner(a, c, 2 * c - 1), order - c, 2 * (cols - c) + 1)
        row = corner(a, c, 0).at
        x = splat(1.0) / (row[2 * c] * row[2 * c] + row[2 * c + 1] * row[2 * c + 1])
        real, imaginary = x * row[2 * c], -x * row[2 * c + 1]
        for j in range(c + 1, cols):
            x, y = row[2 * j], row[2 * j + 1]
            row[2 * j], row[2 * j + 1] = real * x - imaginary * y, real * y + imaginary * x
        for i in range(c + 1, order):
            subtract_multiple(corner(a, i, 0).at, row, c, c + 1, cols)
    for c in range(order - 1, 0, -1):
        for i in range(c):
            subtract_multiple(corner(a, i, 0).at, corner(a, c, 0).at, c, order, cols)


def spectral_densities(coefs, impact, scale, frequencies):
    cdef Memory memory = Memory()
    cdef size draws = coefs.shape[0], p = coefs.shape[1], k = coefs.shape[2], s = impact.shape[2]
    cdef size count = len(frequencies), block, f, i
    circle = np.exp(1j * np.outer(frequencies, np.arange(1, p + 1)))
    cdef const double* waves = memory.read(circle.view(np.float64), (count, 2 * p))
    cdef const double* coefs_in = memory.read(coefs * (scale / scale[:, None]), (draws, p, k, k))
    cdef const double* impact_in = memory.read(impact / scale[:, None], (draws, k, s))
    cdef const double* units = memory.read(np.square(scale) / (2 * M_PI), (k,))
    cdef Own lags = memory.matrix(k * k, p), shocks = memory.matrix(k, s)
    cdef Own system = corner(memory.matrix(k, 2 * (k + s) + 1), 0, 1)
    values, rows = draws_last((count, k), draws)
    cdef Own out = cell_rows(rows)
    cdef const vec* gains
    cdef Group group
    with nogil:
        for block in range(groups_in(draws)):
            group = group_at(block, draws)
            read_matrix(transposed(lags), coefs_in, group, p, k * k)
            read_matrix(shocks, impact_in, group, k, s)
            for f in range(count):
                set_system(system, lags, waves + 2 * p * f, shocks, p, k, s)
                eliminate_complex(system, k, k + s)
                for i in range(k):
                    gains = corner(system, i, 2 * k).at
                    corner(out, f * k + i, block).at[0] = units[i] * short_dot(gains, gains, 2 * s)
    return values


def spectral_sums(coefs, impact, frequencies, weights):
    cdef Memory memory = Memory()
    cdef size draws = coefs.shape[0], p = coefs.shape[1], k = coefs.shape[2], s = impact.shape[2]
    cdef size count = len(frequencies), block, f, i, j
    circle = np.exp(1j * np.outer(frequencies, np.arange(1, p + 1)))
    cdef const double* waves = memory.read(circle.view(np.float64), (count, 2 * p))
    cdef const double* coefs_in = memory.read(coefs, (draws, p, k, k))
    cdef const double* impact_in = memory.read(impact, (draws, k, s))
    cdef const double* amounts = memory.read(weights, (count,))
    cdef Own lags = memory.matrix(k * k, p), shocks = memory.matrix(k, s)
    cdef Own system = corner(memory.matrix(k, 2 * (k + s) + 1), 0, 1), sums = memory.matrix(k, k)
    found = np.empty((draws, k, k))
    cdef double* out = memory.write(found, found.shape)
    cdef Group group
    with nogil:
        for block in range(groups_in(draws)):
            group = group_at(block, draws)
            read_matrix(transposed(lags), coefs_in, group, p, k * k)
            read_matrix(shocks, impact_in, group, k, s)
            clear(sums.at, k * sums.row)
            for f in range(count):
                set_system(system, lags, waves + 2 * p * f, shocks, p, k, s)
                eliminate_complex(system, k, k + s)
                for i in range(k):
                    for j in range(k):
                        sums.at[i * sums.row + j] += amounts[f] * short_dot(
                            corner(system, i, 2 * k).at, corner(system, j, 2 * k).at, 2 * s
                        )
            write_matrix(out, group, sums, k, k)
    return found
