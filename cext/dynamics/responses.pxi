# The recursion X_h = A_1 X_{h-1} + ... + A_p X_{h-p} on (K, S) blocks, and impulse responses.

# The latest blocks of a recursion, oldest first, in a buffer that is rewound when it is full.
ctypedef struct Window:
    size p
    size k
    size s
    size count
    size capacity
    vec* blocks


cdef Window new_window(Memory memory, size p, size k, size s) except *:
    cdef size capacity = 2 * p + 2 + 128 // (k * s + 1)
    return Window(p, k, s, 0, capacity, memory.vectors(capacity * k * s))


cdef inline Own push(Window* w) noexcept nogil:
    """Room for one more block."""
    cdef size cells = w.k * w.s
    if w.count == w.capacity:
        memmove(w.blocks, w.blocks + (w.count - w.p) * cells, w.p * cells * sizeof(vec))
        w.count = w.p
    w.count += 1
    return own(w.blocks + (w.count - 1) * cells, w.s, 1)


cdef inline Own advance(Window* w, Own slopes) noexcept nogil:
    """Computes and returns the recursion's next block. Blocks before the first are zero."""
    cdef Own block = push(w)
    cdef size depth = min(w.count - 1, w.p) * w.k
    set_product(
        block, corner(slopes, 0, w.p * w.k - depth), own(block.at - depth * w.s, 1, w.s),
        w.k, w.s, depth,
    )
    return block


# One cell's draws lie far from the next cell's, so the stores are prefetched explicitly.
cdef enum:
    CELLS_AHEAD = 16


cdef inline void write_cells(Own out, const vec* values, size count, size left) noexcept nogil:
    """Stores a group's next `count` cells. `left` cells remain, which bounds the prefetch."""
    cdef size c, fetched = max(min(count, left - CELLS_AHEAD), 0)
    for c in range(fetched):
        prefetch(out.at + (c + CELLS_AHEAD) * out.row)
        out.at[c * out.row] = values[c]
    for c in range(fetched, count):
        out.at[c * out.row] = values[c]


def responses(coefs, impact, size horizon, bint cumulative):
    cdef Memory memory = Memory()
    cdef size draws = coefs.shape[0], p = coefs.shape[1], k = coefs.shape[2], s = impact.shape[2]
    cdef size cells = k * s, block, h, c
    cdef const double* coefs_in = memory.read(coefs, (draws, p, k, k))
    cdef const double* impact_in = memory.read(impact, (draws, k, s))
    values, rows = draws_last((horizon + 1, k, s), draws)
    cdef Own out = cell_rows(rows), slopes = memory.matrix(k, p * k), now
    cdef Window window = new_window(memory, p, k, s)
    cdef vec* totals = memory.vectors(cells)
    cdef Group group
    with nogil:
        for block in range(groups_in(draws)):
            group = group_at(block, draws)
            read_slopes(slopes, coefs_in, group, p, k)
            window.count = 0
            now = push(&window)
            read_matrix(now, impact_in, group, k, s)
            clear(totals, cells)
            for h in range(horizon + 1):
                if h:
                    now = advance(&window, slopes)
                if cumulative:
                    for c in range(cells):
                        totals[c] += now.at[c]
                    now.at = totals
                write_cells(corner(out, h * cells, block), now.at, cells, (horizon + 1 - h) * cells)
    return values
