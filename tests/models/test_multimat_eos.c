/* Equations of state, and the exact Riemann solution. */
#include "core/vector.h"
#include "support/flows.h"
#include "support/reference.h"

static ctm_eos_state evaluate(const ctm_eos *eos, double density, double temperature,
                              double pressure) {
  ctm_eos_state state = {.size = sizeof state};
  assert_ok(ctm_eos_evaluate(eos, density, temperature, pressure, &state));
  return state;
}

static double pressure_of(test_law law, double density, double temperature) {
  ctm_eos *eos = make_law(law);
  const double pressure = evaluate(eos, density, temperature, NAN).pressure;
  ctm_eos_destroy(eos);
  return pressure;
}

VALIDATION(multimat, the_laws_give_their_formulas) {
  assert_near(pressure_of(LAW_AIR, 1.17929469, 300.0), 101325.0, 1e-3);
  compare_near(pressure_of(LAW_WATER, 995.749014615, 300.0), 101325.0, 2e-3, "exact",
               "Thomsen–Hartka water, 995.749014615 kg/m³, 300 K: Pa");
  assert_near(pressure_of(LAW_STIFF_WATER, 1000.0, 300.0), 3.4 * 1000 * 590 * 300 - 6e8, 1e-5);
  assert_near(pressure_of(LAW_MURNAGHAN, 1.1 * 1160, 300.0),
              101325.0 + (pow(1.1, 7.4) - 1.0) / (7.4 * 3.9e-10), 1e-4);
  assert_near(pressure_of(LAW_MURNAGHAN, 0.9999 * 1160, 300.0),
              101325.0 * pow(0.9999, 1.0 / (3.9e-10 * 101325.0)), 1e-6);
  assert_near(pressure_of(LAW_JWL, 917.5, 2000.0),
              1.6689e12 * exp(-11.8) + 5.969e10 * exp(-4.2) + 0.45 * 917.5 * 996 * 2000, 1e-5);
}

/* The slope of the pressure along an isentrope, de = p dρ/ρ², by central differences. */
static double isentropic_slope(const ctm_eos *eos, ctm_eos_state state, double step) {
  double pressures[2];
  for (int end = 0; end < 2; end++) {
    const double density = state.density + (2 * end - 1) * step;
    const double energy = state.energy + state.pressure * (1.0 / state.density - 1.0 / density);
    const double here = evaluate(eos, density, state.temperature, NAN).energy;
    const double capacity = evaluate(eos, density, state.temperature + 1.0, NAN).energy - here;
    pressures[end] =
        evaluate(eos, density, state.temperature + (energy - here) / capacity, NAN).pressure;
  }
  return (pressures[1] - pressures[0]) / (2.0 * step);
}

static void check_consistency(const ctm_eos *eos, double temperature, double pressure) {
  const ctm_eos_state state = evaluate(eos, NAN, temperature, pressure);
  const double stiffness = state.density * state.sound_speed * state.sound_speed;
  assert_near(evaluate(eos, state.density, temperature, NAN).pressure, pressure, 1e-12 * stiffness);
  assert_near(sqrt(isentropic_slope(eos, state, 1e-8 * state.density)), state.sound_speed,
              1e-5 * state.sound_speed);
  const double warmer = evaluate(eos, NAN, temperature + 0.01, pressure).density;
  const double cooler = evaluate(eos, NAN, temperature - 0.01, pressure).density;
  assert_near((cooler - warmer) / (0.02 * state.density), state.expansivity, 1e-9);
  if (state.expansivity > 0.0)
    assert_near(evaluate(eos, state.density, NAN, pressure).temperature, temperature, 1e-8);
}

TEST(inverses_and_derivatives_agree_with_the_pressure) {
  uint64_t seed = 4;
  for (test_law law = LAW_AIR; law <= LAW_JWL; law++) {
    ctm_eos *eos = make_law(law);
    for (int trial = 0; trial < 100; trial++)
      check_consistency(eos, 330.0 + 40.0 * ctm_random(&seed),
                        pow(10.0, 6.0 + 2.0 * ctm_random(&seed)));
    ctm_eos_destroy(eos);
  }
}

/* Van der Waals: p = R T ρ/(1 - b ρ) - a ρ², with e0 = -a ρ. */
static ctm_reply dense_gas(void *data, double density, double temperature, double *pressure,
                           double *by_density, double *by_temperature) {
  const double free_share = 1.0 - 1e-3 * density;
  *by_temperature = 287.0 * density / free_share;
  *pressure = *by_temperature * temperature - 160.0 * density * density;
  *by_density = 287.0 * temperature / (free_share * free_share) - 320.0 * density;
  return free_share > 0.0 ? *(const ctm_reply *)data : CTM_RETRY;
}

static double dense_gas_energy(void *data, double density, double *by_density) {
  (void)data;
  *by_density = -160.0;
  return -160.0 * density;
}

TEST(a_callers_law_is_inverted_up_to_its_limit) {
  ctm_reply reply = CTM_CONTINUE;
  const ctm_eos_methods methods = {sizeof methods, 716.0, 1.0, dense_gas, dense_gas_energy};
  ctm_eos *eos = NULL;
  assert_ok(ctm_eos_create_custom(context, &methods, &reply, &eos));
  for (int decade = 0; decade <= 9; decade++)
    check_consistency(eos, 320.0, pow(10.0, decade));
  ctm_eos_state found = {.size = sizeof found};
  assert_fails(ctm_eos_evaluate(eos, NAN, 300.0, -1.0, &found), CTM_ERROR_ARGUMENT, "pressure -1");
  reply = CTM_STOP;
  assert_fails(ctm_eos_evaluate(eos, NAN, 300.0, 1e5, &found), CTM_ERROR_CALLBACK, "stop");
  ctm_eos_destroy(eos);
}

