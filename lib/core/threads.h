/* Keeping other libraries to the calling thread.
 *
 * OpenBLAS's rounding depends on its thread count, and CHOLMOD 3 starts four threads whatever is
 * asked. Both follow the calling thread's OpenMP settings, which these change and put back. */
#ifndef CTM_CORE_THREADS_H
#define CTM_CORE_THREADS_H

#include <omp.h>

typedef struct ctm_thread_settings {
  int threads;
  int levels;
} ctm_thread_settings;

static inline ctm_thread_settings ctm_serial_begin(void) {
  const ctm_thread_settings saved = {omp_get_max_threads(), omp_get_max_active_levels()};
  omp_set_num_threads(1);
  omp_set_max_active_levels(0);
  return saved;
}

static inline void ctm_serial_end(ctm_thread_settings saved) {
  omp_set_max_active_levels(saved.levels);
  omp_set_num_threads(saved.threads);
}

#endif
