/* The JSON report. */
#include "common/run.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The length of the UTF-8 character that starts the text, or 0 if it is malformed. */
static int character_length(const unsigned char *text) {
  if (text[0] < 0xc2 || text[0] > 0xf4)
    return text[0] < 0x80;
  const int length = text[0] < 0xe0 ? 2 : text[0] < 0xf0 ? 3 : 4;
  const int lowest = text[0] == 0xe0 ? 0xa0 : text[0] == 0xf0 ? 0x90 : 0x80;
  const int highest = text[0] == 0xed ? 0x9f : text[0] == 0xf4 ? 0x8f : 0xbf;
  if (text[1] < lowest || text[1] > highest)
    return 0;
  for (int k = 2; k < length; k++)
    if ((text[k] & 0xc0) != 0x80)
      return 0;
  return length;
}

static void append_string(driver *run, buffer *json, const char *text) {
  append(run, json, "\"");
  while (*text != '\0') {
    const int length = character_length((const unsigned char *)text);
    if (length == 0)
      append(run, json, "\\ufffd");
    else if ((unsigned char)*text < ' ')
      append(run, json, "\\u%04x", (unsigned)*text);
    else
      append(run, json, "%s%.*s", *text == '"' || *text == '\\' ? "\\" : "", length, text);
    text += length > 0 ? length : 1;
  }
  append(run, json, "\"");
}

static void append_real(driver *run, double value) {
  char digits[32];
  append(run, &run->report, "%s", isfinite(value) ? shortest_digits(value, digits) : "null");
}

/* Every member of the top level begins with a comma, since others stand before it. */
static void begin_member(driver *run, const char *key) {
  append(run, &run->report, "%s\n%*s", run->level_empty ? "" : ",", 2 * run->depth + 2, "");
  run->level_empty = false;
  if (run->depth > 0 && run->closers[run->depth - 1] == ']')
    return;
  append_string(run, &run->report, key != NULL ? key : "");
  append(run, &run->report, ": ");
}

void report_real(driver *run, const char *key, double value) {
  begin_member(run, key);
  append_real(run, value);
}

void report_integer(driver *run, const char *key, int64_t value) {
  begin_member(run, key);
  append(run, &run->report, "%" PRId64, value);
}

void report_flag(driver *run, const char *key, bool value) {
  begin_member(run, key);
  append(run, &run->report, "%s", value ? "true" : "false");
}

void report_text(driver *run, const char *key, const char *text) {
  begin_member(run, key);
  if (text != NULL)
    append_string(run, &run->report, text);
  else
    append(run, &run->report, "null");
}

void report_reals(driver *run, const char *key, int64_t count, const double *values) {
  begin_member(run, key);
  append(run, &run->report, "[");
  for (int64_t i = 0; i < count; i++) {
    append(run, &run->report, "%s", i > 0 ? ", " : "");
    append_real(run, values[i]);
  }
  append(run, &run->report, "]");
}

static void begin_level(driver *run, const char *key, const char *brackets) {
  if (run->depth == MAX_REPORT_DEPTH)
    abort(); /* a driver that never calls report_end */
  begin_member(run, key);
  append(run, &run->report, "%c", brackets[0]);
  run->closers[run->depth++] = brackets[1];
  run->level_empty = true;
}

void report_begin_object(driver *run, const char *key) {
  begin_level(run, key, "{}");
}

void report_begin_array(driver *run, const char *key) {
  begin_level(run, key, "[]");
}

void report_end(driver *run) {
  if (run->depth == 0)
    return;
  if (!run->level_empty)
    append(run, &run->report, "\n%*s", 2 * run->depth, "");
  append(run, &run->report, "%c", run->closers[--run->depth]);
  run->level_empty = false;
}

static void append_member(driver *run, buffer *json, const char *key, const char *text) {
  if (text == NULL)
    return;
  append(run, json, ",\n  \"%s\": ", key);
  append_string(run, json, text);
}

/* What a failed run reported goes under "partial", where no script takes it for the result. */
static void append_results(driver *run, buffer *json, bool failed) {
  while (run->depth > 0)
    report_end(run);
  if (run->report.text == NULL)
    return;
  if (!failed) {
    append(run, json, "%s", run->report.text);
    return;
  }
  append(run, json, ",\n  \"partial\": {");
  for (const char *line = strchr(run->report.text, '\n'); line != NULL;
       line = strchr(line + 1, '\n'))
    append(run, json, "\n  %.*s", (int)strcspn(line + 1, "\n"), line + 1);
  append(run, json, "\n  }");
}

const char *report_document(driver *run, const char *status, const char *cause, const char *error) {
  buffer json = {0};
  append(run, &json, "{\n  \"program\": \"continuum-%s\"", run->program->name);
  append_member(run, &json, "version", ctm_version());
  append_member(run, &json, "case", run->chosen_case != NULL ? run->chosen_case->name : NULL);
  append_member(run, &json, "status", status);
  append_member(run, &json, "cause", cause);
  append_member(run, &json, "error", error);
  if (strcmp(status, "running") != 0)
    append_results(run, &json, error != NULL);
  append(run, &json, "\n}\n");
  return json.text;
}
