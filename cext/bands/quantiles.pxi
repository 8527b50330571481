# Quantiles of draws that are all at hand, for each member of a batch.

cdef size copy_valid(double* to, const char* first, size count, size stride) noexcept nogil:
    """Copies the values that are not NaN, and returns how many."""
    cdef size i, valid = 0
    for i in range(count):
        memcpy(to + valid, first + i * stride, sizeof(double))
        valid += not isnan(to[valid])
    return valid


cdef double quantile_of(
    const double* values, size count, double chance, double* work, double* spare
) noexcept nogil:
    cdef double sign = -1.0 if chance > 0.5 else 1.0
    cdef size i
    if isnan(chance):
        return NAN
    for i in range(count):
        work[i] = sign * values[i]
    return 0.0 + sign * lower_quantile(work, count, min(chance, 1.0 - chance), count, spare)


def quantiles(const double[:, :] values, size members, chances):
    if members < 1 or values.shape[0] % members:
        raise ValueError(f"{values.shape[0]} rows are not the draws of {members} members")
    cdef Memory memory = Memory()
    cdef size draws = values.shape[0] // members, cells = values.shape[1], asked = len(chances)
    cdef size room = groups_in(draws) + 1, member, cell, q
    cdef const double* chance = memory.read(chances, (asked,))
    found, counts = np.empty((asked, members, cells)), np.empty((members, cells), np.int64)
    cdef double* out = memory.hold(found)
    cdef int64_t* valid = <int64_t*>memory.hold(counts)
    cdef double* row = <double*>memory.vectors(room)
    cdef double* work = <double*>memory.vectors(room)
    cdef double* spare = <double*>memory.vectors(room)
    with nogil:
        for cell in range(cells):
            for member in range(members):
                valid[member * cells + cell] = copy_valid(
                    row, <const char*>&values[member * draws, cell], draws, values.strides[0]
                )
                for q in range(asked):
                    out[(q * members + member) * cells + cell] = quantile_of(
                        row, valid[member * cells + cell], chance[q], work, spare
                    )
    return found, counts
