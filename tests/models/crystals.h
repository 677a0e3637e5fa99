/* Short ways to make and run polycrystals in a test. */
#ifndef TESTS_MODELS_CRYSTALS_H
#define TESTS_MODELS_CRYSTALS_H

#include "support/check.h"

#define DEGREE (M_PI / 180.0)

/* With `ny` 0 it is plane strain. */
static inline ctm_polycrystal_sample box_of(int64_t nx, int64_t ny, int64_t nz) {
  return (ctm_polycrystal_sample){.size = sizeof(ctm_polycrystal_sample),
                                  .dimension = ny > 0 ? 3 : 2,
                                  .cells = {nx, ny > 0 ? ny : nz, nz},
                                  .seed = 1};
}

static inline ctm_polycrystal_sample points_of(ctm_polycrystal_model model) {
  return (ctm_polycrystal_sample){.size = sizeof(ctm_polycrystal_sample), .model = model};
}

/* With `axes` NULL they are random. */
static inline ctm_polycrystal *make(ctm_polycrystal_sample sample, int64_t count,
                                    const double *axes) {
  ctm_fabric *fabric = NULL;
  ctm_polycrystal *ice = NULL;
  if (axes != NULL)
    assert_ok(ctm_fabric_create(context, count, axes, NULL, &fabric));
  assert_ok(ctm_polycrystal_create(context, &sample, fabric, &ice));
  ctm_fabric_destroy(fabric);
  return ice;
}

static inline void set_law(ctm_polycrystal *ice, double beta, double gamma, double exponent) {
  ctm_rheology *law = NULL;
  assert_ok(ctm_rheology_create_cti(context, beta, gamma, exponent, 1e-3, &law));
  assert_ok(ctm_polycrystal_set_law(ice, law));
  ctm_rheology_destroy(law);
}

static inline void set_rate(ctm_polycrystal *ice, ctm_polycrystal_loading load, double rate) {
  assert_ok(ctm_polycrystal_set_load(ice, load, CTM_POLYCRYSTAL_BY_RATE, rate));
}

static inline ctm_polycrystal_record run_to(ctm_polycrystal *ice, double strain) {
  assert_ok(ctm_polycrystal_start(ice));
  while (ctm_polycrystal_strain(ice) < strain)
    assert_ok(ctm_polycrystal_step(ice, strain));
  ctm_polycrystal_record record = {.size = sizeof record};
  assert_ok(ctm_polycrystal_get_record(ice, -1, &record));
  return record;
}

/* The same, and then it destroys the polycrystal. */
static inline ctm_polycrystal_record finish_at(ctm_polycrystal *ice, double strain) {
  const ctm_polycrystal_record record = run_to(ice, strain);
  ctm_polycrystal_destroy(ice);
  return record;
}

static inline const double *axes_of(const ctm_polycrystal *ice) {
  return ctm_fabric_axes(ctm_polycrystal_fabric(ice));
}

static inline void point_axis(double colatitude, double azimuth, double axis[3]) {
  axis[0] = sin(colatitude) * cos(azimuth);
  axis[1] = sin(colatitude) * sin(azimuth);
  axis[2] = cos(colatitude);
}

#endif
