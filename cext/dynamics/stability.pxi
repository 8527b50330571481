# Stationarity without an eigensolver, and the shrinkage of a bias correction that rests on it.

cdef enum:
    STABLE = 1
    EXPLOSIVE = 0
    UNDECIDED = -1
    MOST_SQUARINGS = 24


cdef void judge(Power c, int8_t* verdicts) noexcept nogil:
    """A power with norm below 1 proves stability; one with |trace| above pK disproves it.

    Neither counts once rounding may have moved the power's eigenvalues. A squaring errs by
    eps |C^n|^2 in the first block row, which the other rows magnify by up to |C^p|; eigenvalues
    feel that |C^n| times over; and each later squaring doubles it.
    """
    cdef vec active = splat(1.0), drift = splat(0.0), norm, diagonal, first
    cdef double* flags = <double*>&active
    cdef int i, squarings
    memset(verdicts, UNDECIDED, LANES)
    balance(c)
    fill_power(c, c.slopes)
    first = norm = root(squared_norm(c))
    for squarings in range(MOST_SQUARINGS + 1):
        if squarings:
            square_power(c, active)
            norm = root(squared_norm(c))
        diagonal = trace(c)
        for i in range(LANES):
            if flags[i] == 0.0:
                continue
            if not lane(drift, i) < 0.01:
                pass
            elif lane(norm, i) < 0.9:
                verdicts[i] = STABLE
            elif fabs(lane(diagonal, i)) > 1.1 * c.order + 1e-12 * lane(norm, i):
                verdicts[i] = EXPLOSIVE
            else:
                continue
            flags[i] = 0.0
        if not any_lane(active):
            return
        drift = 2.0 * drift + 2e-16 * first * norm * norm * norm


def stability(coefs, scale):
    cdef Memory memory = Memory()
    cdef size draws = coefs.shape[0], p = coefs.shape[1], k = coefs.shape[2], block
    cdef const double* coefs_in = memory.read(coefs, (draws, p, k, k))
    cdef Power c = new_power(memory, p, k, scale)
    found = np.empty(groups_in(draws) * LANES, np.int8)
    cdef int8_t* verdicts = <int8_t*>memory.hold(found)
    with nogil:
        for block in range(groups_in(draws)):
            read_slopes(c.slopes, coefs_in, group_at(block, draws), p, k)
            judge(c, &verdicts[block * LANES])
    return found[:draws]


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
    int percent  # on trial. 0 comes first: it asks whether the draw itself is stable.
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


def shrinkage(coefs, bias, scale):
    cdef Memory memory = Memory()
    cdef size draws = coefs.shape[0], p = coefs.shape[1], k = coefs.shape[2]
    cdef size cells = p * k * k, waiting = 0, busy = 0
    cdef size sets = len(bias)
    if draws and (sets == 0 or draws % sets):
        raise ValueError(f"{draws} draws cannot share {sets} biases")
    cdef const double* coefs_in = memory.read(coefs, (draws, p, k, k))
    cdef const double* bias_in = memory.read(bias, (sets, p, k, k))
    cdef Power c = new_power(memory, p, k, scale)
    cdef double* work = <double*>memory.vectors(3 * k * k)
    found = np.empty(draws, np.int8), np.empty(draws, np.int8)
    cdef int8_t* percents = <int8_t*>memory.hold(found[0])
    cdef int8_t* outcomes = <int8_t*>memory.hold(found[1])
    cdef Search[LANES] searches
    cdef int8_t[LANES] verdicts
    cdef Search* s
    cdef int i
    with nogil:
        for i in range(LANES):
            searches[i] = Search(-1, 0, coefs_in, bias_in)
        while busy or waiting < draws:
            for i in range(LANES):  # a lane takes a new draw as soon as it is free
                if searches[i].draw < 0 and waiting < draws:
                    searches[i] = Search(
                        waiting, 0, coefs_in + waiting * cells,
                        bias_in + waiting // (draws // sets) * cells,
                    )
                    waiting += 1
                    busy += 1
            load_candidates(c, searches, coefs_in, bias_in)
            judge(c, verdicts)
            for i in range(LANES):
                s = &searches[i]
                if s.draw < 0:
                    continue
                outcomes[s.draw] = verdicts[i]
                if verdicts[i] == (STABLE if s.percent == 0 else EXPLOSIVE):
                    s.percent = s.percent - 1 if s.percent else 100
                    s.percent = skip_real_roots(s[0], c, work)
                    if s.percent:
                        continue
                    outcomes[s.draw] = STABLE
                percents[s.draw] = s.percent
                s.draw = -1
                busy -= 1
    return found
