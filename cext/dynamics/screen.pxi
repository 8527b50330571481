# A cheap proof of stability for most draws, two at a time in each lane, in single precision.
#
# It uses the remainders R_n of remainders.pxi. Suppose that there is a root z with |z| >= 1, and
# scale its vector v to a largest entry of 1. Then R_n(z) v = z^n v. R_n has a degree below n, so
# |v| <= M |v| entry by entry, where M sums the absolute values of R_n's blocks. With rounding, that
# is |v| <= M |v| + e, and the error bound e is updated along with R_n. If this forces every entry
# of |v| below 1, there is no such root. The same holds for R_n R_n.
#
# Since e is a rigorous bound, clustered roots can make a proof fail but cannot give a false one.

include "remainders.pxi"

cdef enum:
    SCREEN_SQUARINGS = 8
    SCREEN_REST = 15  # how many calls are skipped after one that proves few draws stable
    SCREEN_ROUNDS = 3  # how often the bound on |v| is substituted back into its inequality

ctypedef struct Screen:
    Remainder r
    size resting  # how many more calls to skip
    const double* scale  # (K,), as in `Power`
    vec rounding  # bounds the relative error of one entry of a product
    vec* sizes  # (K, K): M
    vec* ones  # (K,)
    vec* error  # (K,): e
    vec* division_error  # (K,): what each unit of a quotient adds to e
    vec* work  # (2, K)


cdef void start_screen(Screen* s, Memory memory, Power c) except *:
    cdef size p = c.p, k = c.k, i
    s.r, s.resting, s.scale = new_remainder(memory, p, k, True), 0, c.scale
    s.rounding = pair_splat(1.1 * (p * k + 3) * 2.0 ** -24)
    s.sizes, s.ones = memory.vectors(k * k), memory.vectors(5 * k)
    s.error, s.division_error, s.work = s.ones + k, s.ones + 2 * k, s.ones + 3 * k
    for i in range(k):
        s.ones[i] = pair_splat(1.0)


cdef void measure(Screen* s, size first, size blocks) noexcept nogil:
    """Sets M to the sum of the absolute values of some blocks."""
    cdef size k = s.r.k, i, j, block
    cdef const vec* entry
    cdef vec total, one = s.ones[0]
    for i in range(k):
        for j in range(k):
            entry, total = s.r.now.at + i * s.r.now.row + first * k + j, splat(0.0)
            for block in range(blocks):
                total = pair_multiply_add(pair_magnitude(entry[block * k]), one, total)
            s.sizes[i * k + j] = total


cdef inline void add_image(vec* to, Screen* s, const vec* x, const vec* base) noexcept nogil:
    """to = M x + base, in which NULL stands for zero."""
    cdef size k = s.r.k, i, j
    cdef vec total
    for i in range(k):
        total = splat(0.0) if base == NULL else base[i]
        for j in range(k):
            total = pair_multiply_add(s.sizes[i * k + j], x[j], total)
        to[i] = total


cdef void add_rounding(vec* to, Screen* s, const vec* base) noexcept nogil:
    """to = rounding * M 1 + base. Its floor allows for underflow."""
    cdef size i
    cdef vec floor = pair_splat(1e-20)
    add_image(to, s, s.ones, NULL)
    for i in range(s.r.k):
        to[i] = pair_multiply_add(s.rounding, to[i], floor if base == NULL else base[i])


cdef uvec all_below(const vec* x, size count, vec limit) noexcept nogil:
    cdef uvec found = pair_less(x[0], limit)
    cdef size i
    for i in range(1, count):
        found &= pair_less(x[i], limit)
    return found


cdef uvec rules_out_roots(Screen* s) noexcept nogil:
    """Sets the bits of each draw for which |v| <= M |v| + e forces all of |v| below 1."""
    cdef size k = s.r.k, i, _round
    cdef vec* bound = s.work
    cdef vec* image = s.work + k
    cdef uvec less
    add_image(image, s, s.ones, s.error)
    for _round in range(SCREEN_ROUNDS - 1):
        for i in range(k):
            less = pair_less(image[i], s.ones[0])
            bound[i] = as_vec(less & as_bits(image[i]) | ~less & as_bits(s.ones[0]))
        add_image(image, s, bound, s.error)
    return all_below(image, k, pair_splat(0.99))


cdef uvec prove_stable(Screen* s) noexcept nogil:
    """Sets the bits of each draw that it proves stable. The slopes S must be in `r.now`."""
    cdef size p = s.r.p, k = s.r.k, squaring
    cdef uvec proved = as_bits(splat(0.0)), active = ~proved
    stack_blocks(s.r.divisor, &s.r, active)
    measure(s, 0, p)
    add_rounding(s.division_error, s, NULL)
    memcpy(s.error, s.division_error, k * sizeof(vec))
    for squaring in range(SCREEN_SQUARINGS):
        add_rounding(s.work, s, s.error)
        add_image(s.error, s, s.work, s.error)
        active &= ~proved & all_below(s.error, k, s.ones[0])
        if not any_bits(active):
            break
        # Finished draws are set to zero, since their numbers would soon be subnormal and slow.
        stack_blocks(s.r.stacked, &s.r, active)
        square_remainder(&s.r)
        if squaring:
            measure(s, 0, 2 * p - 1)
            proved |= active & rules_out_roots(s)
            if not any_bits(active & ~proved):
                break
        reduce_square(&s.r)
        measure(s, p, p - 1)
        add_image(s.error, s, s.division_error, s.error)
        measure(s, 0, p)
        proved |= active & rules_out_roots(s)
    return proved


cdef void pair_slopes(Screen* s, Own first, Own second) noexcept nogil:
    """Packs two groups' slopes into `r.now` as pairs, in units of `scale` as `balance` does."""
    cdef size k = s.r.k, i, j, lag, col
    cdef double ratio
    for i in range(k):
        for j in range(k):
            ratio = s.scale[j] / s.scale[i]
            for lag in range(s.r.p):
                col = lag * k + j
                s.r.now.at[i * s.r.now.row + col] = pair_up(
                    ratio * first.at[i * first.row + col], ratio * second.at[i * second.row + col]
                )


cdef void screen(Screen* s, Own first, Own second, int32_t* proved) noexcept nogil:
    """Sets (2, LANES) flags for the draws in two groups of slopes that it proves stable.

    If most proofs fail, as near a unit root, later ones would too, so the next calls are skipped.
    """
    cdef int i, count = 0
    if s.resting or s.r.p * s.r.k == 0:
        s.resting = max(s.resting - 1, 0)
        memset(proved, 0, sizeof(uvec))
        return
    pair_slopes(s, first, second)
    cdef uvec bits = prove_stable(s)
    memcpy(proved, &bits, sizeof(uvec))
    for i in range(2 * LANES):
        count += proved[i] != 0
    if 3 * count < 2 * LANES:
        s.resting = SCREEN_REST
