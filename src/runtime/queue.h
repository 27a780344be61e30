/* Commands on the device's queue. Each returns false on failure; see omp2cl_last_failure. */
#ifndef OMP2CL_QUEUE_H
#define OMP2CL_QUEUE_H

#include "device.h"
#include "ledger.h"
#include "ranges.h"

typedef struct {
  cl_kernel kernel;
  int dimensions;
  size_t global[3], local[3];
  const char *name;
  omp2cl_state *state; /* The loop to charge, or null. */
} omp2cl_launch;

INTERNAL bool omp2cl_enqueue(const omp2cl_launch *launch);
/* The source may change as soon as it returns. */
INTERNAL bool omp2cl_write_buffer(cl_mem buffer, long long offset, long long size,
                                  const void *from);
/* Waits for the bytes. */
INTERNAL bool omp2cl_read_buffer(cl_mem buffer, long long offset, long long size, void *into);
/* The same for rows of a buffer, which lie end to end on the host. */
INTERNAL bool omp2cl_write_rows(cl_mem buffer, omp2cl_rows rows, const void *from);
INTERNAL bool omp2cl_read_rows(cl_mem buffer, omp2cl_rows rows, void *into);
INTERNAL bool omp2cl_copy_buffer(cl_mem from, long long from_offset, cl_mem to, long long to_offset,
                                 long long size);

/* Kernels enqueued after omp2cl_hold_kernels wait, until they are all let go or all cancelled. */
INTERNAL bool omp2cl_hold_kernels(int count);
INTERNAL void omp2cl_let_kernels_go(void);
INTERNAL void omp2cl_cancel_kernels(void);

#endif
