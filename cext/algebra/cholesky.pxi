# Cholesky factors and triangular solves, a panel of TILE_COLS columns at a time.
# All matrices here are row-major. `inverse` holds the reciprocals of a factor's diagonal.

cdef inline void finish_row(
    vec* x, Own block, const vec* inverse, size width
) noexcept nogil:
    """x <- x L'^-1 for one small diagonal block L."""
    cdef vec[TILE_COLS] solved
    cdef vec value
    cdef size j, k
    for j in range(width):
        value = x[j]
        for k in range(j):
            value -= solved[k] * block.at[j * block.row + k]
        solved[j] = value * inverse[j]
        x[j] = solved[j]


cdef void finish_rows(
    Own x, size rows, Own block, const vec* inverse, size width
) noexcept nogil:
    cdef size i
    for i in range(rows):
        if width == TILE_COLS:  # a constant, so that the loops unroll
            finish_row(x.at + i * x.row, block, inverse, TILE_COLS)
        else:
            finish_row(x.at + i * x.row, block, inverse, width)


cdef void cholesky(Own g, size order, size known, vec* inverse) noexcept nogil:
    """Factors the lower triangle of G in place. Its first `known` columns are factored already."""
    cdef size left = known, width, j, k
    cdef Own panel
    cdef vec* row
    cdef vec pivot
    while left < order:
        width = min(<size>TILE_COLS, order - left)
        panel = corner(g, left, left)
        subtract_product(panel, corner(g, left, 0), corner(g, left, 0), order - left, width, left)
        for j in range(width):
            row = panel.at + j * panel.row
            finish_row(row, panel, inverse + left, j)
            pivot = row[j]
            for k in range(j):
                pivot -= row[k] * row[k]
            row[j] = root(pivot)
            inverse[left + j] = splat(1.0) / row[j]
        finish_rows(corner(panel, width, 0), order - left - width, panel, inverse + left, width)
        left += width


cdef void solve_forward(
    Own x, size rows, Own factor, const vec* inverse, size order
) noexcept nogil:
    """X <- X L'^-1."""
    cdef size left = 0, width
    while left < order:
        width = min(<size>TILE_COLS, order - left)
        subtract_product(corner(x, 0, left), x, corner(factor, left, 0), rows, width, left)
        finish_rows(corner(x, 0, left), rows, corner(factor, left, left), inverse + left, width)
        left += width


cdef inline void finish_row_backward(
    vec* x, Own block, const vec* inverse, size width
) noexcept nogil:
    """x <- x L^-1 for one small diagonal block L."""
    cdef vec[TILE_COLS] solved
    cdef vec value
    cdef size j, k
    for j in range(width - 1, -1, -1):
        value = x[j]
        for k in range(width - 1, j, -1):
            value -= solved[k] * block.at[k * block.row + j]
        solved[j] = value * inverse[j]
        x[j] = solved[j]


cdef void solve_backward(
    Own x, size rows, Own factor, const vec* inverse, size order
) noexcept nogil:
    """X <- X L^-1."""
    cdef size right = order, left, width, i
    cdef Own block
    while right > 0:
        width = min(<size>TILE_COLS, right)
        left = right - width
        subtract_product(
            corner(x, 0, left), corner(x, 0, right), transposed(corner(factor, right, left)),
            rows, width, order - right,
        )
        block = corner(factor, left, left)
        for i in range(rows):
            if width == TILE_COLS:
                finish_row_backward(x.at + i * x.row + left, block, inverse + left, TILE_COLS)
            else:
                finish_row_backward(x.at + i * x.row + left, block, inverse + left, width)
        right = left


# The normal equations of K equations on m regressors: the Gram matrix of [X, Y] and its factor.
ctypedef struct Normal:
    size m
    size k
    Own gram
    vec* inverse
    vec* scale  # each column's sum of squares, for the condition estimate


cdef Normal new_normal(Memory memory, size m, size k, size orthonormal) except *:
    """Room for normal equations whose first `orthonormal` regressors are always orthonormal."""
    cdef Normal e = Normal(
        m, k, memory.matrix(m + k, m + k), memory.vectors(m + k), memory.vectors(m + k)
    )
    cdef size j
    for j in range(m + k):
        clear(e.gram.at + j * e.gram.row, min(j + TILE_COLS, m + k))
    for j in range(orthonormal):
        e.gram.at[j * e.gram.row + j] = e.inverse[j] = splat(1.0)
    return e


cdef vec factor_normal(Normal e, size orthonormal) noexcept nogil:
    """Factors the Gram matrix. Returns its condition estimate, the sum of scale / pivot^2."""
    cdef vec condition = splat(0.0)
    cdef size j
    cholesky(e.gram, e.m + e.k, orthonormal, e.inverse)
    for j in range(orthonormal, e.m + e.k):
        condition += e.scale[j] * e.inverse[j] * e.inverse[j]
    return condition


cdef void write_factor(double* stack, Group group, Normal e, double divisor) noexcept nogil:
    """Writes the Cholesky factor of the residual covariance, which is the last block."""
    cdef Offsets offsets
    cdef Own block = corner(e.gram, e.m, e.m)
    cdef double scale = 1.0 / sqrt(divisor)
    cdef size i, j
    locate(offsets, group, e.k * e.k)
    for i in range(e.k):
        for j in range(i + 1):
            scatter(stack + i * e.k + j, offsets, scale * block.at[i * block.row + j])
        for j in range(i + 1, e.k):
            scatter(stack + i * e.k + j, offsets, splat(0.0))


def solve_positive(matrices, rows):
    cdef Memory memory = Memory()
    cdef size draws = rows.shape[0], count = rows.shape[1], order = rows.shape[2], block
    solution = np.empty((draws, count, order))
    cdef const double* a = memory.read(matrices, (draws, order, order))
    cdef const double* b = memory.read(rows, (draws, count, order))
    cdef double* out = memory.write(solution, (draws, count, order))
    cdef Own factor = memory.matrix(order, order), x = memory.matrix(count, order)
    cdef vec* inverse = memory.vectors(order)
    cdef Group group
    with nogil:
        for block in range(groups_in(draws)):
            group = group_at(block, draws)
            read_matrix(factor, a, group, order, order)
            read_matrix(x, b, group, count, order)
            cholesky(factor, order, 0, inverse)
            solve_forward(x, count, factor, inverse, order)
            solve_backward(x, count, factor, inverse, order)
            write_matrix(out, group, x, count, order)
    return solution
