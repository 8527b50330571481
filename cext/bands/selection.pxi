# Quickselect, and the rule by which a quantile lies between two order statistics.

cdef inline double median_of(double a, double b, double c) noexcept nogil:
    return max(min(a, b), min(max(a, b), c))


cdef size keep_smallest(
    double* values, size count, size fewest, size most, double* spare
) noexcept nogil:
    """Moves the smallest values to the front, between `fewest` and `most` of them.

    Returns how many; the largest of them is last. This is quickselect, so 1 <= fewest <= count.
    Both buffers need room for LANES values more than `count`.
    """
    cdef size kept = 0, under, over, reached, i
    cdef double* part
    cdef double pivot
    cdef vec v, pivots
    while True:
        part = values + kept
        pivot = median_of(part[count // 4], part[count // 2], part[count - 1 - count // 4])
        pivots = splat(pivot)
        store(part + count, pivots)  # the padding is neither smaller nor larger
        under = over = 0
        for i in range(groups_in(count)):
            v = load(part + i * LANES)
            under += pack_where_less(part + under, v, v, pivots)
            over += pack_where_less(spare + over, v, pivots, v)
        if kept + under >= most:
            count = under
            continue
        reached = min(kept + count - over, most)
        for i in range(kept + under, reached):
            values[i] = pivot
        if reached >= fewest:
            return reached
        memcpy(values + reached, spare, over * sizeof(double))
        kept, count = reached, over


cdef inline double place_of(double chance, size valid) noexcept nogil:
    return max(chance * (valid + 1), 1.0)


cdef inline size rank_at(double place) noexcept nogil:
    return <size>(place + 1e-9)


cdef inline double interpolate(double outer, double inner, double place, size valid) noexcept nogil:
    """Interpolates between the order statistics on either side of the fractional rank `place`."""
    cdef size rank = rank_at(place)
    if place - rank < 1e-9 or isinf(outer) or rank >= valid:
        return outer
    return outer + (place - rank) * (inner - outer)


cdef double lower_quantile(
    double* values, size count, double chance, size valid, double* spare
) noexcept nogil:
    """A quantile of `valid` values, from the smallest `count` of them, which it overwrites."""
    cdef double place = place_of(chance, valid), outer, inner = INFINITY
    cdef size rank = rank_at(place), i
    if valid == 0:
        return NAN
    if count < rank:  # the rest are infinite: a tail that was never full holds all others
        return INFINITY
    if count > rank:
        keep_smallest(values, count, rank + 1, rank + 1, spare)
        inner = values[rank]
    outer = values[0]
    for i in range(1, rank):
        outer = max(outer, values[i])
    return interpolate(outer, inner, place, valid)
