# The extremes of linear functions over the unit vectors of a cone, one draw at a time.

cdef double CONE_SLACK = 1e-12

# The cone of q with rows @ q >= 0, and room to work on it.
ctypedef struct Cone:
    size count
    size d
    double* rows  # (count, d), each of length 1 or 0
    size edges
    size room
    size words
    double* rays  # (room, d): its edges
    uint64_t* tight  # (room, words): a bit for each of the d - 1 rows that an edge lies on
    double* values  # (room,)
    int64_t* outside  # (room,)
    int64_t* taken  # (count,): flags
    int64_t* active  # (d,)
    double* q  # (d, d): an orthonormal basis of the active rows
    double* r  # (d, d): those rows on that basis
    double* weights  # (d,)
    double* trial  # (d,)
    double* left  # (d,)


cdef inline double plain_dot(const double* a, const double* b, size count) noexcept nogil:
    cdef double total = 0.0
    cdef size i
    for i in range(count):
        total += a[i] * b[i]
    return total


cdef inline void add_multiple(double* to, double times, const double* x, size count) noexcept nogil:
    cdef size i
    for i in range(count):
        to[i] += times * x[i]


cdef inline double to_unit_length(double* x, size count) noexcept nogil:
    """Scales x to length 1, unless it is zero. Returns its former length."""
    cdef double length = sqrt(plain_dot(x, x, count))
    cdef size i
    for i in range(count if length > 0.0 else 0):
        x[i] /= length
    return length


