# Kilian's rule: the largest percentage of a bias whose removal leaves a draw stable.

cdef bint has_negative_determinant(double* a, size k) noexcept nogil:
    """By Gaussian elimination with row pivoting, which overwrites the (k, k) matrix."""
    cdef bint negative = False
    cdef size i, j, col, best
    cdef double ratio
    for col in range(k):
        best = col
        for i in range(col + 1, k):
            if fabs(a[i * k + col]) > fabs(a[best * k + col]):
                best = i
        if a[best * k + col] == 0.0:
            return False
        if best != col:
            for j in range(col, k):
                a[col * k + j], a[best * k + j] = a[best * k + j], a[col * k + j]
        negative ^= (best != col) ^ (a[col * k + col] < 0.0)
        for i in range(col + 1, k):
            ratio = a[i * k + col] / a[col * k + col]
            for j in range(col + 1, k):
                a[i * k + j] -= ratio * a[col * k + j]
    return negative


# One draw's search for the largest percentage of its bias that can be taken out.
ctypedef struct Search:
    size draw  # -1: the lane is idle
    int percent  # the one being tried; 0 comes first, to test the draw itself
    const double* coefs
    const double* bias


cdef int skip_real_roots(Search s, Power c, double* work) noexcept nogil:
    """The first percentage from s.percent down that det(I - A_1 - ... - A_p) does not rule out.

    A negative determinant means a real root above 1, which is how most corrections fail.
    """
    cdef size k = c.k, cells = k * k, i, j, lag
    cdef double* level = work + cells
    cdef double* change = level + cells
    cdef int percent
    if c.p and isnan(s.bias[0]):
        return 0
    for i in range(k):
        for j in range(k):
            level[i * k + j], change[i * k + j] = i == j, 0.0
            for lag in range(c.p):
                level[i * k + j] -= s.coefs[lag * cells + i * k + j] * (c.scale[j] / c.scale[i])
                change[i * k + j] += s.bias[lag * cells + i * k + j] * (c.scale[j] / c.scale[i])
    for percent in range(s.percent, 0, -1):
        for i in range(cells):
            work[i] = level[i] + percent / 100.0 * change[i]
        if not has_negative_determinant(work, k):
            return percent
    return 0


cdef void load_candidates(Power c, Search* searches, const double* coefs,
                          const double* bias) noexcept nogil:
    """Each lane's coefs - percent / 100 * bias. Idle lanes get zeros, which are judged at once."""
    cdef Offsets coefs_at, bias_at
    cdef double[LANES] busy, share
    cdef size lag, i, j, k = c.k
    cdef vec zero = splat(0.0)
    for i in range(LANES):
        busy[i] = searches[i].draw >= 0
        share[i] = busy[i] * searches[i].percent / 100.0
        coefs_at[i], bias_at[i] = searches[i].coefs - coefs, searches[i].bias - bias
    for lag in range(c.p):
        for i in range(k):
            for j in range(k):
                c.slopes.at[i * c.slopes.row + (c.p - 1 - lag) * k + j] = (
                    load(busy) * gather(coefs, coefs_at)
                    - where_less(zero, load(share), load(share) * gather(bias, bias_at), zero)
                )
                coefs += 1
                bias += 1


ctypedef struct Shrinkage:
    size draws
    size sharing  # how many adjacent draws share one bias
    size cells  # the number of coefficients in a draw
    const double* coefs
    const double* bias
    int8_t* percents
    int8_t* outcomes  # UNDECIDED until a draw's search has ended


cdef void screen_draws(Shrinkage job, Screen* s, Power c, Own bias) noexcept nogil:
    """Ends the search for each draw that `screen` proves stable both with and without its bias.

    The others start at 100 percent if they are stable themselves, and else at 0.
    """
    cdef Offsets offsets
    cdef int32_t[2][LANES] proved
    cdef size block, held = -1, i, j
    cdef Group group
    for block in range(groups_in(job.draws)):
        group = group_at(block, job.draws)
        read_slopes(c.slopes, job.coefs, group, c.p, c.k)
        if held != group.last // job.sharing:
            for i in range(LANES):
                offsets[i] = min(group.first + i, group.last) // job.sharing * job.cells
            read_walk(over_lags(bias, c.p, c.k), job.bias, offsets, job.cells)
            held = group.first // job.sharing if offsets[0] == offsets[LANES - 1] else -1
        for i in range(c.k):
            for j in range(i * bias.row, i * bias.row + c.order):
                c.spare.at[j] = c.slopes.at[j] - bias.at[j]
        screen(s, c.slopes, c.spare, proved[0])
        for i in range(group.last + 1 - group.first):
            job.percents[group.first + i] = 100 if proved[0][i] else 0
            job.outcomes[group.first + i] = STABLE if proved[0][i] and proved[1][i] else UNDECIDED


