# A whole fit in one call, since for a small model each call into NumPy costs as much as this does.

from libc.math cimport frexp, ldexp


cdef void write_residuals(Columns a, size m, double* out) noexcept nogil:
    cdef size k = a.count - m, i, t
    for i in range(k):
        for t in range(a.n):
            out[t * k + i] = (<double*>(a.values + (m + i) * a.length))[t] * a.units[m + i]


cdef void write_shares(Columns a, size m, const double* r, double* out) noexcept nogil:
    """Each row's leverage u' (U'U)^-1 u among the residuals, whose columns are orthogonal now."""
    cdef size j, t
    cdef double* column
    cdef double weight
    memset(out, 0, a.n * sizeof(double))
    for j in range(m, a.count):
        column, weight = <double*>(a.values + j * a.length), a.units[j] / r[j * a.count + j]
        for t in range(a.n):
            out[t] += (weight * column[t]) * (weight * column[t])


cdef void substitute(const double* r, size m, size k, double* coefficients) noexcept nogil:
    """Solves for the (m, K) coefficients by back substitution in R."""
    cdef size c = m + k, row, later, i
    cdef double total
    for row in range(m - 1, -1, -1):
        for i in range(k):
            total = r[row * c + m + i]
            for later in range(row + 1, m):
                total -= r[row * c + later] * coefficients[later * k + i]
            coefficients[row * k + i] = total / r[row * c + row]


cdef bint has_dependent_column(const double* r, size c, double share) noexcept nogil:
    """Whether any column, net of the earlier ones, keeps less than `share` of its length."""
    cdef size i, j
    cdef double squares, inverse
    for j in range(c):
        squares, inverse = 0.0, 1.0 / r[j * c + j]
        for i in range(j + 1):
            squares += (r[i * c + j] * inverse) * (r[i * c + j] * inverse)
        if not squares * share * share < 1.0:
            return True
    return False


cdef void write_estimate(
    const double* r, const double* coefficients, size d, size p, size k, double divisor,
    double* coefs, double* factor,
) noexcept nogil:
    cdef size m = d + p * k, lag, i, j
    for i in range(k):
        for j in range(k):
            factor[i * k + j] = r[(m + j) * (m + k) + m + i] / sqrt(divisor)
            for lag in range(p):
                coefs[(lag * k + i) * k + j] = coefficients[(m - (lag + 1) * k + j) * k + i]


def least_squares(series, terms, size p, rows, double divisor, double share):
    cdef Memory memory = Memory()
    cdef size stack = series.shape[0], length = series.shape[1], k = series.shape[2]
    cdef size d = terms.shape[1], m = d + p * k, c = m + k, n = length - p, i
    cdef const double* values = memory.read(series, (stack, length, k))
    cdef const double* others = memory.read(terms, (length, d))
    cdef const int64_t* chosen = NULL
    if rows is not None:
        rows = np.array(rows, dtype=np.int64)
        if rows.ndim != 1 or rows.min(initial=0) < 0 or rows.max(initial=0) >= n:
            raise ValueError("a kernel was given rows that the regression does not have")
        chosen, n = <const int64_t*>memory.hold(rows), len(rows)
    if p < 0 or n < c:
        raise ValueError("the least-squares kernel needs a row for each column")
    cdef Columns a = new_columns(memory, n, c)
    shapes = (c, c), (m, k), (n, k), (n,), (p, k, k), (k, k)
    found = [np.empty((stack,) + shape) for shape in shapes]
    cdef double* r = address_of(found[0])
    cdef double* coefficients = address_of(found[1])
    cdef double* residuals = address_of(found[2])
    cdef double* shares = address_of(found[3])
    cdef double* coefs = address_of(found[4])
    cdef double* factors = address_of(found[5])
    cdef bint singular = False
    with nogil:
        for i in range(stack):
            read_columns(a, 0, d, others + p * d, d, chosen)
            read_columns(a, d, c - d, values + i * length * k, k, chosen)
            prepare_columns(a)
            orthogonalize(a, r, 0, m)
            write_residuals(a, m, residuals + i * n * k)
            orthogonalize(a, r, m, c)
            singular |= has_dependent_column(r, c, share)
            write_shares(a, m, r, shares + i * n)
            substitute(r, m, k, coefficients)
            write_estimate(
                r, coefficients, d, p, k, divisor, coefs + i * p * k * k, factors + i * k * k
            )
            r += c * c
            coefficients += m * k
    return None if singular else tuple(found)


def extremes(series):
    cdef Memory memory = Memory()
    cdef size stack = series.shape[0], length = series.shape[1], k = series.shape[2], i, t, j
    cdef const double* values = memory.read(series, (stack, length, k))
    found = np.empty((stack, 2 * k))
    cdef double* out = address_of(found)
    cdef double low, high, nothing, value
    with nogil:
        for i in range(stack):
            for j in range(k):
                low, high, nothing = INFINITY, -INFINITY, 0.0
                for t in range(length):
                    value = values[(i * length + t) * k + j]
                    low, high = min(low, value), max(high, value)
                    nothing += 0.0 * value
                out[2 * i * k + j], out[(2 * i + 1) * k + j] = low + nothing, high + nothing
    return found


def binary_scales(matrix):
    cdef Memory memory = Memory()
    cdef size rows = matrix.shape[0], cols = matrix.shape[1], i, j
    cdef const double* values = memory.read(matrix, (rows, cols))
    scales = np.empty(rows)
    cdef double* out = address_of(scales)
    cdef double largest
    cdef int exponent
    for i in range(rows):
        largest = 0.0
        for j in range(cols):
            largest = max(largest, fabs(values[i * cols + j]))
        frexp(largest, &exponent)
        out[i] = ldexp(1.0, exponent)
    return scales
