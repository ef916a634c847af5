// The kernel for AVX-512. The standard headers come first, so that they keep the baseline target.
#include "interface.h"

#if defined(__x86_64__)
#if defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx512f,avx512dq,avx512vl,popcnt"))), \
                             apply_to = function)
#else
#pragma GCC target("avx512f,avx512dq,avx512vl,popcnt")
#endif

#define LANES 8
#define STREAM _mm512_stream_pd
#include "variant.h"

const pauli::Variant pauli::avx512 = named("avx512");

#if defined(__clang__)
#pragma clang attribute pop
#endif
#endif
