/* What each loop has done so far, for OMP2CL_LOG=summary and OMP2CL_RECORD. Needs the lock. */
#pragma once

#include "report/timing.h"
#include "team/bypass.h"

typedef enum { TO_DEVICE, TO_HOST } omp2cl_direction;

/* Copies of one loop's data that have one cause. */
typedef struct omp2cl_cause {
  struct omp2cl_cause *next;
  omp2cl_direction direction;
  char *where;
  long long copies, bytes;
  double seconds;
} omp2cl_cause;

typedef struct omp2cl_variant_use {
  struct omp2cl_variant_use *next;
  char name[64];
  long long runs; /* Each slice of an execution counts. */
} omp2cl_variant_use;

/* The first element on which the two paths disagreed. */
typedef struct {
  int order;           /* Among the loops with a difference, from 1. Zero if this has none. */
  long long execution; /* Of this loop, from 1. */
  long long count;     /* Of the scalars that differed in that execution. */
  char array[96], index[160], host[40], device[40];
} omp2cl_disagreement;

typedef struct {
  long long device_runs, host_runs, split_runs, native_runs, fallbacks, launches, compared, bytes[2];
  double kernel_seconds, host_seconds, build_seconds, copy_seconds;
  double native_seconds;         /* Among host_seconds. */
  omp2cl_account time;           /* Its part of the run, with its copies and the waits for its kernels. */
  omp2cl_variant_use *variants;  /* In the order of their first use. */
  const char *decision;          /* Why it last went to the device or did not. A literal, or null. */
  char variant[64], reason[200]; /* The last that ran, and the last for falling back. */
  char native_refusal[80];       /* Why its native kernels last could not run. */
  omp2cl_cause *causes;
  omp2cl_disagreement disagreement;
  char unordered[96], unread[96]; /* Names of the values that comparison left out, by cause. */
} omp2cl_totals;

/* It owns its texts, since the loop's library may be unloaded before the report is written. */
typedef struct omp2cl_state {
  struct omp2cl_state *next;
  char *id, *file, *place; /* The place is "file:line". */
  int line, part_count;
  bool is_region;
  struct omp2cl_state **parts; /* Of a fused loop or a region. */
  omp2cl_totals totals;
  omp2cl_bypass bypass;
  bool reorders;    /* It adds floating-point values in an order of its own. */
  bool left_its_objects;                 /* Its accesses have missed their windows, yet were valid. */
  long long scan_requests, reused_scans; /* Exact footprints that it needed, and those in the cache. */
  bool was_fusable; /* When last checked. */
  bool flushes;     /* Its next launch should flush subnormal numbers to zero. */
  unsigned pool_modes; /* The omp2cl_float_modes of its threads, when they were last asked. */
  unsigned long long mode_checks;
  int program_count;
  struct omp2cl_program *programs; /* Four for each variant; see omp2cl_program_of. */
  double seconds_per_work;         /* Of its kernels, when last timed. */
} omp2cl_state;

INTERNAL omp2cl_state *omp2cl_state_of(const omp2cl_loop *loop);
INTERNAL omp2cl_state *omp2cl_first_state(void);

static inline bool was_reached(const omp2cl_state *state) {
  return state->totals.device_runs || state->totals.host_runs;
}

INTERNAL void omp2cl_count_variant(omp2cl_totals *totals, const char *name, long long runs);
/* A kernel has run for that long, until `end`. */
INTERNAL void omp2cl_count_kernel(omp2cl_state *state, double seconds, double end);
/* These count what began at `start` and has just ended: a wait for the device, and starting or
 * closing it or building a program. */
INTERNAL void omp2cl_count_wait(double start);
INTERNAL void omp2cl_count_start_up(double start);
INTERNAL double omp2cl_start_up_seconds(void);
/* Divides the waits so far among the loops, by the time of their kernels. */
INTERNAL void omp2cl_settle_waits(void);

/* Counts a copy that began at `start` and has just ended. */
INTERNAL void omp2cl_count_copy(omp2cl_state *state, omp2cl_direction direction, long long bytes,
                                const char *where, double start);
/* Gives a copy's cause further time from `start` to now, of which the predictor is not told. */
INTERNAL void omp2cl_charge_copy(omp2cl_state *state, omp2cl_direction direction, const char *where,
                                 double start);
/* All time spent so far copying this loop's data, fetches that the host forced later included. */
INTERNAL double omp2cl_copy_seconds(const omp2cl_loop *loop);
/* The time that the copies of all loops have taken. */
INTERNAL double omp2cl_all_copy_seconds(void);
INTERNAL void omp2cl_clear_statistics(void);

/* ---- What is written at exit: summary.c, record.c, and report.c for both ---- */

INTERNAL void omp2cl_print_summary(const omp2cl_run_times *times);
INTERNAL void omp2cl_append_record(const char *path, const omp2cl_run_times *times);
INTERNAL void omp2cl_report(void);
