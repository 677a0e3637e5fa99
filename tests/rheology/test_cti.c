/* The CTI law against its closed forms. */
#include "rheology/laws.h"
#include "support/reference.h"

static const double crystals[][3] = {
    {0.04, 1.0, 3.0}, {0.04, 1.0, 1.0}, {0.5, 0.3, 2.0}, {3.0, 2.0, 0.5}};

static ctm_rheology *create_crystal(const double constants[3], double eta) {
  ctm_rheology *law = NULL;
  assert_ok(ctm_rheology_create_cti(context, constants[0], constants[1], constants[2], eta, &law));
  return law;
}

/* At θ from the axis of a stress σ, a crystal stretches at 4 (q/12)^((n+1)/2) σⁿ. */
VALIDATION(rheology, uniaxial_stress) {
  for (int k = 0; k < 7 * COUNT(crystals); k++) {
    const double beta = crystals[k / 7][0];
    const double gamma = crystals[k / 7][1];
    const double n = crystals[k / 7][2];
    const double sine = sin(M_PI / 12.0 * (k % 7));
    const double cosine = cos(M_PI / 12.0 * (k % 7));
    const double legendre = 1.5 * cosine * cosine - 0.5;
    const double q = 3.0 * pow(sine * cosine, 2) + 0.75 * beta * pow(sine, 4) +
                     3.0 * beta / (4.0 * gamma - 1.0) * legendre * legendre;
    ctm_rheology *law = create_crystal(crystals[k / 7], 1e-30);
    double rate[6];
    assert_ok(ctm_rheology_invert(law, 3, 1, (double[]){0, 0, 2.5, 0, 0, 0},
                                  (double[]){0.6 * sine, 0.8 * sine, cosine}, rate));
    compare_share(rate[2], 4.0 * pow(q / 12.0, 0.5 * (n + 1.0)) * pow(2.5, n), 1e-12, "exact",
                  "Strain rate under uniaxial stress");
    ctm_rheology_destroy(law);
  }
}

/* S₁₃ = 2 k^((n+1)/(2n)) d^(1/n), with k = cos²2θ + (γ/β) sin²2θ. */
VALIDATION(rheology, simple_shear) {
  for (int k = 0; k < 7 * COUNT(crystals); k++) {
    const double *constants = crystals[k / 7];
    const double n = constants[2];
    const double angle = M_PI / 12.0 * (k % 7);
    const double stiffness =
        pow(cos(2 * angle), 2) + constants[1] / constants[0] * pow(sin(2 * angle), 2);
    ctm_rheology *law = create_crystal(constants, 1e-30);
    double stress[6];
    double viscosity = 0.0;
    assert_ok(ctm_rheology_evaluate(law, 3, 1, (double[]){0, 0, 0, 0, 0.3, 0},
                                    (double[]){sin(angle), 0, cos(angle)}, stress, &viscosity, NULL,
                                    NULL));
    compare_share(stress[4], 2.0 * pow(stiffness, 0.5 * (n + 1.0) / n) * pow(0.3, 1.0 / n), 1e-13,
                  "exact", "Stress in simple shear");
    assert_near(viscosity, stress[4] / (0.6 * stiffness), 1e-13 * viscosity);
    assert_near(stress[0] + stress[1] + stress[2], 0.0, 1e-13 * stress[4]);
    ctm_rheology_destroy(law);
  }
}

static void round_trip_in(int dimension) {
  const int size = components(dimension);
  for (int k = 0; k < 30 * COUNT(crystals); k++) {
    ctm_rheology *law = create_crystal(crystals[k / 30], k % 2 == 0 ? 1e-3 : 1e-100);
    assert_ok(ctm_rheology_set_value(law, CTM_RHEOLOGY_VISCOSITY, 40.0));
    double rate[9];
    double stress[6];
    double recovered[6];
    ctm_fill_random(9, k, rate);
    rate[0] = -rate[1] - (dimension == 3 ? rate[2] : 0.0);
    ctm_rescale(6, k % 30 == 0 ? 0.0 : pow(10.0, 0.5 * (k % 30) - 10.0), rate);
    assert_ok(ctm_rheology_evaluate(law, dimension, 1, rate, rate + 6, stress, NULL, NULL, NULL));
    const double pressure = ctm_max_norm(size, stress);
    for (int j = 0; j < dimension; j++)
      stress[j] -= pressure;
    assert_ok(ctm_rheology_invert(law, dimension, 1, stress, rate + 6, recovered));
    assert_close(size, recovered, rate, 1e-12);
    ctm_rheology_destroy(law);
  }
}

TEST(the_inverse_undoes_the_law_at_any_rate_and_pressure) {
  in_every_setting(round_trip_in);
}

/* The six axes of an icosahedron average a linear law exactly as random ones do. */
VALIDATION(rheology, a_random_aggregate_has_the_known_bounds) {
  const double g = 0.5 * (1.0 + sqrt(5.0));
  const double axes[] = {0, 0, 1, -1, g, g, 1, -1, g, g, 0, 0, g, g, 0, 0, 1, -1};
  double shear[36] = {0};
  for (int i = 0; i < 6; i++)
    shear[30 + i] = 1.0;
  double stress[36];
  double rate[36];
  ctm_rheology *law = create_crystal(crystals[1], 1.0);
  assert_ok(ctm_rheology_evaluate(law, 3, 6, shear, axes, stress, NULL, NULL, NULL));
  assert_ok(ctm_rheology_invert(law, 3, 6, shear, axes, rate));
  compare_near(ctm_dot(36, shear, stress) / 12.0, 15.4, 1e-12, "exact",
               "Icosahedral axes, n = 1: Taylor's viscosity");
  compare_near(3.0 / ctm_dot(36, shear, rate), 2.358, 5e-4, "exact",
               "Icosahedral axes, n = 1: Sachs's viscosity");
  ctm_rheology_destroy(law);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      CASE(uniaxial_stress),
      CASE(simple_shear),
      CASE(the_inverse_undoes_the_law_at_any_rate_and_pressure),
      CASE(a_random_aggregate_has_the_known_bounds),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
