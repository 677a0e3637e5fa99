/* Memory and text that last until the run ends. */
#include "common/run.h"

#include <math.h>
#include <stdalign.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct allocation {
  struct allocation *next;
  alignas(max_align_t) char bytes[];
};

static _Noreturn void end_without_memory(const driver *run, double bytes) {
  fprintf(stderr, "continuum-%s: no room in memory for %.3g MB\n", run->program->name,
          1e-6 * bytes);
  if (run->json)
    puts(
        "{\"status\": \"failed\", \"cause\": \"out of memory\", \"error\": \"no room in memory\"}");
  exit(2);
}

ctm_status driver_check_memory(driver *run, double bytes, const char *what) {
  const double limit = fmin(ctm_context_memory_limit(run->context), (double)(PTRDIFF_MAX / 4));
  if (bytes <= limit)
    return CTM_OK;
  return driver_fail(run, CTM_ERROR_MEMORY,
                     "memory: %s needs about %.3g GB, and the limit is %.3g GB", what, 1e-9 * bytes,
                     1e-9 * limit);
}

void *driver_allocate(driver *run, int64_t count, size_t item_size) {
  const double bytes = (double)count * (double)item_size;
  struct allocation *block = NULL;
  if (bytes >= 0.0 && bytes < (double)(PTRDIFF_MAX / 2) &&
      !(bytes > ctm_context_memory_limit(run->context)))
    block = calloc(1, sizeof *block + (size_t)count * item_size);
  if (block == NULL)
    end_without_memory(run, bytes);
  block->next = run->allocations;
  run->allocations = block;
  return block->bytes;
}

void release_storage(driver *run) {
  while (run->allocations != NULL) {
    struct allocation *next = run->allocations->next;
    free(run->allocations);
    run->allocations = next;
  }
}

char *copy_part(driver *run, const char *text, size_t length) {
  char *copy = DRIVER_TAKE(run, char, (int64_t)length + 1);
  memcpy(copy, text, length);
  return copy;
}

__attribute__((format(printf, 3, 0))) static void
append_list(driver *run, buffer *target, const char *format, va_list arguments) {
  va_list again;
  va_copy(again, arguments);
  const int measured = vsnprintf(NULL, 0, format, again);
  va_end(again);
  const size_t added = measured > 0 ? (size_t)measured : 0;
  if (target->text == NULL || target->length + added >= target->capacity) {
    target->capacity = 2 * target->length + added + 1;
    char *grown = DRIVER_TAKE(run, char, (int64_t)target->capacity);
    if (target->text != NULL)
      memcpy(grown, target->text, target->length);
    target->text = grown;
  }
  vsnprintf(target->text + target->length, added + 1, format, arguments);
  target->length += added;
}

void append(driver *run, buffer *target, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  append_list(run, target, format, arguments);
  va_end(arguments);
}

char *format_list(driver *run, const char *format, va_list arguments) {
  buffer formatted = {0};
  append_list(run, &formatted, format, arguments);
  return formatted.text;
}

char *driver_format(driver *run, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  char *text = format_list(run, format, arguments);
  va_end(arguments);
  return text;
}

ctm_status driver_fail(driver *run, ctm_status status, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  run->failure = format_list(run, format, arguments);
  va_end(arguments);
  return status;
}
