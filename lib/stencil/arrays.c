#include "stencil/arrays.h"

#include <math.h>
#include <sys/mman.h>

enum {
  HUGE_PAGE = 2 << 20
};

void *ctm_take_large(ctm_arena *arena, int64_t count, size_t item_size) {
  char *array = ctm_arena_take(arena, count, item_size);
#if defined(MADV_HUGEPAGE)
  const int64_t skip = (int64_t)(-(uintptr_t)array % HUGE_PAGE);
  const int64_t pages = array != NULL ? (count * (int64_t)item_size - skip) / HUGE_PAGE : 0;
  /* It is only advice, and may be refused. */
  if (pages > 0)
    (void)madvise(array + skip, (size_t)pages * HUGE_PAGE, MADV_HUGEPAGE);
#endif
  return array;
}

bool ctm_strides_separate(const int64_t extents[3], const int64_t strides[3]) {
  for (int axis = 0; axis < 3; axis++) {
    const double stride = fabs((double)strides[axis]);
    double span = 0.0;
    for (int other = 0; other < 3; other++)
      if (other != axis && fabs((double)strides[other]) <= stride)
        span += fabs((double)strides[other]) * (double)(extents[other] - 1);
    if (extents[axis] > 1 && stride <= span)
      return false;
  }
  return true;
}

ctm_status ctm_check_arrays(ctm_context *context, int materials, const double *const *list,
                            const char *what) {
  for (int m = 0; list != NULL && m < materials; m++)
    CTM_REQUIRE(context, list[m] != NULL, "%s of material %d is NULL", what, m);
  return CTM_OK;
}
