/* The open checkpoints, and their logs of stores. */
#include "memory/checkpoint.h"

typedef struct omp2cl_logged_store {
  struct omp2cl_logged_store *earlier;
  omp2cl_range range; /* From the first byte that changed to the last, within one page. */
  char bytes[];       /* The range before the store, and then after it. */
} logged_store;

static omp2cl_checkpoint *innermost_checkpoint;

bool omp2cl_open_checkpoint(omp2cl_checkpoint *checkpoint, const omp2cl_ranges *outputs,
                            const omp2cl_footprint *footprint) {
  *checkpoint = (omp2cl_checkpoint){.outer = innermost_checkpoint,
                                    .logged = omp2cl_difference(outputs, &footprint->dense)};
  innermost_checkpoint = checkpoint;
  omp2cl_exclude_all(&checkpoint->logged, &footprint->results);
  omp2cl_ranges owned = omp2cl_difference(outputs, &checkpoint->logged);
  bool saved = omp2cl_take_snapshot(&checkpoint->owned, &owned, false);
  omp2cl_free_ranges(&owned);
  return saved;
}

void omp2cl_restore_checkpoint(const omp2cl_checkpoint *checkpoint) {
  omp2cl_restore_snapshot(&checkpoint->owned);
  for (const logged_store *store = checkpoint->latest; store; store = store->earlier)
    omp2cl_store_changes(store->range, store->bytes,
                         store->bytes + (store->range.high - store->range.low));
}

void omp2cl_close_checkpoint(omp2cl_checkpoint *checkpoint) {
  if (innermost_checkpoint == checkpoint) innermost_checkpoint = checkpoint->outer;
  for (logged_store *store; (store = checkpoint->latest); free(store))
    checkpoint->latest = store->earlier;
  omp2cl_free_ranges(&checkpoint->logged);
  omp2cl_free_snapshot(&checkpoint->owned);
}

bool omp2cl_logs_any(const omp2cl_ranges *ranges) {
  for (const omp2cl_checkpoint *each = innermost_checkpoint; each; each = each->outer)
    if (omp2cl_overlaps_any(&each->logged, ranges)) return true;
  return false;
}

static void log_page(omp2cl_checkpoint *checkpoint, omp2cl_range range, const char *now,
                     const char *before) {
  long long first = 0, end = range.high - range.low;
  if (!memcmp(now, before, (size_t)end)) return;
  while (now[first] == before[first]) first++;
  while (now[end - 1] == before[end - 1]) end--;
  size_t size = (size_t)(end - first);
  logged_store *store = omp2cl_allocate(1, sizeof *store + 2 * size);
  store->earlier = checkpoint->latest;
  store->range = (omp2cl_range){range.low + first, range.low + end};
  memcpy(store->bytes, before + first, size);
  memcpy(store->bytes + size, now + first, size);
  checkpoint->latest = store;
}

static void log_store(omp2cl_checkpoint *checkpoint, omp2cl_range range, const char *now,
                      const char *before) {
  omp2cl_ranges pieces = omp2cl_within(&checkpoint->logged, range);
  EACH_RANGE(piece, &pieces) {
    for (long long at = piece->low; at < piece->high; at = page_end(at))
      log_page(checkpoint, (omp2cl_range){at, lesser(page_end(at), piece->high)},
               now + (at - range.low), before + (at - range.low));
  }
  omp2cl_free_ranges(&pieces);
}

void omp2cl_store_output(omp2cl_range range, const char *now, const char *before) {
  for (omp2cl_checkpoint *each = innermost_checkpoint; each; each = each->outer)
    log_store(each, range, now, before ? before : pointer_to(range.low));
  if (before) omp2cl_store_changes(range, now, before);
  else memcpy(pointer_to(range.low), now, (size_t)(range.high - range.low));
}

/* The whole elements, counted from `base`, from the first change within `range` to the last. */
static omp2cl_range changed_span(const omp2cl_ranges *changes, omp2cl_range range, long long base,
                                 long long element) {
  omp2cl_ranges inside = omp2cl_within(changes, range);
  omp2cl_range span = omp2cl_hull(&inside);
  omp2cl_free_ranges(&inside);
  if (span.low >= span.high) return span;
  long long head = ((span.low - base) % element + element) % element;
  long long tail = ((base - span.high) % element + element) % element;
  return (omp2cl_range){greater(span.low - head, range.low), lesser(span.high + tail, range.high)};
}

void omp2cl_narrow_writes(omp2cl_footprint *footprint, const omp2cl_value *v,
                          const omp2cl_checkpoint *checkpoint) {
  omp2cl_ranges changes = {0}, within_objects = {0};
  omp2cl_include_all(&within_objects, &footprint->dense);
  omp2cl_include_all(&within_objects, &footprint->bounded);
  for (const logged_store *store = checkpoint->latest; store; store = store->earlier)
    omp2cl_append(&changes, store->range);
  omp2cl_normalise(&changes);
  omp2cl_free_ranges(&footprint->written);
  for (int at = 0; at < footprint->loop->memory_count; at++) {
    const omp2cl_memory *memory = &footprint->loop->memories[at];
    omp2cl_ranges *written = &footprint->memories[at].written;
    if (is_result_memory(memory)) continue;
    omp2cl_ranges kept = omp2cl_intersection(written, &within_objects);
    EACH_RANGE(range, written) {
      long long base = memory->kind == OMP2CL_INDIRECT ? range->low : v[memory->base].i;
      omp2cl_range span = changed_span(&changes, *range, base, greater(memory->element_size, 1));
      if (span.low < span.high) omp2cl_include(&kept, span);
    }
    omp2cl_free_ranges(written);
    *written = kept;
    omp2cl_include_all(&footprint->written, written);
  }
  omp2cl_free_ranges(&changes);
  omp2cl_free_ranges(&within_objects);
}
