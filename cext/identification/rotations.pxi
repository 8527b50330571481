# Rotations of the Cholesky shocks. In the search for signs, the lanes are one draw's candidates.

cdef void orthonormalize_rows(Own q, size rows, size k) noexcept nogil:
    """Gram-Schmidt. It turns normal vectors into uniformly distributed orthonormal ones."""
    cdef size s, earlier, i
    cdef vec* row
    cdef vec amount
    for s in range(rows):
        row = q.at + s * q.row
        for earlier in range(s):
            amount = dot(row, q.at + earlier * q.row, k)
            for i in range(k):
                row[i] -= amount * q.at[earlier * q.row + i]
        amount = splat(1.0) / root(dot(row, row, k))
        for i in range(k):
            row[i] *= amount


cdef vec orient(vec* row, const double* restrictions, size count, size k) noexcept nogil:
    """Flips the vector's sign if need be. Returns 1 where all the restrictions then hold."""
    cdef vec negative = splat(0.0), positive = splat(0.0), value
    cdef size c, i
    for c in range(count):
        value = splat(0.0)
        for i in range(k):
            value += restrictions[c * k + i] * row[i]
        negative += below(value, 0.0)
        positive += below(-value, 0.0)
    value = 2.0 * below(negative, 0.5) - 1.0
    for i in range(k):
        row[i] *= value
    return below(negative * positive, 0.5)


cdef inline void take_out(vec* row, const vec* units, size count, size k) noexcept nogil:
    """Subtracts from `row` its projection on some orthonormal vectors."""
    cdef size other, i
    cdef vec amount
    for other in range(count):
        amount = short_dot(row, units + other * k, k)
        for i in range(k):
            row[i] -= amount * units[other * k + i]


cdef void orthonormalize_with_zeros(
    vec* q, vec* spare, const double* zeros, size shocks, size count, size k
) noexcept nogil:
    """Gram-Schmidt, with each vector also made orthogonal to its `count` zero restrictions."""
    cdef size s, z, i, _again
    cdef vec* row
    cdef vec before, after
    for s in range(shocks):
        for z in range(count + 1):
            row = spare + z * k if z < count else q + s * k
            for i in range(k if z < count else 0):
                row[i] = splat(zeros[(s * count + z) * k + i])
            before = short_dot(row, row, k)
            for _again in range(2):
                take_out(row, q, s, k)
                take_out(row, spare, z, k)
            after = short_dot(row, row, k)
            after = where_less(1e-20 * before, after, splat(1.0) / root(after), splat(0.0))
            for i in range(k):
                row[i] *= after


def search_rotations(restrictions, zeros, const uint64_t[::1] keys, size tries):
    cdef Memory memory = Memory()
    cdef size draws = keys.shape[0], shocks = restrictions.shape[1], count = restrictions.shape[2]
    cdef size k = restrictions.shape[3], each = shocks * count * k, draw, block, s, i, j
    cdef size stride = each if len(restrictions) > 1 else 0
    cdef const double* rules = memory.read(restrictions, (draws if stride else 1, shocks, count, k))
    cdef size held = zeros.shape[2], zeros_stride = shocks * held * k if stride else 0
    cdef const double* nulls = memory.read(zeros, (draws if stride else 1, shocks, held, k))
    cdef vec* spare = memory.vectors(held * k)
    cdef double[:, :, ::1] found = np.full((draws, k, shocks), np.nan)
    cdef Own q = own(memory.vectors(shocks * k), k, 1)
    cdef Offsets lanes
    cdef vec accepted
    cdef uvec key
    with nogil:
        for draw in range(draws):
            for block in range(groups_in(tries)):
                for i in range(LANES):
                    lanes[i] = keys[draw] + <uint64_t>(block * LANES + i) * GOLDEN
                memcpy(&key, lanes, sizeof(uvec))
                fill_normal(q.at, shocks * k, word(key, 0))
                if held:
                    orthonormalize_with_zeros(
                        q.at, spare, nulls + draw * zeros_stride, shocks, held, k
                    )
                else:
                    orthonormalize_rows(q, shocks, k)
                accepted = splat(1.0)
                for s in range(shocks):
                    accepted *= orient(
                        q.at + s * k, rules + draw * stride + s * count * k, count, k
                    )
                i = 0
                while i < LANES and lane(accepted, i) == 0.0:
                    i += 1
                if i < LANES and block * LANES + i < tries:
                    for s in range(shocks):
                        for j in range(k):
                            found[draw, j, s] = lane(q.at[s * k + j], i)
                    break
    return found.base


def long_run_rotations(shocks, levels):
    cdef Memory memory = Memory()
    cdef size draws = shocks.shape[0], k = shocks.shape[1], block, i
    cdef const double* shocks_in = memory.read(shocks, (draws, k, k))
    cdef const double* levels_in = memory.read(levels, (draws, k, k))
    cdef Own factor = memory.matrix(k, k), rows = memory.matrix(k, k)
    cdef Own last_first = own(corner(rows, k - 1, 0).at, -rows.row, 1)
    cdef vec* inverse = memory.vectors(k)
    rotations = np.empty((draws, k, k))
    cdef double* out = memory.write(rotations, rotations.shape)
    cdef Group group
    with nogil:
        for block in range(groups_in(draws)):
            group = group_at(block, draws)
            read_matrix(factor, shocks_in, group, k, k)
            read_matrix(transposed(rows), levels_in, group, k, k)
            for i in range(k):
                inverse[i] = splat(1.0) / corner(factor, i, i).at[0]
            solve_forward(rows, k, factor, inverse, k)
            for i in range(2):  # a second pass removes the first one's rounding errors
                orthonormalize_rows(last_first, k, k)
            write_matrix(out, group, transposed(rows), k, k)
    return rotations
