# Linear systems that are not symmetric. Each lane picks its own pivots.

cdef inline vec either(vec flag, vec yes, vec no) noexcept nogil:
    """`yes` where the flag is 1 and `no` where it is 0, whatever the other holds."""
    return where_less(splat(0.5), flag, yes, no)


cdef inline bint any_flag(vec flags) noexcept nogil:
    return any_less(splat(0.0), flags)


cdef inline void raise_pivot(Own a, size rows, size cols) noexcept nogil:
    """Exchanges rows so that the first entry is at least half of any below it.

    This threshold pivoting is nearly as stable as choosing the largest entry, and seldom needs
    an exchange.
    """
    cdef vec larger = splat(0.0), limit = 2.0 * magnitude(a.at[0]), upper
    cdef vec* row
    cdef size i, j
    for i in range(1, rows):
        larger += below(limit - magnitude(a.at[i * a.row]), 0.0)
    if not any_flag(larger):
        return
    cdef vec wanted = below(-larger, 0.0)
    for i in range(1, rows):
        row = a.at + i * a.row
        larger = wanted * below(magnitude(a.at[0]) - magnitude(row[0]), 0.0)
        for j in range(cols):
            upper = a.at[j]
            a.at[j], row[j] = either(larger, row[j], upper), either(larger, upper, row[j])


cdef vec eliminate(Own a, size order, size cols) noexcept nogil:
    """Turns the last columns of [M, X] into M^-1 X, and returns |det M|."""
    cdef vec determinant = splat(1.0), ratio
    cdef vec* pivot
    cdef vec* row
    cdef size c, i, j
    for c in range(order):
        raise_pivot(corner(a, c, c), order - c, cols - c)
        pivot = a.at + c * a.row
        determinant *= pivot[c]
        ratio = splat(1.0) / pivot[c]
        for j in range(c + 1, cols):
            pivot[j] *= ratio
        for i in range(c + 1, order):
            row = a.at + i * a.row
            ratio = row[c]
            for j in range(c + 1, cols):
                row[j] -= ratio * pivot[j]
    for c in range(order - 1, 0, -1):
        pivot = a.at + c * a.row
        for i in range(c):
            row = a.at + i * a.row
            ratio = row[c]
            for j in range(order, cols):
                row[j] -= ratio * pivot[j]
    return magnitude(determinant)
