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

/* The smaller of v and limit. Where v is NaN, either may come back. */
static inline vec at_most(vec v, double limit) {
#if LANES == 8
    return _mm512_min_pd(v, splat(limit));
#elif LANES == 4
    return _mm256_min_pd(v, splat(limit));
#else
#define AT_MOST(i) lane(v, i) < limit ? lane(v, i) : limit
    vec r = EACH_LANE(AT_MOST);
    return r;
#endif
}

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
