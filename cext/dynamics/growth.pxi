# The largest root without an eigensolver: the rate at which the companion's powers grow.

cdef vec square_rescaled(Remainder* r) noexcept nogil:
    """R_n <- R_2n / |R_n|^2, in both `now` and `stacked`. Returns the new norm."""
    cdef size cells = r.p * r.k * r.k, i
    cdef vec shrink = splat(1.0) / dot(r.stacked, r.stacked, cells)
    for i in range(cells):
        r.stacked[i] *= shrink
    square_remainder(r)
    reduce_square(r)
    stack_blocks(r.stacked, r, ~as_bits(splat(0.0)))
    return root(dot(r.stacked, r.stacked, cells))


cdef vec log_growth(Power c, Remainder* r, int squarings) noexcept nogil:
    """log(|C^2N| / |C^N|) for N = p 2^squarings, or NaN where rounding may have spoilt it.

    Each power is scaled to norm 1 before it is squared, and only the last two are formed in full.

    `drift` estimates the rounding error as in `judge`. That needs the norm of the power rescaled to
    a largest root of 1, for which |C^n|^2 / |C^2n| is used. The whole power has about sqrt(p) times
    the norm of its first block row. A relative `mismatch` of 1e-6 is allowed, which leaves the
    result good to four decimal places.
    """
    cdef size cells = c.p * c.k * c.k, i
    cdef double rows = sqrt(c.p)
    cdef vec norm, last, drift = splat(0.0)
    cdef int step
    balance(c)
    for i in range(c.k):
        memcpy(r.now.at + i * r.now.row, c.slopes.at + i * c.slopes.row, c.order * sizeof(vec))
    stack_blocks(r.divisor, r, ~as_bits(splat(0.0)))
    memcpy(r.stacked, r.divisor, cells * sizeof(vec))
    cdef vec first = root(dot(r.stacked, r.stacked, cells))
    # `log_scale` is the logarithm of all that R_n has been divided by.
    cdef vec log_scale = splat(0.0), log_norm = logarithm(first)
    for step in range(squarings):
        norm = square_rescaled(r)
        if step == 0:  # C^p has the rows from R_p to just before R_2p
            first = larger(first, norm * first * first)
        log_scale = 2.0 * (log_scale + log_norm)
        log_norm = logarithm(norm)
        drift = 2.0 * drift + (2e-16 * c.p * c.p) * first / (norm * norm * norm)
    fill_power(c, r.now)
    norm = root(squared_norm(c))
    square_power(c, splat(1.0) / (norm * norm))
    last = root(squared_norm(c))
    drift = 2.0 * drift + (2e-16 * rows) * first / (last * last * last)
    drift += 1e4 * mismatch(c) / last
    return where_less(drift, splat(0.01), log_scale + logarithm(norm * last), splat(NAN))


def growth_rates(coefs, scale, int squarings):
    cdef Memory memory = Memory()
    cdef size draws = coefs.shape[0], p = coefs.shape[1], k = coefs.shape[2], block
    if p < 1:
        raise ValueError("the growth kernel needs at least one lag")
    cdef const double* coefs_in = memory.read(coefs, (draws, p, k, k))
    cdef Power c = new_power(memory, p, k, scale)
    cdef Remainder r = new_remainder(memory, p, k, False)
    logs = np.empty(draws)
    cdef double* out = memory.write(logs, (draws,))
    cdef Group group
    cdef vec found
    with nogil:
        for block in range(groups_in(draws)):
            group = group_at(block, draws)
            read_slopes(c.slopes, coefs_in, group, p, k)
            found = log_growth(c, &r, squarings)
            write_matrix(out, group, own(&found, 1, 1), 1, 1)
    return np.exp(logs / (p * 2.0 ** squarings))
