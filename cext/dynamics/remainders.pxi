# Powers of the companion matrix C, held as their first block rows alone.
#
# Read the slopes' blocks as a polynomial S(z), from degree 0 up. The first block row of C^n is
# then R_n(z), the remainder of z^n on division by z^p - S(z). So R_p is S, and R_2n is the
# remainder of R_n R_n. That costs what `square_power` does, in memory that grows with p, not p^2.

ctypedef struct Remainder:
    size p
    size k
    bint paired  # whether the numbers are pairs in single precision
    Own now  # (K, (2p - 1) K): a remainder in the first p blocks, or a square in all
    Own before  # as large as `now`, for the previous remainder
    vec* stacked  # (p, K, K): a remainder's blocks from the highest degree down
    vec* divisor  # (p, K, K): the same for S


cdef Remainder new_remainder(Memory memory, size p, size k, bint paired) except *:
    cdef size cols = max(2 * p - 1, 0) * k
    return Remainder(
        p, k, paired, memory.matrix(k, cols), memory.matrix(k, cols),
        memory.vectors(p * k * k), memory.vectors(p * k * k),
    )


cdef void stack_blocks(vec* to, Remainder* r, uvec kept) noexcept nogil:
    """Copies the remainder's blocks, highest degree first, under the bit mask `kept`."""
    cdef size k = r.k, degree, i, j
    cdef const vec* row
    for degree in range(r.p - 1, -1, -1):
        for i in range(k):
            row = r.now.at + i * r.now.row + degree * k
            for j in range(k):
                to[j] = as_vec(as_bits(row[j]) & kept)
            to += k


cdef inline void convolve(
    Remainder* r, size degree, bint add, Own left, const vec* right, size blocks
) noexcept nogil:
    """One block of a product of polynomials: some blocks side by side, times some stacked."""
    cdef Own to = corner(r.now, 0, degree * r.k)
    cdef vec* base = to.at if add else NULL
    cdef Product job = Product(to, base, 1.0, left, blocks * r.k)
    if r.paired:
        multiply(&job, Paired(<vec*>right, 1, r.k), r.k, r.k)
    else:
        multiply(&job, own(<vec*>right, 1, r.k), r.k, r.k)


cdef void square_remainder(Remainder* r) noexcept nogil:
    """Multiplies the remainder by the `stacked` one."""
    cdef size p = r.p, k = r.k, degree, low, high
    r.now, r.before = r.before, r.now
    for degree in range(2 * p - 1):
        low, high = max(degree - (p - 1), 0), min(degree, p - 1)
        convolve(
            r, degree, False, corner(r.before, 0, low * k),
            r.stacked + (p - 1 - degree + low) * k * k, high + 1 - low,
        )


cdef void reduce_square(Remainder* r) noexcept nogil:
    """Long division. It leaves the remainder in the first p blocks, and the quotient after them."""
    cdef size p = r.p, k = r.k, degree, low, high
    for degree in range(2 * p - 3, -1, -1):
        low, high = max(degree + 1, p), min(degree + p, 2 * p - 2)
        convolve(
            r, degree, True, corner(r.now, 0, low * k),
            r.divisor + (low - degree - 1) * k * k, high + 1 - low,
        )
