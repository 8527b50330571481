# Local projections of each draw. Each horizon's moments are updated from the previous one's: the
# Cholesky factor is downdated by the rows that drop out, and the products with the leads shift by
# one date.

ctypedef struct Projecting:
    size m  # controls: the basis, then `m - d` values of the series from a date's oldest lag on
    size width  # regressands: the K responses, the instrument, and perhaps the impulse
    size impulse  # the impulse's position among the regressands
    size[2] sources  # the instrument's column and the impulse's
    const double* reach  # (n,)
    const double* summed  # (K,)
    Own basis  # (n, d), in every lane
    Own leads  # (K, m): the products of y(t + h) with the controls, over every t that has one
    Own crosses  # (width, m): those of the regressands, over the horizon's own rows
    Own solved  # (width, m)
    Own fitted  # (span, width)
    size span  # how many rows are fitted at a time; an even number
    Filter lags
    vec* sums  # (n, K): the responses that are summed
    vec* row  # (m,)
    vec* scores  # (2, span): the instrument net of the controls, and that times the impulse
    vec* moments  # (K + 1, 3)


cdef inline const vec* regressand(Recursion* r, Projecting* j, size i, size h) noexcept nogil:
    """The address of regressand i at horizon h. Its value in row t is at offset t * K."""
    if i >= r.k:
        return r.y + r.p * r.k + j.sources[i - r.k]
    return j.sums + i if j.summed[i] != 0.0 else r.y + (r.p + h) * r.k + i


cdef inline void load_controls(Recursion* r, Projecting* j, size t) noexcept nogil:
    memcpy(j.row, j.basis.at + t * j.basis.row, r.d * sizeof(vec))
    memcpy(j.row + r.d, r.y + t * r.k, (j.m - r.d) * sizeof(vec))


cdef inline void take_off(vec* sums, const vec* row, vec value, size count) noexcept nogil:
    cdef size c
    for c in range(count):
        sums[c] -= value * row[c]


cdef void downdate(Normal e, vec* row, size order) noexcept nogil:
    """From the factor of G to that of G - row row', by mixed rotations. It overwrites `row`."""
    cdef size i, c
    cdef vec sine, cosine, secant, entry
    cdef vec* column
    for c in range(order):
        column = e.gram.at + c
        sine = row[c] * e.inverse[c]
        cosine = root((1.0 - sine) * (1.0 + sine))
        secant = splat(1.0) / cosine
        column[c * e.gram.row] *= cosine
        e.inverse[c] *= secant
        for i in range(c + 1, order):
            entry = (column[i * e.gram.row] - sine * row[i]) * secant
            column[i * e.gram.row] = entry
            row[i] = cosine * row[i] - sine * entry


cdef void start_projection(Recursion* r, Projecting* j, Normal e) noexcept nogil:
    """The moments of horizon 0, over the rows of the VAR."""
    cdef size first = r.d + r.p * r.k, i, c, t
    split_series(&j.lags, r)
    gram_of_terms(r[0], e.gram)
    gram_of_lags(r[0], e)
    for i in range(r.k):
        for c in range(j.m):
            corner(j.leads, i, c).at[0] = corner(e.gram, max(first + i, c), min(first + i, c)).at[0]
    if r.kept != NULL:
        drop_excluded_rows(r[0], corner(e.gram, r.d, r.d))
    clear(j.crosses.at, r.k * j.crosses.row)
    for i in range(r.k, j.width):
        t = first + j.sources[i - r.k]
        for c in range(j.m):
            corner(j.crosses, i, c).at[0] = corner(e.gram, max(t, c), min(t, c)).at[0]
    for i in range(r.d):  # restore the basis's block, which the last group's downdates changed
        clear(e.gram.at + i * e.gram.row, i)
        e.gram.at[i * e.gram.row + i] = e.inverse[i] = splat(1.0)
        e.scale[i] = splat(1.0)
    cholesky(e.gram, j.m, r.d, e.inverse)


