/* Collects what an inspector reports, and derives the sets that launches need. */
#include "core/host_memory.h"
#include "memory/footprint.h"
#include "memory/residency.h"

/* No object lies in the first page or above the limit, and none is so long. */
#define FIRST_PAGE_END 4096
#define ADDRESS_LIMIT (1LL << 57)
#define LONGEST_RANGE (1LL << 46)

static const char unknown_object[] = "one of its pointers leads to no known object";
static const char writes_its_addresses[] =
    "it may write data that its own addresses or bounds depend on";

/* A pointer to the start of one object may be meant as the end of the one before. */
static omp2cl_object with_preceding_object(omp2cl_object object, long long base) {
  if (!object.is_certain || base != object.extent.low) return object;
  omp2cl_object before = omp2cl_find_object(base - 1);
  if (before.extent.high == base) object.extent.low = before.extent.low;
  return object;
}

void omp2cl_touch(omp2cl_footprint *footprint, int memory, long long low, long long high, int flags) {
  omp2cl_range range = {greater(low, FIRST_PAGE_END), lesser(high, ADDRESS_LIMIT)};
  if (low < high && (unsigned long long)high - (unsigned long long)low > LONGEST_RANGE) {
    footprint->refusal = "the range of one of its arrays cannot be bounded";
    return;
  }
  if (range.low >= range.high) return;
  if (flags & OMP2CL_POINTEE) {
    /* Kernels do not check these accesses, so a likely object will not do. */
    omp2cl_object object = with_preceding_object(omp2cl_find_object(low), low);
    footprint->has_pointees = true;
    if (!object.is_certain) {
      footprint->refusal = unknown_object;
      return;
    }
    range = object.extent;
  }
  if (footprint->hulls) {
    omp2cl_touch_hull(footprint, memory, range, flags);
    return;
  }
  omp2cl_reach *reach = &footprint->memories[memory];
  omp2cl_append(&reach->touched, range);
  if (flags & OMP2CL_WRITE) omp2cl_append(&reach->written, range);
  if (is_result_memory(&footprint->loop->memories[memory])) return;
  footprint->write_count += (flags & OMP2CL_WRITE) != 0;
  if (flags & OMP2CL_READ) omp2cl_append(&footprint->read, range);
  if (flags & OMP2CL_SPECULATIVE || footprint->has_doubtful_window) footprint->speculative = true;
  else if (flags & OMP2CL_WRITE)
    omp2cl_append(flags & OMP2CL_DENSE ? &footprint->dense : &footprint->bounded, range);
}

/* Sorting after every write would take quadratic time, so past the first few it may miss recent
 * ones. */
static bool is_known_written(omp2cl_footprint *footprint, omp2cl_range range, int beside) {
  enum { FEW_WRITES = 64 };
  long long known = footprint->early_write_count;
  if (footprint->write_count > (known < FEW_WRITES ? known : 2 * known)) {
    footprint->early_write_count = footprint->write_count;
    for (int at = 0; at < footprint->loop->memory_count; at++) {
      omp2cl_reach *reach = &footprint->memories[at];
      omp2cl_normalise(&reach->written);
      omp2cl_include_all(&reach->early_writes, &reach->written);
    }
  }
  for (int at = 0; at < footprint->loop->memory_count; at++)
    if (at != beside && omp2cl_overlaps(&footprint->memories[at].early_writes, range)) return true;
  return false;
}

/* An inspector that keeps asking is scanning, so it then gets each array in one copy. */
static void fetch_for_inspector(omp2cl_footprint *footprint, omp2cl_range range) {
  enum { FEW_FETCHES = 8 };
  if (++footprint->fetch_count > FEW_FETCHES) {
    EACH_RANGE(dirty, &omp2cl_tracked.dirty) {
      if (ranges_meet(*dirty, range))
        range = (omp2cl_range){lesser(range.low, dirty->low), greater(range.high, dirty->high)};
    }
  }
  omp2cl_sync(range.low, range.high, OMP2CL_READ, omp2cl_state_of(footprint->loop)->place);
}

