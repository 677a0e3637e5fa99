/* Formulas, and the values of options. The first byte chooses the shape and the type. */
#include "fuzz/harness.h"

#include "common/formula.h"
#include "common/run.h"

#include <math.h>
#include <string.h>

static void read_formula(driver *run, int choice, const char *text) {
  const formula_shape shape = {.components = choice % 4, .dimension = choice / 4 % 4};
  formula *compiled = NULL;
  REQUIRE(formula_define(run, "here", "speed", 2.0) == CTM_OK);
  if (formula_compile(run, "here", text, shape, &compiled) != CTM_OK) {
    REQUIRE(strncmp(run->failure, "here", 4) == 0);
    return;
  }
  const int components = formula_components(compiled);
  REQUIRE(components >= 1 && components <= FORMULA_MAX_COMPONENTS);
  REQUIRE(shape.components == 0 || components == shape.components);
  double values[FORMULA_MAX_COMPONENTS];
  formula_evaluate(compiled, 0.5, (const double[]){1.0, 2.0, 3.0}, values);
}

/* What a run records of a value must read back as the same numbers, or a restart would differ. */
static void read_value(driver *run, int choice, const char *text) {
  const driver_option option = {.name = "value",
                                .type = (option_type)(choice % (OPTION_PATH + 1)),
                                .choices = "one|two-fold"};
  option_value value;
  option_value again;
  if (parse_value(run, &option, text, "here", &value) != CTM_OK)
    return;
  REQUIRE(parse_value(run, &option, value.text, "here", &again) == CTM_OK);
  REQUIRE(again.count == value.count);
  for (int k = 0; k < value.count; k++)
    REQUIRE(isfinite(value.numbers[k]) && again.numbers[k] == value.numbers[k]);
}

void fuzz(ctm_context *context, char *bytes, size_t size) {
  if (size == 0)
    return;
  driver run = {.program = &(driver_program){.name = "fuzz"}, .context = context};
  read_formula(&run, (unsigned char)bytes[0], bytes + 1);
  read_value(&run, (unsigned char)bytes[0], bytes + 1);
  release_formulas(&run);
  release_storage(&run);
}
