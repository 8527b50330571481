# Gaussian elimination, in which each lane picks its own pivots.

cdef void raise_pivot(Own a, size rows, size cols) noexcept nogil:
    """Swaps the row with the largest first entry to the top."""
    cdef size i, j
    cdef vec top, other, upper
    cdef vec* row
    for i in range(1, rows):
        row = a.at + i * a.row
        top, other = magnitude(a.at[0]), magnitude(row[0])
        if not any_less(top, other):
            continue
        for j in range(cols):
            upper = a.at[j]
            a.at[j] = where_less(top, other, row[j], upper)
            row[j] = where_less(top, other, upper, row[j])


cdef void solve_general(Own both, size order, size sides) noexcept nogil:
    """Turns the B of a row-major [A, B] into A^-1 B, by Gauss and Jordan's method."""
    cdef size col, i, j, cols = order + sides
    cdef vec* pivots
    cdef vec* row
    cdef vec ratio
    for col in range(order):
        raise_pivot(corner(both, col, col), order - col, cols - col)
        pivots = both.at + col * both.row
        ratio = splat(1.0) / pivots[col]
        for j in range(col + 1, cols):
            pivots[j] *= ratio
        for i in range(order):
            if i != col:
                row = both.at + i * both.row
                ratio = row[col]
                for j in range(col + 1, cols):
                    row[j] -= ratio * pivots[j]
