#include "support/driver.h"

#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
  MAX_ARGUMENTS = 128,
  COMMAND_BYTES = 8192,
  PATIENCE_MILLISECONDS = 120000
};

extern char **environ;

/* Cuts the line up in place. */
static void split_words(char *line, char **words) {
  int count = 0;
  while (*(line += strspn(line, " ")) != '\0') {
    assert_true(count < MAX_ARGUMENTS);
    const bool quoted = *line == '\'';
    words[count++] = line + quoted;
    line += quoted + strcspn(line + quoted, quoted ? "'" : " ");
    if (*line != '\0')
      *line++ = '\0';
  }
}

__attribute__((format(printf, 2, 0))) static pid_t start(const char *name, const char *format,
                                                         va_list arguments) {
  char program[1024];
  snprintf(program, sizeof program, "%s%s",
           strchr(name, '/') != NULL ? "" : TEST_BUILD "/bin/continuum-", name);
  char line[COMMAND_BYTES];
  assert_true(vsnprintf(line, sizeof line, format, arguments) < COMMAND_BYTES);
  char *words[MAX_ARGUMENTS + 2] = {program};
  split_words(line, words + 1);
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  const int flags = O_WRONLY | O_CREAT | O_TRUNC;
  posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, test_path("stdout"), flags, 0600);
  posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, test_path("stderr"), flags, 0600);
  pid_t child = 0;
  const int error = posix_spawn(&child, program, &actions, NULL, words, environ);
  posix_spawn_file_actions_destroy(&actions);
  if (error != 0)
    fail_msg("cannot run %s: %s", program, strerror(error));
  return child;
}

static test_run finish(pid_t child) {
  int status = 0;
  assert_int_equal(waitpid(child, &status, 0), child);
  return (test_run){.status = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status),
                    .out = test_read(test_path("stdout"), NULL),
                    .err = test_read(test_path("stderr"), NULL)};
}

test_run run_driver(const char *name, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  const pid_t child = start(name, format, arguments);
  va_end(arguments);
  return finish(child);
}

static bool has_ended(pid_t child) {
  siginfo_t info = {0};
  return waitid(P_PID, (id_t)child, &info, WEXITED | WNOHANG | WNOWAIT) != 0 || info.si_pid != 0;
}

test_run interrupt_driver(const char *name, int signal_number, const char *awaited,
                          const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  const pid_t child = start(name, format, arguments);
  va_end(arguments);
  for (int k = 0; k < PATIENCE_MILLISECONDS && access(awaited, F_OK) != 0 && !has_ended(child); k++)
    usleep(1000);
  kill(child, access(awaited, F_OK) == 0 ? signal_number : SIGKILL);
  return finish(child);
}

void check_exit(test_run run, int status, const char *words, const char *file, int line) {
  if (run.status == status && strstr(run.err, words) != NULL)
    return;
  print_error("expected status %d with \"%s\", got %d: %s\n", status, words, run.status, run.err);
  _fail(file, line);
}

void check_contains(const char *text, const char *words, const char *file, int line) {
  if (strstr(text, words) != NULL)
    return;
  print_error("expected \"%s\" in: %s\n", words, text);
  _fail(file, line);
}
