/* CSV tables (RFC 4180, with "\n" line ends). */
#include "common/run.h"

#include <math.h>
#include <string.h>

csv_table *csv_open(driver *run, const char *name, const char *header) {
  csv_table *table = DRIVER_TAKE(run, csv_table, 1);
  *table = (csv_table){
      .next = run->tables, .run = run, .name = copy_part(run, name, strlen(name)), .columns = 1};
  for (const char *letter = header; *letter != '\0'; letter++)
    table->columns += *letter == ',';
  run->tables = table;
  for (int k = 0; k < table->columns; k++) {
    const size_t length = strcspn(header, ",");
    csv_text(table, copy_part(run, header, length));
    header += length + (header[length] == ',');
  }
  return table;
}

static void end_cell(csv_table *table) {
  table->column = (table->column + 1) % table->columns;
  append(table->run, &table->cells, "%c", table->column == 0 ? '\n' : ',');
}

void csv_real(csv_table *table, double value) {
  if (!output_wanted(table->run))
    return;
  char digits[32];
  if (isfinite(value))
    append(table->run, &table->cells, "%s", shortest_digits(value, digits));
  end_cell(table);
}

/* A spreadsheet would run a cell that starts like a formula, so an apostrophe goes before it. */
void csv_text(csv_table *table, const char *text) {
  if (!output_wanted(table->run))
    return;
  text = text != NULL ? text : "";
  const char first = text[strspn(text, " \t\r\n")];
  const bool formula = first != '\0' && strchr("=+-@", first) != NULL;
  const char *quote = strpbrk(text, ",;\t\"\r\n") != NULL ? "\"" : "";
  append(table->run, &table->cells, "%s%s", quote, formula ? "'" : "");
  for (; *text != '\0'; text++)
    append(table->run, &table->cells, "%c%s", *text, *text == '"' ? "\"" : "");
  append(table->run, &table->cells, "%s", quote);
  end_cell(table);
}

void csv_row(csv_table *table, const double *values) {
  for (int k = 0; k < table->columns; k++)
    csv_real(table, values[k]);
}
