/* What checks have put off until the code behind them takes a rare branch. Needs the lock. */
#pragma once

#include "core/ranges.h"

/* Until the calling thread next launches, omp2cl_catch_up readies the host for these accesses. */
INTERNAL void omp2cl_postpone(const omp2cl_ranges *read, const omp2cl_ranges *written,
                              const char *where);
INTERNAL void omp2cl_postpone_anything(const char *where);
/* The calling thread is about to launch. */
INTERNAL void omp2cl_settle_postponed(void);
