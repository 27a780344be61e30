/* A quick test that a loop's arrays lie apart. It keeps one range for each memory, needs no lock and
 * allocates nothing. Where it fails, the exact footprint may still succeed. */
#include "memory/footprint.h"

enum { MOST_HULLS = 64 };

static void widen_hull(omp2cl_range *hull, omp2cl_range range) {
  if (hull->low >= hull->high) *hull = range;
  else *hull = (omp2cl_range){lesser(hull->low, range.low), greater(hull->high, range.high)};
}

static bool hulls_meet(omp2cl_range a, omp2cl_range b) { return a.low < b.high && b.low < a.high; }

static bool is_written_by_other(const omp2cl_footprint *footprint, omp2cl_range range, int memory) {
  for (int at = 0; at < footprint->loop->memory_count; at++)
    if (at != memory && hulls_meet(footprint->hulls[at].written, range)) return true;
  return false;
}

void omp2cl_touch_hull(omp2cl_footprint *footprint, int memory, omp2cl_range range, int flags) {
  footprint->touch_count++;
  widen_hull(&footprint->hulls[memory].touched, range);
  if (flags & OMP2CL_WRITE) widen_hull(&footprint->hulls[memory].written, range);
}

/* Loads of no memory come from all over, such as a struct on the stack and another on the heap, so
 * each keeps a range of its own for as long as there is room. */
bool omp2cl_inspect_hull(omp2cl_footprint *footprint, omp2cl_range range, int beside) {
  int at = beside >= 0 ? beside : footprint->hull_count;
  if (at == MOST_HULLS) at--;
  else if (beside < 0) footprint->hulls[footprint->hull_count++] = (omp2cl_hull_set){{0, 0}, {0, 0}, {0, 0}};
  widen_hull(&footprint->hulls[at].inspected, range);
  if (is_written_by_other(footprint, range, beside)) footprint->refusal = "it writes what it reads";
  return !footprint->refusal;
}

bool omp2cl_hulls_are_apart(const omp2cl_loop *loop, omp2cl_inspection *inspection,
                            omp2cl_value *v, long long *touches) {
  *touches = 0;
  if (loop->memory_count >= MOST_HULLS) return false;
  omp2cl_hull_set hulls[MOST_HULLS];
  memset(hulls, 0, (size_t)loop->memory_count * sizeof *hulls);
  omp2cl_footprint footprint = {
      .loop = loop, .object_use = CERTAIN_OBJECTS, .hulls = hulls, .hull_count = loop->memory_count};
  bool are_apart = inspection(v, &footprint) && !footprint.refusal;
  for (int at = 0; are_apart && at < footprint.hull_count; at++)
    are_apart = !is_written_by_other(&footprint, hulls[at].touched, at) &&
                !is_written_by_other(&footprint, hulls[at].inspected, at);
  *touches = footprint.touch_count;
  omp2cl_free_ranges(&footprint.readable);
  return are_apart;
}