int omp2cl_inspect(omp2cl_footprint *footprint, long long low, long long high, int beside) {
  omp2cl_range range = {low, high};
  if (low >= high) return 1;
  if (footprint->hulls) return omp2cl_inspect_hull(footprint, range, beside);
  omp2cl_append(beside < 0 ? &footprint->inspected : &footprint->memories[beside].inspected_beside,
                range);
  if (omp2cl_overlaps(&omp2cl_tracked.dirty, range)) fetch_for_inspector(footprint, range);
  if (!is_known_written(footprint, range, beside)) return 1;
  footprint->refusal = writes_its_addresses;
  return 0;
}

int omp2cl_peek(omp2cl_footprint *footprint, void *into, long long address, int size, int beside) {
  if (address >= FIRST_PAGE_END && address < ADDRESS_LIMIT) {
    omp2cl_range range = {address, address + size};
    omp2cl_inspect(footprint, range.low, range.high, beside);
    if (omp2cl_covers(&footprint->readable, range)) {
      omp2cl_copy_unchecked(into, range);
      return 1;
    }
    if (omp2cl_copy_readable(into, range)) {
      omp2cl_include(&footprint->readable,
                     (omp2cl_range){range.low & -SMALLEST_PAGE, page_end(range.high - 1)});
      return 1;
    }
  }
  memset(into, 0, (size_t)size);
  return 0;
}

/* Nothing lies behind a null pointer, so its window is empty. */
int omp2cl_find_window(omp2cl_footprint *footprint, long long base, omp2cl_value *window) {
  if (footprint->object_use == NO_OBJECTS) return 0;
  omp2cl_object object = base ? omp2cl_find_object(base) : (omp2cl_object){{0, 0}, true};
  bool is_checked = footprint->object_use == LIKELY_OBJECTS;
  if (!object.is_certain && !(is_checked && object.extent.high)) {
    footprint->window_count = footprint->has_doubtful_window = 0;
    footprint->lacks_object = true;
    return 0;
  }
  if (!is_checked) object = with_preceding_object(object, base);
  window[0].i = object.extent.low - base;
  window[1].i = object.extent.high - base;
  footprint->has_doubtful_window |= !object.is_certain;
  if (footprint->hulls) return 1;
  footprint->windows = omp2cl_reallocate(footprint->windows, (size_t)footprint->window_count + 1,
                                         sizeof *footprint->windows);
  footprint->windows[footprint->window_count++] = (omp2cl_window){base, object};
  return 1;
}

int omp2cl_is_forced(void) {
  const omp2cl_settings *settings = omp2cl_get_settings();
  return settings->offload != OFFLOAD_AUTO || settings->compare || settings->fraction > 0;
}

/* Cuts the span of the ranges at its widest gaps. */
static void divide_into_segments(omp2cl_reach *reach, int limit) {
  enum { NARROWEST_CUT = 1024 };
  const omp2cl_range *items = reach->touched.items;
  if (!reach->touched.count) return;
  omp2cl_ranges segments = {0};
  omp2cl_include(&segments, omp2cl_hull(&reach->touched));
  while (segments.count < limit) {
    omp2cl_range widest = {0, NARROWEST_CUT};
    for (int at = 1; at < reach->touched.count; at++) {
      omp2cl_range gap = {items[at - 1].high, items[at].low};
      if (gap.high - gap.low > widest.high - widest.low && omp2cl_overlaps(&segments, gap))
        widest = gap;
    }
    if (!widest.low) break;
    omp2cl_exclude(&segments, widest);
  }
  EACH_RANGE(segment, &segments) reach->segments[reach->segment_count++] = *segment;
  omp2cl_free_ranges(&segments);
}

