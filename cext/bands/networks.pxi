# Batcher's sorting networks, which sort every lane at once and never branch on a value. A run is
# `count` vectors `step` apart, and `count` is a power of two from 8 on. A negative step sorts the
# memory in descending order.

cdef inline void order_pair(vec* x, int i, int j) noexcept nogil:
    x[i], x[j] = smaller(x[i], x[j]), larger(x[i], x[j])


cdef inline void order_halves(vec* x, int half) noexcept nogil:
    cdef int i
    for i in range(half):
        order_pair(x, i, half + i)


cdef inline void merge_four(vec* x) noexcept nogil:
    order_halves(x, 2)
    order_halves(x, 1)
    order_halves(x + 2, 1)


cdef inline void sort_four(vec* x) noexcept nogil:
    merge_four(x)
    order_pair(x, 1, 2)


cdef inline void sort_eight(vec* at, size step) noexcept nogil:
    """Sorts eight vectors by odd-even merging: 19 comparisons, where bitonic sorting takes 24."""
    cdef vec[8] x
    cdef int i
    for i in range(8):
        x[i] = at[i * step]
    sort_four(x)
    sort_four(&x[4])
    order_halves(x, 4)
    order_halves(&x[2], 2)
    for i in range(3):
        order_pair(x, 2 * i + 1, 2 * i + 2)
    for i in range(8):
        at[i * step] = x[i]


cdef inline void merge_few(vec* at, size step, int count) noexcept nogil:
    """`merge_run` in registers, for a constant count of 2, 4 or 8."""
    cdef vec[8] x
    cdef int i
    for i in range(count):
        x[i] = at[i * step]
    if count != 4:
        order_halves(x, count // 2)
    if count >= 4:
        merge_four(x)
    if count == 8:
        merge_four(&x[4])
    for i in range(count):
        at[i * step] = x[i]


cdef void merge_run(vec* at, size step, size count) noexcept nogil:
    """Bitonic merge: sorts a run that rises and then falls, or the reverse."""
    cdef size part = max(count // 8, 8), i
    if count == 16:
        for i in range(8):
            merge_few(at + i * step, 8 * step, 2)
    elif count == 32:
        for i in range(8):
            merge_few(at + i * step, 8 * step, 4)
    elif count > 32:
        for i in range(part):
            merge_few(at + i * step, part * step, 8)
    for i in range(min(count // 8, 8)):
        if part == 8:
            merge_few(at + i * 8 * step, step, 8)
        else:
            merge_run(at + i * part * step, step, part)


cdef void sort_run(vec* at, size step, size count) noexcept nogil:
    if count == 8:
        sort_eight(at, step)
        return
    sort_run(at, step, count // 2)
    sort_run(at + (count - 1) * step, -step, count // 2)
    merge_run(at, step, count)


cdef inline size run_length(size count) noexcept nogil:
    """The length of the shortest run that has room for `count` vectors."""
    cdef size length = 8
    while length < count:
        length *= 2
    return length
