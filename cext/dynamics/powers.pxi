# Repeated squaring of the companion matrix C, at 2 K^3 p^2 multiply-adds in place of K^3 p^3.
#
# With the state's oldest lag first, the block rows of C^n are R_{n-p+1}, ..., R_n, where R_j maps
# today's state to y in j periods. Each is the one above it times C, and that product is a shift
# plus a rank-K term. So only the first block row needs a full product.
#
# The shortcut is less accurate. Rounding leaves a matrix that does not quite commute with C, and
# where roots nearly coincide, each squaring multiplies that error by up to |C^n|. Callers must
# check it with `mismatch`.

ctypedef struct Power:
    size p
    size k
    size order
    const double* scale  # (K,): units in which the variables are comparable
    Own slopes  # (K, pK), in those units
    Own matrix  # C^n. Each row has K zeros before it, which the shift reads.
    Own spare  # (pK, pK)
    vec* probe  # pK fixed numbers with no pattern, and room for K + pK more


cdef Power new_power(Memory memory, size p, size k, scale) except *:
    cdef size order = p * k, i
    cdef Own padded = memory.matrix(order, order + k)
    cdef vec* probe = memory.vectors(2 * order + k)
    for i in range(order):
        clear(padded.at + i * padded.row, k)
        probe[i] = splat(((i * i + 1) * 618_033 % 1_000_003) * 2e-6 - 1.0)
    return Power(
        p, k, order, memory.read(scale, (k,)),
        memory.matrix(k, order), corner(padded, 0, k), memory.matrix(order, order), probe,
    )


cdef void balance(Power c) noexcept nogil:
    """Puts the slopes in units of `scale`, so that a norm says something about the roots."""
    cdef size i, j, lag
    cdef double ratio
    for i in range(c.k):
        for j in range(c.k):
            ratio = c.scale[j] / c.scale[i]
            for lag in range(c.p):
                c.slopes.at[i * c.slopes.row + lag * c.k + j] *= ratio


cdef void fill_power(Power c, Own first) noexcept nogil:
    """Builds the power that has this first block row. From the slopes, that is C^p."""
    cdef size i, k = c.k
    cdef Own above
    for i in range(k):
        memcpy(c.matrix.at + i * c.matrix.row, first.at + i * first.row, c.order * sizeof(vec))
    for i in range(1, c.p):
        above = corner(c.matrix, (i - 1) * k, 0)
        product(
            corner(above, k, 0), above.at - k, 1.0, corner(above, 0, c.order - k),
            transposed(c.slopes), k, c.order, k,
        )


cdef void square_power(Power c, vec active) noexcept nogil:
    """C^n <- C^2n where `active` is 1, and zero where it is 0."""
    cdef size i, j
    set_product(c.spare, c.matrix, transposed(c.matrix), c.k, c.order, c.order)
    for i in range(c.k):
        for j in range(c.order):
            c.spare.at[i * c.spare.row + j] *= active
    fill_power(c, c.spare)


cdef void square_in_full(Power c, vec active) noexcept nogil:
    """As `square_power`, by a full product: p / 2 times the cost, but errors only double."""
    cdef size i, j
    set_product(c.spare, c.matrix, transposed(c.matrix), c.order, c.order, c.order)
    for i in range(c.order):
        for j in range(c.order):
            c.matrix.at[i * c.matrix.row + j] = c.spare.at[i * c.spare.row + j] * active


cdef vec mismatch(Power c) noexcept nogil:
    """How far the power is from commuting with C: |C C^n x - C^n C x| for the probe x.

    With one variable or one lag that error does not compound, and 0 is returned.
    """
    cdef size k = c.k, order = c.order, i
    cdef vec* image = c.probe + order + k
    cdef vec total = splat(0.0), miss
    if k == 1 or c.p == 1:
        return total
    for i in range(k):
        c.probe[order + i] = dot(c.slopes.at + i * c.slopes.row, c.probe, order)
    for i in range(order):
        image[i] = dot(c.matrix.at + i * c.matrix.row, c.probe, order)
    for i in range(k):
        miss = dot(c.slopes.at + i * c.slopes.row, image, order)
        miss -= dot(c.matrix.at + (order - k + i) * c.matrix.row, c.probe + k, order)
        total += miss * miss
    return root(total)


cdef vec squared_norm(Power c) noexcept nogil:
    cdef vec total = splat(0.0)
    cdef size i
    for i in range(c.order):
        total += dot(c.matrix.at + i * c.matrix.row, c.matrix.at + i * c.matrix.row, c.order)
    return total


cdef vec trace(Power c) noexcept nogil:
    cdef vec total = splat(0.0)
    cdef size i
    for i in range(c.order):
        total += c.matrix.at[i * c.matrix.row + i]
    return total


cdef inline bint any_lane(vec flags) noexcept nogil:
    cdef int i
    for i in range(LANES):
        if lane(flags, i) != 0.0:
            return True
    return False
