/* Looks ahead: what each side would cost a loop, and the loops that share its data, for the rest of
 * the run. These functions need the runtime's lock. */
#ifndef OMP2CL_FORECAST_H
#define OMP2CL_FORECAST_H

#include "experience.h"

/* Updates the entry's predictions. Says in `basis`, unless null, how the speed-up was found. */
INTERNAL void omp2cl_predict(omp2cl_experience *entry, const double *features, char *basis,
                             size_t room);

INTERNAL bool omp2cl_is_measured(const omp2cl_experience *entry, omp2cl_side side);
/* Seconds for one execution: measured if it has been, and else predicted. */
INTERNAL double omp2cl_seconds_on(const omp2cl_experience *entry, omp2cl_side side);
/* SIDE_DEVICE, or SIDE_SPLIT where that is clearly faster. */
INTERNAL omp2cl_side omp2cl_offloaded_side(const omp2cl_experience *entry);
/* Executions still to come, at a cautious guess. */
INTERNAL double omp2cl_future_calls(const omp2cl_experience *entry);

/* Whether one decision covers both entries. */
INTERNAL bool omp2cl_moves_with(const omp2cl_experience *entry, const omp2cl_experience *other);

/* Seconds, summed over the entry and those that move with it. */
typedef struct {
  double host, offloaded; /* For the rest of the run. */
  double timed_host;      /* The part of `host` that rests on measurements. */
  double gain;            /* Their difference, less a margin where it rests on predictions. */
  double per_run;         /* On the host, in a whole run. */
  double move;            /* Carrying the data across. */
  double build;           /* Compiling or loading kernels. */
  double regret;
} omp2cl_outlook;

INTERNAL omp2cl_outlook omp2cl_outlook_of(const omp2cl_experience *entry);
/* Seconds to compile or load its kernels, if this run has not. */
INTERNAL double omp2cl_build_cost(const omp2cl_experience *entry);
/* Seconds to start the device, if it is not running. */
INTERNAL double omp2cl_start_cost(const omp2cl_experience *entry);
/* How much of the costs of starting and building other entries stand to repay. */
INTERNAL double omp2cl_shared_costs(const omp2cl_experience *entry);

/* How long recent launches waited beyond their best: the sign of a busy device. */
INTERNAL omp2cl_series *omp2cl_queue_delays(void);
/* At exit: notes what the run lost for want of compiled kernels. */
INTERNAL void omp2cl_add_regrets(double run_seconds);

#endif
