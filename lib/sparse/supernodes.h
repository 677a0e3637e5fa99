/* The symbolic factorization of a symmetric pattern, as CHOLMOD's analysis gives it. */
#ifndef CTM_SPARSE_SUPERNODES_H
#define CTM_SPARSE_SUPERNODES_H

#include "sparse/matrix.h"

/* Supernode s eliminates the pivots first_pivot[s] to first_pivot[s + 1] - 1. Its rows are those
 * pivots and then its border, ascending, from rows[row_starts[s]] on. Supernodes are in postorder.
 */
typedef struct ctm_supernodes {
  int64_t count;
  int64_t *unknown_of; /* each pivot's row in the matrix */
  int64_t *first_pivot;
  int64_t *row_starts;
  int64_t *rows;
} ctm_supernodes;

ctm_status ctm_find_supernodes(const ctm_matrix *matrix, ctm_arena *arena,
                               ctm_supernodes *supernodes);

#endif
