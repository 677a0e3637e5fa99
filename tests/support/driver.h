/* Running a built driver from a test, and reading its JSON:
 *
 *   const test_run run = run_driver("convection", "onset --size 1x1 --modes %d --json", 2);
 *   assert_exit(run, 0, "");
 *   assert_near(json_number(run.out, "onsets[%d].rayleigh", 0), 2585.02, 1.0);
 *
 * Arguments are split at spaces, except between single quotes. Texts last until the test ends. */
#ifndef TESTS_SUPPORT_DRIVER_H
#define TESTS_SUPPORT_DRIVER_H

#include "support/check.h"

#define TEST_FORMAT(position) __attribute__((format(printf, (position), (position) + 1)))

typedef struct test_run {
  int status; /* the exit status, or 128 plus the signal that ended it */
  const char *out;
  const char *err;
} test_run;

/* `name` is a driver's, without "continuum-", or a path with a slash in it. */
test_run run_driver(const char *name, const char *format, ...) TEST_FORMAT(2);

/* The same, but it sends the signal once the file `awaited` exists. */
test_run interrupt_driver(const char *name, int signal_number, const char *awaited,
                          const char *format, ...) TEST_FORMAT(4);

void check_exit(test_run run, int status, const char *words, const char *file, int line);
void check_contains(const char *text, const char *words, const char *file, int line);

/* The run ended with this status, and its standard error contains these words. */
#define assert_exit(run, status, words) check_exit(run, status, words, __FILE__, __LINE__)
#define assert_contains(text, words) check_contains(text, words, __FILE__, __LINE__)

/* Each of these fails the test unless the text is exactly one valid JSON object. A path reads
 * "errors.u_l2" or "points[0].type". But for json_has, the value must exist and be of that type. */
bool json_has(const char *json, const char *path, ...) TEST_FORMAT(2);
double json_number(const char *json, const char *path, ...) TEST_FORMAT(2); /* null is NaN */
bool json_flag(const char *json, const char *path, ...) TEST_FORMAT(2);
const char *json_text(const char *json, const char *path, ...) TEST_FORMAT(2);
int json_count(const char *json, const char *path, ...) TEST_FORMAT(2); /* of an array */

#endif
