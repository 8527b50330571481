# Counter-based random streams, one a lane, and the shocks drawn from them.

cdef uint64_t GOLDEN = 0x9E3779B97F4A7C15ULL
cdef uint64_t FIRST_REGIME = 0x5000000000000000ULL  # Purpose.REGIME


cdef inline uvec read_keys(const uint64_t* keys, Group group) noexcept nogil:
    cdef Offsets offsets
    locate(offsets, group, 1)
    return as_bits(gather(<const double*>keys, offsets))


cdef inline uvec word(uvec key, uint64_t position) noexcept nogil:
    """SplitMix64's output at this position of the stream that starts at `key`."""
    cdef uvec z = key + position * GOLDEN
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9ULL
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBULL
    return z ^ (z >> 31)


# Random offsets are drawn a batch at a time, so that no load has to wait for their vector store.
cdef enum:
    BATCH = 32


cdef void pick(
    Offsets* offsets, size count, uvec key, size position, size choices, size stride
) noexcept nogil:
    """Draws `count` offsets for each lane, each `stride` times a random integer below `choices`."""
    cdef uvec chosen
    cdef size i
    for i in range(count):
        chosen = narrow_product(word(key, position + i) >> 32, choices) >> 32
        chosen = narrow_product(chosen, stride)
        memcpy(offsets[i], &chosen, sizeof(uvec))


cdef inline vec uniform(uvec key, uint64_t position) noexcept nogil:
    """The midpoint of one of 2^52 equal parts of (0, 1)."""
    return as_vec((word(key, position) >> 12) | 0x3FF0000000000000ULL) - (1.0 - 2.0 ** -53)


# Series are summed for this many values side by side, as each term must wait for the last.
cdef enum:
    ABREAST = 4


cdef inline void take_logarithms(vec* x, int count) noexcept nogil:
    """log(2^e m) = e log 2 + 2 atanh((m - 1) / (m + 1)), with m within a factor sqrt 2 of 1.

    `count` is at most ABREAST.
    """
    cdef uint64_t root_half = 0x3FE6A09E667F3BCDULL
    cdef vec[ABREAST] s, square, series
    cdef uvec bits
    cdef vec m
    cdef int i, j
    for i in range(count):
        bits = as_bits(x[i]) + <uint64_t>(0x3FF0000000000000ULL - root_half)
        x[i] = as_vec((bits >> 52) | 0x4330000000000000ULL) - (2.0 ** 52 + 1023.0)
        m = as_vec((bits & 0x000FFFFFFFFFFFFFULL) + root_half)
        s[i] = (m - 1.0) / (m + 1.0)
        square[i], series[i] = s[i] * s[i], splat(0.0)
    for j in range(10, -1, -1):
        for i in range(count):
            series[i] = series[i] * square[i] + 1.0 / (2 * j + 1)
    for i in range(count):
        x[i] = x[i] * 0.6931471805599453 + 2.0 * s[i] * series[i]


cdef inline vec logarithm(vec x) noexcept nogil:
    take_logarithms(&x, 1)
    return x


cdef inline void fill_pairs(vec* to, uvec key, size first) noexcept nogil:
    """ABREAST pairs of standard normals by the Box-Muller transform, from value `first` on.

    The sine and cosine come from Taylor series at a quarter of the angle, which is doubled twice.
    """
    cdef vec[ABREAST] radius, x, square, sine, cosine
    cdef double odd = 1 / 355687428096000.0, even = 17 * odd  # 1 / 17! and 1 / 16!
    cdef int i, j
    for i in range(ABREAST):
        radius[i] = uniform(key, first + 2 * i + 1)
        x[i] = (uniform(key, first + 2 * i + 2) - 0.5) * (M_PI / 2)
    take_logarithms(radius, ABREAST)
    for i in range(ABREAST):
        radius[i] = root(-2.0 * radius[i])
        square[i], sine[i], cosine[i] = -x[i] * x[i], splat(odd), splat(even)
    for j in range(8, 0, -1):
        odd, even = odd * (2 * j * (2 * j + 1)), even * (2 * j * (2 * j - 1))
        for i in range(ABREAST):
            sine[i] = sine[i] * square[i] + odd
            cosine[i] = cosine[i] * square[i] + even
    for i in range(ABREAST):
        sine[i] *= x[i]
        for j in range(2):
            sine[i], cosine[i] = (
                2.0 * sine[i] * cosine[i], (cosine[i] - sine[i]) * (cosine[i] + sine[i])
            )
        to[2 * i], to[2 * i + 1] = radius[i] * cosine[i], radius[i] * sine[i]


