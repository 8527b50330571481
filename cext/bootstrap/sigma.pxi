# Each draw's Sigma under changing volatility: the exponential of a Student-t error of its log.

from varboot._core.kernels import cosines

cdef uint64_t SIGMA_STREAM = 0x4000000000000007ULL  # Purpose.SIGMA


cdef inline vec small_exponential(vec x) noexcept nogil:
    """exp(x) for |x| <= 4: a Taylor series at x / 8, squared three times."""
    cdef vec total = splat(1.0)
    cdef int i
    for i in range(15, 0, -1):
        total = 1.0 + total * (x * (0.125 / i))
    for i in range(3):
        total *= total
    return total


cdef void fill_student_weights(
    vec* weights, vec* normals, size few, size many, size regimes, uvec key
) noexcept nogil:
    cdef double shrink = 1.0 / sqrt(many - 2.0)
    cdef vec chi
    cdef size _regime, i
    fill_normal(normals, (2 * few + many) * regimes, word(key, SIGMA_STREAM))
    for _regime in range(regimes):
        chi = root(short_dot(normals + few, normals + few, few))
        for i in range(few):
            weights[i] = normals[i] / chi
        for i in range(many):
            weights[few + i] = shrink * normals[2 * few + i]
        weights += few + many
        normals += 2 * few + many


cdef void exponential_root(Own a, Own axes, vec* logs, size k, double largest) noexcept nogil:
    """Sets `axes` to a matrix X with X'X = exp(A), after the cuts that the twin states."""
    cdef vec shift = splat(0.0), squares = splat(0.0), half
    cdef size i, j
    for i in range(k):
        shift += short_dot(a.at + i * a.row, a.at + i * a.row, k)
    shift = root(shift)  # it makes A positive semidefinite, as `diagonalize` needs
    for i in range(k):
        a.at[i * a.row + i] += shift
    diagonalize(a, axes, k)
    for i in range(k):
        logs[i] = smaller(larger(a.at[i * a.row + i] - shift, splat(-largest)), splat(largest))
        squares += logs[i] * logs[i]
    for i in range(k):
        half = small_exponential(0.5 * (logs[i] - squares * ((k - 1.0) / (k + 1.0) / (2 * k))))
        for j in range(k):
            axes.at[i * axes.row + j] *= half


def sigma_factors(factors, transforms, lifts, const uint64_t[::1] keys):
    cdef Memory memory = Memory()
    cdef size few = cosines.FEW, many = cosines.MANY
    cdef double largest = cosines.LARGEST_LOG
    cdef size members = factors.shape[0], k = factors.shape[1], draws = keys.shape[0]
    cdef size regimes = transforms.shape[1] // (few + many), count = regimes * (few + many)
    cdef size each = draws // max(members, 1), block, member, i
    if members * each != draws:
        raise ValueError(f"{draws} keys do not suit {members} members")
    cdef const double* factors_in = memory.read(factors, (members, k, k))
    cdef const double* transforms_in = memory.read(transforms, (members, count, k, k))
    cdef const double* lifts_in = memory.read(lifts, (members, k, k))
    found = np.empty((draws, k, k))
    cdef double* out = memory.write(found, found.shape)
    cdef vec* normals = memory.vectors(count + regimes * few)
    cdef vec* spare = memory.vectors(k)
    cdef Own weights = memory.matrix(1, count), errors = own(memory.vectors(k * k), k, 1)
    cdef Own axes = memory.matrix(k, k), white = zero_matrix(memory, k, k)
    cdef Group group
    with nogil:
        for block in range(members * groups_in(each)):
            group = member_group(block, each)
            member = group.first // each
            fill_student_weights(
                weights.at, normals, few, many, regimes, read_keys(&keys[0], group)
            )
            for i in range(k * k):
                errors.at[i] = splat(lifts_in[member * k * k + i])
            add_product(
                errors, weights, shared(transforms_in + member * count * k * k, 1, k * k),
                1, k * k, count,
            )
            exponential_root(errors, axes, spare, k, largest)
            lower_gram(white, transposed(axes), k, k, False)
            cholesky(white, k, 0, spare)
            clear_upper(white, k)
            # The transpose of the member's factor times this one
            set_product(
                axes, transposed(white), shared(factors_in + member * k * k, k, 1), k, k, k
            )
            write_matrix(out, group, transposed(axes), k, k)
    return found
