# The maximum-likelihood solution of A u = B e under a pattern, by Newton steps in each lane.
#
# A free entry changes the whitening W = B^-1 A by dW W^-1 = l r', where l is a column of B^-1 and
# r is a row of the impact (for A) or of -I (for B). So the curvature needs only their products.

cdef enum:
    MOST_NEWTON_STEPS = 500
    MOST_HALVINGS = 30

ctypedef struct Pattern:
    size k
    size count
    const int64_t* free  # (count, 2): each free entry's row and column in [A; B]
    Own factor  # of Sigma
    Own now  # (2K, K): [A; B]
    Own tried  # the same, a step further
    Own system  # (K, 3K)
    # (K, K): the columns of B^-1. This and the fields below are evaluated at `tried`.
    Own left
    Own right  # (2K, K): [A^-1 B; -I]
    Own white  # (K, K): B^-1 A factor
    Own spare  # (2K, K)
    Own lefts  # (K, K): left left'
    Own crossed  # (2K, K): right left'
    Own missed  # (2K, K): right (I - white white') left'
    Own rights  # (2K, 2K)
    Own slope  # (1, count)
    Own steps  # (2, count): Newton's, and that of scoring
    Normal e


cdef vec measure_misfit(Pattern n, vec constant) noexcept nogil:
    """The likelihood ratio over n at `tried`, given its part that depends on Sigma alone."""
    cdef size k = n.k, i
    cdef Own a = n.tried, b = corner(n.tried, k, 0), solved = corner(n.system, 0, k)
    copy_matrix(n.system, a, k, k)
    copy_matrix(solved, b, k, k)
    cdef vec ratio = eliminate(n.system, k, 2 * k)
    copy_matrix(n.right, solved, k, k)
    copy_matrix(n.system, b, k, k)
    set_identity(solved, k)
    set_product(corner(solved, 0, k), a, transposed(n.factor), k, k, k)
    ratio /= eliminate(n.system, k, 3 * k)
    copy_matrix(transposed(n.left), solved, k, k)
    copy_matrix(n.white, corner(solved, 0, k), k, k)
    for i in range(k):
        constant += dot(corner(n.white, i, 0).at, corner(n.white, i, 0).at, k)
    return constant - 2.0 * logarithm(ratio) * (ratio / ratio)  # NaN if A or B is singular


cdef inline size right_of(Pattern n, size entry) noexcept nogil:
    return n.free[2 * entry + 1] + (n.k if n.free[2 * entry] >= n.k else 0)


cdef inline size left_of(Pattern n, size entry) noexcept nogil:
    return n.free[2 * entry] - (n.k if n.free[2 * entry] >= n.k else 0)


cdef vec solve_step(Pattern n, Own step, bint exact) noexcept nogil:
    """Solves for a step by the `exact` Hessian or the information matrix. Returns its gain."""
    cdef size f, g, lf, rf, lg, rg
    cdef Own weighted = n.spare if exact else n.right
    cdef vec one, other, entry
    set_product(n.rights, weighted, weighted, 2 * n.k, 2 * n.k, n.k)
    for f in range(n.count):
        lf, rf = left_of(n, f), right_of(n, f)
        for g in range(f + 1):
            lg, rg = left_of(n, g), right_of(n, g)
            one, other = corner(n.crossed, rf, lg).at[0], corner(n.crossed, rg, lf).at[0]
            entry = corner(n.lefts, lf, lg).at[0] * corner(n.rights, rf, rg).at[0] + one * other
            # W is linear in A, so only B's entries have second derivatives.
            if exact and rf >= n.k:
                entry -= one * corner(n.missed, rg, lf).at[0]
            if exact and rg >= n.k:
                entry -= other * corner(n.missed, rf, lg).at[0]
            corner(n.e.gram, f, g).at[0] = entry
    cholesky(n.e.gram, n.count, 0, n.e.inverse)
    copy_matrix(step, n.slope, 1, n.count)
    solve_forward(step, 1, n.e.gram, n.e.inverse, n.count)
    solve_backward(step, 1, n.e.gram, n.e.inverse, n.count)
    return dot(step.at, n.slope.at, n.count)


cdef inline vec is_finite(vec v) noexcept nogil:
    return below(magnitude(v), INFINITY)


cdef vec choose_step(Pattern n, vec active) noexcept nogil:
    """Newton's step if the Hessian is positive definite, else Fisher scoring's. Returns the gain.
    """
    cdef size k = n.k, f
    cdef Own misses = n.system, scored = corner(n.steps, 1, 0)
    set_identity(misses, k)
    subtract_product(misses, n.white, n.white, k, k, k)
    set_product(n.spare, n.left, misses, k, k, k)
    for f in range(n.count):
        n.slope.at[f] = dot(
            corner(n.spare, left_of(n, f), 0).at, corner(n.right, right_of(n, f), 0).at, k
        )
    set_product(n.missed, n.right, n.spare, 2 * k, k, k)
    set_product(n.lefts, n.left, n.left, k, k, k)
    set_product(n.crossed, n.right, n.left, 2 * k, k, k)
    set_product(n.spare, n.right, transposed(n.white), 2 * k, k, k)
    cdef vec gain = solve_step(n, n.steps, True), newton = is_finite(gain)
    if any_flag(active * (1.0 - newton)):
        gain = either(newton, gain, solve_step(n, scored, False))
        for f in range(n.count):
            n.steps.at[f] = either(newton, n.steps.at[f], scored.at[f])
    return gain