cdef void fill_normal(vec* to, size count, uvec key) noexcept nogil:
    cdef vec[2 * ABREAST] last
    cdef size first = 0
    while first < count:
        fill_pairs(to + first if first + 2 * ABREAST <= count else <vec*>last, key, first)
        first += 2 * ABREAST
    if first > count:
        first -= 2 * ABREAST
        memcpy(to + first, last, (count - first) * sizeof(vec))


cdef enum Kind:
    BLOCKS
    GAUSSIAN
    TWO_POINT_WILD
    GAUSSIAN_WILD
    BY_REGIME

ctypedef struct Shocks:
    Kind kind
    size n
    size k
    const double* values  # the (pool, K) residuals, or the (K, K) factor of a Gaussian law
    size pool  # residuals to draw blocks from
    size length  # of a block
    const double* means  # (length, K), of each position in a block
    double low  # a two-point weight is `low` with probability `chance`, else `high`
    double high
    double chance
    const double* garch  # (4, K): omega, alpha, beta and the first variance; or NULL
    const double* apart  # (n, K): the part of each wild shock that has a weight of its own, or NULL
    size regimes
    void* parts  # the Shocks of each regime


cdef Shocks read_shocks(Memory memory, law, size n, size k, tuple stack=()) except *:
    """Reads a law of shocks. If its arrays have the leading axis `stack`, reads the first member.
    """
    cdef Shocks s = Shocks(GAUSSIAN, n, k, NULL, n, 1, NULL, 0.0, 0.0, 0.0, NULL, NULL, 0, NULL)
    cdef size i
    if law.kind == "regimes":
        if stack or sum(law.counts) != n or min(law.counts) < 1:
            raise ValueError(f"regimes of {law.counts} rows do not match one sample of {n}")
        s.kind, s.regimes = BY_REGIME, len(law.counts)
        s.parts = memory.vectors(s.regimes * sizeof(Shocks) // sizeof(vec) + 1)
        for i in range(s.regimes):
            (<Shocks*>s.parts)[i] = read_shocks(memory, law.parts[i], law.counts[i], k)
        return s
    if law.kind == "gaussian":
        s.values = memory.read(law.factor, stack + (k, k))
        return s
    if law.kind == "blocks":
        s.kind, s.pool, s.length = BLOCKS, law.residuals.shape[len(stack)], law.length
        if not 1 <= s.length <= s.pool:
            raise ValueError(f"blocks of {s.length} rows do not fit in {s.pool}")
        s.means = memory.read(law.means, stack + (s.length, k))
        if law.garch is not None:
            s.garch = memory.read(law.garch, (4, k))
    elif law.two_point is None:
        s.kind = GAUSSIAN_WILD
    else:
        s.kind = TWO_POINT_WILD
        s.low, s.high, s.chance = law.two_point
    if s.kind != BLOCKS and law.apart is not None:
        if k < 2 or stack:
            raise ValueError("two weights a date are for one data set of several variables")
        s.apart = memory.read(law.apart, (n, k))
    s.values = memory.read(law.residuals, stack + (s.pool, k))
    return s


cdef inline void copy_few(
    vec* to, const double* values, Offsets offsets, const double* means, int count
) noexcept nogil:
    cdef vec[4] some
    cdef int j
    gather_run(some, values, offsets, count)
    for j in range(count):
        to[j] = some[j] - means[j]


cdef inline void copy_blocks(
    vec* to, Shocks* s, Offsets* offsets, size blocks, size width
) noexcept nogil:
    """Copies the first `width` values of each chosen block of residuals, less their means."""
    cdef size block, j, whole = width - width % 4
    for block in range(blocks):
        for j in range(0, whole, 4):
            copy_few(to + j, s.values + j, offsets[block], s.means + j, 4)
        if width % 4 == 3:
            copy_few(to + whole, s.values + whole, offsets[block], s.means + whole, 3)
        else:
            for j in range(whole, width):
                to[j] = gather(s.values + j, offsets[block]) - s.means[j]
        to += width


cdef void fill_blocks(vec* to, Shocks s, uvec key) noexcept nogil:
    cdef Offsets[BATCH] offsets
    cdef size blocks = s.n // s.length, width = s.length * s.k, choices = s.pool - s.length + 1
    cdef size first = 0, batch
    while first < blocks:
        batch = min(<size>BATCH, blocks - first)
        pick(offsets, batch, key, first + 1, choices, s.k)
        if width == 2:  # constant widths let the compiler unroll the smallest models' loops
            copy_blocks(to, &s, offsets, batch, 2)
        elif width == 3:
            copy_blocks(to, &s, offsets, batch, 3)
        elif width == 4:
            copy_blocks(to, &s, offsets, batch, 4)
        else:
            copy_blocks(to, &s, offsets, batch, width)
        to += batch * width
        first += batch
    if s.n % s.length:
        pick(offsets, 1, key, blocks + 1, choices, s.k)
        copy_blocks(to, &s, offsets, 1, s.n % s.length * s.k)


cdef void add_volatility(vec* to, Shocks s) noexcept nogil:
    """Scales each column of shocks by its GARCH(1, 1) standard deviation."""
    cdef size k = s.k, t, i
    cdef vec variance, shock
    for i in range(k):
        variance = splat(s.garch[3 * k + i])
        for t in range(s.n):
            to[t * k + i] = shock = to[t * k + i] * root(variance)
            variance = s.garch[i] + s.garch[k + i] * shock * shock + s.garch[2 * k + i] * variance


cdef void fill_gaussian(vec* to, Shocks s, uvec key) noexcept nogil:
    cdef size _date, i, j
    cdef vec total
    fill_normal(to, s.n * s.k, key)
    for _date in range(s.n):
        for i in range(s.k - 1, -1, -1):
            total = splat(0.0)
            for j in range(i + 1):
                total += s.values[i * s.k + j] * to[j]
            to[i] = total
        to += s.k


cdef void fill_wild(vec* to, Shocks s, uvec key) noexcept nogil:
    cdef size each = 1 if s.apart == NULL else 2, t, i
    cdef vec weight, change
    if s.kind == GAUSSIAN_WILD:
        fill_normal(to, each * s.n, key)
    else:
        for t in range(each * s.n):
            to[t] = s.high + (s.low - s.high) * below(uniform(key, t + 1), s.chance)
    for t in range(s.n - 1, -1, -1):  # backwards, since the shocks overwrite the weights
        weight = to[each * t]
        change = to[each * t + each - 1] - weight
        for i in range(s.k):
            to[t * s.k + i] = weight * s.values[t * s.k + i]
        for i in range(s.k if s.apart != NULL else 0):
            to[t * s.k + i] += change * s.apart[t * s.k + i]


cdef void fill_shocks(vec* to, Shocks s, uvec key) noexcept nogil:
    """Writes (n, K) shocks."""
    cdef Shocks* parts = <Shocks*>s.parts
    cdef size i
    if s.kind == BY_REGIME:
        for i in range(s.regimes):
            fill_shocks(to, parts[i], word(key, FIRST_REGIME + i))
            to += parts[i].n * s.k
    elif s.kind == BLOCKS:
        fill_blocks(to, s, key)
        if s.garch != NULL:
            add_volatility(to, s)
    elif s.kind == GAUSSIAN:
        fill_gaussian(to, s, key)
    else:
        fill_wild(to, s, key)


def stream_words(const uint64_t[::1] keys, uint64_t first, size count):
    found = np.empty((keys.shape[0], count), dtype=np.uint64)
    cdef uint64_t* out = <uint64_t*>address_of(found)
    cdef Offsets starts
    cdef uvec z
    cdef size i, block, j
    with nogil:
        for i in range(keys.shape[0]):
            for j in range(LANES):
                starts[j] = keys[i] + <uint64_t>j * GOLDEN
            for block in range(groups_in(count)):
                memcpy(&z, starts, sizeof(uvec))
                z = word(z, first + <uint64_t>(block * LANES))
                j = block * LANES
                memcpy(out + i * count + j, &z, min(<size>LANES, count - j) * sizeof(uint64_t))
    return found
