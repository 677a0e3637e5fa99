#include "multimat/sections.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#define REAL(key)                                                                                  \
  { .name = (key), .type = OPTION_REAL }
#define POSITIVE(key)                                                                              \
  { .name = (key), .type = OPTION_POSITIVE }
#define AMOUNT(key)                                                                                \
  { .name = (key), .type = OPTION_REAL, .high = INFINITY }
#define LIST(key)                                                                                  \
  { .name = (key), .type = OPTION_REALS }

enum {
  MAX_KEYS = 24
};

static const struct {
  const char *name;
  int fewest_words;
  int most_words;
  const char *heading;
  driver_option keys[MAX_KEYS];
} KINDS[] = {
    [SECTION_GRID] = {"grid",
                      0,
                      0,
                      "[grid]",
                      {{.name = "cells", .type = OPTION_COUNTS, .fewest = 1, .most = 3},
                       {.name = "size", .type = OPTION_LENGTHS, .fewest = 1, .most = 3},
                       {.name = "hydrostatic", .type = OPTION_FLAG},
                       LIST("origin"),
                       LIST("gravity")}},
    [SECTION_MATERIAL] = {"material",
                          1,
                          1,
                          "[material NAME], with a name of one word",
                          {{.name = "eos",
                            .type = OPTION_CHOICE,
                            .choices = "ideal-gas|stiffened-gas|thomsen-hartka|murnaghan|jwl"},
                           POSITIVE("heat-capacity"),
                           AMOUNT("viscosity"),
                           AMOUNT("conductivity"),
                           REAL("gamma"),
                           REAL("stiffness"),
                           REAL("volume"),
                           REAL("compressibility"),
                           REAL("curvature"),
                           REAL("temperature"),
                           REAL("shift"),
                           REAL("density"),
                           REAL("pressure"),
                           REAL("exponent"),
                           REAL("a"),
                           REAL("b"),
                           REAL("r1"),
                           REAL("r2"),
                           REAL("omega")}},
    [SECTION_EXCHANGE] = {"exchange",
                          2,
                          2,
                          "[exchange MATERIAL MATERIAL]",
                          {AMOUNT("drag"), AMOUNT("heat-exchange")}},
    [SECTION_REGION] =
        {"region",
         0,
         1,
         "[region NAME], with a name of one word",
         {{.name = "shape", .type = OPTION_CHOICE, .choices = "everywhere|box|sphere"},
          {.name = "material", .type = OPTION_TEXT},
          LIST("low"),
          LIST("high"),
          LIST("centre"),
          POSITIVE("radius"),
          LIST("fractions"),
          POSITIVE("density"),
          POSITIVE("temperature"),
          REAL("pressure"),
          LIST("velocity")}},
    [SECTION_BOUNDARY] = {"boundary",
                          1,
                          1,
                          "[boundary SIDE]",
                          {{.name = "kind",
                            .type = OPTION_CHOICE,
                            .choices = "slip|wall|periodic|inflow|pressure|outflow"},
                           {.name = "material", .type = OPTION_TEXT},
                           LIST("fractions"),
                           LIST("velocity"),
                           REAL("pressure"),
                           AMOUNT("density"),
                           POSITIVE("temperature")}},
};

void section_refuse(section *part, const char *key, const char *format, ...) {
  if (part->status != CTM_OK)
    return;
  const config_entry *entry = part->first;
  for (int row = 0; key != NULL && row < MAX_KEYS; row++)
    if (part->values[row].entry != NULL && strcmp(KINDS[part->kind].keys[row].name, key) == 0)
      entry = part->values[row].entry;
  char cause[1200];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(cause, sizeof cause, format, arguments);
  va_end(arguments);
  part->status = driver_fail(part->run, CTM_ERROR_ARGUMENT, "%s, line %d, in [%s]: %s", entry->path,
                             entry->line, entry->section, cause);
}

