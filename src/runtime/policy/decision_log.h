/* What OMP2CL_LOG=decisions prints. */
#pragma once

#include "policy/decide.h"
#include "policy/forecast.h"

INTERNAL void omp2cl_log_decision(const omp2cl_profile *entry, const char *why);
INTERNAL void omp2cl_log_prediction(omp2cl_profile *entry, const double *features);
INTERNAL void omp2cl_log_outcome(const omp2cl_profile *entry, omp2cl_side side,
                                 const omp2cl_outcome *outcome);
