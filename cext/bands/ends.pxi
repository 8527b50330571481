# The smallest and largest draws of cells that have few draws, with a cell in each lane. The draws
# are sorted a block at a time, and each block is merged into both ends. The cost of a draw grows
# with the square of the logarithm of an end's length.

include "networks.pxi"

ctypedef struct Ends:
    size length  # of each end; a power of two
    vec* lows  # the smallest values so far, in ascending order
    vec* highs  # the largest, also ascending

# Some draws of one cell in each lane.
ctypedef struct CellDraws:
    const double* at
    Offsets offsets
    size stride  # from one draw to the next


cdef vec read_block(vec* block, CellDraws* x, size first, size count) noexcept nogil:
    """Copies `count` draws from `first` on into `block`, and returns their sum."""
    cdef size i, fours = count // 4 if x.stride == 1 else 0
    cdef vec total = splat(0.0)
    cdef vec[4] some
    for i in range(fours):
        gather_run(some, x.at + first + 4 * i, x.offsets, 4)
        total += (some[0] + some[1]) + (some[2] + some[3])
        memcpy(block + 4 * i, some, sizeof(some))
    for i in range(4 * fours, count):
        block[i] = gather(x.at + (first + i) * x.stride, x.offsets)
        total += block[i]
    return total


cdef void sort_block(vec* block, size count) noexcept nogil:
    cdef size i, length = run_length(count)
    for i in range(count, length):
        block[i] = splat(INFINITY)
    sort_run(block, 1, length)


cdef void merge_lows(Ends e, const vec* block, size count, bint first) noexcept nogil:
    cdef size i
    cdef vec* last = e.lows + e.length - 1
    if first:
        for i in range(e.length):
            e.lows[i] = block[i] if i < count else splat(INFINITY)
        return
    for i in range(count):
        last[-i] = smaller(last[-i], block[i])
    merge_run(e.lows, 1, e.length)


cdef void merge_highs(Ends e, const vec* block, size count, bint first) noexcept nogil:
    cdef size i, lacking = e.length - count
    if first:
        for i in range(e.length):
            e.highs[i] = block[i - lacking] if i >= lacking else splat(-INFINITY)
        return
    for i in range(count):
        e.highs[i] = larger(e.highs[i], block[count - 1 - i])
    merge_run(e.highs, 1, e.length)


cdef vec replace_missing(vec* block, size count, double sign) noexcept nogil:
    """Turns NaN into the infinity of this sign, and returns how many there were."""
    cdef vec missing = splat(0.0), v
    cdef size i
    for i in range(count):
        v = block[i]
        missing += (1.0 - below(v, INFINITY)) * (1.0 - below(-v, INFINITY))
        block[i] = where_less(sign * v, splat(INFINITY), v, splat(sign * INFINITY))
    return missing


cdef vec fill_ends(Ends e, CellDraws* x, size draws, vec* block) noexcept nogil:
    """Finds the lowest and highest draws of each lane. Returns how many draws are NaN."""
    cdef size done = 0, count
    cdef vec total, missing = splat(0.0)
    cdef bint finite
    while done < draws:
        count = min(e.length, draws - done)
        total = read_block(block, x, done, count)
        finite = not any_lane(total - total)
        if not finite:
            missing += replace_missing(block, count, 1.0)
        sort_block(block, count)
        merge_lows(e, block, count, done == 0)
        if not finite:
            read_block(block, x, done, count)
            replace_missing(block, count, -1.0)
            sort_block(block, count)
        merge_highs(e, block, count, done == 0)
        done += count
    return missing


cdef inline double quantile_in(Ends e, int i, double chance, size valid) noexcept nogil:
    """The quantile at this probability for the cell in lane i."""
    if valid == 0 or isnan(chance):
        return NAN
    cdef double place = place_of(min(chance, 1.0 - chance), valid)
    cdef size rank = rank_at(place)
    cdef size inwards = -LANES if chance > 0.5 else LANES
    cdef double* outer = <double*>(e.highs + e.length - rank if chance > 0.5 else e.lows + rank - 1)
    return 0.0 + interpolate(outer[i], outer[i + inwards], place, valid)
