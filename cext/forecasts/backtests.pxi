# A whole backtest of normal forecasts in each lane. The Gram matrix moves with the window.

ctypedef struct Windowed:
    size p
    size k
    size d
    size m
    const double* terms  # (T, d)
    const double* kept  # (T,)
    size groups
    const double* free  # (groups, m + K): 1 for a group's regressors, and for its equations
    vec* y  # (T, K)
    vec* row  # (m + K,)
    Own gram  # (m + K, m + K), both triangles
    Own part  # a group's share of it
    size* used  # that share's columns
    vec* inverse
    Own weights  # (K, m + K): each equation's coefficients, and then -1 for its outcome
    Own spare  # (K, m + K)
    Own sigma  # (K, K)
    Own paths  # (1 + K, (p + h) K): the forecast, and the responses to each shock


cdef void add_rows(Windowed* w, size first, size last, double sign) noexcept nogil:
    """Adds these dates' products to the Gram matrix, or with a negative sign takes them off."""
    cdef size width = w.m + w.k, t, j
    cdef Own row = own(w.row, 1, 1)
    for t in range(first, last):
        if w.kept[t] != 0.0:
            for j in range(w.d):
                w.row[j] = splat(w.terms[t * w.d + j])
            memcpy(w.row + w.d, w.y + (t - w.p) * w.k, (width - w.d) * sizeof(vec))
            product(w.gram, w.gram.at, sign, row, row, width, width, 1)


cdef size solve_window_group(Windowed* w, const double* free) noexcept nogil:
    """Puts one group of equations' coefficients into `weights`. Returns its number of columns."""
    cdef size count = 0, regressors = 0, i, j
    for j in range(w.m + w.k):
        if free[j] != 0.0:
            w.used[count] = j
            count += 1
            regressors += j < w.m
    for i in range(count):
        for j in range(min(i + TILE_COLS, count)):
            w.part.at[i * w.part.row + j] = w.gram.at[w.used[i] * w.gram.row + w.used[j]]
    cdef Own solved = corner(w.part, regressors, 0)
    cholesky(w.part, count, 0, w.inverse)
    solve_backward(solved, count - regressors, w.part, w.inverse, regressors)
    for i in range(count - regressors):
        for j in range(regressors):
            corner(w.weights, w.used[regressors + i] - w.m, w.used[j]).at[0] = (
                solved.at[i * solved.row + j]
            )
    return count


cdef void fit_window(Windowed* w, const double* scales) noexcept nogil:
    """Leaves the coefficients in `weights`, and Sigma's Cholesky factor in `sigma`."""
    cdef size width = w.m + w.k, count = 0, i, j
    for i in range(w.groups):
        count = solve_window_group(w, w.free + i * width)
    if w.groups == 1 and count == width:  # the factor of plain least squares ends in Sigma's
        for i in range(w.k):
            for j in range(i + 1):
                corner(w.sigma, i, j).at[0] = corner(w.part, w.m + i, w.m + j).at[0]
    else:
        set_product(w.spare, w.weights, w.gram, w.k, width, width)
        set_product(w.sigma, w.spare, w.weights, w.k, w.k, width)
        cholesky(w.sigma, w.k, 0, w.inverse)
    for i in range(w.k):
        for j in range(w.k):
            corner(w.sigma, i, j).at[0] = (
                corner(w.sigma, i, j).at[0] * scales[i] if j <= i else splat(0.0)
            )


cdef void run_window(Windowed* w, size end, size horizon) noexcept nogil:
    """Fills `paths` from the rows before `end`."""
    cdef size k = w.k, state = w.p * k, h, i, j
    cdef Own now = corner(w.paths, 0, state)
    clear(w.paths.at, (1 + k) * w.paths.row)
    memcpy(w.paths.at, w.y + end * k - state, state * sizeof(vec))
    for i in range(k):
        for j in range(k):
            corner(now, 1 + j, i).at[0] = corner(w.sigma, i, j).at[0]
    for h in range(horizon):
        for i in range(k):
            for j in range(w.d):
                now.at[h * k + i] += corner(w.weights, i, j).at[0] * w.terms[(end + h) * w.d + j]
        add_product(
            corner(now, 0, h * k), corner(w.paths, 0, h * k), corner(w.weights, 0, w.d),
            1 + k if h else 1, k, state,
        )


