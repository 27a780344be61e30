/* What every file of the runtime needs: the C library, settings, the clock, messages and the
 * cache directory. Include it first, since it selects the C library's features. */
#pragma once

#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif
#ifndef _DARWIN_C_SOURCE
#define _DARWIN_C_SOURCE
#endif
#include <errno.h>
#include <limits.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "omp2cl.h"

/* Marks what the runtime's files share with each other, but not with the program. */
#define INTERNAL extern __attribute__((visibility("hidden")))
#define PRINTF_LIKE(at) __attribute__((format(printf, at, at + 1)))
#define COUNT_OF(array) ((int)(sizeof(array) / sizeof *(array)))

static inline long long lesser(long long a, long long b) { return a < b ? a : b; }
static inline long long greater(long long a, long long b) { return a > b ? a : b; }
static inline void *pointer_to(long long address) { return (void *)(uintptr_t)address; }

static inline size_t size_of_type(omp2cl_type type) {
  static const unsigned char sizes[] = {1, 1, 2, 2, 4, 4, 8, 8, 4, 8};
  return sizes[type];
}

static inline bool is_signed_type(omp2cl_type type) {
  return type == OMP2CL_I8 || type == OMP2CL_I16 || type == OMP2CL_I32 || type == OMP2CL_I64;
}

static inline double least(double a, double b) { return a < b ? a : b; }
static inline double most(double a, double b) { return a > b ? a : b; }

/* ---- settings.c ---- */

typedef enum {
  OFFLOAD_AUTO, OFFLOAD_NEVER, OFFLOAD_ALWAYS, OFFLOAD_MANDATORY, OFFLOAD_NATIVE
} omp2cl_offload_mode;
typedef enum { REORDER_AUTO, REORDER_NEVER, REORDER_ALWAYS } omp2cl_reorder_mode;

typedef struct {
  omp2cl_offload_mode offload;
  omp2cl_reorder_mode reorder;
  bool fuse, log_summary, log_decisions;
  bool inexact_floats;   /* A device may flush subnormal floats, and divide them inexactly. */
  double fraction;       /* Of each loop for the device, from 0 to 1; negative if not fixed. */
  const char *device; /* These five are null when unset. */
  const char *trace, *record, *compare, *samples;
  int widest_native; /* The widest omp2cl_instruction_set that native kernels may use; -1 for none. */
  int local_rank; /* Among the MPI ranks on this machine, or negative. */
} omp2cl_settings;

/* The environment, read on first use. */
INTERNAL const omp2cl_settings *omp2cl_get_settings(void);

/* Whether anyone will read the totals. */
static inline bool is_reporting(const omp2cl_settings *settings) {
  return settings->log_summary || settings->record || settings->trace;
}

/* ---- base.c ---- */

/* Seconds on a monotonic clock. */
INTERNAL double omp2cl_now(void);
/* One line on standard error, after "omp2cl: ". */
INTERNAL void omp2cl_say(const char *format, ...) PRINTF_LIKE(1);
/* Says why, and ends the program without running its exit handlers, which could see stale data. */
INTERNAL void omp2cl_fatal(const char *format, ...) PRINTF_LIKE(1) __attribute__((noreturn));
/* For small records, without which the runtime cannot keep its promises: fatal on failure. */
INTERNAL void *omp2cl_allocate(size_t count, size_t size);
INTERNAL void *omp2cl_reallocate(void *block, size_t count, size_t size);
INTERNAL char *omp2cl_copy_text(const char *text);
/* A JSON string, or null. */
INTERNAL void omp2cl_print_json_text(FILE *out, const char *text);

/* Whether RLIMIT_FSIZE allows a file of this size. Writing past it would kill the program. */
INTERNAL bool omp2cl_file_may_reach(long long size);

#define HASH_START 0xcbf29ce484222325u
INTERNAL uint64_t omp2cl_hash(uint64_t hash, const void *bytes, size_t size);

static inline long long trip_count(const omp2cl_value *v) {
  return v[OMP2CL_END].i - v[OMP2CL_BEGIN].i;
}

/* The caller frees the copy. */
static inline omp2cl_value *copy_values(const omp2cl_loop *loop, const omp2cl_value *v) {
  size_t size = (size_t)loop->value_count * sizeof *v;
  return memcpy(omp2cl_allocate(size, 1), v, size);
}

/* A copy for just these iterations. */
static inline omp2cl_value *omp2cl_narrowed(const omp2cl_loop *loop, const omp2cl_value *whole,
                                            long long begin, long long end) {
  omp2cl_value *v = copy_values(loop, whole);
  v[OMP2CL_BEGIN].i = begin;
  v[OMP2CL_END].i = end;
  return v;
}

/* ---- cache.c: files in the user's cache directory. Failure only means a miss. ---- */

/* Writes the path of a file in the cache, making the directory; false if there is none to trust. */
INTERNAL bool omp2cl_cache_path(const char *name, char *path, size_t room);
/* The contents, from malloc and followed by a zero byte; null if missing or damaged. */
INTERNAL void *omp2cl_cache_read(const char *name, size_t *size);
/* Replaces the file atomically, with a checksum. */
INTERNAL void omp2cl_cache_write(const char *name, const void *bytes, size_t size);
/* cache_limit.c: after so many bytes were written, keeps the cache within its size. */
INTERNAL void omp2cl_note_cache_growth(size_t size);
