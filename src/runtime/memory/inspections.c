/* Caches the footprints that took a scan of index arrays or row tables. They count as resident
 * data, so instrumented host code reports the writes that outdate them. */
#include "memory/footprint.h"
#include "memory/mappings.h"
#include "memory/residency.h"

typedef struct {
  omp2cl_footprint *footprint;
  omp2cl_value *before, *after; /* The slots as the inspector found them, and as it left them. */
} inspection;

enum { MOST_INSPECTIONS = 64 };
static inspection inspections[MOST_INSPECTIONS]; /* The most recently made comes last. */
static int inspection_count;

static void drop_inspection(int at) {
  omp2cl_release_footprint(inspections[at].footprint);
  free(inspections[at].before);
  inspection_count--;
  memmove(&inspections[at], &inspections[at + 1],
          (size_t)(inspection_count - at) * sizeof(inspection));
}

static bool inspection_applies(const inspection *known, const omp2cl_loop *loop,
                               const omp2cl_value *v) {
  const omp2cl_value *was = known->before;
  if (known->footprint->loop != loop) return false;
  if (was[OMP2CL_BEGIN].i != v[OMP2CL_BEGIN].i || was[OMP2CL_END].i != v[OMP2CL_END].i)
    return false;
  for (int at = 0; at < loop->key_count; at++)
    if (was[loop->keys[at]].i != v[loop->keys[at]].i) return false;
  return true;
}

static bool may_change_unseen(const omp2cl_ranges *inspected) {
  omp2cl_ranges shared = omp2cl_shared_part(inspected);
  bool any = shared.count;
  omp2cl_free_ranges(&shared);
  return any;
}

omp2cl_footprint *omp2cl_footprint_of(const omp2cl_loop *loop, omp2cl_value *v) {
  if (!(loop->flags & OMP2CL_LOOP_CACHED) || !omp2cl_may_keep_data(loop))
    return omp2cl_run_inspector(loop, v);
  omp2cl_claim_residency();
  for (int at = inspection_count - 1; at >= 0; at--) {
    const inspection *known = &inspections[at];
    if (!inspection_applies(known, loop, v)) continue;
    for (int k = 0; k < loop->computed_count; k++)
      v[loop->computed[k]] = known->after[loop->computed[k]];
    known->footprint->references++;
    return known->footprint;
  }
  size_t size = (size_t)loop->value_count * sizeof *v;
  inspection made = {.before = memcpy(omp2cl_allocate(2, size), v, size)};
  made.footprint = omp2cl_run_inspector(loop, v);
  if (may_change_unseen(&made.footprint->inspected)) {
    free(made.before);
    omp2cl_publish_residency();
    return made.footprint;
  }
  made.footprint->references++;
  made.after = memcpy(made.before + loop->value_count, v, size);
  if (inspection_count == MOST_INSPECTIONS) drop_inspection(0);
  inspections[inspection_count++] = made;
  omp2cl_publish_residency();
  return made.footprint;
}

void omp2cl_forget_inspections(const omp2cl_ranges *written) {
  for (int at = inspection_count - 1; at >= 0; at--)
    if (omp2cl_overlaps_any(written, &inspections[at].footprint->inspected)) drop_inspection(at);
}

void omp2cl_forget_all_inspections(void) {
  while (inspection_count) drop_inspection(inspection_count - 1);
}

bool omp2cl_has_inspections(void) { return inspection_count; }
