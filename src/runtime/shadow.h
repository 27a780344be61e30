/* On a device that shares the host's memory, gives a job's kernels a private copy of a mirror, so
 * that the runtime can tell exactly which bytes they change, or discard their work. */
#ifndef OMP2CL_SHADOW_H
#define OMP2CL_SHADOW_H

#include "buffers.h"
#include "footprint.h"

/* A list; null is the empty one. */
typedef struct omp2cl_shadow omp2cl_shadow;

/* Shadows each mirror in which the footprint writes bytes that a checkpoint logs. Drop the list
 * even if this fails. */
INTERNAL bool omp2cl_make_shadows(omp2cl_shadow **shadows, const omp2cl_footprint *footprint);
/* Copies the host's bytes in the ranges into the shadows that cover them. */
INTERNAL void omp2cl_fill_shadows(const omp2cl_shadow *shadows, const omp2cl_ranges *ranges,
                                  bool speculative);
/* Stores what the kernels changed. They must have finished, for this and for dropping. */
INTERNAL void omp2cl_commit_shadows(const omp2cl_shadow *shadows);
INTERNAL void omp2cl_drop_shadows(omp2cl_shadow *shadows);

#endif
