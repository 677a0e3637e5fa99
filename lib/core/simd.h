/* Kernels built for several instruction sets and chosen at run time.
 *
 * The Makefile compiles a file named *_kernels.c once for each set. Such a file defines a table
 * of functions under the name CTM_VARIANT(table); its header declares all variants with
 * CTM_DECLARE_VARIANTS, and a caller picks one with CTM_SELECT_VARIANT. */
#ifndef CTM_CORE_SIMD_H
#define CTM_CORE_SIMD_H

#include "core/context.h"

#if defined(CTM_BUILD_AVX512)
#define CTM_VARIANT(name) name##_avx512
#define CTM_VECTOR_BYTES 64
#elif defined(CTM_BUILD_AVX2)
#define CTM_VARIANT(name) name##_avx2
#define CTM_VECTOR_BYTES 32
#else
#define CTM_VARIANT(name) name##_baseline
#define CTM_VECTOR_BYTES 16
#endif

#define CTM_DECLARE_VARIANTS(type, name)                                                           \
  extern const type name##_baseline, name##_avx2, name##_avx512

#if defined(__x86_64__)
#define CTM_SELECT_VARIANT(context, name)                                                          \
  ((context)->simd == CTM_SIMD_AVX512 ? &name##_avx512                                             \
   : (context)->simd == CTM_SIMD_AVX2 ? &name##_avx2                                               \
                                      : &name##_baseline)
#else
#define CTM_SELECT_VARIANT(context, name) ((void)(context), &name##_baseline)
#endif

/* One register of doubles, which may be loaded from any array of doubles. */
typedef double ctm_simd_double
    __attribute__((vector_size(CTM_VECTOR_BYTES), aligned(sizeof(double)), may_alias));
enum {
  CTM_SIMD_WIDTH = CTM_VECTOR_BYTES / sizeof(double)
};

#endif
