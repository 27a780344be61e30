/* How much data an execution would move, for the policy. Needs the lock. */
#ifndef OMP2CL_TRAFFIC_H
#define OMP2CL_TRAFFIC_H

#include "core/ranges.h"

typedef struct {
  double written;   /* Bytes that the loop may write. */
  double to_device;        /* Bytes that running it on the device would send first. */
  double to_host;          /* Bytes that running it on the host would fetch first. */
  int span_count;          /* The spans of its largest arrays, to tell which loops share data. */
  omp2cl_range spans[8];
} omp2cl_traffic;

/* Runs the inspector on prepared values; false if it refuses. It does not start the device. */
INTERNAL bool omp2cl_measure_traffic(const omp2cl_loop *loop, omp2cl_value *v,
                                     omp2cl_traffic *traffic);

#endif
