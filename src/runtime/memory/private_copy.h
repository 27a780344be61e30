/* On a device that shares the host's memory, gives a job's kernels a private copy of a device
 * buffer, so that the runtime can tell exactly which bytes they change, or discard their work. */
#ifndef OMP2CL_PRIVATE_COPY_H
#define OMP2CL_PRIVATE_COPY_H

#include "memory/buffers.h"
#include "memory/footprint.h"

/* A list; null is the empty one. */
typedef struct omp2cl_private_copy omp2cl_private_copy;

/* Copies each device buffer in which the footprint writes bytes that a checkpoint logs. Drop the
 * list even if this fails. */
INTERNAL bool omp2cl_make_private_copies(omp2cl_private_copy **private_copies,
                                         const omp2cl_footprint *footprint);
/* Copies the host's bytes in the ranges into the private copies that cover them. */
INTERNAL void omp2cl_fill_private_copies(const omp2cl_private_copy *private_copies,
                                         const omp2cl_ranges *ranges, bool speculative);
/* Stores what the kernels changed. They must have finished, for this and for dropping. */
INTERNAL void omp2cl_commit_private_copies(const omp2cl_private_copy *private_copies);
INTERNAL void omp2cl_drop_private_copies(omp2cl_private_copy *private_copies);

#endif