cdef void slide_leads(Recursion* r, Projecting* j, size h) noexcept nogil:
    """Updates `leads` to horizon h.

    A lag's products at h are those of the next older lag at h - 1, less the first date's.
    """
    cdef size k = r.k, lagged = j.m - r.d, rows = r.n - h, i, c
    cdef const vec* gone = r.y + (r.p + h - 1) * k
    cdef Own ahead = own(r.y + (r.p + h) * k, 1, k)
    cdef vec* sums
    for i in range(k):
        sums = corner(j.leads, i, r.d).at
        for c in range(lagged - 1, k - 1, -1):
            sums[c] = sums[c - k] - gone[i] * r.y[c - k]
        if r.constant:
            sums[-r.d] -= gone[i] * r.basis.at[0]
    set_product(corner(j.leads, 0, r.d), ahead, own(r.y, 1, k), k, min(k, lagged), rows)
    set_product(
        corner(j.leads, 0, r.constant), ahead, transposed(corner(r.basis, 0, r.constant)),
        k, r.d - r.constant, rows,
    )


cdef size move_moments(Recursion* r, Projecting* j, Normal e, size h) noexcept nogil:
    """Updates the factor, `crosses` and `sums` to horizon h. Returns its number of rows."""
    cdef size k = r.k, count = 0, t, i, c
    cdef const vec* ahead = r.y + (r.p + h) * k
    cdef vec* cross
    if h:
        slide_leads(r, j, h)
    for i in range(k):
        cross = corner(j.crosses, i, 0).at
        if j.summed[i] == 0.0:
            clear(cross, j.m)
        for c in range(j.m):
            cross[c] += corner(j.leads, i, c).at[0]
    for t in range(r.n - max(h - 1, 0)):
        if j.reach[t] >= h:
            count += 1
            continue
        load_controls(r, j, t)
        for i in range(k if t < r.n - h else 0):
            take_off(corner(j.crosses, i, 0).at, j.row, ahead[t * k + i], j.m)
        if j.reach[t] == h - 1 and (r.kept == NULL or r.kept[t] != 0.0):
            for i in range(j.width):
                if i >= k or (h and j.summed[i] != 0.0):
                    take_off(corner(j.crosses, i, 0).at, j.row, regressand(r, j, i, h)[t * k], j.m)
            downdate(e, j.row, j.m)
    for i in range(k):
        for t in range(r.n - h if j.summed[i] != 0.0 else 0):
            j.sums[t * k + i] = ahead[t * k + i] + j.sums[t * k + i] if h else ahead[t * k + i]
    return count


cdef inline vec fitted_constant(Recursion* r, Projecting* j, size i) noexcept nogil:
    return corner(j.solved, i, 0).at[0] * r.basis.at[0] if r.constant else splat(0.0)


cdef void add_moments(Recursion* r, Projecting* j, size h, size first, size rows) noexcept nogil:
    """Adds some rows to the sums that give the slopes and their HC1 errors.

    Net of the controls, let q be a response times the instrument, and g the impulse times the
    instrument. Each response has the sums of q, q q and q g. The last three sums are those of g, g
    g and the squared instrument.
    """
    cdef size k = r.k, step = j.fitted.row, i, t
    cdef vec* z = j.scores
    cdef vec* g = j.scores + j.span
    cdef const vec* y = regressand(r, j, k, h) + first * k
    cdef const vec* x = regressand(r, j, j.impulse, h) + first * k
    cdef const vec* fitted = j.fitted.at
    cdef vec* sums = j.moments + 3 * k
    cdef vec level = fitted_constant(r, j, k), other = fitted_constant(r, j, j.impulse), q
    cdef vec a = sums[0], b = sums[1], c = sums[2]
    for t in range(rows):
        q = y[t * k] - level - fitted[t * step + k]
        z[t] = q = q if j.reach[first + t] >= h else splat(0.0)
        c += q * q
        g[t] = q = q * (x[t * k] - other - fitted[t * step + j.impulse])
        a += q
        b += q * q
    sums[0], sums[1], sums[2] = a, b, c
    for i in range(k):
        y, level = regressand(r, j, i, h) + first * k, fitted_constant(r, j, i)
        sums = j.moments + 3 * i
        a, b, c = sums[0], sums[1], sums[2]
        for t in range(rows):
            q = z[t] * (y[t * k] - level - fitted[t * step + i])
            a += q
            b += q * q
            c += q * g[t]
        sums[0], sums[1], sums[2] = a, b, c


