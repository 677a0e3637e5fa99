/* Faults for whole programs. The linker puts these wrappers between our objects and the C library,
 * and the environment chooses one:
 *   KILL_AT=k   the program gets SIGKILL with its kth file half written
 *   FULL_AT=k   the disk is full from the kth file on
 *   FAIL_EACH=k at each allocation a copy of the process goes on without it, and must end cleanly;
 *               but one chain of calls is tried only its first k times */
#include <execinfo.h>
#include <fcntl.h>
#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#define WRAP(type, name, parameters)                                                               \
  type real_##name parameters __asm__("__real_" #name);                                            \
  type wrapped_##name parameters __asm__("__wrap_" #name)

WRAP(void *, calloc, (size_t count, size_t size));
WRAP(void, free, (void *block));
WRAP(FILE *, fopen, (const char *path, const char *mode));
WRAP(int, fsync, (int file));
WRAP(int, rename, (const char *from, const char *to));
WRAP(int, remove, (const char *path));
WRAP(void, exit, (int status));
int sanitizer_finds_leaks(void) __asm__("__lsan_do_recoverable_leak_check") __attribute__((weak));

enum {
  MOST_BLOCKS = 1 << 18,
  MOST_CHAINS = 1 << 16,
  DEEPEST_CHAIN = 48,
  MOST_FILES = 32,
  LEAKED = 70,
  MISBEHAVED = 71
};

static long files;
static long allocations;
static bool is_copy;
static bool ends_at_once;
/* Complemented, or the sanitizer would take them for uses. */
static uintptr_t blocks[MOST_BLOCKS];
static int block_count;

static long setting(const char *name) {
  const char *text = getenv(name);
  return text != NULL ? strtol(text, NULL, 10) : 0;
}

static void redirect(int file, const char *device) {
  const int opened = open(device, O_RDWR);
  dup2(opened, file);
  if (opened != file)
    close(opened);
}

/* A copy must leave the original's files alone. */
FILE *wrapped_fopen(const char *path, const char *mode) {
  if (*mode != 'w')
    return real_fopen(path, mode);
  FILE *file = is_copy ? real_fopen("/dev/null", "w") : real_fopen(path, mode);
  files++;
  if (file != NULL && setting("FULL_AT") > 0 && files >= setting("FULL_AT"))
    redirect(fileno(file), "/dev/full");
  return file;
}

int wrapped_rename(const char *from, const char *to) {
  return is_copy ? 0 : real_rename(from, to);
}

int wrapped_remove(const char *path) {
  return is_copy ? 0 : real_remove(path);
}

int wrapped_fsync(int file) {
  if (files == setting("KILL_AT") && ftruncate(file, lseek(file, 0, SEEK_END) / 2) == 0)
    raise(SIGKILL);
  return 0;
}

/* A driver without room for its own text ends on the spot, and the system takes back the rest. */
void wrapped_exit(int status) {
  ends_at_once = true;
  real_exit(status);
}

static void end_copy(int status, void *unused) {
  (void)unused;
  const bool leaked =
      !ends_at_once && (block_count > 0 || (sanitizer_finds_leaks && sanitizer_finds_leaks()));
  _exit(leaked ? LEAKED : status);
}

static void become_copy(int messages) {
  is_copy = true;
  dup2(messages, STDERR_FILENO);
  for (int file = STDOUT_FILENO; file < MOST_FILES; file++)
    if (file != STDERR_FILENO && fcntl(file, F_GETFD) >= 0)
      redirect(file, "/dev/null");
  on_exit(end_copy, NULL);
}

static void judge_copy(pid_t copy, int messages) {
  static char text[1 << 16];
  size_t length = 0;
  for (ssize_t got = 1; got > 0; length += got > 0 ? (size_t)got : 0)
    got = read(messages, text + length, sizeof text - 1 - length);
  text[length] = '\0';
  close(messages);
  int status = 0;
  waitpid(copy, &status, 0);
  const int code = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
  /* The first is the context itself, which can hold no message. */
  const bool said = allocations == 1 || strstr(text, "memory") != NULL;
  if (code <= 2 && said && strstr(text, "Sanitizer") == NULL &&
      strstr(text, "runtime error") == NULL)
    return;
  fprintf(stderr, "without allocation %ld: status %d%s\n%s\n", allocations, code,
          code == LEAKED ? ", a leak" : "", text);
  _exit(MISBEHAVED);
}

static void count_allocations(void) {
  fprintf(stderr, "each of %ld allocations has failed, and %d blocks are left\n", allocations,
          block_count);
}

/* How often the present chain of calls has come here, this time included. */
static long count_chain(void) {
  static uint64_t keys[MOST_CHAINS];
  static long counts[MOST_CHAINS];
  void *returns[DEEPEST_CHAIN];
  uint64_t key = 0;
  for (int k = backtrace(returns, DEEPEST_CHAIN) - 1; k >= 0; k--)
    key = (key ^ key >> 29 ^ (uintptr_t)returns[k]) * 0x9e3779b97f4a7c15U;
  size_t place = key >> 48;
  while (keys[place] != 0 && keys[place] != key)
    place = (place + 1) % MOST_CHAINS;
  keys[place] = key;
  return ++counts[place];
}

/* Returns whether this is the copy. */
static bool split(void) {
  if (++allocations == 1)
    atexit(count_allocations);
  int ends[2];
  const pid_t copy = pipe(ends) == 0 ? fork() : -1;
  if (copy < 0)
    abort();
  if (copy == 0) {
    become_copy(ends[1]);
    return true;
  }
  close(ends[1]);
  judge_copy(copy, ends[0]);
  return false;
}

void *wrapped_calloc(size_t count, size_t size) {
  if (setting("FAIL_EACH") == 0)
    return real_calloc(count, size);
  if (!is_copy && count_chain() <= setting("FAIL_EACH") && split())
    return NULL;
  if (block_count == MOST_BLOCKS)
    abort();
  void *block = real_calloc(count, size);
  blocks[block_count++] = ~(uintptr_t)block;
  return block;
}

void wrapped_free(void *block) {
  for (int k = block_count - 1; k >= 0 && block != NULL; k--)
    if (blocks[k] == ~(uintptr_t)block) {
      blocks[k] = blocks[--block_count];
      break;
    }
  real_free(block);
}
