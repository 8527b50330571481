# Exact order statistics from both tails of many cells, as their draws stream past.
#
# A tail collects the values below its threshold. When it is full, it drops most of those that
# can no longer be among the smallest and lowers the threshold. The upper tail is the lower one of
# the negated values.

cdef inline double median_of(double a, double b, double c) noexcept nogil:
    return max(min(a, b), min(max(a, b), c))


cdef size keep_smallest(
    double* values, size count, size fewest, size most, double* spare
) noexcept nogil:
    """Moves the smallest values to the front, between `fewest` and `most` of them.

    Returns how many; the largest of them is last. This is quickselect, so 1 <= fewest <= count.
    Both buffers need room for LANES values more than `count`.
    """
    cdef size kept = 0, smaller, larger, reached, i
    cdef double* part
    cdef double pivot
    cdef vec v, pivots
    while True:
        part = values + kept
        pivot = median_of(part[count // 4], part[count // 2], part[count - 1 - count // 4])
        pivots = splat(pivot)
        store(part + count, pivots)  # the padding is neither smaller nor larger
        smaller = larger = 0
        for i in range(groups_in(count)):
            v = load(part + i * LANES)
            smaller += pack_where_less(part + smaller, v, v, pivots)
            larger += pack_where_less(spare + larger, v, pivots, v)
        if kept + smaller >= most:
            count = smaller
            continue
        reached = min(kept + count - larger, most)
        for i in range(kept + smaller, reached):
            values[i] = pivot
        if reached >= fewest:
            return reached
        memcpy(values + reached, spare, larger * sizeof(double))
        kept, count = reached, larger


cdef inline double place_of(double chance, size valid) noexcept nogil:
    return max(chance * (valid + 1), 1.0)


cdef inline size rank_at(double place) noexcept nogil:
    return <size>(place + 1e-9)


cdef inline double interpolate(double outer, double inner, double place, size valid) noexcept nogil:
    """Between the value at the rank of this place and the next one."""
    cdef size rank = rank_at(place)
    if place - rank < 1e-9 or isinf(outer) or rank >= valid:
        return outer
    return outer + (place - rank) * (inner - outer)


cdef double lower_quantile(
    double* values, size count, double chance, size valid, double* spare
) noexcept nogil:
    """Of `valid` values, from the smallest `count` of them, which it overwrites."""
    cdef double place = place_of(chance, valid), outer, inner = INFINITY
    cdef size rank = rank_at(place), i
    if valid == 0:
        return NAN
    if count < rank:  # only infinite values fail to get into a tail that has never been full
        return INFINITY
    if count > rank:
        keep_smallest(values, count, rank + 1, rank + 1, spare)
        inner = values[rank]
    outer = values[0]
    for i in range(1, rank):
        outer = max(outer, values[i])
    return interpolate(outer, inner, place, valid)


ctypedef struct Tail:
    size count
    double threshold


@cython.final
cdef class Tails:
    cdef size cells, keep, full, room
    cdef Memory memory
    cdef Tail* tails  # (cells, 2)
    cdef double* values  # (cells, 2, room)
    cdef double* spare  # (2, room)
    cdef int64_t[::1] valid

    def __cinit__(self, size cells, size keep):
        cdef size i
        if cells < 0 or keep < 1:
            raise ValueError("tails need at least one value to keep")
        self.cells, self.keep = cells, keep
        self.full = 2 * keep + 32
        self.room = (groups_in(self.full) + 2) * LANES
        self.memory = Memory()
        self.tails = <Tail*>self.memory.vectors(groups_in(4 * cells))
        self.values = <double*>self.memory.vectors(2 * cells * self.room // LANES)
        self.spare = <double*>self.memory.vectors(2 * self.room // LANES)
        self.valid = np.zeros(cells, dtype=np.int64)
        for i in range(2 * cells):
            self.tails[i] = Tail(0, INFINITY)

    @property
    def counts(self):
        return self.valid.base

    cdef Tail thin(self, double* values, size count) noexcept nogil:
        count = keep_smallest(values, count, self.keep, self.keep + self.keep // 3, self.spare)
        return Tail(count, values[count - 1])

    cdef void add_row(self, size cell, const double* row, size draws) noexcept nogil:
        cdef double* lows = self.values + 2 * cell * self.room
        cdef double* highs = lows + self.room
        cdef Tail low = self.tails[2 * cell], high = self.tails[2 * cell + 1]
        cdef double[LANES] last
        cdef vec v, total = splat(0.0)
        cdef size i, j, full = self.full, missing = 0
        for i in range(groups_in(draws)):
            if i * LANES + LANES <= draws:
                v = load(row + i * LANES)
                total += v
            else:
                for j in range(LANES):
                    last[j] = row[i * LANES + j] if i * LANES + j < draws else NAN
                    total += last[j] if i * LANES + j < draws else 0.0
                v = load(last)
            low.count += pack_where_less(lows + low.count, v, v, splat(low.threshold))
            high.count += pack_where_less(highs + high.count, -v, -v, splat(high.threshold))
            if low.count >= full:
                low = self.thin(lows, low.count)
            if high.count >= full:
                high = self.thin(highs, high.count)
        self.tails[2 * cell], self.tails[2 * cell + 1] = low, high
        if any_lane(total - total):  # the total is not finite, so some values may be NaN
            for i in range(draws):
                missing += isnan(row[i]) != 0
        self.valid[cell] += draws - missing

    def add(self, const double[:, :] values):
        cdef size draws = values.shape[0], cell, first, i, j, width
        if values.shape[1] != self.cells:
            raise ValueError(f"these tails have {self.cells} cells, not {values.shape[1]}")
        if draws == 0:
            return
        if values.strides[0] == sizeof(double):
            with nogil:
                for cell in range(self.cells):
                    self.add_row(cell, &values[0, cell], draws)
            return
        cdef double[:, ::1] rows = np.empty((8, draws))  # a cache line of cells at a time
        with nogil:
            for first in range(0, self.cells, 8):
                width = min(8, self.cells - first)
                for i in range(draws):
                    for j in range(width):
                        rows[j, i] = values[i, first + j]
                for j in range(width):
                    self.add_row(first + j, &rows[j, 0], draws)

    cdef double quantile(self, size index, double chance, size valid) noexcept nogil:
        cdef size count = self.tails[index].count
        cdef double* work = self.spare + self.room
        if rank_at(place_of(chance, valid)) >= self.keep:
            return NAN
        memcpy(work, self.values + index * self.room, count * sizeof(double))
        return lower_quantile(work, count, chance, valid, self.spare)

    def quantiles(self, const double[:, :] chances):
        cdef size q, cell
        cdef double chance
        if chances.shape[1] != self.cells:
            raise ValueError(f"these tails have {self.cells} cells, not {chances.shape[1]}")
        cdef double[:, ::1] found = np.empty((chances.shape[0], self.cells))
        with nogil:
            for cell in range(self.cells):
                for q in range(chances.shape[0]):
                    chance = chances[q, cell]
                    if chance > 0.5:
                        found[q, cell] = 0.0 - self.quantile(
                            2 * cell + 1, 1.0 - chance, self.valid[cell]
                        )
                    elif chance <= 0.5:
                        found[q, cell] = 0.0 + self.quantile(
                            2 * cell, chance, self.valid[cell]
                        )
                    else:
                        found[q, cell] = NAN
        return found.base


include "quantiles.pxi"
