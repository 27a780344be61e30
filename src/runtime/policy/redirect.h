/* Lets code that works in place run without effect, by pointing what it writes at copies. Needs the
 * lock. */
#pragma once

#include "memory/footprint.h"

typedef struct {
  int count;
  char **blocks;     /* For each memory; null unless it is written. */
  long long *shifts; /* From a byte of it to that byte's copy. */
} omp2cl_redirection;

/* Changes the base addresses in `v`, from which the footprint came. False if some write could still
 * reach the program's data, or the copies would exceed `most_bytes`. Free it either way. */
INTERNAL bool omp2cl_redirect_writes(omp2cl_redirection *redirection, const omp2cl_footprint *footprint,
                                     omp2cl_value *v, long long most_bytes);
INTERNAL void omp2cl_free_redirection(omp2cl_redirection *redirection);
