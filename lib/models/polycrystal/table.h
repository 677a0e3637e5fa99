/* A text file as rows of fields, whatever its separator, quoting and decimal mark. */
#ifndef CTM_POLYCRYSTAL_TABLE_H
#define CTM_POLYCRYSTAL_TABLE_H

#include "core/memory.h"

typedef struct ctm_table_line {
  const char *text; /* without a comment's mark */
  int64_t number;
  bool comment;
} ctm_table_line;

typedef struct ctm_table {
  ctm_context *context;
  ctm_arena arena;
  const char *path;
  char *text;
  int64_t line_count; /* without those that hold only blanks and separators */
  ctm_table_line *lines;
  char separator; /* ' ' stands for any run of blanks */

  /* The line that was split last: trimmed and unquoted, without empty fields at its end. */
  int count;
  char **fields;
  char *buffer;
} ctm_table;

/* The separators, in the order in which they are preferred. */
#define CTM_SEPARATORS ";\t|, "

/* Close it even if this fails. */
ctm_status ctm_table_open(ctm_context *context, const char *path, ctm_table *table);
void ctm_table_close(ctm_table *table);

void ctm_table_split(ctm_table *table, int64_t line, char separator);

/* A finite number, with a decimal point or a decimal comma. */
bool ctm_table_number(const ctm_table *table, const char *field, double *value);

/* How many fields of the split line are numbers. */
int ctm_table_numbers(const ctm_table *table);

#endif
