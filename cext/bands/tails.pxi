# Exact order statistics from both tails of many cells, as their draws stream past.
#
# A tail collects the values below its threshold, so it always holds the smallest so far. When it is
# full, it drops most of those that can no longer be among the smallest and lowers the threshold.
# The upper tail is the lower one of the negated values.

include "selection.pxi"

cdef enum:
    UNCHECKED = 4  # how many vectors may go into a tail between checks of whether it is full

ctypedef struct Tail:
    double* values
    size count
    double threshold

# What all the tails of a job share.
ctypedef struct Sieve:
    size keep
    size foreseen  # the total number of draws if their order may be taken as random, and else 0
    size full
    size room  # for a tail's values
    double* spare  # (2, room)


cdef Sieve new_sieve(Memory memory, size keep, size foreseen) except *:
    cdef size full = keep + (keep // 2 if foreseen else keep) + 32
    cdef size vectors = groups_in(full) + UNCHECKED + 1
    return Sieve(keep, foreseen, full, vectors * LANES, <double*>memory.vectors(2 * vectors))


cdef inline size worth_keeping(Sieve* s, size seen) noexcept nogil:
    """How many of the smallest values to keep after `seen` draws.

    If the order is random, the probability that more are needed in the end is below about 1e-7.
    """
    if seen >= s.foreseen:
        return s.keep
    cdef double share = <double>seen / s.foreseen, mean = share * s.keep
    return min(<size>(mean + 5.0 * sqrt(mean * (1.0 - share))) + 6, s.keep)


cdef void thin(Tail* tail, Sieve* s, size seen) noexcept nogil:
    """Drops a full tail's larger values, and lowers its threshold."""
    cdef size fewest = worth_keeping(s, seen)
    tail.count = keep_smallest(tail.values, tail.count, fewest, fewest + fewest // 3, s.spare)
    tail.threshold = tail.values[tail.count - 1]
    if tail.count < s.keep:  # later ties may be needed to reach `keep`, so let them in
        tail.threshold = nextafter(tail.threshold, INFINITY)


cdef inline bint has_enough(Tail* tail, Sieve* s) noexcept nogil:
    return tail.count >= s.keep or tail.threshold == INFINITY


cdef inline vec collect(Tail* tails, const double* row, int vectors) noexcept nogil:
    """Passes some vectors to a lower and an upper tail. Returns their sum."""
    cdef Tail low = tails[0], high = tails[1]
    cdef vec v, total = splat(0.0)
    cdef int i
    for i in range(vectors):
        v = load(row + i * LANES)
        total += v
        low.count += pack_where_less(low.values + low.count, v, v, splat(low.threshold))
        high.count += pack_where_less(high.values + high.count, -v, -v, splat(high.threshold))
    tails[0].count, tails[1].count = low.count, high.count
    return total


cdef size sift_row(Tail* tails, Sieve* s, const double* row, size draws, size seen) noexcept nogil:
    """Passes one cell's next draws to its two tails. Returns how many are not NaN."""
    cdef double[LANES] last
    cdef vec total = splat(0.0)
    cdef size done = 0, valid = draws, i
    while done < draws:
        if done + UNCHECKED * LANES <= draws:
            total += collect(tails, row + done, UNCHECKED)
            done += UNCHECKED * LANES
        elif done + LANES <= draws:
            total += collect(tails, row + done, 1)
            done += LANES
        else:
            for i in range(LANES):
                last[i] = row[done + i] if done + i < draws else NAN
                total += last[i] if done + i < draws else 0.0
            collect(tails, last, 1)
            done = draws
        for i in range(2):
            if tails[i].count >= s.full:
                thin(tails + i, s, seen + done)
    if any_lane(total - total):  # the total is not finite, so some values may be NaN
        for i in range(draws):
            valid -= isnan(row[i]) != 0
    return valid


cdef double tail_quantile(Tail* tails, Sieve* s, double chance, size valid) noexcept nogil:
    cdef Tail* tail = tails + (chance > 0.5)
    cdef double depth = min(chance, 1.0 - chance), sign = -1.0 if chance > 0.5 else 1.0
    cdef double* work = s.spare + s.room
    if isnan(chance) or rank_at(place_of(depth, valid)) >= s.keep:
        return NAN
    memcpy(work, tail.values, tail.count * sizeof(double))
    return 0.0 + sign * lower_quantile(work, tail.count, depth, valid, s.spare)


@cython.final
cdef class Tails:
    cdef size cells, seen
    cdef Memory memory
    cdef Sieve sieve
    cdef Tail* tails  # (cells, 2)
    cdef int64_t[::1] valid

    def __cinit__(self, size cells, size keep, size foreseen=0):
        cdef size i
        if cells < 0 or keep < 1:
            raise ValueError("tails need at least one value to keep")
        self.cells, self.memory = cells, Memory()
        self.sieve = new_sieve(self.memory, keep, foreseen)
        self.tails = <Tail*>self.memory.vectors(groups_in(6 * cells))
        self.valid = np.zeros(cells, dtype=np.int64)
        cdef double* values = <double*>self.memory.vectors(2 * cells * self.sieve.room // LANES)
        for i in range(2 * cells):
            self.tails[i] = Tail(values + i * self.sieve.room, 0, INFINITY)

    @property
    def counts(self):
        return self.valid.base

    @property
    def complete(self):
        cdef size i
        for i in range(2 * self.cells):
            if not has_enough(self.tails + i, &self.sieve):
                return False
        return True

    cdef void add_cell(self, size cell, const double* row, size draws) noexcept nogil:
        cdef size i
        for i in range(2 * cell + 4, min(2 * cell + 6, 2 * self.cells)):
            prefetch(self.tails[i].values + self.tails[i].count)
            prefetch(self.tails[i].values + self.tails[i].count + LANES)
        self.valid[cell] += sift_row(self.tails + 2 * cell, &self.sieve, row, draws, self.seen)

    cdef add_transposed(self, const double[:, :] values):
        cdef size draws = values.shape[0], first = 0, i, j, width
        cdef double[:, ::1] rows = np.empty((8, draws))  # a cache line of cells at a time
        with nogil:
            while first < self.cells:
                width = min(8, self.cells - first)
                for i in range(draws):
                    for j in range(width):
                        rows[j, i] = values[i, first + j]
                for j in range(width):
                    self.add_cell(first + j, &rows[j, 0], draws)
                first += width

    def add(self, const double[:, :] values):
        cdef size draws = values.shape[0], cell
        if values.shape[1] != self.cells:
            raise ValueError(f"these tails have {self.cells} cells, not {values.shape[1]}")
        if draws == 0:
            return
        if values.strides[0] == sizeof(double):
            with nogil:
                for cell in range(self.cells):
                    self.add_cell(cell, &values[0, cell], draws)
        else:
            self.add_transposed(values)
        self.seen += draws

    def quantiles(self, const double[:, :] chances):
        cdef size q, cell
        if chances.shape[1] != self.cells:
            raise ValueError(f"these tails have {self.cells} cells, not {chances.shape[1]}")
        if not self.complete:
            raise ValueError("these tails have dropped values that were needed")
        cdef double[:, ::1] found = np.empty((chances.shape[0], self.cells))
        with nogil:
            for cell in range(self.cells):
                for q in range(chances.shape[0]):
                    found[q, cell] = tail_quantile(
                        self.tails + 2 * cell, &self.sieve, chances[q, cell], self.valid[cell]
                    )
        return found.base


include "ends.pxi"
include "quantiles.pxi"
