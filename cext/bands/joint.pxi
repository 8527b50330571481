# How deep into the draws a band can go and still hold a share of whole paths.

cdef size paths_inside(
    const double* path, const double* ordered, size length, size draws, size valid, size rank,
    double* inside,
) noexcept nogil:
    """How many draws lie, at every cell, between its values of this rank from either end."""
    cdef size cell, i
    cdef double low, high, total = 0.0
    for i in range(draws):
        inside[i] = 1.0
    for cell in range(length):
        low, high = ordered[rank], ordered[valid - 1 - rank]
        for i in range(draws):  # the compiler makes vectors of this
            inside[i] = inside[i] if (path[i] >= low) & (path[i] <= high) else 0.0
        path += draws
        ordered += draws
    for i in range(draws):
        total += inside[i]
    return <size>total


def joint_ranks(paths, ordered, const int64_t[::1] counts, double level):
    cdef Memory memory = Memory()
    cdef size count = counts.shape[0], length = paths.shape[1], draws = paths.shape[2]
    cdef const double* paths_in = memory.read(paths, (count, length, draws))
    cdef const double* ordered_in = memory.read(ordered, (count, length, draws))
    if not 0 < level < 1 or np.max(counts, initial=0) > draws:
        raise ValueError("the level and the counts do not suit these paths")
    cdef double* inside = <double*>memory.vectors(groups_in(draws))
    cdef int64_t[::1] ranks = np.empty(count, dtype=np.int64)
    cdef size i, low, high, middle, first, held
    with nogil:
        for i in range(count):
            low, high, first = 0, <size>((1 - level) / 2 * counts[i]) + 1, i * length * draws
            while high - low > 1:
                middle = (low + high) // 2
                held = paths_inside(
                    paths_in + first, ordered_in + first, length, draws, counts[i], middle, inside
                )
                if held >= level * counts[i]:
                    low = middle
                else:
                    high = middle
            ranks[i] = low
    return ranks.base
