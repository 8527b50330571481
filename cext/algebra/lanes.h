/* One draw per SIMD lane: the vector types, and the few operations that C has no operator for.
 * setup.py defines LANES: 8 (AVX-512), 4 (AVX2), 2 (SSE2, NEON) or 1 (plain C). */
#ifndef VARBOOT_LANES_H
#define VARBOOT_LANES_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#if LANES == 1
typedef double vec;
typedef uint64_t uvec;
#else
typedef double vec __attribute__((vector_size(8 * LANES)));
typedef uint64_t uvec __attribute__((vector_size(8 * LANES)));
#endif

#if LANES >= 4
#include <immintrin.h>
#elif LANES == 2 && defined(__SSE2__)
#include <emmintrin.h>
#endif

/* The kernels' inline functions count on constant arguments to keep arrays of vectors in registers.
 * GCC sees only the arrays' size on the stack, and would refuse to inline them. Before 3.3, some
 * of Cython's own inline functions call themselves, so that they cannot be forced. */
#if defined(__GNUC__) && defined(__OPTIMIZE__) && CYTHON_HEX_VERSION >= 0x03030000
#undef CYTHON_INLINE
#define CYTHON_INLINE inline __attribute__((always_inline))
#endif

/* The largest tile of a matrix product whose sums stay in registers (32 of them, or 16). */
#if LANES == 8
enum { TILE_ROWS = 4, TILE_COLS = 6 };
#define EACH_LANE(f) {f(0), f(1), f(2), f(3), f(4), f(5), f(6), f(7)}
#elif LANES == 4
enum { TILE_ROWS = 3, TILE_COLS = 4 };
#define EACH_LANE(f) {f(0), f(1), f(2), f(3)}
#elif LANES == 2
enum { TILE_ROWS = 3, TILE_COLS = 3 };
#define EACH_LANE(f) {f(0), f(1)}
#else
enum { TILE_ROWS = 3, TILE_COLS = 3 };
#define EACH_LANE(f) f(0)
#endif

static inline double lane(vec v, int i) { return ((const double *)&v)[i]; }
static inline uvec as_bits(vec v) { uvec u; memcpy(&u, &v, sizeof u); return u; }
static inline vec as_vec(uvec u) { vec v; memcpy(&v, &u, sizeof v); return v; }
static inline vec load(const double *from) { vec v; memcpy(&v, from, sizeof v); return v; }
static inline void store(double *to, vec v) { memcpy(to, &v, sizeof v); }

static inline vec splat(double x) {
#define SAME(i) x
    vec v = EACH_LANE(SAME);
    return v;
}

static inline vec gather(const double *base, const uint64_t *offsets) {
#define AT_OFFSET(i) base[offsets[i]]
    vec v = EACH_LANE(AT_OFFSET);
    return v;
}

static inline void scatter(double *base, const uint64_t *offsets, vec v) {
    for (int i = 0; i < LANES; i++) base[offsets[i]] = lane(v, i);
}

#if LANES >= 4
/* Transposes four vectors as 4 x 4 matrices: one matrix, or one in each half. */
static inline void transpose_fours(vec *x) {
#if LANES == 8
    const __m512i low = _mm512_setr_epi64(0, 1, 8, 9, 4, 5, 12, 13);
    const __m512i high = _mm512_setr_epi64(2, 3, 10, 11, 6, 7, 14, 15);
    vec a = _mm512_unpacklo_pd(x[0], x[1]), b = _mm512_unpackhi_pd(x[0], x[1]);
    vec c = _mm512_unpacklo_pd(x[2], x[3]), d = _mm512_unpackhi_pd(x[2], x[3]);
    x[0] = _mm512_permutex2var_pd(a, low, c), x[2] = _mm512_permutex2var_pd(a, high, c);
    x[1] = _mm512_permutex2var_pd(b, low, d), x[3] = _mm512_permutex2var_pd(b, high, d);
#else
    vec a = _mm256_unpacklo_pd(x[0], x[1]), b = _mm256_unpackhi_pd(x[0], x[1]);
    vec c = _mm256_unpacklo_pd(x[2], x[3]), d = _mm256_unpackhi_pd(x[2], x[3]);
    x[0] = _mm256_permute2f128_pd(a, c, 0x20), x[2] = _mm256_permute2f128_pd(a, c, 0x31);
    x[1] = _mm256_permute2f128_pd(b, d, 0x20), x[3] = _mm256_permute2f128_pd(b, d, 0x31);
#endif
}

/* Up to four values. Nothing after them is read. */
static inline __m256d load_few(const double *from, int count) {
    __m256i wanted = _mm256_setr_epi64x(-1, -(count > 1), -(count > 2), 0);
    return count == 4 ? _mm256_loadu_pd(from) : _mm256_maskload_pd(from, wanted);
}
#endif

/* `gather` at base, base + 1, ... for a count of 1 to 4. `to` needs room for four vectors. */
static inline void gather_run(vec *to, const double *base, const uint64_t *offsets, int count) {
#if LANES >= 4
    for (int i = 0; i < 4; i++) {
#if LANES == 8
        vec half = _mm512_castpd256_pd512(load_few(base + offsets[i], count));
        to[i] = _mm512_insertf64x4(half, load_few(base + offsets[4 + i], count), 1);
#else
        to[i] = load_few(base + offsets[i], count);
#endif
    }
    transpose_fours(to);
#else
    for (int i = 0; i < count; i++) to[i] = gather(base + i, offsets);
#endif
}

