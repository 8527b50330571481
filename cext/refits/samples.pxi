# A draw's regression under either kind of plan: its factor, and combinations of its columns.

from varboot._core.kernels.plans import FixedPlan

ctypedef struct Sample:
    bint fixed
    Fixed f
    Recursion r
    Normal e
    size dates
    size n  # the number of dates that are not excluded
    Own drawn  # pairs: the (n, m + K) rows, in the order in which they are drawn


cdef Sample read_sample(Memory memory, plan, bint with_rows) except *:
    cdef Sample s
    memset(&s, 0, sizeof(Sample))
    s.fixed = isinstance(plan, FixedPlan)
    if s.fixed:
        s.f = read_fixed(memory, plan)
        s.e, s.dates, s.n = new_normal(memory, s.f.m, s.f.k, s.f.m), s.f.n, s.f.n
        if s.f.pairs and with_rows:
            s.drawn = memory.matrix(s.n, s.f.m + s.f.k)
    else:
        s.r = read_recursion(memory, plan)
        s.e = new_normal(memory, s.r.d + s.r.p * s.r.k, s.r.k, s.r.d)
        s.dates, s.n = s.r.n, s.r.shocks.n
    return s


cdef vec factor_sample(Sample* s, uvec key) noexcept nogil:
    return factor_fixed(s.f, s.e, key) if s.fixed else factor_group(s.r, s.e, key)


cdef void read_residual_factor(Own to, Normal e, double divisor) noexcept nogil:
    """The Cholesky factor of the residual covariance. It leaves the upper triangle as it is."""
    cdef double scale = 1.0 / sqrt(divisor)
    cdef size i, j
    for i in range(e.k):
        for j in range(i + 1):
            to.at[i * to.row + j] = scale * corner(e.gram, e.m + i, e.m + j).at[0]


cdef void gather_pairs(Sample* s, uvec key) noexcept nogil:
    cdef Offsets offsets
    cdef size t, j
    for t in range(s.n):
        pick(&offsets, 1, key, t + 1, s.n, s.f.rows.row)
        for j in range(s.f.m + s.f.k):
            s.drawn.at[t * s.drawn.row + j] = gather(s.f.rows.at + j, offsets)


cdef void combine_columns(Own to, Own weights, size count, Sample* s, uvec key) noexcept nogil:
    """The (count, n) series weights @ [X, Y]' of a factored sample. `to` has room for all dates."""
    cdef size m = s.e.m, k = s.e.k, d = s.r.d, kept = 0, t
    if s.fixed and s.f.pairs:
        gather_pairs(s, key)
        set_product(to, weights, s.drawn, count, s.n, m + k)
    elif s.fixed:
        set_product(to, weights, s.f.rows, count, s.n, m)
        add_product(to, corner(weights, 0, m), s.f.y, count, s.n, k)
    else:
        set_product(to, corner(weights, 0, d), own(s.r.y, k, 1), count, s.dates, m + k - d)
        add_product(to, weights, s.r.basis, count, s.dates, d)
        for t in range(s.dates if s.n < s.dates else 0):
            if s.r.kept[t] != 0.0:
                copy_matrix(corner(to, 0, kept), corner(to, 0, t), count, 1)
                kept += 1


cdef void read_triangle(
    Own lower, const double* stack, Group group, size order, size first, size count
) noexcept nogil:
    """Reads a diagonal block of (order, order) upper triangles, transposed, into `lower`."""
    cdef Offsets offsets
    cdef size i, j
    locate(offsets, group, order * order)
    for j in range(count):
        for i in range(j, count):
            lower.at[i * lower.row + j] = gather(stack + (first + j) * order + first + i, offsets)


def draw_triangles(plan, const uint64_t[::1] keys):
    cdef Memory memory = Memory()
    cdef Sample s = read_sample(memory, plan, False)
    cdef size draws = keys.shape[0], order = s.e.m + s.e.k, block, i, j
    triangles, conditions = np.zeros((draws, order, order)), np.empty(draws)
    cdef double* out = memory.write(triangles, triangles.shape)
    cdef double* conditions_out = memory.write(conditions, (draws,))
    cdef Offsets offsets
    cdef Group group
    cdef vec condition
    with nogil:
        for block in range(groups_in(draws)):
            group = group_at(block, draws)
            condition = factor_sample(&s, read_keys(&keys[0], group))
            locate(offsets, group, order * order)
            for j in range(order):
                for i in range(j, order):
                    scatter(out + j * order + i, offsets, s.e.gram.at[i * s.e.gram.row + j])
            write_matrix(conditions_out, group, own(&condition, 1, 1), 1, 1)
    return triangles, conditions
