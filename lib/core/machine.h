/* How much memory there is, in bytes. Each gives infinity where it finds no bound. */
#ifndef CTM_CORE_MACHINE_H
#define CTM_CORE_MACHINE_H

/* What all processes of this job share: the machine's, or less in a container or a batch job. */
double ctm_machine_memory(void);

/* What this process alone may take, as `ulimit -v` and `ulimit -d` set it. */
double ctm_process_memory(void);

/* The least limit of a process's Linux control groups and their parents. `membership` is a file
 * like /proc/self/cgroup, and `mount` a folder like /sys/fs/cgroup. */
double ctm_group_memory(const char *membership, const char *mount);

#endif
