# R of rows = QR by modified Gram-Schmidt, which gives least squares the accuracy of Householder's
# reflections (Björck 1967). One data set has no draws to put in lanes, so its rows go there.

ctypedef struct Columns:
    size n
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


cdef Columns new_columns(Memory memory, size n, size count) except *:
    cdef size length = groups_in(n)
    cdef vec* values = memory.vectors(count * (length + 2))
    cdef vec* sums = values + count * length
    return Columns(n, count, length, values, sums, <double*>(sums + count))


cdef void read_columns(
    Columns a, size first, size count, const double* source, size stride, const int64_t* rows
) noexcept nogil:
    """`count` columns from `first` on. Row t starts `rows[t]`, or else t, strides into `source`."""
    cdef Offsets offsets
    cdef size block, j
    cdef int i
    for block in range(a.length):
        locate(offsets, group_at(block, a.n), 1)
        for i in range(LANES):
            offsets[i] = stride * (offsets[i] if rows == NULL else <uint64_t>rows[offsets[i]])
        for j in range(count):
            a.values[(first + j) * a.length + block] = gather(source + j, offsets)


cdef void prepare_columns(Columns a) noexcept nogil:
    """Clears the padding. A column whose squares might overflow or vanish is rescaled."""
    cdef size block, j, t
    cdef vec* column
    cdef double squares
    for j in range(a.count):
        column = a.values + j * a.length
        for t in range(a.n, a.length * LANES):
            (<double*>column)[t] = 0.0
        squares, a.units[j] = lane_sum(dot(column, column, a.length)), 1.0
        if not 1e-240 < squares < 1e280:
            a.units[j] = 2.0 ** -600 if squares < 1.0 else 2.0 ** 600
            for block in range(a.length):
                column[block] *= 1.0 / a.units[j]


cdef void orthogonalize(Columns a, double* r, size first, size last) noexcept nogil:
    """Projects columns `first` to `last` - 1 out of all later ones, and fills those rows of R."""
    cdef size c = a.count, j, later, block
    cdef Own rest
    cdef vec* column
    cdef double squares, norm, overlap
    cdef vec share
    for j in range(first, last):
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
    cdef Columns a = new_columns(memory, n, c)
    found = np.empty((stack, c, c))
    cdef double* out = memory.write(found, (stack, c, c))
    with nogil:
        for i in range(stack):
            read_columns(a, 0, c, rows_in + i * n * c, c, NULL)
            prepare_columns(a)
            orthogonalize(a, out + i * c * c, 0, c)
    return found
