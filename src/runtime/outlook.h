/* Looks ahead: what each side would cost a loop, and the loops that move with it, for the rest of the
 * run. These functions need the runtime's lock. */
#ifndef OMP2CL_OUTLOOK_H
#define OMP2CL_OUTLOOK_H

#include "forecast.h"

/* Puts two entries, and all that are grouped with either, in one group. */
INTERNAL void omp2cl_join(const omp2cl_experience *entry, const omp2cl_experience *other);
/* Whether one decision covers both entries. */
INTERNAL bool omp2cl_moves_with(const omp2cl_experience *entry, const omp2cl_experience *other);
/* Whether it does better to go to the device with its group than to stay behind alone. */
INTERNAL bool omp2cl_follows(const omp2cl_experience *entry);

/* Seconds, summed over the entry and those that move with it. */
typedef struct {
  double host, offloaded; /* For the rest of the run. */
  double timed_host;      /* The part of `host` that rests on measurements. */
  double gain;            /* Their difference, less a margin where it rests on predictions. */
  double per_run;         /* On the host, in a whole run. */
  double move;            /* Carrying the data across. */
  double start;           /* Starting the device and its compiler, which other loops may share. */
  double build;           /* Compiling or loading kernels. */
  double regret;
} omp2cl_outlook;

INTERNAL omp2cl_outlook omp2cl_outlook_of(const omp2cl_experience *entry);
/* Seconds to compile or load its kernels, if this run has not. */
INTERNAL double omp2cl_build_cost(const omp2cl_experience *entry);
/* How much of the outlook's start and build the other entries stand to repay. */
INTERNAL double omp2cl_shared_costs(const omp2cl_experience *entry, const omp2cl_outlook *outlook);

/* Seconds for the whole run, as far as it can be foreseen. */
typedef struct {
  double length;
  double gain; /* By the loops that have moved or should. */
} omp2cl_prospect;

INTERNAL omp2cl_prospect omp2cl_prospect_of_run(void);

/* At exit: notes what the run lost for want of compiled kernels. */
INTERNAL void omp2cl_add_regrets(double run_seconds);

#endif
