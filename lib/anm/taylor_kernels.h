/* The recurrences of Taylor arithmetic, on a run of elements. */
#ifndef CTM_ANM_TAYLOR_KERNELS_H
#define CTM_ANM_TAYLOR_KERNELS_H

#include "anm/tape.h"
#include "core/simd.h"

/* Coefficient k of each series is `stride` further on than k - 1. */
typedef struct ctm_operands {
  int64_t count;
  int64_t stride;
  const double *a;
  const double *b;
  double *y;
  double *companion;
} ctm_operands;

typedef struct ctm_taylor_kernels {
  /* Coefficient `order` of an element-by-element operation. */
  void (*advance)(const ctm_term *term, const ctm_operands *run, int order);
} ctm_taylor_kernels;

CTM_DECLARE_VARIANTS(ctm_taylor_kernels, ctm_taylor);

#endif
