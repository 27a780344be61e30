/* Projects what each side would cost a loop and its group for the rest of the run. Needs the
 * lock. */
#pragma once

#include "policy/forecast.h"

/* Puts two entries, and all that are grouped with either, in one group. */
INTERNAL void omp2cl_join(const omp2cl_profile *entry, const omp2cl_profile *other);
/* Whether one decision covers both entries. */
INTERNAL bool omp2cl_moves_with(const omp2cl_profile *entry, const omp2cl_profile *other);
/* Whether it does better to go to the device with its group than to stay behind alone. */
INTERNAL bool omp2cl_follows(const omp2cl_profile *entry);

/* Seconds, summed over the entry and those that move with it. */
typedef struct {
  double host, offloaded; /* For the rest of the run. */
  double timed_host;      /* The part of `host` that rests on measurements. */
  double gain;            /* Their difference, less a margin where it rests on predictions. */
  double per_run;         /* On the host, in a whole run. */
  double move;            /* Carrying the data across. */
  double start;           /* Starting the device and its compiler, which other loops may share. */
  double build;           /* Compiling or loading kernels. */
} omp2cl_projection;

INTERNAL omp2cl_projection omp2cl_projection_of(const omp2cl_profile *entry);
/* How much of the projection's start and build the other entries stand to repay. */
INTERNAL double omp2cl_shared_costs(const omp2cl_profile *entry, const omp2cl_projection *projection);

/* Seconds for the whole run, as far as it can be foreseen. */
typedef struct {
  double length;
  double gain; /* By the loops that have moved or should. */
} omp2cl_run_projection;

INTERNAL omp2cl_run_projection omp2cl_project_run(void);
