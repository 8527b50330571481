# Symmetric matrices: Gram matrices, Cholesky factors with a condition estimate, and eigenvectors.

cdef enum:
    MOST_SWEEPS = 40


cdef Own zero_matrix(Memory memory, size rows, size cols) except *:
    cdef Own a = memory.matrix(rows, cols)
    clear(a.at, rows * a.row)
    return a


cdef void copy_matrix(Own to, Own a, size rows, size cols) noexcept nogil:
    cdef size i, j
    for i in range(rows):
        for j in range(cols):
            to.at[i * to.row + j * to.col] = a.at[i * a.row + j * a.col]


cdef void set_identity(Own a, size order) noexcept nogil:
    cdef size i
    for i in range(order):
        clear(a.at + i * a.row, order)
        a.at[i * a.row + i] = splat(1.0)


cdef void clear_upper(Own a, size order) noexcept nogil:
    cdef size i
    for i in range(order):
        clear(a.at + i * a.row + i + 1, order - 1 - i)


cdef inline vec short_dot(const vec* a, const vec* b, size count) noexcept nogil:
    """`dot` for a few terms, where the call would cost more than the work."""
    cdef vec total = splat(0.0)
    cdef size i
    for i in range(count):
        total += a[i] * b[i]
    return total


cdef void lower_gram(Own gram, Own a, size order, size depth, bint add) noexcept nogil:
    """Sets or adds to the lower triangle of A A'. Some entries above it are overwritten."""
    cdef size top = 0, height
    cdef Own part
    while top < order:
        height = next_extent(order - top, TILE_ROWS)
        part = corner(gram, top, 0)
        product(
            part, part.at if add else NULL, 1.0, corner(a, top, 0), a, height, top + height, depth
        )
        top += height


cdef vec cholesky_and_condition(Normal e, size order) noexcept nogil:
    """Factors the first `order` rows of `e.gram`, and returns the condition estimate."""
    cdef size j
    e.m, e.k = order, 0
    for j in range(order):
        e.scale[j] = e.gram.at[j * e.gram.row + j]
    return factor_normal(e, 0)


cdef inline void turn_pair(
    vec* x, vec* y, size step, size count, vec cosine, vec sine
) noexcept nogil:
    """Applies a plane (Givens) rotation to the vectors x and y."""
    cdef vec first, second
    cdef size i
    for i in range(count):
        first, second = x[i * step], y[i * step]
        x[i * step], y[i * step] = cosine * first - sine * second, sine * first + cosine * second


cdef void diagonalize(Own a, Own axes, size order) noexcept nogil:
    """Jacobi's method for a positive semidefinite A. The rows of `axes` become its eigenvectors.

    A lane that has converged is rotated by an angle of 0, so its result is independent of the rest.
    """
    cdef vec small = splat(0.0), turning, wanted, off, gap, tangent, cosine
    cdef size _sweep, i, j
    set_identity(axes, order)
    for i in range(order):
        small += 1e-16 * a.at[i * a.row + i]
    for _sweep in range(MOST_SWEEPS):
        turning = splat(0.0)
        for i in range(order):
            for j in range(i + 1, order):
                wanted = below(small - magnitude(a.at[i * a.row + j]), 0.0)
                if not any_flag(wanted):
                    continue
                turning += wanted
                off = 2.0 * a.at[i * a.row + j]
                gap = a.at[j * a.row + j] - a.at[i * a.row + i]
                tangent = off / (gap + (1.0 - 2.0 * below(gap, 0.0)) * root(gap * gap + off * off))
                tangent = either(wanted, tangent, splat(0.0))
                cosine = splat(1.0) / root(1.0 + tangent * tangent)
                tangent *= cosine
                turn_pair(a.at + i * a.row, a.at + j * a.row, 1, order, cosine, tangent)
                turn_pair(a.at + i, a.at + j, a.row, order, cosine, tangent)
                turn_pair(axes.at + i * axes.row, axes.at + j * axes.row, 1, order, cosine, tangent)
        if not any_flag(turning):
            return
