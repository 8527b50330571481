# Stationarity without an eigensolver.

include "screen.pxi"

cdef enum:
    STABLE = 1
    EXPLOSIVE = 0
    UNDECIDED = -1
    MOST_SQUARINGS = 24


cdef void judge(Power c, int8_t* verdicts) noexcept nogil:
    """Decides each lane's stability by squaring its companion matrix C repeatedly.

    A power with norm below 1 proves stability, and one with |trace| above pK disproves it. Neither
    counts once rounding may have moved the power's eigenvalues, which `drift` estimates.

    A squaring has an error of eps |C^n|^2 in the first block row. The other rows magnify that by up
    to |C^p|, the eigenvalues by |C^n|, and each later squaring by 2. `square_power` can do worse,
    so its `mismatch` is added, and `square_in_full` takes over while that is still small.
    """
    cdef vec active = splat(1.0), drift = splat(0.0), norm, diagonal, first, doubt
    cdef double* flags = <double*>&active
    cdef int i, squarings
    cdef bint quick = True
    memset(verdicts, UNDECIDED, LANES)
    balance(c)
    fill_power(c, c.slopes)
    first = norm = root(squared_norm(c))
    for squarings in range(MOST_SQUARINGS + 1):
        if squarings and quick:
            square_power(c, active)
            norm = root(squared_norm(c))
            doubt = mismatch(c) * norm
            drift += doubt
            quick = not any_lane(below(1e-7 - doubt, 0.0))
        elif squarings:
            square_in_full(c, active)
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


cdef inline bint all_set(const int32_t* flags) noexcept nogil:
    cdef int i
    for i in range(LANES):
        if not flags[i]:
            return False
    return True


def stability(coefs, scale):
    cdef Memory memory = Memory()
    cdef size draws = coefs.shape[0], p = coefs.shape[1], k = coefs.shape[2]
    cdef size groups = groups_in(draws), first, block
    cdef const double* coefs_in = memory.read(coefs, (draws, p, k, k))
    cdef Power c = new_power(memory, p, k, scale)
    cdef Screen s
    start_screen(&s, memory, c)
    found = np.empty(groups * LANES, np.int8)
    cdef int8_t* verdicts = <int8_t*>memory.hold(found)
    cdef int32_t[2][LANES] proved
    with nogil:
        for first in range(0, groups, 2):
            read_slopes(c.slopes, coefs_in, group_at(first, draws), p, k)
            read_slopes(c.spare, coefs_in, group_at(min(first + 1, groups - 1), draws), p, k)
            screen(&s, c.slopes, c.spare, proved[0])
            for block in range(first, min(first + 2, groups)):
                if all_set(proved[block - first]):
                    memset(verdicts + block * LANES, STABLE, LANES)
                else:
                    read_slopes(c.slopes, coefs_in, group_at(block, draws), p, k)
                    judge(c, verdicts + block * LANES)
    return found[:draws]


include "shrinkage.pxi"