cdef inline void mark_tight(Cone* c, size ray, size row) noexcept nogil:
    c.tight[ray * c.words + row // 64] |= <uint64_t>1 << (row % 64)


cdef bint first_edges(Cone* c) noexcept nogil:
    """Finds the edges of the cone of d independent rows. Returns false if there are fewer."""
    cdef size d = c.d, done, i, j, row, ray
    cdef double best, value
    cdef double* pivot
    memset(c.rays, 0, d * d * sizeof(double))
    memset(c.tight, 0, d * c.words * sizeof(uint64_t))
    memset(c.taken, 0, c.count * sizeof(int64_t))
    for j in range(d):
        c.rays[j * d + j] = 1.0
    for done in range(d):
        best, row, ray = 0.0, 0, done
        for i in range(c.count):
            for j in range(done, done if c.taken[i] else d):
                value = plain_dot(c.rows + i * d, c.rays + j * d, d)
                if fabs(value) > fabs(best):
                    best, row, ray = value, i, j
        if fabs(best) < CONE_SLACK:
            return False
        pivot = c.rays + done * d
        for j in range(d):
            value = c.rays[ray * d + j]
            c.rays[ray * d + j] = pivot[j]
            pivot[j] = value if best > 0.0 else -value
        for j in range(d):
            if j != done:
                value = plain_dot(c.rows + row * d, c.rays + j * d, d) / fabs(best)
                add_multiple(c.rays + j * d, -value, pivot, d)
                to_unit_length(c.rays + j * d, d)
                mark_tight(c, j, row)
        c.taken[row] = 1
    c.edges = d
    return True


cdef inline bint neighbours(const uint64_t* a, const uint64_t* b, size words) noexcept nogil:
    """Whether two edges are adjacent: the first lies on just one row that the second does not."""
    cdef uint64_t apart
    cdef size i, seen = 0
    for i in range(words):
        apart = a[i] & ~b[i]
        if apart & (apart - 1):
            return False
        seen += apart != 0
    return seen == 1


cdef bint cut_edges(Cone* c, size row) noexcept nogil:
    """One step of the double description method. Returns false if the edges outgrow `room`."""
    cdef size d = c.d, words = c.words, total = c.edges, lost = 0, i, j, w, other
    cdef double* ray
    for i in range(c.edges):
        c.values[i] = plain_dot(c.rows + row * d, c.rays + i * d, d)
        if c.values[i] < -CONE_SLACK:
            c.outside[lost] = i
            lost += 1
    for i in range(c.edges):
        for j in range(0 if c.values[i] < -CONE_SLACK else lost):
            other = c.outside[j]
            if not neighbours(c.tight + i * words, c.tight + other * words, words):
                continue
            if total == c.room:
                return False
            ray = c.rays + total * d
            memcpy(ray, c.rays + i * d, d * sizeof(double))
            add_multiple(ray, max(c.values[i], 0.0) / -c.values[other], c.rays + other * d, d)
            to_unit_length(ray, d)
            for w in range(words):
                c.tight[total * words + w] = c.tight[i * words + w] & c.tight[other * words + w]
            mark_tight(c, total, row)
            total += 1
    for j in range(lost - 1, -1, -1):
        total -= 1
        memmove(c.rays + c.outside[j] * d, c.rays + total * d, d * sizeof(double))
        memmove(c.tight + c.outside[j] * words, c.tight + total * words, words * sizeof(uint64_t))
    c.edges = total
    return True


cdef double extend_basis(Cone* c, size place) noexcept nogil:
    """Orthogonalises the active row at `place` to the earlier ones. Returns its length then."""
    cdef size d = c.d, i, _again
    cdef double* new = c.q + place * d
    cdef double amount
    memcpy(new, c.rows + c.active[place] * d, d * sizeof(double))
    memset(c.r + place * d, 0, d * sizeof(double))
    for _again in range(2):
        for i in range(place):
            amount = plain_dot(new, c.q + i * d, d)
            add_multiple(new, -amount, c.q + i * d, d)
            c.r[place * d + i] += amount
    c.r[place * d + place] = to_unit_length(new, d)
    return c.r[place * d + place]


cdef size settle_weights(Cone* c, const double* x, size held) noexcept nogil:
    """Lawson and Hanson's inner loop. Returns how many rows stay active.

    It moves towards the least-squares weights, and drops each row whose weight would turn negative.
    """
    cdef size d = c.d, i, j, gone
    cdef double step, value
    while True:
        for i in range(held - 1, -1, -1):
            value = -plain_dot(x, c.q + i * d, d)
            for j in range(i + 1, held):
                value -= c.r[j * d + i] * c.trial[j]
            c.trial[i] = value / c.r[i * d + i]
        step, gone = 1.0, -1
        for i in range(held):
            if c.trial[i] < 0.0 and c.weights[i] < step * (c.weights[i] - c.trial[i]):
                step, gone = c.weights[i] / (c.weights[i] - c.trial[i]), i
        for i in range(held):
            c.weights[i] = max(c.weights[i] + step * (c.trial[i] - c.weights[i]), 0.0)
        if gone < 0:
            return held
        held -= 1
        for i in range(gone, held):
            c.active[i], c.weights[i] = c.active[i + 1], c.weights[i + 1]
            extend_basis(c, i)


cdef double projected_length(Cone* c, const double* x) noexcept nogil:
    """The length of x's projection on the cone: the least |x + rows' w| over w >= 0."""
    cdef size d = c.d, held = 0, _step, i, row
    cdef double worst, value
    memcpy(c.left, x, d * sizeof(double))
    for _step in range(3 * (c.count + d)):
        worst, row = -CONE_SLACK, -1
        for i in range(c.count):
            value = plain_dot(c.rows + i * d, c.left, d)
            if value < worst:
                worst, row = value, i
        if row < 0 or held == d:
            break
        c.active[held], c.weights[held] = row, 0.0
        if extend_basis(c, held) < 1e-14:
            break
        held = settle_weights(c, x, held + 1)
        memcpy(c.left, x, d * sizeof(double))
        for i in range(held):
            add_multiple(c.left, -plain_dot(c.left, c.q + i * d, d), c.q + i * d, d)
    return sqrt(plain_dot(c.left, c.left, d))


cdef void ends_over_cone(Cone* c, bint pointed, double* x, double* ends) noexcept nogil:
    """The least and the greatest x'q. It overwrites x."""
    cdef size d = c.d, i, side
    cdef double length = to_unit_length(x, d), low = INFINITY, high = -INFINITY, value
    for i in range(c.edges if pointed else 0):
        value = plain_dot(x, c.rays + i * d, d)
        low, high = min(low, value), max(high, value)
    for side in range(2):
        for i in range(d):
            x[i] = -x[i]
        value = high if side else -low
        if value > CONE_SLACK or not pointed:
            value = projected_length(c, x)
        ends[side] = 0.0 if fabs(value) <= CONE_SLACK else (2 * side - 1) * value * length


cdef inline double* plain_room(Memory memory, size count) except NULL:
    return <double*>memory.vectors(groups_in(count))


def cone_ends(rows, functions, size room):
    cdef Memory memory = Memory()
    cdef size draws = rows.shape[0], count = rows.shape[1], d = rows.shape[2]
    cdef size cells = functions.shape[1], words = count // 64 + 1, draw, i
    if not 0 < d <= room:
        raise ValueError(f"room for {room} edges does not suit a cone of {d} dimensions")
    cdef const double* rows_in = memory.read(rows, (draws, count, d))
    cdef const double* functions_in = memory.read(functions, (draws, cells, d))
    cdef Cone c
    c.count, c.d, c.room, c.words = count, d, room, words
    c.rows, c.rays = plain_room(memory, count * d), plain_room(memory, room * d)
    c.tight, c.values = <uint64_t*>plain_room(memory, room * words), plain_room(memory, room)
    c.outside, c.taken = <int64_t*>plain_room(memory, room), <int64_t*>plain_room(memory, count)
    c.active, c.left = <int64_t*>plain_room(memory, d), plain_room(memory, d)
    c.q, c.r = plain_room(memory, d * d), plain_room(memory, d * d)
    c.weights, c.trial = plain_room(memory, d), plain_room(memory, d)
    cdef double* x = plain_room(memory, d)
    ends = np.full((draws, cells, 2), np.nan)
    cdef double* out = memory.write(ends, ends.shape)
    cdef bint pointed, fits = True
    with nogil:
        for draw in range(draws):
            memcpy(c.rows, rows_in + draw * count * d, count * d * sizeof(double))
            for i in range(count):
                to_unit_length(c.rows + i * d, d)
            if isnan(plain_dot(c.rows, c.rows, count * d)):
                continue
            pointed = first_edges(&c)
            for i in range(count if pointed else 0):
                fits = fits and (c.taken[i] or cut_edges(&c, i))
            if not fits:
                break
            for i in range(0 if pointed and not c.edges else cells):
                memcpy(x, functions_in + (draw * cells + i) * d, d * sizeof(double))
                if plain_dot(x, x, d) < INFINITY:
                    ends_over_cone(&c, pointed, x, out + 2 * (draw * cells + i))
    if not fits:
        raise OverflowError(f"a cone has more than {room} edges")
    return ends
