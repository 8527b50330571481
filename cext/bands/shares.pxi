# For the inverted bands of variance shares. varboot._core.kernels.lengths explains the formula.

cdef inline vec least_length(double length, vec drawn, vec overlap) noexcept nogil:
    cdef vec along = overlap * (1.0 / length if length > 0.0 else 0.0)
    cdef vec square = length * length - drawn + along * along
    square *= 1.0 - below(square, 0.0)
    return below(drawn - 2.0 * overlap, 0.0) * (root(square) - along + length)


def least_lengths(coefs, impact, estimate, spreads, lengths):
    cdef Memory memory = Memory()
    cdef size draws = coefs.shape[0], p = coefs.shape[1], k = coefs.shape[2]
    cdef size horizon = estimate.shape[0], s = estimate.shape[2], width = impact.shape[2]
    cdef size first = 0 if width == s else s, cells = horizon * k * s, block, h, i, j, cell
    if width < s:
        raise ValueError("the share kernel needs an impact for every shock")
    cdef const double* coefs_in = memory.read(coefs, (draws, p, k, k))
    cdef const double* impact_in = memory.read(impact, (draws, k, width))
    cdef const double* theirs = memory.read(estimate, (horizon, k, s))
    cdef const double* spread = memory.read(spreads, (horizon, k))
    cdef const double* length = memory.read(lengths, (2, horizon, k, s))
    values, rows = draws_last((2, horizon, k, s), draws)
    cdef Own out = cell_rows(rows), slopes = memory.matrix(k, p * k), now
    cdef Window window = new_window(memory, p, k, width)
    cdef vec* squares = memory.vectors(k * width)
    cdef vec* products = memory.vectors(k * s)
    cdef vec whole, crossed, over_whole, over_both, square, cross
    cdef Group group
    with nogil:
        for block in range(groups_in(draws)):
            group = group_at(block, draws)
            read_slopes(slopes, coefs_in, group, p, k)
            window.count = 0
            now = push(&window)
            read_matrix(now, impact_in, group, k, width)
            clear(squares, k * width)
            clear(products, k * s)
            for h in range(horizon):
                if h:
                    now = advance(&window, slopes)
                for j in range(k * width):
                    squares[j] += now.at[j] * now.at[j]
                for i in range(k):
                    cell, whole, crossed = (h * k + i) * s, splat(0.0), splat(0.0)
                    for j in range(first, width):
                        whole += squares[i * width + j]
                    for j in range(s):
                        products[i * s + j] += now.at[i * width + j] * theirs[cell + j]
                        crossed += products[i * s + j]
                    over_whole = splat(1.0) / whole
                    over_both = root(over_whole) * (1.0 / spread[h * k + i])
                    for j in range(s):
                        square, cross = squares[i * width + j], products[i * s + j]
                        corner(out, cell + j, block).at[0] = least_length(
                            length[cell + j], square * over_whole, cross * over_both
                        )
                        corner(out, cells + cell + j, block).at[0] = least_length(
                            length[cells + cell + j],
                            (whole - square) * over_whole,
                            (crossed - cross) * over_both,
                        )
    return values
