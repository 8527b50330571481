# The likelihood of GARCH(1, 1) variances on a grid, with one beta in each lane.

cdef enum:
    DATES_A_LOG = 16  # few enough that the product of their variances stays in range


cdef void add_misfits(
    vec* totals, const double* shares, const vec* past, const double* squares, size dates
) noexcept nogil:
    """Adds up log(v) + square / v as one fraction, which takes one logarithm and one division."""
    cdef vec[ABREAST] above, under
    cdef vec variance
    cdef size t
    cdef int i
    for i in range(ABREAST):
        above[i], under[i] = splat(0.0), splat(1.0)
    for t in range(dates):
        for i in range(ABREAST):
            variance = 1.0 + shares[i] * past[t]
            above[i] = above[i] * variance + squares[t] * under[i]
            under[i] *= variance
    for i in range(ABREAST):
        totals[i] += above[i] / under[i]
    take_logarithms(under, ABREAST)
    for i in range(ABREAST):
        totals[i] += under[i]


def garch_misfits(squares, betas, shares):
    cdef Memory memory = Memory()
    cdef size k = squares.shape[0], n = squares.shape[1]
    cdef size count = betas.shape[0], rows = shares.shape[0], block, series, first, t, i
    cdef const double* squares_in = memory.read(squares, (k, n))
    cdef const double* betas_in = memory.read(betas, (count,))
    cdef const double* shares_in = memory.read(
        np.r_[shares, np.zeros(ABREAST)], (rows + ABREAST,)
    )
    cdef vec* past = memory.vectors(n + 1)
    cdef Own totals = memory.matrix(k, rows + ABREAST)
    misfits = np.empty((count, k, rows))
    cdef double* out = memory.write(misfits, misfits.shape)
    cdef const double* own_squares
    cdef vec beta
    cdef Group group
    with nogil:
        for block in range(groups_in(count)):
            group = group_at(block, count)
            read_matrix(own(&beta, 1, 1), betas_in, group, 1, 1)
            clear(totals.at, k * totals.row)
            for series in range(k):
                own_squares, past[0] = squares_in + series * n, splat(0.0)
                for t in range(n):
                    past[t + 1] = beta * past[t] + (1.0 - beta) * (own_squares[t] - 1.0)
                for t in range((n + DATES_A_LOG - 1) // DATES_A_LOG):
                    first = t * DATES_A_LOG
                    for i in range((rows + ABREAST - 1) // ABREAST):
                        add_misfits(
                            corner(totals, series, i * ABREAST).at,
                            shares_in + i * ABREAST, past + first, own_squares + first,
                            min(<size>DATES_A_LOG, n - first),
                        )
            write_matrix(out, group, totals, k, rows)
    return misfits.transpose(1, 2, 0)