cdef void project_horizon(
    Recursion* r, Projecting* j, Normal e, size h, vec* values, vec* errors
) noexcept nogil:
    cdef size count = move_moments(r, j, e, h), k = r.k, first = 0, rows, i
    memcpy(j.solved.at, j.crosses.at, j.width * j.crosses.row * sizeof(vec))
    solve_forward(j.solved, j.width, e.gram, e.inverse, j.m)
    solve_backward(j.solved, j.width, e.gram, e.inverse, j.m)
    cdef Own slopes = corner(j.solved, 0, r.d)
    split_taps(&j.lags, slopes, k, j.width)
    clear(j.moments, 3 * (k + 1))
    while first < r.n - h:
        rows = min(j.span, r.n - h - first)
        apply_filter(j.fitted, &j.lags, r, slopes, first, rows, j.width, j.m - r.d)
        if r.d > r.constant:
            add_product(
                j.fitted, corner(j.basis, first, r.constant), corner(j.solved, 0, r.constant),
                rows, j.width, r.d - r.constant,
            )
        add_moments(r, j, h, first, rows)
        first += rows
    cdef const vec* impulse = j.moments + 3 * k
    cdef vec inverse = splat(1.0) / impulse[0], slope, squares
    for i in range(k):
        values[i] = slope = j.moments[3 * i] * inverse
        squares = j.moments[3 * i + 1] + slope * (slope * impulse[1] - 2.0 * j.moments[3 * i + 2])
        squares *= count / (count - j.m - 1.0)
        errors[i] = root(larger(splat(0.0), squares)) * magnitude(inverse)


cdef void read_projection(Projecting* j, Memory memory, Recursion* r, job) except *:
    cdef size k = r.k, before = job.before, t, c
    j.sources[0], j.sources[1] = job.instrument, job.shock
    if not (0 <= before <= min(j.sources[0], j.sources[1]) and max(j.sources[0], j.sources[1]) < k):
        raise ValueError("a projection's instrument and shock must be columns after its controls")
    j.m, j.width, j.impulse = r.d + r.p * k + before, k + 1, j.sources[1]
    if not job.multiplier:
        j.width += j.sources[0] != j.sources[1]
        j.impulse = j.width - 1
    j.reach, j.summed = memory.read(job.reach, (r.n,)), memory.read(job.summed, (k,))
    j.span = 48
    j.basis, j.leads = memory.matrix(r.n, r.d), memory.matrix(k, j.m)
    j.crosses, j.solved = memory.matrix(j.width, j.m), memory.matrix(j.width, j.m)
    j.fitted, j.sums = memory.matrix(j.span, j.width), memory.vectors(r.n * k)
    j.row, j.scores = memory.vectors(j.m), memory.vectors(2 * j.span)
    j.moments, j.lags = memory.vectors(3 * (k + 1)), new_filter(memory, r, j.width)
    for t in range(r.n):
        for c in range(r.d):
            corner(j.basis, t, c).at[0] = splat(r.basis.at[t * r.d + c])


def project_draws(plan, const uint64_t[::1] keys, projection):
    cdef Memory memory = Memory()
    cdef Recursion r = read_recursion(memory, plan)
    cdef Projecting j
    read_projection(&j, memory, &r, projection)
    cdef size draws = keys.shape[0], k = r.k, steps = projection.horizon + 1, block, h, c
    if not 0 < steps <= r.n:
        raise ValueError(f"{r.n} rows have no horizon {steps - 1}")
    cdef Normal e = new_normal(memory, r.d + r.p * k, k, r.d)
    cdef Own slopes = memory.matrix(steps, k), spreads = memory.matrix(steps, k)
    values, errors = np.empty((2, draws, steps, k))
    conditions = np.empty(draws)
    cdef double* values_out = memory.write(values, values.shape)
    cdef double* errors_out = memory.write(errors, errors.shape)
    cdef double* conditions_out = memory.write(conditions, conditions.shape)
    cdef Group group
    cdef vec condition
    with nogil:
        for block in range(groups_in(draws)):
            group = group_at(block, draws)
            simulate_group(r, read_keys(&keys[0], group))
            start_projection(&r, &j, e)
            for h in range(steps):
                project_horizon(&r, &j, e, h, corner(slopes, h, 0).at, corner(spreads, h, 0).at)
            condition = e.scale[r.d + r.p * k + j.sources[0]] / j.moments[3 * k + 2]
            for c in range(j.m):
                condition += e.scale[c] * e.inverse[c] * e.inverse[c]
            write_matrix(values_out, group, slopes, steps, k)
            write_matrix(errors_out, group, spreads, steps, k)
            write_matrix(conditions_out, group, own(&condition, 1, 1), 1, 1)
    return values, errors, conditions