cdef inline void end_search(Shrinkage job, Search* s, int8_t outcome) noexcept nogil:
    job.percents[s.draw], job.outcomes[s.draw] = s.percent, outcome
    s.draw = -1


cdef void try_from(Shrinkage job, Search* s, Power c, double* work, int percent) noexcept nogil:
    """Moves to the next percentage worth a trial, from this one down, or else ends the search."""
    s.percent = percent
    s.percent = skip_real_roots(s[0], c, work)
    if s.percent == 0:
        end_search(job, s, STABLE)


cdef void search_draws(Shrinkage job, Power c, double* work) noexcept nogil:
    """Finishes the searches. A lane takes a new draw as soon as it is free."""
    cdef Search[LANES] searches
    cdef int8_t[LANES] verdicts
    cdef Search* s
    cdef size waiting = 0, busy, i
    for i in range(LANES):
        searches[i] = Search(-1, 0, job.coefs, job.bias)
    while True:
        busy = 0
        for i in range(LANES):
            s = &searches[i]
            while s.draw < 0 and waiting < job.draws:
                if job.outcomes[waiting] == UNDECIDED:
                    s[0] = Search(
                        waiting, 0, job.coefs + waiting * job.cells,
                        job.bias + waiting // job.sharing * job.cells,
                    )
                    if job.percents[waiting]:
                        try_from(job, s, c, work, 100)
                waiting += 1
            busy += s.draw >= 0
        if not busy:
            return
        load_candidates(c, searches, job.coefs, job.bias)
        judge(c, verdicts)
        for i in range(LANES):
            s = &searches[i]
            if s.draw < 0:
                continue
            if verdicts[i] == (STABLE if s.percent == 0 else EXPLOSIVE):
                try_from(job, s, c, work, s.percent - 1 if s.percent else 100)
            else:
                end_search(job, s, verdicts[i])


cdef size draws_to_a_bias(size draws, size sets) except -1:
    if draws and (sets == 0 or draws % sets):
        raise ValueError(f"{draws} draws cannot share {sets} biases")
    return draws // max(sets, 1)


def shrinkage(coefs, bias, scale):
    cdef Memory memory = Memory()
    cdef size draws = coefs.shape[0], p = coefs.shape[1], k = coefs.shape[2], sets = len(bias)
    percents, outcomes = np.empty(draws, np.int8), np.empty(draws, np.int8)
    cdef Shrinkage job = Shrinkage(
        draws, draws_to_a_bias(draws, sets), p * k * k,
        memory.read(coefs, (draws, p, k, k)), memory.read(bias, (sets, p, k, k)),
        <int8_t*>memory.hold(percents), <int8_t*>memory.hold(outcomes),
    )
    cdef Power c = new_power(memory, p, k, scale)
    cdef Screen s
    start_screen(&s, memory, c)
    cdef Own biases = memory.matrix(k, p * k)
    cdef double* work = <double*>memory.vectors(3 * k * k)
    with nogil:
        screen_draws(job, &s, c, biases)
        search_draws(job, c, work)
    return percents, outcomes


def without_bias(coefs, bias, const int8_t[:] percents):
    cdef Memory memory = Memory()
    cdef size draws = percents.shape[0], p = coefs.shape[1], k = coefs.shape[2], sets = len(bias)
    cdef size sharing = draws_to_a_bias(draws, sets), cells = p * k * k, draw, i
    cdef const double* before = memory.read(coefs, (draws, p, k, k))
    cdef const double* biases = memory.read(bias, (sets, p, k, k))
    found = np.empty((draws, p, k, k))
    cdef double* after = memory.hold(found)
    cdef const double* shift
    cdef double share
    with nogil:
        for draw in range(draws):
            share, shift = percents[draw] / 100.0, biases + draw // sharing * cells
            if share > 0.0:
                for i in range(cells):
                    after[i] = before[i] - share * shift[i]
            else:
                memcpy(after, before, cells * sizeof(double))
            before += cells
            after += cells
    return found
