# Recursive, rolling and fixed estimates of a linear model, by updating its normal equations.
#
# No row is ever subtracted, so rounding errors do not build up as a window rolls. The rows are cut
# into blocks as long as the window. A window is then the end of one block, whose sums are made
# backwards and stored, and the start of the next, which has a running sum.

ctypedef struct Windows:
    size n
    size m
    size train
    size entries  # in the packed lower triangle of a Gram matrix
    bint rolling
    bint fixed
    const double* rows
    const double* y
    const double* recentring
    const int64_t* indices  # (draws, n)
    Offsets draws  # where each lane's indices start
    vec* row  # the row last read, then its y
    vec* running
    vec* stored  # (starts, entries)
    vec* shift
    vec* theta
    Normal normal


cdef Windows read_windows(Memory memory, plan, indices) except *:
    cdef Windows w
    indices = np.ascontiguousarray(indices, dtype=np.int64)
    w.n, w.m, w.train = indices.shape[1], plan.rows.shape[1] - 1, plan.train
    if not (0 < w.train < w.n and 0 <= indices.min() and indices.max() < len(plan.rows)):
        raise ValueError("the windows or the indices do not fit the rows")
    w.entries = (w.m + 1) * (w.m + 2) // 2
    w.rolling, w.fixed = plan.window == "rolling", plan.window == "fixed"
    w.rows = memory.read(plan.rows, plan.rows.shape)
    w.y = memory.read(plan.y, (len(plan.rows),))
    w.recentring = NULL
    if plan.recentring is not None:
        w.recentring = memory.read(plan.recentring, (w.n - w.train, w.m + 1))
    w.indices = <const int64_t*>memory.hold(indices)
    w.row, w.running = memory.vectors(w.m + 2), memory.vectors(w.entries)
    w.stored = memory.vectors(w.entries * (min(w.train, w.n - w.train) if w.rolling else 1))
    w.shift, w.theta = memory.vectors(w.m), memory.vectors(w.m + 1)
    w.normal = new_normal(memory, w.m, 1, 0)
    return w


cdef void read_row(Windows* w, size t) noexcept nogil:
    cdef Offsets at, scaled
    cdef size i
    for i in range(LANES):
        at[i] = w.indices[w.draws[i] + t]
        scaled[i] = at[i] * (w.m + 1)
    for i in range(w.m + 1):
        w.row[i] = gather(w.rows + i, scaled)
    w.row[w.m + 1] = gather(w.y, at)


cdef void add_row(Windows* w, vec* sums) noexcept nogil:
    cdef size i, j
    for i in range(w.m + 1):
        for j in range(i + 1):
            sums[j] += w.row[i] * w.row[j]
        sums += i + 1


cdef void store_block(Windows* w, size end) noexcept nogil:
    """The sums from each start that a later window will have, up to row `end`."""
    cdef size start, starts = min(w.train, w.n - end) if w.rolling else 1
    clear(w.running, w.entries)
    for start in range(w.train - 1, -1, -1):
        read_row(w, end - w.train + start)
        add_row(w, w.running)
        if start < starts:
            memcpy(w.stored + start * w.entries, w.running, w.entries * sizeof(vec))
    clear(w.running, w.entries)


cdef vec estimate_window(Windows* w, size t) noexcept nogil:
    """Leaves in `theta` the estimate that forecasts row t, and returns its condition estimate."""
    cdef size m = w.m, step = t - w.train, start = step % w.train if w.rolling else 0, i, j
    cdef double count = w.train if w.rolling or w.fixed else t
    cdef Normal e = w.normal
    cdef Own last = corner(e.gram, m, 0)
    if step == 0 or (w.rolling and start == 0):
        store_block(w, t)
    elif not w.fixed:
        add_row(w, w.running)
    cdef const vec* earlier = w.stored + start * w.entries
    cdef const vec* later = w.running
    for i in range(m + 1):
        for j in range(i + 1):
            e.gram.at[i * e.gram.row + j] = earlier[j] + later[j]
        e.scale[i] = e.gram.at[i * e.gram.row + i] + count / w.n
        earlier += i + 1
        later += i + 1
    cdef vec condition = factor_normal(e, 0), squares = last.at[m] * last.at[m]
    if w.recentring != NULL:
        for j in range(m):
            w.shift[j] = splat(count * w.recentring[step * (m + 1) + j])
        solve_forward(own(w.shift, m, 1), 1, e.gram, e.inverse, m)
        for j in range(m):
            last.at[j] -= w.shift[j]
        squares = (squares + dot(w.shift, w.shift, m)) * w.recentring[step * (m + 1) + m]
    solve_backward(last, 1, e.gram, e.inverse, m)
    memcpy(w.theta, last.at, m * sizeof(vec))
    w.theta[m] = squares * (1.0 / count)
    read_row(w, t)
    return condition


def window_estimates(plan, indices):
    cdef Memory memory = Memory()
    cdef Windows w = read_windows(memory, plan, indices)
    cdef size draws = len(indices), steps = w.n - w.train, block, step, j
    estimates, conditions = np.empty((draws, steps, w.m + 1)), np.empty((draws, steps))
    cdef double* estimates_out = memory.write(estimates, estimates.shape)
    cdef double* conditions_out = memory.write(conditions, conditions.shape)
    cdef Offsets estimates_at, conditions_at
    cdef Group group
    with nogil:
        for block in range(groups_in(draws)):
            group = group_at(block, draws)
            locate(w.draws, group, w.n)
            locate(estimates_at, group, steps * (w.m + 1))
            locate(conditions_at, group, steps)
            for step in range(steps):
                scatter(conditions_out + step, conditions_at, estimate_window(&w, w.train + step))
                for j in range(w.m + 1):
                    scatter(estimates_out + step * (w.m + 1) + j, estimates_at, w.theta[j])
    return estimates, conditions


def window_totals(plan, loss_plan, indices):
    cdef Memory memory = Memory()
    cdef Windows w = read_windows(memory, plan, indices)
    cdef Loss loss = read_loss(memory, loss_plan)
    cdef size draws = len(indices), block, t
    totals = np.empty((draws, 2))
    cdef double* out = memory.write(totals, (draws, 2))
    cdef vec[2] sums
    cdef vec y, mean
    cdef Group group
    with nogil:
        for block in range(groups_in(draws)):
            group = group_at(block, draws)
            locate(w.draws, group, w.n)
            clear(sums, 2)
            for t in range(w.train, w.n):
                sums[1] += estimate_window(&w, t)
                y = w.row[w.m + 1]
                mean = y - w.row[w.m] + dot(w.row, w.theta, w.m)
                sums[0] += squared_error(&loss, y, mean, splat(1.0) / root(w.theta[w.m]))
            write_matrix(out, group, own(sums, 2, 1), 1, 2)
    return totals[:, 0], totals[:, 1]
