#include "core/memory.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
  ALIGNMENT = 64
};

struct ctm_arena_block {
  struct ctm_arena_block *next;
};

static bool fits(int64_t count, size_t item_size) {
  return count >= 0 && (uint64_t)count <= (uint64_t)(PTRDIFF_MAX / 2) / item_size;
}

void *ctm_allocate(ctm_context *context, int64_t count, size_t item_size) {
  if (context->failing_allocation > 0 && atomic_fetch_sub(&context->failing_allocation, 1) == 1)
    return NULL;
  if (!fits(count, item_size))
    return NULL;
  return calloc(count > 0 ? (size_t)count : 1, item_size);
}

static void report_failure(ctm_context *context, int64_t count, size_t item_size) {
  ctm_set_message(context, "memory: no room for %.3g MB", 1e-6 * (double)count * (double)item_size);
}

void *ctm_grow(ctm_context *context, void *array, int64_t *capacity, int64_t needed,
               size_t item_size) {
  if (array != NULL && needed <= *capacity)
    return array;
  const int64_t larger = needed > 2 * *capacity ? needed : 2 * *capacity;
  void *grown = ctm_allocate(context, larger, item_size);
  if (grown == NULL) {
    report_failure(context, larger, item_size);
    return NULL;
  }
  if (array != NULL)
    memcpy(grown, array, (size_t)*capacity * item_size);
  free(array);
  *capacity = larger;
  return grown;
}

ctm_status ctm_check_memory(ctm_context *context, double bytes, const char *what) {
  const double installed = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
  if (installed > 0.0 && !(bytes <= installed))
    return CTM_FAIL(context, CTM_ERROR_MEMORY,
                    "memory: %s needs about %.3g GB, and this machine has %.3g GB", what,
                    1e-9 * bytes, 1e-9 * installed);
  return CTM_OK;
}

void *ctm_arena_take(ctm_arena *arena, int64_t count, size_t item_size) {
  if (arena->status != CTM_OK)
    return NULL;
  struct ctm_arena_block *block = NULL;
  if (fits(count, item_size))
    block = ctm_allocate(arena->context, count * (int64_t)item_size + 2 * ALIGNMENT, 1);
  if (block == NULL) {
    report_failure(arena->context, count, item_size);
    arena->status = CTM_ERROR_MEMORY;
    return NULL;
  }
  block->next = arena->blocks;
  arena->blocks = block;
  char *start = (char *)(block + 1);
  return start + (ALIGNMENT - (uintptr_t)start % ALIGNMENT);
}

char *ctm_arena_copy_text(ctm_arena *arena, const char *text) {
  const size_t size = strlen(text) + 1;
  char *copy = CTM_TAKE(arena, char, (int64_t)size);
  if (copy != NULL)
    memcpy(copy, text, size);
  return copy;
}

void ctm_arena_release(ctm_arena *arena) {
  while (arena->blocks != NULL) {
    struct ctm_arena_block *next = arena->blocks->next;
    free(arena->blocks);
    arena->blocks = next;
  }
  arena->status = CTM_OK;
}
