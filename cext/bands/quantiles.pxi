# Quantiles of draws that are all in memory, for each member of a batch.

# Up to this many draws, sorting networks are faster than a search for each cell's tails.
cdef size MOST_SORTED = 1024 if LANES == 8 else 64 * LANES

# A column is one member's draws of one cell. They are numbered as the results are laid out.
ctypedef struct Quantiles:
    const double* values
    size draws
    size cells
    size columns
    size draw_stride
    size cell_stride
    size asked
    const double* chances  # (asked,)
    double* found  # (asked, columns)
    int64_t* valid  # (columns,)


cdef inline size column_start(Quantiles* job, size column) noexcept nogil:
    cdef size member = column // job.cells, cell = column % job.cells
    return member * job.draws * job.draw_stride + cell * job.cell_stride


cdef size deepest_rank(Quantiles* job) noexcept nogil:
    """The largest rank, counted from the nearer end, that any of the quantiles needs."""
    cdef size q, rank = 1
    cdef double chance
    for q in range(job.asked):
        chance = job.chances[q]
        if not isnan(chance):
            rank = max(rank, rank_at(place_of(min(chance, 1.0 - chance), job.draws)))
    return rank


cdef find_in_ends(Quantiles* job, Memory memory, size keep):
    cdef size length = run_length(keep)
    cdef vec* room = memory.vectors(3 * length)
    cdef Ends e = Ends(length, room + length, room + 2 * length)
    cdef CellDraws x
    cdef Group group
    cdef size block, column, q
    cdef vec missing
    cdef int i
    x.at, x.stride = job.values, job.draw_stride
    with nogil:
        for block in range(groups_in(job.columns)):
            group = group_at(block, job.columns)
            for i in range(LANES):
                x.offsets[i] = column_start(job, min(group.first + i, group.last))
            missing = fill_ends(e, &x, job.draws, room)
            for i in range(group.last + 1 - group.first):
                column = group.first + i
                job.valid[column] = job.draws - <size>lane(missing, i)
                for q in range(job.asked):
                    job.found[q * job.columns + column] = quantile_in(
                        e, i, job.chances[q], job.valid[column]
                    )


cdef size fill_tails(
    Tail* tails, Sieve s, const double* row, size draws, double* room
) noexcept nogil:
    """Collects a cell's two tails, and returns how many of its draws are not NaN.

    If assuming a random order has dropped a value that is needed, it starts again without that.
    """
    cdef size valid
    while True:
        tails[0], tails[1] = Tail(room, 0, INFINITY), Tail(room + s.room, 0, INFINITY)
        valid = sift_row(tails, &s, row, draws, 0)
        if has_enough(tails, &s) and has_enough(tails + 1, &s):
            return valid
        s.foreseen = 0


cdef find_in_tails(Quantiles* job, Memory memory, size keep):
    cdef Sieve s = new_sieve(memory, keep, job.draws)
    cdef double* room = <double*>memory.vectors(2 * s.room // LANES)
    cdef double* copy = <double*>memory.vectors(groups_in(job.draws))
    cdef const double* row
    cdef Tail[2] tails
    cdef size column, q, i
    with nogil:
        for column in range(job.columns):
            row = job.values + column_start(job, column)
            if job.draw_stride != 1:
                for i in range(job.draws):
                    copy[i] = row[i * job.draw_stride]
                row = copy
            job.valid[column] = fill_tails(tails, s, row, job.draws, room)
            for q in range(job.asked):
                job.found[q * job.columns + column] = tail_quantile(
                    tails, &s, job.chances[q], job.valid[column]
                )


def quantiles(const double[:, :] values, size members, chances):
    if members < 1 or values.shape[0] % members:
        raise ValueError(f"{values.shape[0]} rows are not the draws of {members} members")
    if min(values.strides[0], values.strides[1]) < 0 or (values.strides[0] | values.strides[1]) % 8:
        values = np.array(values, order="F")
    cdef Memory memory = Memory()
    cdef size cells = values.shape[1], asked = len(chances)
    found, counts = np.empty((asked, members, cells)), np.empty((members, cells), np.int64)
    cdef Quantiles job = Quantiles(
        &values[0, 0], values.shape[0] // members, cells, members * cells,
        values.strides[0] // 8, values.strides[1] // 8,
        asked, memory.read(chances, (asked,)), memory.hold(found), <int64_t*>memory.hold(counts),
    )
    cdef size keep = deepest_rank(&job) + 1
    if job.draws <= MOST_SORTED and 2 * job.columns >= LANES:
        find_in_ends(&job, memory, keep)
    else:
        find_in_tails(&job, memory, keep)
    return found, counts
