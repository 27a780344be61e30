/* The totals of the parallel constructs that were not translated. */
#pragma once

#include "report/timing.h"

/* It owns its texts, since the construct's library may be unloaded before the report is written. */
typedef struct omp2cl_construct_state {
  struct omp2cl_construct_state *next;
  char *file, *place, *directive, *reason;
  int line;
  long long runs;
  omp2cl_account time;
} omp2cl_construct_state;

static inline long long runs_of_construct(const omp2cl_construct_state *state) {
  return __atomic_load_n(&state->runs, __ATOMIC_RELAXED);
}

/* These need the lock. */
INTERNAL omp2cl_construct_state *omp2cl_first_construct(void);
INTERNAL void omp2cl_clear_constructs(void);
