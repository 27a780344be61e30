/* The bytes of an MPI message. The program's own MPI library describes the datatype. Its handles
 * are integers in MPICH and pointers in Open MPI, and either travels in one integer register. */
#include "checks/check.h"

#include <dlfcn.h>

static struct {
  int (*initialized)(int *), (*finalized)(int *);
  int (*size)(intptr_t, int *), (*release)(intptr_t *);
  int (*extent)(intptr_t, intptr_t *, intptr_t *);
  int (*true_extent)(intptr_t, intptr_t *, intptr_t *);
  int (*envelope)(intptr_t, int *, int *, int *, int *);
  int (*contents)(intptr_t, int, int, int, int *, intptr_t *, intptr_t *);
  bool is_complete;
} mpi_library;

static bool find_mpi_function(void *into, const char *name) {
  void *function = dlsym(RTLD_DEFAULT, name);
  memcpy(into, &function, sizeof function);
  return function;
}

static void find_mpi_library(void) {
  mpi_library.is_complete =
      find_mpi_function(&mpi_library.initialized, "PMPI_Initialized") &&
      find_mpi_function(&mpi_library.finalized, "PMPI_Finalized") &&
      find_mpi_function(&mpi_library.size, "PMPI_Type_size") &&
      find_mpi_function(&mpi_library.release, "PMPI_Type_free") &&
      find_mpi_function(&mpi_library.extent, "PMPI_Type_get_extent") &&
      find_mpi_function(&mpi_library.true_extent, "PMPI_Type_get_true_extent") &&
      find_mpi_function(&mpi_library.envelope, "PMPI_Type_get_envelope") &&
      find_mpi_function(&mpi_library.contents, "PMPI_Type_get_contents");
}

static bool mpi_is_running(void) {
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  int started = 0, ended = 1;
  pthread_once(&once, find_mpi_library);
  return mpi_library.is_complete && !mpi_library.initialized(&started) &&
         !mpi_library.finalized(&ended) && started && !ended;
}

/* Whether the type's constructor took so many integers and types, and no address. */
static bool is_built_from(intptr_t type, int integers, int types) {
  int counts[3] = {-1, -1, -1}, combiner;
  return !mpi_library.envelope(type, &counts[0], &counts[1], &counts[2], &combiner) &&
         counts[0] == integers && !counts[1] && counts[2] == types;
}

/* The blocks of a vector, such as a column of a matrix. Any other type is one block, gaps and all. */
static omp2cl_rows blocks_of(intptr_t type, omp2cl_range hull) {
  int vector[3] = {0}, size = 0;
  intptr_t no_address, element = 0;
  if (!is_built_from(type, 3, 1) ||
      mpi_library.contents(type, 3, 0, 1, vector, &no_address, &element))
    return one_row(hull);
  long long count = vector[0], length = vector[1], stride = vector[2];
  if (!is_built_from(element, 0, 0)) mpi_library.release(&element);
  else if (count > 1 && stride > length && !mpi_library.size(element, &size) &&
           ((count - 1) * stride + length) * size == hull.high - hull.low)
    return (omp2cl_rows){hull.low, length * size, stride * size, count};
  return one_row(hull);
}

static omp2cl_term offsets_of(omp2cl_term count, long long step) {
  omp2cl_term last = omp2cl_minus(count, omp2cl_is(1));
  return omp2cl_times(omp2cl_from_to(omp2cl_is(0), last), omp2cl_is(step));
}

void omp2cl_will_pass_message(omp2cl_term buffer, omp2cl_term count, omp2cl_term datatype,
                              int flags) {
  omp2cl_interval handle = omp2cl_term_values(datatype);
  intptr_t type = (intptr_t)handle.low, lower, step, first, span;
  if (holds_none(handle)) return;
  if (!holds_one(handle) || !mpi_is_running() || mpi_library.extent(type, &lower, &step) ||
      mpi_library.true_extent(type, &first, &span)) {
    omp2cl_give_up_check();
    return;
  }
  omp2cl_rely_on(datatype);
  omp2cl_rows blocks = blocks_of(type, (omp2cl_range){first, first + span});
  omp2cl_term start = omp2cl_plus(buffer, omp2cl_is(blocks.low));
  omp2cl_term elements = offsets_of(count, step);
  omp2cl_term address =
      omp2cl_plus(omp2cl_plus(start, elements), offsets_of(omp2cl_is(blocks.count), blocks.pitch));
  /* A type may reach from its buffer into other objects, unless it is one of MPI's own. */
  if (is_built_from(type, 0, 0)) address = omp2cl_near(address, buffer);
  else if (is_private_address(omp2cl_term_values(buffer))) omp2cl_give_up_check();
  (flags & OMP2CL_WRITE ? omp2cl_will_write : omp2cl_will_read)(address, omp2cl_is(blocks.width));
}
