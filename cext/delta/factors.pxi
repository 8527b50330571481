# The derivatives of a Cholesky factor. Here the lanes hold directions of one draw, not draws.

cdef void solve_columns(Own x, const double* factor, size k) noexcept nogil:
    """X <- P^-1 X, for a (K, K) lower triangle P."""
    cdef size i, j, c
    cdef double inverse
    cdef vec value
    for i in range(k):
        inverse = 1.0 / factor[i * k + i]
        for c in range(k):
            value = corner(x, i, c).at[0]
            for j in range(i):
                value -= factor[i * k + j] * corner(x, j, c).at[0]
            corner(x, i, c).at[0] = inverse * value


cdef void write_factor_change(
    double* out, Own white, const double* factor, size k, size count, size lanes
) noexcept nogil:
    """P low(W), below the diagonal of a (K, K, count) array."""
    cdef size i, j, c
    cdef vec value
    for i in range(k):
        for c in range(i + 1):
            value = 0.5 * factor[i * k + c] * corner(white, c, c).at[0]
            for j in range(c + 1, i + 1):
                value += factor[i * k + j] * corner(white, j, c).at[0]
            if lanes == LANES:
                store(out + (i * k + c) * count, value)
            else:
                memcpy(out + (i * k + c) * count, &value, lanes * sizeof(double))


def factor_changes(factors, changes):
    cdef Memory memory = Memory()
    cdef size draws = changes.shape[0], k = changes.shape[1], count = changes.shape[3]
    cdef size each = k * k * count, draw, block, first
    cdef const double* factors_in = memory.read(factors, (draws, k, k))
    cdef const double* changes_in = memory.read(changes, (draws, k, k, count))
    cdef const double* factor
    cdef Own white = memory.matrix(k, k)
    found = np.zeros((draws, k, k, count))
    cdef double* out = memory.write(found, found.shape)
    with nogil:
        for draw in range(draws):
            factor = factors_in + draw * k * k
            for block in range(groups_in(count)):
                first = block * LANES
                read_directions(white, changes_in + draw * each, k, k, count, first)
                solve_columns(white, factor, k)
                solve_columns(transposed(white), factor, k)
                write_factor_change(
                    out + draw * each + first, white, factor, k, count,
                    min(<size>LANES, count - first),
                )
    return found
