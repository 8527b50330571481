# The distances between all pairs of draws, for the energy score.

cdef enum:
    DRAWS_AT_ONCE = 4


cdef inline void add_distances(vec* sums, const vec* others, const vec* few, size k) noexcept nogil:
    """Adds the distances from each of a few points to the one in each lane."""
    cdef vec[DRAWS_AT_ONCE] squares
    cdef vec gap
    cdef size j
    cdef int i
    for i in range(DRAWS_AT_ONCE):
        squares[i] = splat(0.0)
    for j in range(k):
        for i in range(DRAWS_AT_ONCE):
            gap = others[j] - few[j * DRAWS_AT_ONCE + i]
            squares[i] += gap * gap
    for i in range(DRAWS_AT_ONCE):
        sums[i] += root(squares[i])


def distance_sums(points, size first, size last):
    cdef Memory memory = Memory()
    cdef size draws = points.shape[0], k = points.shape[1], block, some, row, i, j
    if not 0 <= first <= last <= draws:
        raise ValueError("the rows must lie among the points")
    cdef const double* values = memory.read(points, (draws, k))
    cdef size blocks = groups_in(draws)
    cdef Own others = own(memory.vectors(blocks * k), k, 1)
    cdef vec* few = memory.vectors(DRAWS_AT_ONCE * k)
    cdef vec* places = memory.vectors(blocks)  # each lane's row, or -1 past the last
    cdef double[LANES] numbers
    cdef vec[DRAWS_AT_ONCE] sums, near
    cdef double total = 0.0
    with nogil:
        for block in range(first // LANES, blocks):
            read_matrix(corner(others, block, 0), values, group_at(block, draws), 1, k)
            for i in range(LANES):
                numbers[i] = block * LANES + i if block * LANES + i < draws else -1
            places[block] = load(numbers)
        for some in range((last - first + DRAWS_AT_ONCE - 1) // DRAWS_AT_ONCE):
            row = first + some * DRAWS_AT_ONCE
            for i in range(DRAWS_AT_ONCE):
                sums[i] = splat(0.0)
                for j in range(k):
                    few[j * DRAWS_AT_ONCE + i] = splat(values[min(row + i, draws - 1) * k + j])
            for block in range(row // LANES, blocks):
                if row + DRAWS_AT_ONCE <= block * LANES and block < blocks - 1:
                    add_distances(sums, others.at + block * k, few, k)
                    continue
                # Here only some lanes hold a later point.
                clear(near, DRAWS_AT_ONCE)
                add_distances(near, others.at + block * k, few, k)
                for i in range(DRAWS_AT_ONCE):
                    sums[i] += near[i] * below(splat(row + i) - places[block], 0.0)
            for i in range(min(<size>DRAWS_AT_ONCE, last - row)):
                total += lane_sum(sums[i])
    return total
