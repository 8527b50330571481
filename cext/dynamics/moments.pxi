# Infinite sums over a stable VAR's moving-average matrices: autocovariances.

cdef enum:
    MOST_DOUBLINGS = 36

# A squared norm below which the rest of a sum is lost in rounding.
cdef double NEGLIGIBLE = 1e-17
# The most by which autocovariances may miss the Yule-Walker equations, as a squared norm in units
# of the innovations' variances. Clustered roots make the doubling below lose all its digits.
cdef double YULE_WALKER = 1e-15

# The doubling algorithm. V_n = sum_{j<n} psi_j psi_j', where psi_j = C^j [0 ... 0 P']' stacks p
# responses, and V_2n = V_n + C^n V_n C^n'. Only the first block row needs that product. Each other
# block is the one above and to its left, plus one block of psi_n psi_n'.
ctypedef struct Doubling:
    size s
    Own impact  # P, (K, S)
    Own psi  # (pK, S)
    Own v  # (pK, pK)


cdef Doubling new_doubling(Memory memory, size p, size k, size s) except *:
    return Doubling(s, memory.matrix(k, s), memory.matrix(p * k, s), memory.matrix(p * k, p * k))


cdef void read_balanced(
    Doubling d, Power c, const double* coefs, const double* impact, Group group
) noexcept nogil:
    cdef size i, j
    read_slopes(c.slopes, coefs, group, c.p, c.k)
    balance(c)
    read_matrix(d.impact, impact, group, c.k, d.s)
    for i in range(c.k):
        for j in range(d.s):
            d.impact.at[i * d.impact.row + j] /= splat(c.scale[i])


cdef void complete_covariance(Doubling d, Power c) noexcept nogil:
    """Fills in V from its first block row."""
    cdef size k = c.k, rest = c.order - k, i, j
    for i in range(k, c.order):
        for j in range(k):
            d.v.at[i * d.v.row + j] = d.v.at[j * d.v.row + i]
    for i in range(1, c.p):
        product(
            corner(d.v, i * k, k), corner(d.v, (i - 1) * k, 0).at, 1.0,
            corner(d.psi, (i - 1) * k, 0), d.psi, k, rest, d.s,
        )


cdef vec yule_walker_miss(Doubling d, Power c) noexcept nogil:
    """The squared norm of the last block row of C V C' + G - V, for the Toeplitz V of G(h)."""
    cdef size k = c.k, rest = c.order - k, i, j
    cdef vec total = splat(0.0), miss
    cdef Own last = corner(d.v, rest, 0), variance = c.matrix, implied
    for i in range(k):  # G(0) is symmetric, to the last bit
        for j in range(i):
            d.v.at[i * d.v.row + j] = d.v.at[j * d.v.row + i]
    clear(d.psi.at, rest * d.psi.row)
    complete_covariance(d, c)
    set_product(c.spare, c.slopes, d.v, k, c.order, c.order)
    set_product(variance, d.impact, d.impact, k, k, d.s)
    add_product(variance, c.spare, c.slopes, k, k, c.order)
    for i in range(k):
        for j in range(c.order):
            implied = corner(c.spare, i, k + j) if j < rest else corner(variance, i, j - rest)
            miss = implied.at[0] - last.at[i * last.row + j]
            total += miss * miss
    return total


cdef vec sum_covariance(Doubling d, Power c) noexcept nogil:
    """Leaves V, whose first block row is [G(0)', ..., G(p-1)'].

    Returns 1, or NaN where the sum does not converge or fails the Yule-Walker equations.
    """
    cdef size k = c.k, rest = c.order - k, step
    cdef vec active = splat(1.0), settled = splat(0.0), norm
    fill_power(c, c.slopes)
    for step in range(MOST_DOUBLINGS):
        set_product(d.psi, corner(c.matrix, 0, rest), transposed(d.impact), rest, d.s, k)
        if step == 0:
            set_product(d.v, d.impact, d.impact, k, k, d.s)
            set_product(corner(d.v, 0, k), d.impact, d.psi, k, rest, d.s)
        complete_covariance(d, c)
        set_product(c.spare, c.matrix, d.v, k, c.order, c.order)
        add_product(d.v, c.spare, c.matrix, k, c.order, c.order)
        norm = squared_norm(c)
        settled += active * below(norm * norm, NEGLIGIBLE)
        active *= (1.0 - settled) * below(norm, 1e60)
        if not any_lane(active):
            break
        square_power(c, active)
    settled *= below(yule_walker_miss(d, c), YULE_WALKER)
    return settled / settled


def autocovariances(coefs, impact, scale, size lags):
    cdef Memory memory = Memory()
    cdef size draws = coefs.shape[0], p = coefs.shape[1], k = coefs.shape[2], s = impact.shape[2]
    cdef size block, h, i, j
    if p < 1:
        raise ValueError("the autocovariance kernel needs at least one lag")
    cdef const double* coefs_in = memory.read(coefs, (draws, p, k, k))
    cdef const double* impact_in = memory.read(impact, (draws, k, s))
    cdef Power c = new_power(memory, p, k, scale)
    cdef Doubling d = new_doubling(memory, p, k, s)
    cdef Window window = new_window(memory, p, k, k)
    values, rows = draws_last((lags + 1, k, k), draws)
    cdef Own out = cell_rows(rows), now
    cdef Group group
    cdef vec exists
    with nogil:
        for block in range(groups_in(draws)):
            group = group_at(block, draws)
            read_balanced(d, c, coefs_in, impact_in, group)
            exists = sum_covariance(d, c)
            window.count = 0
            for h in range(lags + 1):
                now = push(&window) if h < p else advance(&window, c.slopes)
                for i in range(k):
                    for j in range(k):
                        if h < p:
                            now.at[i * k + j] = exists * d.v.at[j * d.v.row + h * k + i]
                        corner(out, (h * k + i) * k + j, block).at[0] = (
                            now.at[i * k + j] * (c.scale[i] * c.scale[j])
                        )
    return values


include "pope.pxi"
