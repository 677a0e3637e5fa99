#include "fuzz/harness.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

void check_property(bool holds, const char *what) {
  if (holds)
    return;
  fprintf(stderr, "does not hold: %s\n", what);
  abort();
}

bool accepted(const ctm_context *context, ctm_status status) {
  REQUIRE(status == CTM_OK || *ctm_context_message(context) != '\0');
  return status == CTM_OK;
}

const char *as_file(const char *bytes, size_t size) {
  static int file = -1;
  if (file < 0)
    file = open("input", O_WRONLY | O_CREAT, 0600);
  REQUIRE(pwrite(file, bytes, size, 0) == (ssize_t)size && ftruncate(file, (off_t)size) == 0);
  return "input";
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  ctm_context *context = NULL;
  char *bytes = calloc(size + 1, 1);
  if (bytes == NULL)
    abort();
  memcpy(bytes, data, size);
  REQUIRE(ctm_context_create(&context) == CTM_OK && ctm_context_set_threads(context, 1) == CTM_OK &&
          ctm_context_set_memory_limit(context, 1e9 * strtod(FUZZ_MEMORY_GB, NULL)) == CTM_OK);
  fuzz(context, bytes, size);
  ctm_context_destroy(context);
  free(bytes);
  return 0;
}
