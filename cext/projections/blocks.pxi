# Local projections of draws that take the data's own rows in blocks. All lanes share the rows, and
# each has its own count of every row. The horizons run from the last to the first, so that each
# adds rows to the Cholesky factor of the one before.

ctypedef struct Blocked:
    size n
    size m
    size k
    size states
    size width  # the instruments, the impulses unless they are those, and the responses
    size blocks
    bint difference
    Shared basis  # (n, m)
    const double* reach  # (n,)
    const int64_t* edges  # (blocks + 1,), among the slots of a draw
    Offsets* slots  # where each slot's row is, in a series of vectors
    vec* counts  # (n,)
    vec* row  # (m,)
    Own weighted  # (width, n), and at least a tile high
    Own net  # (width, n)
    Own solved  # (width, m)
    Own system  # (states, 2 states + K)


cdef void update(Normal e, vec* row, size order) noexcept nogil:
    """From the factor of G to that of G + row row', by rotations. It overwrites `row`."""
    cdef size i, c
    cdef vec sine, cosine, pivot, entry
    cdef vec* column
    for c in range(order):
        column = e.gram.at + c
        entry = column[c * e.gram.row]
        column[c * e.gram.row] = pivot = root(entry * entry + row[c] * row[c])
        e.inverse[c] = splat(1.0) / pivot
        cosine, sine = entry * e.inverse[c], row[c] * e.inverse[c]
        for i in range(c + 1, order):
            entry = column[i * e.gram.row]
            column[i * e.gram.row] = cosine * entry + sine * row[i]
            row[i] = cosine * row[i] - sine * entry


cdef void tally_rows(Blocked* b, const int64_t* drawn, Group group) noexcept nogil:
    cdef size slots = b.edges[b.blocks], slot, i
    clear(b.counts, b.n)
    for i in range(LANES):
        for slot in range(slots):
            b.slots[slot][i] = drawn[min(group.first + i, group.last) * slots + slot] * LANES + i
            (<double*>b.counts)[b.slots[slot][i]] += 1.0


cdef vec factor_last_horizon(Blocked* b, Normal e, size horizon) noexcept nogil:
    """Factors the controls' Gram matrix over that horizon's rows. Returns its condition estimate.
    """
    cdef size top = 0, height, t, i
    while top < b.m:
        height = next_extent(b.m - top, TILE_ROWS)
        for t in range(b.n):
            for i in range(height):
                corner(b.weighted, i, t).at[0] = b.counts[t] * (
                    b.basis.at[t * b.m + top + i] if b.reach[t] >= horizon else 0.0
                )
        set_product(
            corner(e.gram, top, 0), b.weighted, transposed(b.basis), height, top + height, b.n
        )
        top += height
    cholesky(e.gram, b.m, 0, e.inverse)
    return dot(e.inverse, e.inverse, b.m)


cdef void add_horizons_rows(Blocked* b, Normal e, size h) noexcept nogil:
    cdef size t, i
    for t in range(b.n):
        if b.reach[t] == h:
            for i in range(b.m):
                b.row[i] = root(b.counts[t]) * b.basis.at[t * b.m + i]
            update(e, b.row, b.m)


cdef vec partial_out(Blocked* b, Normal e, const double* columns, size h) noexcept nogil:
    """Sets `net` to the columns less the controls' part, and `weighted` to the counted instruments.

    Returns the sum of the instruments' and impulses' squares before over their squares after.
    """
    cdef size n = b.n, c, t
    cdef vec* net
    cdef vec* weighted
    cdef vec condition = splat(0.0)
    cdef double whole = 0.0
    for c in range(b.width):
        net, weighted = corner(b.net, c, 0).at, corner(b.weighted, c, 0).at
        for t in range(n):
            net[t] = splat(columns[c * n + t])
            weighted[t] = b.counts[t] * columns[c * n + t]
    set_product(b.solved, b.weighted, transposed(b.basis), b.width, b.m, n)
    solve_forward(b.solved, b.width, e.gram, e.inverse, b.m)
    solve_backward(b.solved, b.width, e.gram, e.inverse, b.m)
    subtract_product(b.net, b.solved, b.basis, b.width, n, b.m)
    for c in range(b.width - b.k):
        net, weighted = corner(b.net, c, 0).at, corner(b.weighted, c, 0).at
        if c % b.states == 0:
            whole = 0.0
            for t in range(c * n, (c + b.states) * n):
                whole += columns[t] * columns[t]
        for t in range(n):
            net[t] = net[t] if b.reach[t] >= h else splat(0.0)
            weighted[t] = b.counts[t] * net[t]
        condition += splat(whole) / dot(net, weighted, n)
    return condition


