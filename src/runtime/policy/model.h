/* The learned part of the predictor: decision trees, and the attributes that they test. Nothing
 * here needs the lock. */
#pragma once

#include "core/base.h"

/* In the order of ATTRIBUTES in src/cost/model/attributes.ts, which says what they mean. */
/* clang-format off */
#define MODEL_ATTRIBUTES(X) \
  X(f1) X(f2) X(f3) X(f4) X(work) X(items) X(bytes) X(math) X(divisions) X(strided) X(indirect) \
  X(atomics) X(guessed) X(advantage) X(estimate) X(elements) X(reuse)
/* clang-format on */

#define ATTRIBUTE_INDEX(name) ATTRIBUTE_##name,
enum { MODEL_ATTRIBUTES(ATTRIBUTE_INDEX) ATTRIBUTE_COUNT, LOOP_ATTRIBUTES = ATTRIBUTE_elements };

/* Fills the first LOOP_ATTRIBUTES, all but the estimate. */
INTERNAL void omp2cl_derive_attributes(const double *features, double *attributes);

/* The trees that speak for a device of this kind, if any do: OMP2CL_MODEL's, else the program's. */
INTERNAL const struct omp2cl_trees *omp2cl_trees_for(const omp2cl_loop *loop, bool is_cpu);

/* The speed-up at the leaf that the attributes reach. Describes the way in `path`, unless null. */
INTERNAL double omp2cl_walk_tree(const omp2cl_node *tree, const double *attributes, char *path,
                                 size_t room);
