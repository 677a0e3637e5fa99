/* The sample case files, which are installed with the drivers. They are found from the program's
 * own place, so an installation can be moved. */
#include "common/run.h"

#include <dirent.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define USUAL_PLACE "../share/continuum/cases"

/* From bindir to the samples, which the Makefile works out. */
#ifndef DRIVER_SAMPLES
#define DRIVER_SAMPLES USUAL_PLACE
#endif

const char *samples_folder(driver *run) {
  static const char *const places[] = {DRIVER_SAMPLES, USUAL_PLACE};
  char program[PATH_MAX];
  if (realpath("/proc/self/exe", program) == NULL)
    return NULL;
  *strrchr(program, '/') = '\0';
  char folder[PATH_MAX];
  for (size_t k = 0; k < sizeof places / sizeof *places; k++)
    if (realpath(driver_format(run, "%s/%s", program, places[k]), folder) != NULL)
      return driver_format(run, "%s", folder);
  return NULL;
}

const char *find_case_file(driver *run, const char *name) {
  const bool bare = *name != '\0' && strchr(name, '/') == NULL && access(name, F_OK) != 0;
  const char *folder = bare ? samples_folder(run) : NULL;
  const char *sample = folder != NULL ? driver_format(run, "%s/%s", folder, name) : NULL;
  return sample != NULL && access(sample, F_OK) == 0 ? sample : name;
}

/* A sample names its driver in the command that runs it. */
static bool is_own_sample(driver *run, const char *folder, const char *name) {
  const char *end = strrchr(name, '.');
  char *text = NULL;
  const bool own =
      end != NULL && strcmp(end, ".ini") == 0 &&
      ctm_text_read(run->context, driver_format(run, "%s/%s", folder, name), &text) == CTM_OK &&
      strstr(text, driver_format(run, "continuum-%s", run->program->name)) != NULL;
  ctm_text_destroy(text);
  return own;
}

const char *list_samples(driver *run, const char *folder) {
  struct dirent **entries = NULL;
  const int count = scandir(folder, &entries, NULL, alphasort);
  buffer names = {0};
  for (int k = 0; k < count; k++) {
    if (is_own_sample(run, folder, entries[k]->d_name))
      append(run, &names, "  %s", entries[k]->d_name);
    free(entries[k]);
  }
  free(entries);
  return names.text;
}