static void read_heading(section *part) {
  const char *blanks = " \t";
  char *rest = NULL;
  const char *kind = strtok_r(driver_format(part->run, "%s", part->first->section), blanks, &rest);
  for (int k = 0; kind != NULL && k <= SECTION_BOUNDARY; k++) {
    if (strcasecmp(kind, KINDS[k].name) != 0)
      continue;
    part->kind = (section_kind)k;
    int count = 0;
    for (const char *word; (word = strtok_r(NULL, blanks, &rest)) != NULL; count++)
      part->words[count % 2] = word;
    if (count < KINDS[k].fewest_words || count > KINDS[k].most_words)
      section_refuse(part, NULL, "the heading must read %s", KINDS[k].heading);
    return;
  }
  section_refuse(part, NULL, "a section is options, grid, material, exchange, region or boundary");
}

static ctm_status read_entry(section *part, const config_entry *entry) {
  int row = 0;
  option_value value = {0};
  DRIVER_TRY(config_parse(part->run, entry, KINDS[part->kind].keys, &row, &value));
  if (part->values[row].entry != NULL)
    section_refuse(part, KINDS[part->kind].keys[row].name,
                   "%s is set again on line %d; two sections need two names", entry->key,
                   entry->line);
  part->values[row] = (section_value){entry, value, false};
  return part->status;
}

ctm_status read_sections(driver *run, section **sections, int *count) {
  const config_entry *entries = NULL;
  const int entry_count = config_entries(run, &entries);
  *sections = DRIVER_TAKE(run, section, entry_count);
  *count = 0;
  for (int e = 0; e < entry_count; e++) {
    if (e == 0 || strcmp(entries[e].section, entries[e - 1].section) != 0) {
      section *part = &(*sections)[(*count)++];
      *part = (section){
          .run = run, .first = &entries[e], .values = DRIVER_TAKE(run, section_value, MAX_KEYS)};
      read_heading(part);
      DRIVER_TRY(part->status);
    }
    DRIVER_TRY(read_entry(&(*sections)[*count - 1], &entries[e]));
  }
  return CTM_OK;
}

static section_value *find_value(const section *part, const char *key) {
  for (int row = 0; row < MAX_KEYS; row++)
    if (part->values[row].entry != NULL && strcmp(KINDS[part->kind].keys[row].name, key) == 0)
      return &part->values[row];
  return NULL;
}

bool section_has(const section *part, const char *key) {
  return find_value(part, key) != NULL;
}

const option_value *section_list(section *part, const char *key) {
  section_value *found = find_value(part, key);
  if (found == NULL)
    return NULL;
  found->used = true;
  return &found->value;
}

const char *section_text(section *part, const char *key) {
  const option_value *value = section_list(part, key);
  return value != NULL ? value->text : NULL;
}

void section_vector(section *part, const char *key, int count, bool required, double *numbers) {
  const option_value *value = section_list(part, key);
  if (value == NULL && required)
    section_refuse(part, NULL, "%s is missing", key);
  else if (value != NULL && value->count != count)
    section_refuse(part, key, "%s needs %d number%s, got \"%s\"", key, count, count > 1 ? "s" : "",
                   value->text);
  else if (value != NULL)
    memcpy(numbers, value->numbers, (size_t)count * sizeof *numbers);
}

double section_real(section *part, const char *key, double fallback) {
  section_vector(part, key, 1, isnan(fallback), &fallback);
  return fallback;
}

int section_choice(section *part, const char *key, int fallback) {
  double choice = fallback;
  section_vector(part, key, 1, fallback < 0, &choice);
  return (int)choice;
}

ctm_status section_finish(section *part) {
  for (int row = 0; row < MAX_KEYS; row++)
    if (part->values[row].entry != NULL && !part->values[row].used)
      section_refuse(part, KINDS[part->kind].keys[row].name,
                     "%s does not go with the other keys here", part->values[row].entry->key);
  return part->status;
}

ctm_status section_blame(section *part, ctm_status status) {
  if (status != CTM_OK)
    section_refuse(part, NULL, "%s", ctm_context_message(driver_context(part->run)));
  return status;
}
