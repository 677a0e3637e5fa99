#include "support/check.h"

#include "core/memory.h"

#include <ftw.h>

ctm_context *context;

static ctm_arena arena;
static char folder[512];

int open_context(void **state) {
  (void)state;
  if (ctm_context_create(&context) != CTM_OK)
    return -1;
  arena = ctm_arena_make(context);
  folder[0] = '\0';
  return 0;
}

static int remove_entry(const char *path, const struct stat *info, int type, struct FTW *walk) {
  (void)info;
  (void)type;
  (void)walk;
  return remove(path);
}

int close_context(void **state) {
  (void)state;
  ctm_arena_release(&arena);
  ctm_context_destroy(context);
  return folder[0] == '\0' ? 0 : nftw(folder, remove_entry, 16, FTW_DEPTH | FTW_PHYS);
}

bool slow_tests_wanted(void) {
  const char *choice = getenv("SKIP_SLOW");
  return choice == NULL || *choice == '\0';
}

void skip_test(void **state) {
  (void)state;
  skip();
}

void check_status(ctm_status actual, ctm_status expected, const char *words, const char *file,
                  int line) {
  if (actual == expected && strstr(ctm_context_message(context), words) != NULL)
    return;
  print_error("expected \"%s\" with \"%s\", got \"%s\": %s\n", ctm_status_name(expected), words,
              ctm_status_name(actual), ctm_context_message(context));
  _fail(file, line);
}

void check_within(double actual, double low, double high, const char *what, const char *file,
                  int line) {
  if (actual >= low && actual <= high)
    return;
  print_error("%s is %.15g, outside [%.15g, %.15g]\n", what, actual, low, high);
  _fail(file, line);
}

void check_near(double actual, double expected, double tolerance, const char *what,
                const char *file, int line) {
  check_within(actual, expected - tolerance, expected + tolerance, what, file, line);
}

static char *test_bytes(size_t size) {
  char *bytes = CTM_TAKE(&arena, char, (int64_t)size);
  assert_non_null(bytes);
  return bytes;
}

double *test_doubles(int64_t count) {
  return (double *)test_bytes((size_t)count * sizeof(double));
}

int64_t *test_indices(int64_t count) {
  return (int64_t *)test_bytes((size_t)count * sizeof(int64_t));
}

const char *test_path(const char *name) {
  if (folder[0] == '\0') {
    const char *parent = getenv("TMPDIR");
    snprintf(folder, sizeof folder, "%s/continuum-XXXXXX", parent != NULL ? parent : "/tmp");
    assert_non_null(mkdtemp(folder));
  }
  const size_t size = strlen(folder) + strlen(name) + 2;
  char *path = test_bytes(size);
  snprintf(path, size, "%s/%s", folder, name);
  return path;
}

const char *test_file(const char *name, const char *bytes, size_t size) {
  const char *path = test_path(name);
  FILE *file = fopen(path, "wb");
  assert_non_null(file);
  assert_int_equal(fwrite(bytes, 1, size, file), size);
  assert_int_equal(fclose(file), 0);
  return path;
}

char *test_read(const char *path, size_t *size) {
  FILE *file = fopen(path, "rb");
  assert_non_null(file);
  assert_int_equal(fseek(file, 0, SEEK_END), 0);
  const size_t length = (size_t)ftell(file);
  rewind(file);
  char *bytes = test_bytes(length + 1);
  assert_int_equal(fread(bytes, 1, length, file), length);
  fclose(file);
  if (size != NULL)
    *size = length;
  return bytes;
}

void assert_survives_allocation_failures(ctm_status (*work)(void)) {
  for (int64_t failing = 1;; failing++) {
    context->failing_allocation = failing;
    const ctm_status status = work();
    const bool reached = context->failing_allocation <= 0;
    context->failing_allocation = 0;
    if (!reached) {
      assert_ok(status);
      assert_true(failing > 1);
      return;
    }
    assert_fails(status, CTM_ERROR_MEMORY, "memory");
  }
}
