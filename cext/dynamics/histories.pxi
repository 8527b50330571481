# The paths that a VAR makes from each part of the observed sample's inputs.

cdef inline void add_input(
    Own block, int64_t part, const vec* column, size step, vec amount, size k
) noexcept nogil:
    """Adds `amount` times a column to one part of a date's (K, parts) block; or to none, if -1."""
    cdef size i
    for i in range(k if part >= 0 else 0):
        block.at[i * block.row + part] += amount * column[i * step]


def history_paths(coefs, terms, impact, weights, rows, routes, size start, size parts):
    cdef Memory memory = Memory()
    cdef size draws = coefs.shape[0], p = coefs.shape[1], k = coefs.shape[2], state = p * k
    cdef size d = terms.shape[1], s = impact.shape[2], n = len(rows), m = d + state
    cdef size cells = k * parts, block, t, i, j
    routes = np.ascontiguousarray(routes, dtype=np.int64)
    if routes.shape != (n, s + 1 + d) or not n or max(routes.max(), start) >= parts:
        raise ValueError("the routes must name a part for each input of each row")
    cdef const int64_t* routes_in = <const int64_t*>memory.hold(routes)
    cdef const int64_t* route
    cdef const double* coefs_in = memory.read(coefs, (draws, p, k, k))
    cdef const double* terms_in = memory.read(terms, (draws, d, k))
    cdef const double* impact_in = memory.read(impact, (draws, k, s))
    cdef const double* weights_in = memory.read(weights, (draws, s, k))
    cdef Shared observed = shared(memory.read(rows, (n, m + k)), m + k, 1)
    values, raw = draws_last((n, k, parts), draws)
    cdef Own out = cell_rows(raw), coefficients = memory.matrix(k, m), now
    cdef Own effects = memory.matrix(k, s), recover = memory.matrix(s, k)
    cdef Own errors = memory.matrix(k, n), shocks = memory.matrix(s, n)
    cdef Own slopes = corner(coefficients, 0, d)
    cdef Window window = new_window(memory, p, k, parts)
    cdef Group group
    with nogil:
        for block in range(groups_in(draws)):
            group = group_at(block, draws)
            read_slopes(slopes, coefs_in, group, p, k)
            read_matrix(transposed(coefficients), terms_in, group, d, k)
            read_matrix(effects, impact_in, group, k, s)
            read_matrix(recover, weights_in, group, s, k)
            for i in range(k):
                for t in range(n):
                    errors.at[i * errors.row + t] = splat(observed.at[t * observed.row + m + i])
            subtract_product(errors, coefficients, observed, k, n, m)
            set_product(shocks, recover, transposed(errors), s, n, k)
            subtract_product(errors, effects, transposed(shocks), k, n, s)
            window.count = 0
            for t in range(p):
                now = push(&window)
                clear(now.at, cells)
                for i in range(k if start >= 0 else 0):
                    now.at[i * parts + start] = splat(observed.at[d + t * k + i])
            for t in range(n):
                now, route = advance(&window, slopes), routes_in + t * (s + 1 + d)
                for j in range(s):
                    add_input(
                        now, route[j], effects.at + j, effects.row, corner(shocks, j, t).at[0], k
                    )
                add_input(now, route[s], errors.at + t, errors.row, splat(1.0), k)
                for j in range(d):
                    add_input(
                        now, route[s + 1 + j], coefficients.at + j, coefficients.row,
                        splat(observed.at[t * observed.row + j]), k,
                    )
                write_cells(corner(out, t * cells, block), now.at, cells, (n - t) * cells)
    return values
