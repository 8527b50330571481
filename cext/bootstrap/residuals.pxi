# Each draw's moments of its residuals, and of instruments that are resampled along with them.

def residual_moments(plan, const uint64_t[::1] keys, coefs, on_basis, law, size width, edges):
    cdef Memory memory = Memory()
    cdef Recursion r = read_recursion(memory, plan)
    cdef const int64_t[::1] ends = np.array(edges, dtype=np.int64)
    if width < 1 or len(ends) < 2 or (np.diff([0, *edges, r.n]) < 0).any():
        raise ValueError(f"the columns and the stretches do not suit a sample of {r.n} dates")
    cdef Shocks instrument = read_shocks(memory, law, r.shocks.n, width)
    cdef size draws = keys.shape[0], k = r.k, state = r.p * k, order = width + k
    cdef size stretches = len(ends) - 1, block, t, i
    cdef const double* coefs_in = memory.read(coefs, (draws, r.p, k, k))
    cdef const double* terms_in = memory.read(on_basis, (draws, r.d, k))
    cdef Own slopes = memory.matrix(k, state), terms = memory.matrix(k, r.d)
    cdef Own fitted = memory.matrix(k, r.n), grams = memory.matrix(stretches * order, order)
    cdef Own columns = memory.matrix(order, r.n), some
    cdef vec* drawn = memory.vectors(width * r.n)
    moments = np.empty((draws, stretches, order, order))
    cdef double* out = memory.write(moments, moments.shape)
    cdef Group group
    cdef uvec key
    cdef size span = max(CACHED_VECTORS // k - r.p, 32), dates
    with nogil:
        for block in range(groups_in(draws)):
            group = group_at(block, draws)
            key = read_keys(&keys[0], group)
            simulate_group(r, key)
            fill_kept_rows(drawn, r, instrument, key)
            read_slopes(slopes, coefs_in, group, r.p, k)
            read_matrix(transposed(terms), terms_in, group, r.d, k)
            set_product(fitted, terms, r.basis, k, r.n, r.d)
            t = 0
            while t < r.n:
                dates = min(span, r.n - t)
                add_product(corner(fitted, 0, t), slopes, own(r.y + t * k, k, 1), k, dates, state)
                t += dates
            for t in range(r.n):
                for i in range(width):
                    corner(columns, i, t).at[0] = drawn[width * t + i]
                for i in range(k):
                    corner(columns, width + i, t).at[0] = drawn[width * t] * (
                        r.y[state + t * k + i] - corner(fitted, i, t).at[0]
                    )
            for i in range(stretches):
                some, dates = corner(columns, 0, ends[i]), ends[i + 1] - ends[i]
                set_product(corner(grams, i * order, 0), some, some, order, order, dates)
            write_matrix(out, group, grams, stretches * order, order)
    return moments