TEST(bad_constants_and_states_are_refused) {
  ctm_eos *eos = NULL;
  assert_fails(ctm_eos_create_ideal_gas(context, 1.0, 716.0, &eos), CTM_ERROR_ARGUMENT, "gamma");
  assert_fails(ctm_eos_create_ideal_gas(context, 1.4, NAN, &eos), CTM_ERROR_ARGUMENT, "capacity");
  assert_fails(ctm_eos_create_jwl(context, NULL, &eos), CTM_ERROR_ARGUMENT, "missing");
  assert_null(eos);
  ctm_eos_state found = {.size = sizeof found};
  eos = make_law(LAW_WATER);
  assert_fails(ctm_eos_evaluate(eos, 1000.0, 300.0, 1e5, &found), CTM_ERROR_ARGUMENT, "got 3");
  assert_fails(ctm_eos_evaluate(eos, NAN, 300.0, 1e9, &found), CTM_ERROR_ARGUMENT, "no physical");
  assert_fails(ctm_eos_evaluate(eos, 1500.0, 300.0, NAN, &found), CTM_ERROR_ARGUMENT, "1500");
  ctm_eos_destroy(eos);
}

static ctm_riemann_solution solve(ctm_riemann_side left, ctm_riemann_side right) {
  ctm_riemann_solution solution;
  assert_ok(ctm_riemann_solve(context, &left, &right, &solution));
  return solution;
}

static ctm_riemann_side gas(double density, double velocity, double pressure) {
  return (ctm_riemann_side){density, velocity, pressure, 1.4, 0.0};
}

VALIDATION(multimat, riemann_solutions_match_the_tables) {
  ctm_riemann_solution found = solve(gas(1, 0, 1), gas(0.125, 0, 0.1));
  compare_near(found.pressure, 0.303130, 5e-7, "exact", "Riemann solver, Sod: pressure");
  compare_near(found.velocity, 0.927453, 5e-7, "exact", "Riemann solver, Sod: velocity");
  compare_near(found.head_speed[1], 1.752156, 5e-7, "exact", "Riemann solver, Sod: shock speed");
  found = solve(gas(1, -2, 0.4), gas(1, 2, 0.4));
  compare_near(found.pressure, 0.00189387, 5e-9, "exact",
               "Riemann solver, two rarefactions: pressure");
  assert_near(found.velocity, 0.0, 1e-15);
  found = solve(gas(1, 0, 1000), gas(1, 0, 0.01));
  compare_near(found.pressure, 460.894, 5e-4, "exact", "Riemann solver, strong shock: pressure");
  compare_near(found.velocity, 19.5975, 5e-5, "exact", "Riemann solver, strong shock: velocity");
  compare_near(found.head_speed[1], 23.5175, 5e-5, "exact",
               "Riemann solver, strong shock: shock speed");
}

static void conserved(ctm_riemann_side state, double amounts[3], double fluxes[3]) {
  amounts[0] = state.density;
  amounts[1] = state.density * state.velocity;
  amounts[2] = (state.pressure + state.gamma * state.stiffness) / (state.gamma - 1.0) +
               0.5 * amounts[1] * state.velocity;
  fluxes[0] = amounts[1];
  fluxes[1] = amounts[1] * state.velocity + state.pressure;
  fluxes[2] = (amounts[2] + state.pressure) * state.velocity;
}

/* What lies between x = -40 t and 40 t is what was there, plus the fluxes at the two ends. */
TEST(random_riemann_solutions_conserve_mass_momentum_and_energy) {
  uint64_t seed = 8;
  const int samples = 100000;
  for (int trial = 0; trial < 20; trial++) {
    ctm_riemann_side sides[2];
    double expected[3] = {0.0};
    double amounts[3];
    double fluxes[3];
    for (int side = 0; side < 2; side++) {
      sides[side] = gas(exp(ctm_random(&seed)), 8.0 * ctm_random(&seed), exp(ctm_random(&seed)));
      sides[side].gamma = 1.7 + 0.4 * ctm_random(&seed);
      sides[side].stiffness = trial % 4 == side ? 2.0 : 0.0;
      conserved(sides[side], amounts, fluxes);
      for (int q = 0; q < 3; q++)
        expected[q] += 40.0 * amounts[q] + (side == 0 ? fluxes[q] : -fluxes[q]);
    }
    const ctm_riemann_solution found = solve(sides[0], sides[1]);
    double sums[3] = {0.0};
    for (int s = 0; s < samples; s++) {
      conserved(ctm_riemann_sample(&found, 80.0 * ((s + 0.5) / samples - 0.5)), amounts, fluxes);
      for (int q = 0; q < 3; q++)
        sums[q] += amounts[q] * 80.0 / samples;
    }
    for (int q = 0; q < 3; q++)
      assert_near(sums[q], expected[q], 2e-4 * (expected[0] + expected[2]) / (q == 2 ? 1.0 : 4.0));
  }
}

int main(void) {
  const struct CMUnitTest tests[] = {
      CASE(the_laws_give_their_formulas),
      CASE(inverses_and_derivatives_agree_with_the_pressure),
      CASE(a_callers_law_is_inverted_up_to_its_limit),
      CASE(bad_constants_and_states_are_refused),
      CASE(riemann_solutions_match_the_tables),
      CASE(random_riemann_solutions_conserve_mass_momentum_and_energy),
  };
  return cmocka_run_group_tests_name("equations of state", tests, NULL, NULL);
}
