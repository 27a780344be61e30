/* The program's objects: which heap block, mapping or static variable an address lies in. Nothing
 * here needs the runtime's lock. */
#pragma once

#include "core/ranges.h"

typedef struct {
  omp2cl_range extent; /* Empty if the object is unknown. */
  bool is_certain;     /* Otherwise it may have been freed since, and its pages may be unmapped. */
} omp2cl_object;

INTERNAL omp2cl_object omp2cl_find_object(long long address);

/* True only for an object that is certain. A pointer past the end of one may find the next. */
static inline bool omp2cl_object_at(long long address, omp2cl_range *extent) {
  omp2cl_object found = omp2cl_find_object(address);
  *extent = found.extent;
  return found.is_certain;
}

/* variables.c: a static variable of the executable, or an empty range. */
INTERNAL omp2cl_range omp2cl_variable_at(long long address);
