/* What the cases of continuum-chute share. */
#ifndef DRIVERS_CHUTE_CHUTE_H
#define DRIVERS_CHUTE_CHUTE_H

#include "common/driver.h"

enum {
  QUANTITIES = 3
};

/* w, dw/dy and τ. */
extern const char *const QUANTITY_KEYS[QUANTITIES];
extern const char *const QUANTITY_LABELS[QUANTITIES];
double quantity_of(const ctm_chute_sample *sample, int quantity);
double error_of(const ctm_chute_result *result, int quantity);

/* --bingham, or the drive's default. */
double chosen_bingham(driver *run, ctm_chute_drive drive);

/* Adds one quantity of `samples` across the chute, or its distance from `subtracted` unless that is
 * NULL. */
ctm_status plot_profile(driver *run, ctm_plot *plot, int64_t count, const ctm_chute_sample *samples,
                        const ctm_chute_sample *subtracted, int quantity, int colour,
                        const char *label);

ctm_status run_compare(driver *run);

#endif
