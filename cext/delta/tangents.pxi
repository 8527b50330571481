# The variances of responses, as sums of squared derivatives along given directions. Here the lanes
# hold directions of one draw, not draws.

ctypedef struct Tangents:
    size k
    size s
    size length  # H + 1
    size state  # pK
    size moved  # p' K, the slopes that a direction moves
    size sets  # E: one set of changes for all equations, or one each
    const double* summed  # (K,)
    Shared slopes  # (K, pK)
    double* states  # (H, S, p' K): the responses that each date's slopes multiply
    Own equations  # (K, 1)
    Own lags  # (E, p' K)
    Own pushed  # (E, H S): the changes of the slopes times `states`
    Own changes  # (S, (H + 1) K)
    Own totals  # (S, (H + 1) K): their squares, summed over each lane's directions


cdef void read_directions(
    Own to, const double* source, size rows, size cols, size count, size first
) noexcept nogil:
    """Loads directions `first` onwards of a (rows, cols, count) array. Spare lanes get zeros."""
    cdef size left = count - first, i, j
    cdef Offsets offsets
    cdef double[LANES] flags
    for i in range(LANES):
        offsets[i], flags[i] = min(i, left - 1), i < left
    cdef vec present = load(flags)
    source += first
    for i in range(rows):
        for j in range(cols):
            to.at[i * to.row + j * to.col] = (
                load(source) if left >= LANES
                else either(present, gather(source, offsets), splat(0.0))
            )
            source += count


cdef void fill_states(Tangents t, const double* blocks) noexcept nogil:
    cdef double* to = t.states
    cdef size h, s, j, first
    for h in range(1, t.length):
        first = h * t.k - t.moved
        for s in range(t.s):
            for j in range(t.moved):
                to[j] = blocks[(first + j) * t.s + s] if first + j >= 0 else 0.0
            to += t.moved


cdef void carry_changes(Tangents t) noexcept nogil:
    """dX_h = sum_l dA_l X_{h-l} + A_l dX_{h-l}, from the change of the impact."""
    cdef size k = t.k, each = t.pushed.row if t.sets > 1 else 0, h, depth, i, s
    cdef const vec* pushed
    cdef Own now
    set_product(
        t.pushed, t.lags, shared(t.states, t.moved, 1), t.sets, (t.length - 1) * t.s, t.moved
    )
    for h in range(1, t.length):
        now, pushed = corner(t.changes, 0, h * k), t.pushed.at + (h - 1) * t.s
        for s in range(t.s):
            for i in range(k):
                now.at[s * now.row + i] = t.equations.at[i] * pushed[i * each + s]
        depth = min(h * k, t.state)
        add_product(
            now, corner(now, 0, -depth), corner(t.slopes, 0, t.state - depth), t.s, k, depth
        )


cdef void add_squares(Tangents t) noexcept nogil:
    cdef size cells = t.length * t.k, s, i, h
    cdef vec* row
    cdef vec* totals
    for s in range(t.s):
        row, totals = corner(t.changes, s, 0).at, corner(t.totals, s, 0).at
        for i in range(t.k):
            for h in range(1, t.length if t.summed[i] != 0.0 else 0):
                row[h * t.k + i] += row[(h - 1) * t.k + i]
        for i in range(cells):
            totals[i] += row[i] * row[i]


cdef void write_totals(double* out, Tangents t) noexcept nogil:
    cdef size cell, s
    cdef double total
    cdef int i
    for cell in range(t.length * t.k):
        for s in range(t.s):
            total = 0.0
            for i in range(LANES):
                total += lane(t.totals.at[s * t.totals.row + cell], i)
            out[cell * t.s + s] = total


def tangent_variances(slopes, blocks, changes, equations, lags, summed):
    cdef Memory memory = Memory()
    cdef size draws = blocks.shape[0], length = blocks.shape[1], k = blocks.shape[2]
    cdef size s = blocks.shape[3], state = slopes.shape[2], cells = length * k * s
    cdef size sets = lags.shape[1], moved = lags.shape[2], count = lags.shape[3], draw, block, first
    if length < 1 or (sets != 1 and sets != k):
        raise ValueError("there are no responses, or the directions do not match the equations")
    cdef const double* slopes_in = memory.read(slopes, (draws, k, state))
    cdef const double* blocks_in = memory.read(blocks, (draws, length, k, s))
    cdef const double* changes_in = memory.read(changes, (draws, k, s, count))
    cdef const double* equations_in = memory.read(equations, (draws, k, count))
    cdef const double* lags_in = memory.read(lags, (draws, sets, moved, count))
    cdef Tangents t = Tangents(
        k, s, length, state, moved, sets, memory.read(summed, (k,)), shared(NULL, state, 1),
        memory.hold(np.empty(length * s * moved)), memory.matrix(k, 1), memory.matrix(sets, moved),
        memory.matrix(sets, length * s), memory.matrix(s, length * k), memory.matrix(s, length * k),
    )
    variances = np.empty((draws, length, k, s))
    cdef double* out = memory.write(variances, variances.shape)
    with nogil:
        for draw in range(draws):
            t.slopes.at = slopes_in + draw * k * state
            fill_states(t, blocks_in + draw * cells)
            clear(t.totals.at, s * t.totals.row)
            for block in range(groups_in(count)):
                first = block * LANES
                read_directions(t.equations, equations_in + draw * k * count, k, 1, count, first)
                read_directions(
                    t.lags, lags_in + draw * sets * moved * count, sets, moved, count, first
                )
                read_directions(
                    transposed(t.changes), changes_in + draw * k * s * count, k, s, count, first
                )
                carry_changes(t)
                add_squares(t)
            write_totals(out + draw * cells, t)
    return variances
