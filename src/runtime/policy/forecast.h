/* What one execution of a loop would take on each side, and how many are to come.
 * All but omp2cl_predict_native need the runtime's lock. */
#pragma once

#include "policy/profile.h"

/* The original loop's time over that of its native kernels, with vectors of so many bytes. Fills the
 * first LOOP_ATTRIBUTES with what the tree was asked. */
INTERNAL double omp2cl_predict_native(const omp2cl_loop *loop, const double *features, int threads,
                                      int vector_bytes, double *attributes);
/* Updates the entry's predictions. Says in `basis`, unless null, how the speed-up was found. */
INTERNAL void omp2cl_predict(omp2cl_profile *entry, const double *features, char *basis, size_t room);

INTERNAL bool omp2cl_is_measured(const omp2cl_profile *entry, omp2cl_side side);
/* Whether the host's time is known well enough to justify a switch. The first executions may be
 * slow from touching new memory, and a projection multiplies that error by all those to come. */
INTERNAL bool omp2cl_knows_host(const omp2cl_profile *entry);
/* Seconds for one execution: measured if it has been, and else predicted. */
INTERNAL double omp2cl_seconds_on(const omp2cl_profile *entry, omp2cl_side side);
/* SIDE_DEVICE, or SIDE_SPLIT where that is clearly faster. */
INTERNAL omp2cl_side omp2cl_offloaded_side(const omp2cl_profile *entry);
/* Executions still to come, at a cautious guess. */
INTERNAL double omp2cl_future_calls(const omp2cl_profile *entry);

/* Seconds that one execution would save by leaving the host, less a margin on predictions. */
INTERNAL double omp2cl_gain_per_call(const omp2cl_profile *entry);

/* How long recent launches waited beyond their best: the sign of a busy device. */
INTERNAL omp2cl_series *omp2cl_queue_delays(void);
