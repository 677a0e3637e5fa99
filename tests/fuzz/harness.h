/* What the libFuzzer targets share. Each runs in a folder of its own. */
#ifndef TESTS_FUZZ_HARNESS_H
#define TESTS_FUZZ_HARNESS_H

#include <continuum/continuum.h>

#include <stdbool.h>

/* So small that a problem which passes it is quick, and one that lacks an estimate stands out. */
#define FUZZ_MEMORY_GB "0.004"

/* A target defines this. `bytes` is a copy with a NUL after it, and may be changed. */
void fuzz(ctm_context *context, char *bytes, size_t size);

/* Writes the file "input", and returns that name. */
const char *as_file(const char *bytes, size_t size);

/* Whether the call succeeded. A failure must have left its cause. */
bool accepted(const ctm_context *context, ctm_status status);

void check_property(bool holds, const char *what);
#define REQUIRE(condition) check_property(condition, #condition)

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

#endif
