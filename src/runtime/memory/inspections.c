/* Chooses between scanning indices and taking whole objects, and caches the footprints that took a
 * scan. They count as resident data, so instrumented host code reports the writes that outdate them. */
#include "core/mappings.h"
#include "memory/footprint.h"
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

/* Another block may since have taken the address of one of them. */
static bool objects_stand(const omp2cl_footprint *footprint) {
  for (int at = 0; at < footprint->window_count; at++) {
    omp2cl_object was = footprint->windows[at].object;
    if (!was.extent.high) continue;
    omp2cl_object now = omp2cl_find_object(footprint->windows[at].base);
    if (now.extent.low != was.extent.low || now.extent.high != was.extent.high ||
        now.is_certain != was.is_certain)
      return false;
  }
  return true;
}

/* The most that is worth moving to spare a scan: a fixed part, and a part for each iteration. */
enum { CHEAP_BYTES = 1 << 20, CHEAP_BYTES_EACH = 1024 };

/* Arrays that share one block, as in a program's own arena, overlap when each takes all of it. */
static bool serves_well(const omp2cl_footprint *whole, const omp2cl_value *v) {
  if (whole->refusal || !whole->distinct) return false;
  if (!(whole->loop->flags & OMP2CL_LOOP_PREFERS_SCAN)) return true;
  omp2cl_ranges missing = omp2cl_difference(&whole->needed, &omp2cl_tracked.valid);
  long long moved = omp2cl_bytes_in(omp2cl_the_device.shared_memory ? &whole->updated : &missing);
  omp2cl_free_ranges(&missing);
  return (moved - CHEAP_BYTES) / CHEAP_BYTES_EACH < trip_count(v);
}

static omp2cl_footprint *best_footprint(const omp2cl_loop *loop, omp2cl_value *v,
                                        omp2cl_object_use object_use) {
  omp2cl_footprint *whole = omp2cl_inspect_using(loop, v, object_use);
  if (!whole->window_count || serves_well(whole, v)) return whole;
  omp2cl_value *with_windows = copy_values(loop, v);
  omp2cl_footprint *exact = omp2cl_run_inspector(loop, v);
  bool is_better = !exact->refusal;
  if (!is_better) memcpy(v, with_windows, (size_t)loop->value_count * sizeof *v);
  free(with_windows);
  omp2cl_release_footprint(is_better ? whole : exact);
  return is_better ? exact : whole;
}

static omp2cl_footprint *cached_footprint(const omp2cl_loop *loop, omp2cl_value *v,
                                          omp2cl_object_use object_use) {
  if (!(loop->flags & OMP2CL_LOOP_CACHED) || !omp2cl_may_keep_data(loop))
    return best_footprint(loop, v, object_use);
  omp2cl_claim_residency();
  for (int at = inspection_count - 1; at >= 0; at--) {
    const inspection *known = &inspections[at];
    if (!inspection_applies(known, loop, v) || !objects_stand(known->footprint)) continue;
    /* Exact ranges always serve, unless it was for want of objects that they were refused. */
    bool is_exact = !known->footprint->window_count && !known->footprint->refusal;
    if (!is_exact && known->footprint->object_use != object_use) continue;
    omp2cl_state_of(loop)->reused_scans++;
    for (int k = 0; k < loop->computed_count; k++)
      v[loop->computed[k]] = known->after[loop->computed[k]];
    known->footprint->references++;
    return known->footprint;
  }
  size_t size = (size_t)loop->value_count * sizeof *v;
  inspection made = {.before = memcpy(omp2cl_allocate(2, size), v, size)};
  made.footprint = best_footprint(loop, v, object_use);
  if (made.footprint->has_pointees || may_change_unseen(&made.footprint->inspected)) {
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

omp2cl_footprint *omp2cl_footprint_of(const omp2cl_loop *loop, omp2cl_value *v) {
  return cached_footprint(loop, v, NO_OBJECTS);
}

/* A scan pays while its result is reused more often than not. The first may precede the device. */
static bool prefers_exact_ranges(const omp2cl_loop *loop, const omp2cl_state *state) {
  enum { FREE_SCANS = 2 };
  return state->left_its_objects || (loop->flags & OMP2CL_LOOP_PREFERS_SCAN &&
                                     state->scan_requests < FREE_SCANS + 2 * state->reused_scans);
}

omp2cl_footprint *omp2cl_device_footprint(const omp2cl_loop *loop, omp2cl_value *v, bool may_cache) {
  omp2cl_state *state = omp2cl_state_of(loop);
  omp2cl_object_use object_use = prefers_exact_ranges(loop, state) ? NO_OBJECTS : LIKELY_OBJECTS;
  if (!may_cache) return best_footprint(loop, v, object_use);
  long long reused = state->reused_scans;
  omp2cl_footprint *footprint = cached_footprint(loop, v, object_use);
  if (footprint->window_count) state->reused_scans = reused;
  else state->scan_requests++;
  return footprint;
}

void omp2cl_forget_inspections(const omp2cl_ranges *written) {
  for (int at = inspection_count - 1; at >= 0; at--)
    if (omp2cl_overlaps_any(written, &inspections[at].footprint->inspected)) drop_inspection(at);
}

void omp2cl_narrow_to_uninspected(omp2cl_range *range, long long address) {
  for (int at = 0; at < inspection_count; at++)
    omp2cl_narrow_to_gap(range, &inspections[at].footprint->inspected, address);
}

void omp2cl_forget_all_inspections(void) {
  while (inspection_count) drop_inspection(inspection_count - 1);
}

bool omp2cl_has_inspections(void) { return inspection_count; }
