/* Parts that the checkpoints of several models have. */
#include "core/checkpoint.h"

#include "core/layout.h"
#include "core/vector.h"

#include <math.h>

static void transfer_alike(ctm_checkpoint *file, const ctm_layout *layout, int64_t count,
                           int64_t stride, const double *values, const char *what) {
  double sum = 0.0;
  double size = 0.0;
  for (int64_t i = 0; i < count; i++) {
    const double value = ctm_layout_owns(layout, i) ? values[i * stride] : 0.0;
    sum += ctm_random_at(1, ctm_layout_place(layout, i)) * value;
    size += fabs(value);
  }
  sum = ctm_layout_sum(layout, sum);
  size = ctm_layout_sum(layout, size);
  double stored = sum;
  ctm_transfer_real(file, &stored);
  if (file->status == CTM_OK && !(fabs(stored - sum) <= 1e-12 * size))
    file->status = CTM_FAIL(file->context, CTM_ERROR_INCONSISTENT,
                            "checkpoint: %s was saved with %s", file->path, what);
}

void ctm_transfer_alike(ctm_checkpoint *file, int64_t count, int64_t stride, const double *values,
                        const char *what) {
  transfer_alike(file, NULL, count, stride, values, what);
}

void ctm_transfer_vector_alike(ctm_checkpoint *file, const ctm_layout *layout, int64_t count,
                               const double *x, const char *what) {
  transfer_alike(file, layout, count, 1, x, what);
}
