# Least squares on many data sets, one in each lane, with the Gram matrix of
# bootstrap/recursive.pxi. A shorter data set is padded with zeros, and the rows that use those are
# dropped.

ctypedef struct Pool:
    size powers  # how many of the constant, the trend and its square there are
    size others
    const double* values  # (rows, K)
    const double* terms  # (rows, others)
    const double* kept  # (rows,), or NULL if all are

ctypedef struct Lanes:
    Recursion r  # only its sizes and its series are used
    Normal e
    Own x  # (n, d): the terms, zero in the rows that are dropped
    vec* weights  # (n,): 1 for the rows that are fitted
    vec* means  # (d + K,): what was taken off the terms and the series


cdef void read_rows(
    Own to, const double* pool, const uint64_t* starts, const uint64_t* lengths, size first,
    size rows, size cols,
) noexcept nogil:
    """Each lane's rows from `first` on. Past its end, a member repeats its last row."""
    cdef Offsets offsets
    cdef size t, j
    cdef int i
    for t in range(rows):
        for i in range(LANES):
            offsets[i] = (starts[i] + min(<uint64_t>(first + t), lengths[i] - 1)) * cols
        for j in range(cols):
            to.at[t * to.row + j] = gather(pool + j, offsets)


cdef vec centre_column(Own column, size rows, const vec* weights, bint centred) noexcept nogil:
    """Takes any mean off the rows of weight 1, and clears the others. Returns that mean."""
    cdef vec total = splat(0.0), count = splat(0.0)
    cdef size t
    if centred:
        for t in range(rows):
            total += weights[t] * column.at[t * column.row]
            count += weights[t]
        total /= count
    for t in range(rows):
        column.at[t * column.row] = weights[t] * (column.at[t * column.row] - total)
    return total


cdef void read_members(
    Lanes s, Pool pool, const uint64_t* starts, const uint64_t* lengths
) noexcept nogil:
    cdef size p = s.r.p, k = s.r.k, n = s.r.n, d = s.r.d, t, j
    cdef bint centred = pool.powers > 0
    cdef double[LANES] ends
    for j in range(LANES):
        ends[j] = lengths[j]
    for t in range(p + n):
        s.weights[t] = below(splat(t) - load(ends), 0.0)
    read_rows(own(s.r.y, k, 1), pool.values, starts, lengths, 0, p + n, k)
    for j in range(k):
        s.means[d + j] = centre_column(own(s.r.y + j, k, 1), p + n, s.weights, centred)

    if pool.kept != NULL:
        read_rows(own(s.weights, 1, 1), pool.kept, starts, lengths, p, n, 1)
    for t in range(n):
        s.weights[t] = (
            below(splat(p + t) - load(ends), 0.0) * (s.weights[t] if pool.kept else splat(1.0))
        )
        for j in range(pool.powers):
            s.x.at[t * d + j] = s.x.at[t * d + j - 1] * (p + t + 1.0) if j else splat(1.0)
    if pool.others:
        read_rows(corner(s.x, 0, pool.powers), pool.terms, starts, lengths, p, n, pool.others)
    for j in range(d):
        s.means[j] = centre_column(corner(s.x, 0, j), n, s.weights, centred and j > 0)


cdef vec factor_members(Lanes s) noexcept nogil:
    cdef size k = s.r.k, n = s.r.n, d = s.r.d, width = (s.r.p + 1) * k, t, i, j
    cdef Own gram = s.e.gram, lagged = corner(gram, d, d)
    cdef const vec* row
    cdef vec dropped, mean
    set_product(gram, transposed(s.x), transposed(s.x), d, d, n)
    set_product(corner(gram, d, 0), own(s.r.y, 1, k), transposed(s.x), width, d, n)
    gram_of_lags(s.r, s.e)
    for t in range(n):
        if any_lane(1.0 - s.weights[t]):
            row = s.r.y + t * k
            for i in range(width):
                dropped = (1.0 - s.weights[t]) * row[i]
                for j in range(i + 1):
                    lagged.at[i * lagged.row + j] -= dropped * row[j]
    for j in range(d):
        s.e.scale[j] = gram.at[j * gram.row + j]
    # Centring leaves only rounding errors of a constant column, so its mean counts in its scale.
    for j in range(d + width):
        mean = s.means[j if j < d else d + (j - d) % k]
        s.e.scale[j] += (1e-8 * n) * mean * mean
    return factor_normal(s.e, 0)


cdef void restore_means(Lanes s, Own coefs) noexcept nogil:
    """Turns the constants of the centred regression into those of the data."""
    cdef size k = s.r.k, d = s.r.d, i, j
    cdef vec* row
    cdef vec constant
    for i in range(k):
        row, constant = corner(coefs, i, 0).at, s.means[d + i]
        for j in range(1, s.e.m):
            constant -= row[j] * s.means[j if j < d else d + (j - d) % k]
        row[0] += constant


def fit_members(pool, const uint64_t[::1] starts, const uint64_t[::1] lengths, size p):
    cdef Memory memory = Memory()
    cdef size members = starts.shape[0], rows = pool.values.shape[0], k = pool.values.shape[1]
    cdef Pool source = Pool(pool.powers, pool.terms.shape[1], NULL, NULL, NULL)
    cdef size d = source.powers + source.others, longest = 0, block, i
    source.values = memory.read(pool.values, (rows, k))
    source.terms = memory.read(pool.terms, (rows, source.others))
    if pool.kept is not None:
        source.kept = memory.read(pool.kept, (rows,))
    if lengths.shape[0] != members or p < 0:
        raise ValueError("the member kernel needs a length for each start")
    for i in range(members):
        if not <uint64_t>p < lengths[i] <= <uint64_t>rows or starts[i] > rows - lengths[i]:
            raise ValueError("a member must lie within the pool, and be longer than its lags")
        longest = max(longest, <size>lengths[i])

    cdef Lanes s
    s.r.p, s.r.k, s.r.d, s.r.y = p, k, d, memory.vectors(longest * k)
    s.e = new_normal(memory, d + p * k, k, 0)
    s.x = own(memory.vectors(longest * d), d, 1)
    s.weights, s.means = memory.vectors(longest), memory.vectors(d + k)
    lags, terms = np.empty((members, p, k, k)), np.empty((members, d, k))
    factors, conditions = np.empty((members, k, k)), np.empty(members)
    cdef double* lags_out = memory.write(lags, lags.shape)
    cdef double* terms_out = memory.write(terms, terms.shape)
    cdef double* factors_out = memory.write(factors, factors.shape)
    cdef double* conditions_out = memory.write(conditions, conditions.shape)
    cdef Own coefs = corner(s.e.gram, s.e.m, 0)
    cdef Offsets at, own_starts, own_lengths
    cdef Group group
    cdef vec condition
    with nogil:
        for block in range(groups_in(members)):
            group, s.r.n = group_at(block, members), 0
            locate(at, group, 1)
            for i in range(LANES):
                own_starts[i], own_lengths[i] = starts[at[i]], lengths[at[i]]
                s.r.n = max(s.r.n, <size>own_lengths[i] - p)
            read_members(s, source, own_starts, own_lengths)
            condition = factor_members(s)
            solve_backward(coefs, k, s.e.gram, s.e.inverse, s.e.m)
            if source.powers:
                restore_means(s, coefs)
            write_slopes(lags_out, group, corner(coefs, 0, d), p, k)
            write_matrix(terms_out, group, transposed(coefs), d, k)
            write_factor(factors_out, group, s.e, 1.0)
            write_matrix(conditions_out, group, own(&condition, 1, 1), 1, 1)
    return lags, terms, factors, conditions
