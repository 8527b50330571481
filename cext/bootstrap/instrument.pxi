# Each draw's moments of its residuals and an instrument that is resampled along with them.

def instrument_moments(plan, const uint64_t[::1] keys, coefs, on_basis, law):
    cdef Memory memory = Memory()
    cdef Recursion r = read_recursion(memory, plan)
    cdef Shocks instrument = read_shocks(memory, law, r.shocks.n, 2)
    cdef size draws = keys.shape[0], k = r.k, state = r.p * k, block, t, i
    cdef const double* coefs_in = memory.read(coefs, (draws, r.p, k, k))
    cdef const double* terms_in = memory.read(on_basis, (draws, r.d, k))
    cdef Own slopes = memory.matrix(k, state), terms = memory.matrix(k, r.d)
    cdef Own fitted = memory.matrix(k, r.n), gram = memory.matrix(k + 2, k + 2)
    cdef Own columns = memory.matrix(k + 2, r.n)
    cdef vec* drawn = memory.vectors(2 * r.n)
    moments = np.empty((draws, k + 2, k + 2))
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
                for i in range(2):
                    corner(columns, i, t).at[0] = drawn[2 * t + i]
                for i in range(k):
                    corner(columns, 2 + i, t).at[0] = drawn[2 * t] * (
                        r.y[state + t * k + i] - corner(fitted, i, t).at[0]
                    )
            set_product(gram, columns, columns, k + 2, k + 2, r.n)
            write_matrix(out, group, gram, k + 2, k + 2)
    return moments
