# The largest root without an eigensolver: the rate at which the companion's powers grow.

cdef vec log_growth(Power c, int squarings) noexcept nogil:
    """log(|C^2N| / |C^N|) for N = p 2^squarings, or NaN where rounding may have spoilt it.

    Each power is scaled to norm 1 before it is squared. The gauge of rounding is `judge`'s, with
    |C^n|^2 / |C^2n| for the norm of a power whose largest root is 1.
    """
    cdef vec norm, first, size_now, size_before, drift = splat(0.0)
    cdef int _step
    balance(c)
    fill_power(c, c.slopes)
    first = norm = root(squared_norm(c))
    size_now = size_before = logarithm(norm)
    for _step in range(squarings + 1):
        square_power(c, splat(1.0) / (norm * norm))
        norm = root(squared_norm(c))
        size_before, size_now = size_now, 2.0 * size_now + logarithm(norm)
        drift = 2.0 * drift + 2e-16 * first / (norm * norm * norm)
    return (size_now - size_before) / below(drift, 0.01) * below(drift, 0.01)


def growth_rates(coefs, scale, int squarings):
    cdef Memory memory = Memory()
    cdef size draws = coefs.shape[0], p = coefs.shape[1], k = coefs.shape[2], block
    if p < 1:
        raise ValueError("the growth kernel needs at least one lag")
    cdef const double* coefs_in = memory.read(coefs, (draws, p, k, k))
    cdef Power c = new_power(memory, p, k, scale)
    logs = np.empty(draws)
    cdef double* out = memory.write(logs, (draws,))
    cdef Group group
    cdef vec found
    with nogil:
        for block in range(groups_in(draws)):
            group = group_at(block, draws)
            read_slopes(c.slopes, coefs_in, group, p, k)
            found = log_growth(c, squarings)
            write_matrix(out, group, own(&found, 1, 1), 1, 1)
    return np.exp(logs / (p * 2.0 ** squarings))
