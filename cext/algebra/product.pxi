# The one matrix product that all kernels use: C = base + sign * A B', in register tiles.

# A tile's extents must be constants for its sums to stay in registers. Each of these types has
# the size it is named for, so a fused function is compiled once for every extent.
ctypedef struct One:
    char[1] extent
ctypedef struct Two:
    char[2] extent
ctypedef struct Three:
    char[3] extent
ctypedef struct Four:
    char[4] extent
ctypedef struct Five:
    char[5] extent
ctypedef struct Six:
    char[6] extent

ctypedef fused Rows:
    One
    Two
    Three
    Four

ctypedef fused Cols:
    One
    Two
    Three
    Four
    Five
    Six

# Like `Own`, for a product whose numbers are all pairs in single precision. Its sign is always 1.
ctypedef struct Paired:
    vec* at
    size row
    size col

ctypedef fused Factor:
    Own
    Shared
    Paired

ctypedef struct Product:
    Own c
    vec* base  # laid out as c is; NULL stands for zero
    double sign
    Own a
    size depth


cdef inline void accumulate(
    Rows* rows, Cols* cols, vec[4][6] sums, Own x, Factor y, size depth
) noexcept nogil:
    """One tile of X Y' in `sums`. Only the types of `rows` and `cols` are used."""
    cdef size i, j, _step
    for i in range(<size>sizeof(rows[0])):
        for j in range(<size>sizeof(cols[0])):
            sums[i][j] = splat(0.0)
    for _step in range(depth):
        for j in range(<size>sizeof(cols[0])):
            for i in range(<size>sizeof(rows[0])):
                if Factor is Paired:
                    sums[i][j] = pair_multiply_add(x.at[i * x.row], y.at[j * y.row], sums[i][j])
                else:
                    sums[i][j] += x.at[i * x.row] * y.at[j * y.row]
        x.at += x.col
        y.at += y.col


cdef void tile(Rows* rows, Cols* cols, Product* job, size top, size left, Factor* b) noexcept nogil:
    cdef vec[4][6] sums
    cdef size i, j
    cdef Own x = corner(job.a, top, 0)
    cdef Factor y = b[0]
    y.at += left * y.row
    if Factor is Shared and Rows is One and y.row == 1:
        # With a constant stride, a load and its multiplication are one instruction.
        accumulate(rows, cols, sums, x, shared(<const double*>y.at, 1, y.col), job.depth)
    else:
        accumulate(rows, cols, sums, x, y, job.depth)

    cdef size row = job.c.row, start = top * row + left
    cdef vec* to = job.c.at + start
    cdef vec* base = job.base
    cdef double sign = job.sign
    if base == NULL:
        for i in range(<size>sizeof(rows[0])):
            for j in range(<size>sizeof(cols[0])):
                to[i * row + j] = sums[i][j]
    else:
        base += start
        for i in range(<size>sizeof(rows[0])):
            for j in range(<size>sizeof(cols[0])):
                if Factor is Paired:
                    to[i * row + j] = pair_multiply_add(
                        pair_splat(1.0), sums[i][j], base[i * row + j]
                    )
                else:
                    to[i * row + j] = base[i * row + j] + sign * sums[i][j]


cdef inline size next_extent(size left, size most) noexcept nogil:
    """The next tile's extent. The last two tiles share what is left, so that neither is thin."""
    if left >= 2 * most:
        return most
    return left if left <= most else (left + 1) // 2


cdef void tile_row(Rows* rows, Product* job, size top, size cols, Factor* b) noexcept nogil:
    cdef size left = 0, width
    while left < cols:
        width = next_extent(cols - left, TILE_COLS)
        if TILE_COLS >= 6 and width == 6:
            tile(rows, <Six*>NULL, job, top, left, b)
        elif TILE_COLS >= 5 and width == 5:
            tile(rows, <Five*>NULL, job, top, left, b)
        elif TILE_COLS >= 4 and width == 4:
            tile(rows, <Four*>NULL, job, top, left, b)
        elif width == 3:
            tile(rows, <Three*>NULL, job, top, left, b)
        elif width == 2:
            tile(rows, <Two*>NULL, job, top, left, b)
        else:
            tile(rows, <One*>NULL, job, top, left, b)
        left += width


cdef inline void multiply(Product* job, Factor b, size rows, size cols) noexcept nogil:
    cdef size top = 0, height
    while top < rows:
        height = next_extent(rows - top, TILE_ROWS)
        if TILE_ROWS >= 4 and height == 4:
            tile_row(<Four*>NULL, job, top, cols, &b)
        elif height == 3:
            tile_row(<Three*>NULL, job, top, cols, &b)
        elif height == 2:
            tile_row(<Two*>NULL, job, top, cols, &b)
        else:
            tile_row(<One*>NULL, job, top, cols, &b)
        top += height


cdef inline void product(
    Own c, vec* base, double sign, Own a, Operand b, size rows, size cols, size depth
) noexcept nogil:
    """C = base + sign * A B', for A (rows, depth) and B (cols, depth). C's rows are contiguous."""
    cdef Product job = Product(c, base, sign, a, depth)
    multiply(&job, b, rows, cols)


cdef inline void set_product(
    Own c, Own a, Operand b, size rows, size cols, size depth
) noexcept nogil:
    product(c, NULL, 1.0, a, b, rows, cols, depth)


cdef inline void add_product(
    Own c, Own a, Operand b, size rows, size cols, size depth
) noexcept nogil:
    product(c, c.at, 1.0, a, b, rows, cols, depth)


cdef inline void subtract_product(
    Own c, Own a, Operand b, size rows, size cols, size depth
) noexcept nogil:
    product(c, c.at, -1.0, a, b, rows, cols, depth)


cdef vec dot(const vec* a, const vec* b, size count) noexcept nogil:
    cdef vec[4] sums
    cdef size i, j, whole = count // 4
    for j in range(4):
        sums[j] = splat(0.0)
    for i in range(whole):
        for j in range(4):
            sums[j] += a[4 * i + j] * b[4 * i + j]
    for i in range(4 * whole, count):
        sums[0] += a[i] * b[i]
    return (sums[0] + sums[1]) + (sums[2] + sums[3])
