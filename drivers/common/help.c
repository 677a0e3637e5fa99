/* --help, for a program or for one of its cases. */
#include "common/run.h"

#include <stdio.h>
#include <string.h>

enum {
  HELP_COLUMN = 26,
  LINE_WIDTH = 100
};

/* A head, and beside it words that wrap. */
static void print_item(const char *head, const char *words) {
  int column = printf("  %s", head);
  if (column > HELP_COLUMN - 2) {
    putchar('\n');
    column = 0;
  }
  while (*words != '\0') {
    const int length = (int)strcspn(words, " ");
    if (column > HELP_COLUMN && column + 1 + length > LINE_WIDTH) {
      putchar('\n');
      column = 0;
    }
    column += printf("%*s%.*s", column < HELP_COLUMN ? HELP_COLUMN - column : 1, "", length, words);
    words += length + (int)strspn(words + length, " ");
  }
  putchar('\n');
}

static const char *placeholder(const driver_option *option) {
  static const char *const names[] = {
      [OPTION_REAL] = "X",          [OPTION_POSITIVE] = "X",     [OPTION_INTEGER] = "N",
      [OPTION_LENGTHS] = "LxL[xL]", [OPTION_COUNTS] = "NxN[xN]", [OPTION_REALS] = "X,X,...",
      [OPTION_FLAG] = "",           [OPTION_TEXT] = "TEXT",      [OPTION_PATH] = "FILE"};
  if (option->type == OPTION_CHOICE)
    return option->choices;
  if (option->type == OPTION_COUNTS && option->fewest == 1)
    return option->most == 1 ? "N" : option->most == 2 ? "N[xN]" : "N[xN[xN]]";
  return strcmp(option->name, "out") == 0 ? "DIR" : names[option->type];
}

static void print_option(driver *run, const driver_option *option, const char *fallback) {
  buffer words = {0};
  const char *range = describe_range(run, option);
  append(run, &words, "%s", option->help != NULL ? option->help : "");
  if (*range != '\0' || fallback != NULL)
    append(run, &words, " (%s%s%s%s)", range, *range != '\0' && fallback != NULL ? "; " : "",
           fallback != NULL ? "default " : "", fallback != NULL ? fallback : "");
  print_item(driver_format(run, "--%s %s", option->name, placeholder(option)), words.text);
}

static const char *usage_of(driver *run, const driver_case *of_case) {
  setting *settings = NULL;
  const int count = list_settings(run, of_case, &settings);
  bool takes_file = of_case->sections;
  for (int k = 0; k < count; k++)
    takes_file = takes_file || strcmp(settings[k].option->name, "file") == 0;
  return driver_format(run, "%s%s", of_case->name, takes_file ? " FILE" : "");
}

/* The options that a case takes, with the defaults that are its own. */
static void print_case(driver *run, const driver_case *of_case) {
  print_item(usage_of(run, of_case), of_case->help != NULL ? of_case->help : "");
  setting *settings = NULL;
  const int count = list_settings(run, of_case, &settings);
  buffer words = {0};
  for (int k = 0; k < count && !settings[k].common; k++) {
    const bool own =
        settings[k].fallback != NULL && settings[k].fallback != settings[k].option->value;
    append(run, &words, "--%s%s%s ", settings[k].option->name, own ? "=" : "",
           own ? settings[k].fallback : "");
  }
  if (words.text != NULL)
    print_item("", words.text);
}

static void print_program_help(driver *run) {
  const driver_program *program = run->program;
  printf("Usage: continuum-%s CASE [options]\n\n%s\n\n", program->name, program->help);
  puts("Cases, with their options and any defaults of their own:");
  for (const driver_case *known = program->cases; known->name != NULL; known++)
    print_case(run, known);
  puts("\nOptions:");
  for (const driver_option *option = program->options; option != NULL && option->name != NULL;
       option++)
    print_option(run, option, option->value);
}

static void print_case_help(driver *run, const driver_case *of_case) {
  printf("Usage: continuum-%s %s [options]\n\n%s: %s\n\nOptions:\n", run->program->name,
         usage_of(run, of_case), of_case->name, of_case->help != NULL ? of_case->help : "");
  setting *settings = NULL;
  const int count = list_settings(run, of_case, &settings);
  for (int k = 0; k < count && !settings[k].common; k++)
    print_option(run, settings[k].option, settings[k].fallback);
}

void print_help(driver *run) {
  if (run->chosen_case != NULL)
    print_case_help(run, run->chosen_case);
  else
    print_program_help(run);
  puts("\nOptions of every driver:");
  for (const driver_option *option = common_options; option->name != NULL; option++)
    print_option(run, option, NULL);
  print_item("--help", "this text; after a case, that case's options and defaults");
  print_item("--version", "the version of libcontinuum");
  printf("\nExample:\n  continuum-%s %s\n", run->program->name, run->program->example);
  const char *folder = samples_folder(run);
  const char *samples = folder != NULL ? list_samples(run, folder) : NULL;
  if (samples != NULL)
    printf("\nSample files, found by name from any folder, in %s:\n%s\n", folder, samples);
  puts("\nExit status: 0 done, 1 the computation failed, 2 bad usage or input.");
}
