# Each draw's own variances of its least-squares coefficients.
#
# Kernels regress on a well-conditioned basis; `back` (m, m) maps coefficients on it to the
# user's. With Gram matrix G, row t moves the user's coefficients by back G^-1 x_t u_t.

ctypedef struct Variances:
    size n
    Shared back
    Own influence  # (m, m): the influence matrix back G^-1, or halfway there, back L'^-1
    Own weights  # (TILE_ROWS, n): some rows of (back G^-1 X') squared
    Own squares  # (K, n): the residuals, then their squares
    Own result  # (m, K)


cdef Variances new_variances(Memory memory, back, size n, size m, size k) except *:
    return Variances(
        n, shared(memory.read(back, (m, m)), m, 1),
        memory.matrix(m, m), memory.matrix(TILE_ROWS, n), memory.matrix(k, n), memory.matrix(m, k),
    )


cdef void half_influence(Variances v, Normal e) noexcept nogil:
    """Sets `influence` to back L'^-1, for the Cholesky factor L of G."""
    cdef size i, j
    for i in range(e.m):
        for j in range(e.m):
            v.influence.at[i * v.influence.row + j] = splat(v.back.at[i * e.m + j])
    solve_forward(v.influence, e.m, e.gram, e.inverse, e.m)


cdef void full_influence(Variances v, Normal e) noexcept nogil:
    """Sets `influence` to back G^-1."""
    half_influence(v, e)
    solve_backward(v.influence, e.m, e.gram, e.inverse, e.m)


cdef void square_entries(Own a, size rows, size cols) noexcept nogil:
    cdef size i, j
    for i in range(rows):
        for j in range(cols):
            a.at[i * a.row + j] *= a.at[i * a.row + j]


cdef void classical_variances(Variances v, Normal e, double divisor) noexcept nogil:
    """The diagonal of Sigma (x) back G^-1 back'."""
    cdef size i, j
    cdef vec* row
    cdef vec* sigma = v.squares.at
    cdef vec norm
    half_influence(v, e)
    for j in range(e.k):
        row = corner(e.gram, e.m + j, e.m).at
        sigma[j] = dot(row, row, j + 1) / splat(divisor)
    for i in range(e.m):
        row = v.influence.at + i * v.influence.row
        norm = dot(row, row, e.m)
        for j in range(e.k):
            v.result.at[i * v.result.row + j] = norm * sigma[j]


cdef void robust_variances(
    Variances v, Normal e, Shared common, size d, Own lagged
) noexcept nogil:
    """HC0 from `v.squares`, for regressors made of d common columns and m - d `lagged` ones."""
    cdef size top = 0, height
    full_influence(v, e)
    while top < e.m:
        height = next_extent(e.m - top, TILE_ROWS)
        set_product(v.weights, corner(v.influence, top, 0), common, height, v.n, d)
        add_product(v.weights, corner(v.influence, top, d), lagged, height, v.n, e.m - d)
        square_entries(v.weights, height, v.n)
        set_product(corner(v.result, top, 0), v.weights, v.squares, height, e.k, v.n)
        top += height