static bool memories_are_distinct(const omp2cl_footprint *footprint) {
  int count = footprint->loop->memory_count;
  for (int a = 0; a < count; a++)
    for (int b = 0; b < count && footprint->memories[a].written.count; b++)
      if (a != b &&
          omp2cl_overlaps_any(&footprint->memories[a].written, &footprint->memories[b].touched))
        return false;
  return true;
}

/* Also merges each memory's inspected bytes into `inspected`. */
static bool writes_inspected_bytes(omp2cl_footprint *footprint) {
  int count = footprint->loop->memory_count;
  bool writes = omp2cl_overlaps_any(&footprint->inspected, &footprint->written) ||
                omp2cl_overlaps_any(&footprint->results, &footprint->inspected);
  for (int a = 0; a < count; a++) {
    omp2cl_ranges *beside = &footprint->memories[a].inspected_beside;
    omp2cl_normalise(beside);
    for (int b = 0; b < count && beside->count; b++)
      writes |= a != b && omp2cl_overlaps_any(beside, &footprint->memories[b].written);
    omp2cl_include_all(&footprint->inspected, beside);
    omp2cl_free_ranges(beside);
    omp2cl_free_ranges(&footprint->memories[a].early_writes);
  }
  omp2cl_free_ranges(&footprint->readable);
  return writes;
}

static void derive_sets(omp2cl_footprint *footprint) {
  omp2cl_normalise(&footprint->read);
  omp2cl_normalise(&footprint->dense);
  omp2cl_normalise(&footprint->bounded);
  omp2cl_normalise(&footprint->inspected);
  for (int at = 0; at < footprint->loop->memory_count; at++) {
    const omp2cl_memory *memory = &footprint->loop->memories[at];
    omp2cl_reach *reach = &footprint->memories[at];
    omp2cl_normalise(&reach->touched);
    omp2cl_normalise(&reach->written);
    divide_into_segments(reach, memory->kind == OMP2CL_INDIRECT ? MOST_SEGMENTS : 1);
    if (is_result_memory(memory)) {
      omp2cl_include_all(&footprint->results, &reach->touched);
    } else {
      omp2cl_include_all(&footprint->touched, &reach->touched);
      omp2cl_include_all(&footprint->written, &reach->written);
    }
  }
  footprint->needed = omp2cl_difference(&footprint->written, &footprint->dense);
  omp2cl_include_all(&footprint->needed, &footprint->read);
  footprint->updated = omp2cl_intersection(&footprint->written, &footprint->read);
  footprint->distinct = memories_are_distinct(footprint);
}

omp2cl_footprint *omp2cl_inspect_using(const omp2cl_loop *loop, omp2cl_value *v,
                                       omp2cl_object_use object_use) {
  omp2cl_footprint *footprint = omp2cl_allocate(1, sizeof *footprint);
  footprint->loop = loop;
  footprint->references = 1;
  footprint->object_use = object_use;
  footprint->memories = omp2cl_allocate((size_t)loop->memory_count, sizeof *footprint->memories);
  if (!loop->inspector(v, footprint) && !footprint->refusal)
    footprint->refusal =
        footprint->lacks_object ? unknown_object : "a run-time check of its values failed";
  derive_sets(footprint);
  if (writes_inspected_bytes(footprint)) footprint->refusal = writes_its_addresses;
  return footprint;
}

void omp2cl_release_footprint(omp2cl_footprint *footprint) {
  if (--footprint->references) return;
  for (int at = 0; at < footprint->loop->memory_count; at++) {
    omp2cl_free_ranges(&footprint->memories[at].touched);
    omp2cl_free_ranges(&footprint->memories[at].written);
  }
  omp2cl_ranges *sets[] = {&footprint->touched, &footprint->read,     &footprint->written,
                           &footprint->dense,   &footprint->needed,   &footprint->updated,
                           &footprint->results, &footprint->inspected, &footprint->bounded};
  for (int at = 0; at < COUNT_OF(sets); at++) omp2cl_free_ranges(sets[at]);
  free(footprint->memories);
  free(footprint->windows);
  free(footprint);
}