/* `scatter` at base to base + 3. It overwrites the four vectors. */
static inline void scatter_four(double *base, const uint64_t *offsets, vec *four) {
#if LANES >= 4
    transpose_fours(four);
    for (int i = 0; i < 4; i++) {
#if LANES == 8
        _mm256_storeu_pd(base + offsets[i], _mm512_castpd512_pd256(four[i]));
        _mm256_storeu_pd(base + offsets[4 + i], _mm512_extractf64x4_pd(four[i], 1));
#else
        store(base + offsets[i], four[i]);
#endif
    }
#else
    for (int i = 0; i < 4; i++) scatter(base + i, offsets, four[i]);
#endif
}

/* Starts to fetch memory that is about to be written. */
static inline void prefetch(const void *address) {
#if LANES > 1
    __builtin_prefetch(address, 1);
#endif
}

/* a * b for factors below 2^32, which is several times cheaper than the full product. */
static inline uvec narrow_product(uvec a, uint64_t b) {
#if LANES == 8
    return (uvec)_mm512_mul_epu32((__m512i)a, _mm512_set1_epi64(b));
#elif LANES == 4
    return (uvec)_mm256_mul_epu32((__m256i)a, _mm256_set1_epi64x(b));
#else
    return a * b;
#endif
}

/* 1.0 in the lanes where v < limit, and 0.0 in the others. */
static inline vec below(vec v, double limit) {
#if LANES == 1
    return v < limit;
#else
    return as_vec((uvec)(v < splat(limit)) & as_bits(splat(1.0)));
#endif
}

/* x in the lanes where a < b, and y in the others. */
static inline vec where_less(vec a, vec b, vec x, vec y) {
#if LANES == 1
    return a < b ? x : y;
#else
    uvec less = (uvec)(a < b);
    return as_vec((less & as_bits(x)) | (~less & as_bits(y)));
#endif
}

static inline int any_less(vec a, vec b) {
#if LANES == 8
    return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ) != 0;
#elif LANES == 4
    return _mm256_movemask_pd(_mm256_cmp_pd(a, b, _CMP_LT_OQ)) != 0;
#else
    int any = 0;
    for (int i = 0; i < LANES; i++) any |= lane(a, i) < lane(b, i);
    return any;
#endif
}

static inline vec magnitude(vec v) { return as_vec(as_bits(v) & 0x7FFFFFFFFFFFFFFFULL); }

static inline int any_bits(uvec u) {
    uint64_t words[LANES], any = 0;
    memcpy(words, &u, sizeof u);
    for (int i = 0; i < LANES; i++) any |= words[i];
    return any != 0;
}

/* Where a or b is NaN, either may come back. */
static inline vec smaller(vec a, vec b) {
#if LANES == 8
    return _mm512_min_pd(a, b);
#elif LANES == 4
    return _mm256_min_pd(a, b);
#elif LANES == 2 && defined(__SSE2__)
    return _mm_min_pd(a, b);
#else
    return where_less(a, b, a, b);
#endif
}

static inline vec larger(vec a, vec b) {
#if LANES == 8
    return _mm512_max_pd(a, b);
#elif LANES == 4
    return _mm256_max_pd(a, b);
#elif LANES == 2 && defined(__SSE2__)
    return _mm_max_pd(a, b);
#else
    return where_less(b, a, a, b);
#endif
}

static inline vec at_most(vec v, double limit) { return smaller(v, splat(limit)); }

static inline vec root(vec v) {
#if LANES == 8
    return _mm512_sqrt_pd(v);
#elif LANES == 4
    return _mm256_sqrt_pd(v);
#else
#define ROOT(i) sqrt(lane(v, i))
    vec r = EACH_LANE(ROOT);
    return r;
#endif
}

/* Packs the lanes of v in which a < b at `to`, and returns their count. It may write a whole
 * vector, so `to` needs room for LANES values. */
static inline int pack_where_less(double *to, vec v, vec a, vec b) {
#if LANES == 8
    __mmask8 mask = _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ);
    _mm512_storeu_pd(to, _mm512_mask_compress_pd(v, mask, v));
    return __builtin_popcount(mask);
#elif LANES == 4
#define PICK(a, b, c, d) {2*a, 2*a+1, 2*b, 2*b+1, 2*c, 2*c+1, 2*d, 2*d+1}
    static const int32_t order[16][8] = {
        PICK(0,0,0,0), PICK(0,0,0,0), PICK(1,0,0,0), PICK(0,1,0,0),
        PICK(2,0,0,0), PICK(0,2,0,0), PICK(1,2,0,0), PICK(0,1,2,0),
        PICK(3,0,0,0), PICK(0,3,0,0), PICK(1,3,0,0), PICK(0,1,3,0),
        PICK(2,3,0,0), PICK(0,2,3,0), PICK(1,2,3,0), PICK(0,1,2,3)};
    int mask = _mm256_movemask_pd(_mm256_cmp_pd(a, b, _CMP_LT_OQ));
    __m256i from = _mm256_loadu_si256((const __m256i *)order[mask]);
    store(to, _mm256_castps_pd(_mm256_permutevar8x32_ps(_mm256_castpd_ps(v), from)));
    return __builtin_popcount(mask);
#else
    int count = 0;
    for (int i = 0; i < LANES; i++) {
        to[count] = lane(v, i);
        count += lane(a, i) < lane(b, i);
    }
    return count;
#endif
}

#endif
