/* Two numbers in single precision for each lane, held in the bits of a `vec`: all the first
 * numbers, and then all the second ones. */
#ifndef VARBOOT_PAIRS_H
#define VARBOOT_PAIRS_H

#include "lanes.h"

#if LANES == 1
typedef struct { float first, second; } pairs;
#else
typedef float pairs __attribute__((vector_size(8 * LANES)));
#endif

static inline pairs as_pairs(vec v) { pairs x; memcpy(&x, &v, sizeof x); return x; }
static inline vec from_pairs(pairs x) { vec v; memcpy(&v, &x, sizeof v); return v; }

static inline vec pair_up(vec first, vec second) {
#if LANES == 8
    __m512 half = _mm512_castps256_ps512(_mm512_cvtpd_ps(first));
    pairs x = _mm512_insertf32x8(half, _mm512_cvtpd_ps(second), 1);
#elif LANES == 4
    pairs x = _mm256_set_m128(_mm256_cvtpd_ps(second), _mm256_cvtpd_ps(first));
#elif LANES == 2
    pairs x = {(float)first[0], (float)first[1], (float)second[0], (float)second[1]};
#else
    pairs x = {(float)first, (float)second};
#endif
    return from_pairs(x);
}

static inline vec pair_splat(double x) { return pair_up(splat(x), splat(x)); }

/* a * b + c */
static inline vec pair_multiply_add(vec a, vec b, vec c) {
    pairs x = as_pairs(a), y = as_pairs(b), z = as_pairs(c);
#if LANES == 1
    z.first += x.first * y.first;
    z.second += x.second * y.second;
#else
    z += x * y;
#endif
    return from_pairs(z);
}

static inline vec pair_magnitude(vec v) { return as_vec(as_bits(v) & 0x7FFFFFFF7FFFFFFFULL); }

/* All the bits of each number for which a < b, and none of the others. */
static inline uvec pair_less(vec a, vec b) {
    pairs x = as_pairs(a), y = as_pairs(b);
#if LANES == 1
    int32_t less[2] = {-(x.first < y.first), -(x.second < y.second)};
    uvec bits;
    memcpy(&bits, less, sizeof bits);
    return bits;
#else
    return (uvec)(x < y);
#endif
}

#endif
