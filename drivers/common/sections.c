#include "common/sections.h"

#include "common/run.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

enum {
  MOST_SECTIONS = 10000,
  MOST_CONSTANTS = 1000
};

void section_refuse(section *part, const char *key, const char *format, ...) {
  if (part->status != CTM_OK)
    return;
  const config_entry *entry = part->first;
  for (int row = 0; key != NULL && row < SECTION_MAX_KEYS; row++)
    if (part->values[row].entry != NULL && strcmp(part->keys[row].name, key) == 0)
      entry = part->values[row].entry;
  char cause[1200];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(cause, sizeof cause, format, arguments);
  va_end(arguments);
  part->status = driver_fail(part->run, CTM_ERROR_ARGUMENT, "%s, line %d, in [%s]: %s", entry->path,
                             entry->line, entry->section, cause);
}

static void read_heading(section *part, const section_kind *kinds) {
  const char *blanks = " \t";
  char *rest = NULL;
  const char *kind = strtok_r(driver_format(part->run, "%s", part->first->section), blanks, &rest);
  const char *known = "options, constants";
  for (int k = 0; kinds[k].name != NULL; k++) {
    known = driver_format(part->run, "%s%s %s", known, kinds[k + 1].name != NULL ? "," : " or",
                          kinds[k].name);
    if (kind == NULL || strcasecmp(kind, kinds[k].name) != 0)
      continue;
    part->kind = k;
    part->keys = kinds[k].keys;
    int count = 0;
    if (kinds[k].named && *(rest = trimmed(part->run, rest, strlen(rest))) != '\0') {
      const char *unquoted = unquote(part->run, rest);
      part->words[count++] = unquoted != NULL ? unquoted : rest;
    }
    for (const char *word; !kinds[k].named && (word = strtok_r(NULL, blanks, &rest)) != NULL;
         count++)
      part->words[count % 2] = word;
    if (count < kinds[k].fewest_words || count > kinds[k].most_words)
      section_refuse(part, NULL, "the heading must read %s", kinds[k].heading);
    return;
  }
  section_refuse(part, NULL, "a section is %s", known);
}

static ctm_status read_entry(section *part, const config_entry *entry) {
  int row = 0;
  option_value value = {0};
  DRIVER_TRY(config_parse(part->run, entry, part->keys, &row, &value));
  if (part->values[row].entry != NULL)
    section_refuse(part, part->keys[row].name,
                   "%s is set again on line %d; two sections need two names", entry->key,
                   entry->line);
  part->values[row] = (section_value){entry, value, false};
  return part->status;
}

static bool is_constant(const config_entry *entry) {
  return strcasecmp(entry->section, "constants") == 0;
}

static ctm_status define_constant(driver *run, const config_entry *entry) {
  char *name = driver_format(run, "%s", entry->key);
  for (char *mark = name; (mark = strchr(mark, '-')) != NULL;)
    *mark = '_';
  const char *place = driver_format(run, "%s, line %d: %s", entry->path, entry->line, name);
  formula *constant = NULL;
  DRIVER_TRY(
      formula_compile(run, place, entry->value, (formula_shape){.components = 1}, &constant));
  double value = 0.0;
  formula_evaluate(constant, 0.0, NULL, &value);
  return formula_define(run, place, name, value);
}

static ctm_status refuse_excess(driver *run, const config_entry *entry, int most,
                                const char *what) {
  return driver_fail(run, CTM_ERROR_FORMAT, "%s, line %d: a case file may have at most %d %s",
                     entry->path, entry->line, most, what);
}

ctm_status read_sections(driver *run, const section_kind *kinds, section **sections, int *count) {
  const config_entry *entries = NULL;
  const int entry_count = config_entries(run, &entries);
  *sections = DRIVER_TAKE(run, section, entry_count);
  *count = 0;
  for (int e = 0, constants = 0; e < entry_count; e++)
    if (is_constant(&entries[e]))
      DRIVER_TRY(++constants <= MOST_CONSTANTS
                     ? define_constant(run, &entries[e])
                     : refuse_excess(run, &entries[e], MOST_CONSTANTS, "constants"));
  for (int e = 0; e < entry_count; e++) {
    if (is_constant(&entries[e]))
      continue;
    if (e == 0 || strcmp(entries[e].section, entries[e - 1].section) != 0) {
      if (*count == MOST_SECTIONS)
        return refuse_excess(run, &entries[e], MOST_SECTIONS, "sections");
      section *part = &(*sections)[(*count)++];
      *part = (section){.run = run,
                        .first = &entries[e],
                        .values = DRIVER_TAKE(run, section_value, SECTION_MAX_KEYS)};
      read_heading(part, kinds);
      DRIVER_TRY(part->status);
    }
    DRIVER_TRY(read_entry(&(*sections)[*count - 1], &entries[e]));
  }
  return CTM_OK;
}

ctm_status section_check_single(const section *first, section *part) {
  for (const section *earlier = first; earlier < part; earlier++)
    if (earlier->kind == part->kind &&
        (part->words[0] == NULL ||
         (earlier->words[0] != NULL && strcasecmp(earlier->words[0], part->words[0]) == 0)))
      section_refuse(part, NULL, "this section came before, on line %d", earlier->first->line);
  return part->status;
}

static section_value *find_value(const section *part, const char *key) {
  for (int row = 0; row < SECTION_MAX_KEYS; row++)
    if (part->values[row].entry != NULL && strcmp(part->keys[row].name, key) == 0)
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

formula *section_formula(section *part, const char *key, int components, int dimension) {
  section_value *found = find_value(part, key);
  if (found == NULL || part->status != CTM_OK)
    return NULL;
  found->used = true;
  driver *run = part->run;
  const config_entry *entry = found->entry;
  const char *place =
      driver_format(run, "%s, line %d, in [%s]: %s", entry->path, entry->line, entry->section, key);
  const formula_shape shape = {components, dimension};
  formula *result = NULL;
  /* "0,5*y ; x" is two components with a decimal comma, or two without and a comment. */
  if (entry->remark != NULL &&
      formula_compile(run, place, driver_format(run, "%s;%s", entry->value, entry->remark), shape,
                      &result) == CTM_OK) {
    section_refuse(
        part, key,
        "a semicolon after a blank starts a comment, and so cuts %s short; take the blank out",
        key);
    return NULL;
  }
  run->failure = NULL;
  part->status = formula_compile(run, place, entry->value, shape, &result);
  return result;
}

ctm_status section_finish(section *part) {
  for (int row = 0; row < SECTION_MAX_KEYS; row++)
    if (part->values[row].entry != NULL && !part->values[row].used)
      section_refuse(part, part->keys[row].name, "%s does not go with the other keys here",
                     part->values[row].entry->key);
  return part->status;
}

ctm_status section_blame(section *part, ctm_status status) {
  if (status != CTM_OK)
    section_refuse(part, NULL, "%s", ctm_context_message(driver_context(part->run)));
  return status;
}
