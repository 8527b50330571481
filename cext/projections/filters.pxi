# A regression on lags is a filter of the series, so two dates' fitted values take three products
# of half the length (Winograd). With the coefficients E of every other lag, and O of the rest:
#
#     E y(t) + O y(t+1)   = (E + O) y(t+1) + E (y(t) - y(t+1))
#     E y(t+1) + O y(t+2) = (E + O) y(t+1) - O (y(t+1) - y(t+2))

ctypedef struct Filter:
    size pairs  # the number of pairs of lags, or 0 if the products are too short to gain
    Own series  # for even t, in three rows: y(t+1), y(t) - y(t+1), and y(t+1) - y(t+2)
    Own taps  # (3 width, pairs K): E + O, E and O


cdef Filter new_filter(Memory memory, Recursion* r, size width) except *:
    cdef size pairs = r.p // 2 if r.p // 2 * r.k >= 16 else 0
    return Filter(
        pairs, memory.matrix(3, (r.p + r.n) // 2 * r.k), memory.matrix(3 * width, pairs * r.k)
    )


cdef void split_series(Filter* f, Recursion* r) noexcept nogil:
    cdef size k = r.k, length = r.p + r.n, t, i
    cdef const vec* y
    cdef vec* to
    for t in range(length // 2 if f.pairs else 0):
        y, to = r.y + 2 * t * k, f.series.at + t * k
        for i in range(k):
            to[i] = y[k + i]
            to[f.series.row + i] = y[i] - y[k + i]
            to[2 * f.series.row + i] = y[k + i] - y[2 * k + i] if 2 * t + 2 < length else splat(0.0)


cdef void split_taps(Filter* f, Own coefs, size k, size width) noexcept nogil:
    cdef size part = width * f.taps.row, j, pair, i
    cdef const vec* lags
    cdef vec* to
    for j in range(width):
        for pair in range(f.pairs):
            lags, to = corner(coefs, j, 2 * pair * k).at, corner(f.taps, j, pair * k).at
            for i in range(k):
                to[i], to[part + i], to[2 * part + i] = lags[i] + lags[k + i], lags[i], lags[k + i]


cdef void apply_filter(
    Own to, Filter* f, Recursion* r, Own coefs, size first, size rows, size width, size depth
) noexcept nogil:
    """Fitted values from an even row on. After an odd number of rows it may write one more."""
    cdef size k = r.k, half = f.pairs * k, steps = (rows + 1) // 2
    cdef Own even = own(to.at, 2 * to.row, 1), odd = own(to.at + to.row, 2 * to.row, 1)
    cdef Own series = own(f.series.at + first // 2 * k, k, 1)
    if half:
        set_product(even, series, f.taps, steps, width, half)
        series.at += 2 * f.series.row
        product(odd, even.at, -1.0, series, corner(f.taps, 2 * width, 0), steps, width, half)
        series.at -= f.series.row
        add_product(even, series, corner(f.taps, width, 0), steps, width, half)
    if depth > 2 * half or not half:
        product(
            to, to.at if half else NULL, 1.0, own(r.y + first * k + 2 * half, k, 1),
            corner(coefs, 0, 2 * half), rows, width, depth - 2 * half,
        )
