/* What every test uses: cmocka, a context a test, and assertions on statuses and numbers. */
#ifndef TESTS_SUPPORT_CHECK_H
#define TESTS_SUPPORT_CHECK_H

#include <continuum/continuum.h>

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#define COUNT(array) ((int)(sizeof(array) / sizeof *(array)))

/* The running test's context. */
extern ctm_context *context;

int open_context(void **state);
int close_context(void **state);

/* TEST(name) { ... } defines a test, and CASE(name) lists it in a CMUnitTest array. */
#define TEST(name) static void name(void **state __attribute__((unused)))
#define CASE(name) cmocka_unit_test_setup_teardown(name, open_context, close_context)

/* The same for a test that takes many seconds under the sanitizers. SKIP_SLOW=1 leaves it out. */
#define SLOW_CASE(name)                                                                            \
  ((struct CMUnitTest){#name, slow_tests_wanted() ? (name) : skip_test, open_context,              \
                       close_context, NULL})
bool slow_tests_wanted(void);
void skip_test(void **state);

void check_status(ctm_status actual, ctm_status expected, const char *words, const char *file,
                  int line);
void check_within(double actual, double low, double high, const char *what, const char *file,
                  int line);
void check_near(double actual, double expected, double tolerance, const char *what,
                const char *file, int line);

#define assert_ok(call) check_status(call, CTM_OK, "", __FILE__, __LINE__)
/* The call returns this status, and the message contains these words. */
#define assert_fails(call, status, words) check_status(call, status, words, __FILE__, __LINE__)
#define assert_near(actual, expected, tolerance)                                                   \
  check_near(actual, expected, tolerance, #actual, __FILE__, __LINE__)
#define assert_within(actual, low, high)                                                           \
  check_within(actual, low, high, #actual, __FILE__, __LINE__)

/* Zeroed memory that is released when the test ends. */
double *test_doubles(int64_t count);
int64_t *test_indices(int64_t count);

/* A path in a folder that is removed when the test ends. */
const char *test_path(const char *name);

/* Writes bytes to test_path(name) and returns that path. */
const char *test_file(const char *name, const char *bytes, size_t size);

/* A file's content with a final NUL, released when the test ends. `size` may be NULL. */
char *test_read(const char *path, size_t *size);

/* Runs `work` with its first, second, ... allocation failing, until it succeeds. Each run must
 * return CTM_ERROR_MEMORY; the sanitizers find what it leaks. */
void assert_survives_allocation_failures(ctm_status (*work)(void));

#endif
