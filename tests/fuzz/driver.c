/* A driver's command line and its case file, up to where the solving would start. An input's first
 * line is the arguments, with tabs between, and the rest is the file "input".
 *
 * rules.mk puts the functions below in place of fopen, prepare_folder and the solvers. */
#include "fuzz/harness.h"

#include "common/run.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

enum {
  MAX_WORDS = 40
};

int main_of_driver(int argc, char **argv);

FILE *open_here(const char *path, const char *mode);
ctm_status drop_folder(driver *run) __asm__("__wrap_prepare_folder");
ctm_status stop_early(void);

/* Whatever an input names, nothing is written, and nothing is read outside the target's folder. */
FILE *open_here(const char *path, const char *mode) {
  if (*mode == 'r' && strchr(path, '/') == NULL)
    return fopen(path, mode);
  errno = EACCES;
  return NULL;
}

ctm_status drop_folder(driver *run) {
  run->folder = NULL;
  REQUIRE(config_text(run) != NULL);
  return CTM_OK;
}

ctm_status stop_early(void) {
  return CTM_ERROR_CALLBACK;
}

void fuzz(ctm_context *context, char *bytes, size_t size) {
  (void)context;
  const size_t first = strcspn(bytes, "\n");
  const size_t rest = first < size ? first + 1 : size;
  as_file(bytes + rest, size - rest);
  bytes[first] = '\0';
  char *words[MAX_WORDS + 5] = {"driver"};
  int count = 1;
  char *place = NULL;
  for (char *word = strtok_r(bytes, "\t", &place); word != NULL && count < MAX_WORDS;
       word = strtok_r(NULL, "\t", &place))
    words[count++] = word;
  words[count++] = "--threads=1";
  words[count++] = "--memory=" FUZZ_MEMORY_GB;
  const int status = main_of_driver(count, words);
  REQUIRE(status >= 0 && status <= 2);
}
