# R of rows = QR by modified Gram-Schmidt, which gives least squares the accuracy of Householder's
# reflections (Björck 1967). One data set has no draws to put in lanes, so its rows go there.

ctypedef struct Columns:
    size count
    size length  # in vectors
    vec* values  # (count, length), padded with zeros
    vec* sums  # (count,)
    double* units  # (count,): what each column was divided by


cdef inline double lane_sum(vec v) noexcept nogil:
    cdef double[LANES] parts
    cdef int width = LANES // 2, i
    store(parts, v)
    while width:
        for i in range(width):
            parts[i] += parts[i + width]
        width //= 2
    return parts[0]


cdef void read_columns(Columns a, const double* rows, size n) noexcept nogil:
    """A column whose squares might overflow or vanish is rescaled, by a power of two."""
    cdef Offsets offsets
    cdef size block, j, t
    cdef vec* column
    cdef double squares
    for block in range(a.length):
        locate(offsets, group_at(block, n), a.count)
        for j in range(a.count):
            a.values[j * a.length + block] = gather(rows + j, offsets)
    for j in range(a.count):
        column = a.values + j * a.length
        for t in range(n, a.length * LANES):
            (<double*>column)[t] = 0.0
        squares, a.units[j] = lane_sum(dot(column, column, a.length)), 1.0
        if not 1e-240 < squares < 1e280:
            a.units[j] = 2.0 ** -600 if squares < 1.0 else 2.0 ** 600
            for block in range(a.length):
                column[block] *= 1.0 / a.units[j]


cdef void orthogonalize(Columns a, double* r) noexcept nogil:
    cdef size c = a.count, j, later, block
    cdef Own rest
    cdef vec* column
    cdef double squares, norm, overlap
    cdef vec share
    for j in range(c):
        rest = own(a.values + j * a.length, a.length, 1)
        set_product(own(a.sums, c, 1), rest, rest, 1, c - j, a.length)
        squares = lane_sum(a.sums[0])
        norm = sqrt(squares)
        memset(r + j * c, 0, c * sizeof(double))
        r[j * c + j] = norm * a.units[j]
        for later in range(1, c - j if squares != 0.0 else 0):
            overlap = lane_sum(a.sums[later]) * (1.0 / norm)
            r[j * c + j + later] = overlap * a.units[j + later]
            share, column = splat(overlap * (1.0 / norm)), corner(rest, later, 0).at
            for block in range(a.length):
                column[block] -= share * rest.at[block]


def triangles(rows):
    cdef Memory memory = Memory()
    cdef size stack = rows.shape[0], n = rows.shape[1], c = rows.shape[2], i
    cdef const double* rows_in = memory.read(rows, (stack, n, c))
    cdef Columns a = Columns(c, groups_in(n), memory.vectors(c * (groups_in(n) + 2)), NULL, NULL)
    a.sums = a.values + c * a.length
    a.units = <double*>(a.sums + c)
    found = np.empty((stack, c, c))
    cdef double* out = memory.write(found, (stack, c, c))
    with nogil:
        for i in range(stack):
            read_columns(a, rows_in + i * n * c, n)
            orthogonalize(a, out + i * c * c)
    return found
