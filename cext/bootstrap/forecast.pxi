# Future paths: each draw's own coefficients, run on from one history with fresh shocks.

def forecast_paths(coefs, terms, future, history, law, const uint64_t[::1] keys):
    cdef Memory memory = Memory()
    cdef size draws = keys.shape[0], p = coefs.shape[1], k = coefs.shape[2]
    cdef size horizon = future.shape[0], d = future.shape[1], state = p * k, block, h, i, j
    cdef const double* coefs_in = memory.read(coefs, (draws, p, k, k))
    cdef const double* terms_in = memory.read(terms, (draws, d, k))
    cdef const double* start = memory.read(history, (p, k))
    cdef const double* regressors = memory.read(future, (horizon, d))
    cdef Shocks shocks = read_shocks(memory, law, horizon, k)
    cdef Own slopes = memory.matrix(k, state), weights = memory.matrix(k, d)
    cdef Own lagged = own(memory.vectors(state + horizon * k), k, 1), now = corner(lagged, p, 0)
    values, rows = draws_last((horizon, k), draws)
    cdef Own out = cell_rows(rows)
    cdef Group group
    with nogil:
        for i in range(state):
            lagged.at[i] = splat(start[i])
        for block in range(groups_in(draws)):
            group = group_at(block, draws)
            read_slopes(slopes, coefs_in, group, p, k)
            read_matrix(transposed(weights), terms_in, group, d, k)
            fill_shocks(now.at, shocks, read_keys(&keys[0], group))
            for h in range(horizon):
                for i in range(k):
                    for j in range(d):
                        now.at[h * k + i] += corner(weights, i, j).at[0] * regressors[h * d + j]
                add_product(corner(now, h, 0), corner(lagged, h, 0), slopes, 1, k, state)
            for i in range(horizon * k):
                corner(out, i, block).at[0] = now.at[i]
    return values