cdef void error_covariance(Own to, Windowed* w, size horizon, bint joint) noexcept nogil:
    """The (K, K) covariance of the last horizon's errors, or unless `joint` its diagonal."""
    cdef size k = w.k, h, i, j
    cdef Own responses
    cdef vec response
    clear(to.at, k * k)
    for h in range(horizon):
        responses = transposed(corner(w.paths, 1, (w.p + h) * k))
        if joint:
            add_product(to, responses, responses, k, k, k)
            continue
        for j in range(k):
            for i in range(k):
                response = corner(responses, i, j).at[0]
                to.at[i] += response * response


def window_forecasts(plan, series, bint joint):
    cdef Memory memory = Memory()
    cdef const int64_t[::1] starts = plan.starts, ends = plan.ends
    cdef size draws = series.shape[0], rows = series.shape[1], k = series.shape[2]
    cdef size count = starts.shape[0], horizon = plan.horizon, block, origin, first, last, i
    cdef Windowed w
    w.p, w.k, w.d, w.groups = plan.lags, k, plan.terms.shape[1], plan.groups.shape[0]
    w.m = w.d + w.p * k
    if w.p < 0 or horizon < 1 or ends.shape[0] != count or not w.groups:
        raise ValueError("the backtest kernel needs a start and an end for each window")
    for i in range(count):
        if not 0 <= starts[i] < ends[i] - w.p <= rows - horizon - w.p:
            raise ValueError("a window must be longer than its lags, and end before its outcome")
    cdef size width = w.m + k, cells = k * k if joint else k
    cdef const double* series_in = memory.read(series, (draws, rows, k))
    cdef const double* scales = memory.read(plan.divisors ** -0.5, (count, k))
    w.terms, w.kept = memory.read(plan.terms, (rows, w.d)), memory.read(plan.kept, (rows,))
    w.free = memory.read(plan.groups, (w.groups, width))
    w.y, w.row, w.inverse = memory.vectors(rows * k), memory.vectors(width), memory.vectors(width)
    w.used = <size*>memory.vectors(width)
    w.gram, w.part = memory.matrix(width, width), memory.matrix(width, width)
    w.weights, w.spare = memory.matrix(k, width), memory.matrix(k, width)
    w.sigma, w.paths = memory.matrix(k, k), memory.matrix(1 + k, (w.p + horizon) * k)
    cdef Own misses = memory.matrix(count, k), spreads = memory.matrix(count, cells)
    cdef Own cov = own(memory.vectors(k * k), k, 1)
    errors = np.empty((draws, count, k))
    variances = np.empty((draws, count, k, k) if joint else errors.shape)
    cdef double* errors_out = memory.write(errors, errors.shape)
    cdef double* variances_out = memory.write(variances, variances.shape)
    cdef Group group
    with nogil:
        clear(w.weights.at, k * w.weights.row)
        for i in range(k):
            corner(w.weights, i, w.m + i).at[0] = splat(-1.0)
        for block in range(groups_in(draws)):
            group = group_at(block, draws)
            read_matrix(own(w.y, k, 1), series_in, group, rows, k)
            clear(w.gram.at, width * w.gram.row)
            first = last = starts[0] + w.p if count else 0
            for origin in range(count):
                add_rows(&w, last, ends[origin], 1.0)
                add_rows(&w, first, starts[origin] + w.p, -1.0)
                first, last = starts[origin] + w.p, ends[origin]
                fit_window(&w, scales + origin * k)
                run_window(&w, last, horizon)
                for i in range(k):
                    corner(misses, origin, i).at[0] = (
                        w.y[(last + horizon - 1) * k + i] - w.paths.at[(w.p + horizon - 1) * k + i]
                    )
                error_covariance(cov, &w, horizon, joint)
                memcpy(corner(spreads, origin, 0).at, cov.at, cells * sizeof(vec))
            write_matrix(errors_out, group, misses, count, k)
            write_matrix(variances_out, group, spreads, count, cells)
    return errors, variances
