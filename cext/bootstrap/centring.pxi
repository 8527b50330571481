# Puts a model and its data in deviations from the mean, where the recursion loses fewer digits.

cdef void centre_series(
    const double* data, size rows, size k, bint centred, double* centre, double* deviations
) noexcept nogil:
    cdef size t, i
    cdef double total
    for i in range(k):
        total = 0.0
        for t in range(rows if centred else 0):
            total += data[t * k + i]
        centre[i] = total / rows
        for t in range(rows):
            deviations[t * k + i] = data[t * k + i] - centre[i]


def centre_model(data, terms, coefs, term_coefs, bint centred):
    cdef Memory memory = Memory()
    cdef size members = coefs.shape[0], p = coefs.shape[1], k = coefs.shape[2]
    cdef size rows = terms.shape[0], d = terms.shape[1], n = rows - p, _member, lag, t, i, j
    cdef tuple stack = (members,) if data.ndim == 3 else ()
    if n < 0 or (members != 1 and not stack):
        raise ValueError("the centring kernel needs data for each model, longer than its lags")
    cdef const double* y = memory.read(data, stack + (rows, k))
    cdef const double* x = memory.read(terms, (rows, d))
    cdef const double* a = memory.read(coefs, (members, p, k, k))
    cdef const double* b = memory.read(term_coefs, (members, d, k))
    found = [np.empty(stack + shape) for shape in ((1, k), (rows, k), (n, k), (k, p * k))]
    cdef double* centre = address_of(found[0])
    cdef double* deviations = address_of(found[1])
    cdef double* drift = address_of(found[2])
    cdef double* slopes = address_of(found[3])
    cdef double level, total
    with nogil:
        for _member in range(members):
            centre_series(y, rows, k, centred, centre, deviations)
            for i in range(k):
                level = centre[i]
                for lag in range(p):
                    for j in range(k):
                        slopes[(i * p + p - 1 - lag) * k + j] = a[(lag * k + i) * k + j]
                        level -= a[(lag * k + i) * k + j] * centre[j]
                for t in range(n):
                    total = -level
                    for j in range(d):
                        total += x[(p + t) * d + j] * b[j * k + i]
                    drift[t * k + i] = total
            y, a, b = y + rows * k, a + p * k * k, b + d * k
            centre, deviations = centre + k, deviations + rows * k
            drift, slopes = drift + n * k, slopes + p * k * k
    return tuple(found)