cdef vec block_error(Blocked* b, const vec* scores) noexcept nogil:
    """The root of the sum of the squared sums of the scores within each block."""
    cdef vec squares = splat(0.0), total
    cdef size block, slot
    for block in range(b.blocks):
        total = splat(0.0)
        for slot in range(b.edges[block], b.edges[block + 1]):
            total += gather(<const double*>scores, b.slots[slot])
        squares += total * total
    return root(squares)


cdef void solve_states(Blocked* b, vec* values, vec* errors) noexcept nogil:
    """Two-stage least squares on the `net` columns: (K, states) values, or K differences."""
    cdef size s = b.states, k = b.k, n = b.n, shown = s - b.difference, i, j, t
    cdef Own impulses = corner(b.net, b.width - k - s, 0), responses = corner(b.net, b.width - k, 0)
    cdef Own slopes = corner(b.system, 0, s), inverse = corner(b.system, 0, s + k)
    cdef Own influence = b.weighted
    cdef vec* scores = corner(b.weighted, s, 0).at
    set_product(b.system, b.weighted, impulses, s, s + k, n)
    set_identity(inverse, s)
    eliminate(b.system, s, 2 * s + k)
    subtract_product(responses, transposed(slopes), transposed(impulses), k, n, s)
    for j in range(s + k if b.difference else 0):
        slopes.at[j] = slopes.at[slopes.row + j] - slopes.at[j]
    set_product(influence, inverse, transposed(b.net), shown, n, s)
    for i in range(k):
        for j in range(shown):
            for t in range(n):
                scores[t] = responses.at[i * responses.row + t] * corner(influence, j, t).at[0]
            values[i * shown + j] = corner(slopes, j, i).at[0]
            errors[i * shown + j] = block_error(b, scores)


def project_blocks(basis, columns, reach, drawn, edges, size k, size states, bint difference):
    cdef Memory memory = Memory()
    cdef size draws = len(drawn), n = basis.shape[0], m = basis.shape[1]
    cdef size steps = columns.shape[0], width = columns.shape[1], block, h
    drawn, edges = np.ascontiguousarray(drawn, dtype=np.int64), np.array(edges, dtype=np.int64)
    if (
        width - k not in (states, 2 * states) or min(k, states, steps) < 1
        or (difference and states != 2) or (np.diff([0, *edges]) < 0).any()
        or drawn.shape != (draws, edges[len(edges) - 1]) or not ((drawn >= 0) & (drawn < n)).all()
    ):
        raise ValueError("the columns and the blocks do not suit these rows")
    cdef size cells = k * (states - difference)
    cdef Blocked b = Blocked(
        n, m, k, states, width, len(edges) - 1, difference,
        shared(memory.read(basis, (n, m)), m, 1), memory.read(reach, (n,)),
        <const int64_t*>memory.hold(edges), <Offsets*>memory.vectors(drawn.shape[1]),
        memory.vectors(n), memory.vectors(m), memory.matrix(max(width, <size>TILE_ROWS), n),
        memory.matrix(width, n), memory.matrix(width, m), memory.matrix(states, 2 * states + k),
    )
    cdef const double* columns_in = memory.read(columns, (steps, width, n))
    cdef const int64_t* drawn_in = <const int64_t*>memory.hold(drawn)
    cdef Normal e = new_normal(memory, m, 0, 0)
    cdef Own slopes = memory.matrix(steps, cells), spreads = memory.matrix(steps, cells)
    values, errors = np.empty((2, draws, steps, k, states - difference))
    conditions, counts = np.empty(draws), np.empty((draws, n))
    cdef double* values_out = memory.write(values, values.shape)
    cdef double* errors_out = memory.write(errors, errors.shape)
    cdef double* conditions_out = memory.write(conditions, conditions.shape)
    cdef double* counts_out = memory.write(counts, counts.shape)
    cdef Group group
    cdef vec condition
    with nogil:
        for block in range(groups_in(draws)):
            group = group_at(block, draws)
            tally_rows(&b, drawn_in, group)
            condition = factor_last_horizon(&b, e, steps - 1)
            for h in range(steps - 1, -1, -1):
                if h < steps - 1:
                    add_horizons_rows(&b, e, h)
                condition += partial_out(&b, e, columns_in + h * width * n, h) / splat(steps)
                solve_states(&b, corner(slopes, h, 0).at, corner(spreads, h, 0).at)
            write_matrix(values_out, group, slopes, steps, cells)
            write_matrix(errors_out, group, spreads, steps, cells)
            write_matrix(conditions_out, group, own(&condition, 1, 1), 1, 1)
            write_matrix(counts_out, group, own(b.counts, n, 1), 1, n)
    return values, errors, counts, conditions