cdef vec take_step(Pattern n, vec* misfit, vec constant, vec moving) noexcept nogil:
    """Halves the step of the `moving` lanes until it gains. Returns 1 where it never does."""
    cdef vec limit = misfit[0] + 1e-12 * (1.0 + magnitude(misfit[0])), worse = moving
    cdef double length = 1.0
    cdef size _halvings, f, at
    for _halvings in range(MOST_HALVINGS):
        for f in range(n.count):
            at = n.free[2 * f] * n.now.row + n.free[2 * f + 1]
            n.tried.at[at] = either(worse, n.now.at[at] + length * n.steps.at[f], n.tried.at[at])
        misfit[0] = measure_misfit(n, constant)
        worse *= 1.0 - below(misfit[0] - limit, 0.0)
        if not any_flag(worse):
            break
        length /= 2
    copy_matrix(n.now, n.tried, 2 * n.k, n.k)
    return worse


cdef vec maximize(Pattern n, vec* misfit) noexcept nogil:
    """Moves `now` to the solution. Returns 1, or NaN where there is none."""
    cdef vec active = splat(1.0), failed = splat(0.0), constant = splat(-n.k), gain, moving, small
    cdef size _step, i
    for i in range(n.k):
        gain = corner(n.factor, i, i).at[0]
        constant -= 2.0 * logarithm(magnitude(gain)) * (gain / gain)
    copy_matrix(n.tried, n.now, 2 * n.k, n.k)
    misfit[0] = measure_misfit(n, constant)
    if n.count == 0:
        return active
    for _step in range(MOST_NEWTON_STEPS):
        gain = choose_step(n, active)
        small = 1e-23 * (1.0 + magnitude(misfit[0]))
        moving = active * is_finite(gain)
        moving -= take_step(n, misfit, constant, moving)
        failed += active - moving
        active = moving * below(small - gain, 0.0)
        if not any_flag(active):
            break
    return either(failed + active, splat(NAN), splat(1.0))


def solve_short_run(starts, free, factors):
    cdef Memory memory = Memory()
    cdef size draws = factors.shape[0], k = factors.shape[1], block, i, j
    if free.shape != (2, k, k):
        raise ValueError(f"a kernel expected shape {(2, k, k)}, not {free.shape}")
    entries = np.ascontiguousarray(np.argwhere(free.reshape(2 * k, k)), dtype=np.int64)
    cdef size count = len(entries)
    cdef bint each = len(starts) != 1
    cdef const double* starts_in = memory.read(starts, (draws if each else 1, 2, k, k))
    cdef const double* factors_in = memory.read(factors, (draws, k, k))
    cdef Pattern n = Pattern(
        k, count, <const int64_t*>memory.hold(entries), memory.matrix(k, k),
        memory.matrix(2 * k, k), memory.matrix(2 * k, k), memory.matrix(k, 3 * k),
        memory.matrix(k, k), zero_matrix(memory, 2 * k, k), memory.matrix(k, k),
        memory.matrix(2 * k, k), memory.matrix(k, k), memory.matrix(2 * k, k),
        memory.matrix(2 * k, k), memory.matrix(2 * k, 2 * k), memory.matrix(1, count),
        memory.matrix(2, count), new_normal(memory, count, 0, 0),
    )
    solutions, impacts = np.empty((draws, 2, k, k)), np.empty((draws, k, k))
    misfits = np.empty(draws)
    cdef double* solutions_out = memory.write(solutions, solutions.shape)
    cdef double* impacts_out = memory.write(impacts, impacts.shape)
    cdef double* misfits_out = memory.write(misfits, (draws,))
    cdef Group group
    cdef vec misfit, exists
    with nogil:
        for i in range(k):
            corner(n.right, k + i, i).at[0] = splat(-1.0)
        for block in range(groups_in(draws)):
            group = group_at(block, draws)
            read_matrix(n.now, starts_in, group if each else Group(0, 0), 2 * k, k)
            read_matrix(n.factor, factors_in, group, k, k)
            exists = maximize(n, &misfit)
            misfit *= exists
            for i in range(k):
                for j in range(k):
                    corner(n.now, i, j).at[0] *= exists
                    corner(n.now, k + i, j).at[0] *= exists
                    corner(n.right, i, j).at[0] *= exists
            write_matrix(solutions_out, group, n.now, 2 * k, k)
            write_matrix(impacts_out, group, n.right, k, k)
            write_matrix(misfits_out, group, own(&misfit, 1, 1), 1, 1)
    return solutions, impacts, misfits
