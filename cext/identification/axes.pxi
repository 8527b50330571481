# Joint diagonalisation of the regimes' covariances (Pham 2001): the combinations of the innovations
# that are most nearly uncorrelated in all the regimes at once.

cdef inline void mix_pair(vec* x, vec* y, size step, size count, vec a, vec b) noexcept nogil:
    cdef vec first, second
    cdef size i
    for i in range(count):
        first, second = x[i * step], y[i * step]
        x[i * step], y[i * step] = first - a * second, second - b * first


cdef vec improve_pair(
    Own c, Own axes, const double* weights, size regimes, size k, size i, size j, vec wanted
) noexcept nogil:
    """One step for rows i and j, in the `wanted` lanes. Returns about twice its gain."""
    cdef vec on_i = splat(0.0), on_j = splat(0.0), up = splat(0.0), down = splat(0.0)
    cdef vec first, second, both, gap, a, b, gain
    cdef Own one
    cdef size r
    for r in range(regimes):
        one = corner(c, r * k, 0)
        first, second = corner(one, i, i).at[0], corner(one, j, j).at[0]
        both = corner(one, i, j).at[0]
        on_i += weights[r] * both / first
        on_j += weights[r] * both / second
        up += weights[r] * second / first
        down += weights[r] * first / second
    up *= 1.0 + 1e-9
    down *= 1.0 + 1e-9
    gap = up * down - 1.0
    a, b = (down * on_i - on_j) / gap, (up * on_j - on_i) / gap
    gain = a * on_i + b * on_j
    gap = splat(2.0) / (1.0 + root(magnitude(1.0 - 4.0 * a * b)))
    a, b = either(wanted, a * gap, splat(0.0)), either(wanted, b * gap, splat(0.0))
    mix_pair(axes.at + i * axes.row, axes.at + j * axes.row, 1, k, a, b)
    for r in range(regimes):
        one = corner(c, r * k, 0)
        mix_pair(one.at + i * one.row, one.at + j * one.row, 1, k, a, b)
        mix_pair(one.at + i, one.at + j, one.row, k, a, b)
    return gain


cdef void improve_axes(
    Own c, Own axes, const double* weights, size regimes, size k, size sweeps, vec wanted
) noexcept nogil:
    """Sweeps over the pairs, until no `wanted` lane gains. `c` stays the axes' covariances."""
    cdef size _sweep, i, j
    cdef vec gain
    for _sweep in range(sweeps):
        gain = splat(0.0)
        for i in range(k):
            for j in range(i):
                gain += improve_pair(c, axes, weights, regimes, k, i, j, wanted)
        wanted *= below(1e-24 - gain, 0.0)
        if not any_flag(wanted):
            return


def common_axes(covariances, weights, size sweeps):
    cdef Memory memory = Memory()
    cdef size draws = covariances.shape[0], regimes = len(weights), k = covariances.shape[2]
    cdef const double* given = memory.read(covariances, (draws, regimes, k, k))
    cdef const double* shares = memory.read(weights, (regimes,))
    cdef Own c = memory.matrix(regimes * k, k), axes = memory.matrix(k, k)
    found = np.empty((draws, k, k))
    cdef double* out = memory.write(found, found.shape)
    cdef size block
    cdef Group group
    with nogil:
        for block in range(groups_in(draws)):
            group = group_at(block, draws)
            read_matrix(c, given, group, regimes * k, k)
            set_identity(axes, k)
            improve_axes(c, axes, shares, regimes, k, sweeps, splat(1.0))
            write_matrix(out, group, axes, k, k)
    return found
