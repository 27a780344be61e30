/* Sets of address ranges. */
#include "core/ranges.h"

static void reserve_ranges(omp2cl_ranges *set, int count) {
  if (count <= set->room) return;
  set->room = 2 * count + 2;
  set->items = omp2cl_reallocate(set->items, (size_t)set->room, sizeof *set->items);
}

/* The index of the first range that ends after the address. */
static int first_range_after(const omp2cl_ranges *set, long long address) {
  int low = 0, high = set->count;
  while (low < high) {
    int middle = low + (high - low) / 2;
    if (set->items[middle].high > address) high = middle;
    else low = middle + 1;
  }
  return low;
}

static void splice_ranges(omp2cl_ranges *set, int from, int to, const omp2cl_range *with,
                          int count) {
  reserve_ranges(set, set->count + 1);
  memmove(set->items + from + count, set->items + to, (size_t)(set->count - to) * sizeof *with);
  memcpy(set->items + from, with, (size_t)count * sizeof *with);
  set->count += count - (to - from);
}

void omp2cl_include(omp2cl_ranges *set, omp2cl_range range) {
  if (range.low >= range.high) return;
  int from = first_range_after(set, range.low);
  if (from && set->items[from - 1].high == range.low) from--;
  int to = from;
  for (; to < set->count && set->items[to].low <= range.high; to++) {
    range.low = lesser(range.low, set->items[to].low);
    range.high = greater(range.high, set->items[to].high);
  }
  splice_ranges(set, from, to, &range, 1);
}

void omp2cl_exclude(omp2cl_ranges *set, omp2cl_range range) {
  int from = first_range_after(set, range.low), to = from, count = 0;
  while (to < set->count && set->items[to].low < range.high) to++;
  if (from == to || range.low >= range.high) return;
  omp2cl_range ends[2] = {{0, 0}, {0, 0}}, first = set->items[from], last = set->items[to - 1];
  if (first.low < range.low) ends[count++] = (omp2cl_range){first.low, range.low};
  if (last.high > range.high) ends[count++] = (omp2cl_range){range.high, last.high};
  splice_ranges(set, from, to, ends, count);
}

/* Adds a range that starts no earlier than the last one does. */
static void extend_ranges(omp2cl_ranges *set, omp2cl_range range) {
  if (set->count && set->items[set->count - 1].high >= range.low) {
    omp2cl_range *last = &set->items[set->count - 1];
    last->high = greater(last->high, range.high);
  } else {
    reserve_ranges(set, set->count + 1);
    set->items[set->count++] = range;
  }
}

/* Splicing is quadratic when both sets are large; past this size they are rebuilt in one pass. */
enum { FEW_RANGES = 16 };

void omp2cl_include_all(omp2cl_ranges *set, const omp2cl_ranges *other) {
  if (other->count <= FEW_RANGES) {
    EACH_RANGE(range, other) omp2cl_include(set, *range);
    return;
  }
  omp2cl_ranges both = {0};
  for (int a = 0, b = 0; a < set->count || b < other->count;) {
    bool ours = b == other->count || (a < set->count && set->items[a].low < other->items[b].low);
    extend_ranges(&both, ours ? set->items[a++] : other->items[b++]);
  }
  free(set->items);
  *set = both;
}

void omp2cl_exclude_all(omp2cl_ranges *set, const omp2cl_ranges *other) {
  if (other->count <= FEW_RANGES) {
    EACH_RANGE(range, other) omp2cl_exclude(set, *range);
    return;
  }
  omp2cl_ranges rest = omp2cl_difference(set, other);
  free(set->items);
  *set = rest;
}

omp2cl_ranges omp2cl_intersection(const omp2cl_ranges *a, const omp2cl_ranges *b) {
  omp2cl_ranges common = {0};
  EACH_RANGE(range, a) {
    for (int at = first_range_after(b, range->low); at < b->count; at++) {
      omp2cl_range other = b->items[at];
      if (other.low >= range->high) break;
      extend_ranges(
          &common, (omp2cl_range){greater(range->low, other.low), lesser(range->high, other.high)});
    }
  }
  return common;
}

omp2cl_ranges omp2cl_difference(const omp2cl_ranges *a, const omp2cl_ranges *b) {
  omp2cl_ranges rest = {0};
  EACH_RANGE(range, a) {
    long long low = range->low;
    for (int at = first_range_after(b, low); at < b->count && b->items[at].low < range->high;
         at++) {
      if (b->items[at].low > low) extend_ranges(&rest, (omp2cl_range){low, b->items[at].low});
      low = b->items[at].high;
    }
    if (low < range->high) extend_ranges(&rest, (omp2cl_range){low, range->high});
  }
  return rest;
}

omp2cl_ranges omp2cl_within(const omp2cl_ranges *set, omp2cl_range range) {
  return omp2cl_intersection(&(omp2cl_ranges){&range, range.low < range.high, 1}, set);
}

void omp2cl_free_ranges(omp2cl_ranges *set) {
  free(set->items);
  *set = (omp2cl_ranges){0};
}

bool omp2cl_overlaps(const omp2cl_ranges *set, omp2cl_range range) {
  int at = first_range_after(set, range.low);
  return range.low < range.high && at < set->count && set->items[at].low < range.high;
}

bool omp2cl_overlaps_any(const omp2cl_ranges *a, const omp2cl_ranges *b) {
  /* The rows of an array mostly lie in the same gap of `b` as the one before, which saves a search.
   */
  omp2cl_range gap = {0, 0};
  EACH_RANGE(range, a) {
    if (range->low >= range->high || (range->low >= gap.low && range->high <= gap.high)) continue;
    int next = first_range_after(b, range->low);
    gap = (omp2cl_range){range->low, next < b->count ? b->items[next].low : LLONG_MAX};
    if (gap.high < range->high) return true;
  }
  return false;
}

bool omp2cl_covers(const omp2cl_ranges *set, omp2cl_range range) {
  int at = first_range_after(set, range.low);
  return at < set->count && set->items[at].low <= range.low && set->items[at].high >= range.high;
}

void omp2cl_narrow_to_gap(omp2cl_range *range, const omp2cl_ranges *set, long long address) {
  int next = first_range_after(set, address);
  if (next) range->low = greater(range->low, set->items[next - 1].high);
  if (next == set->count) return;
  range->high = set->items[next].low > address ? lesser(range->high, set->items[next].low) : 0;
}

long long omp2cl_bytes_in(const omp2cl_ranges *set) {
  long long bytes = 0;
  EACH_RANGE(range, set) bytes += range->high - range->low;
  return bytes;
}

omp2cl_range omp2cl_hull(const omp2cl_ranges *set) {
  if (!set->count) return (omp2cl_range){0, 0};
  return (omp2cl_range){set->items[0].low, set->items[set->count - 1].high};
}

void omp2cl_append(omp2cl_ranges *list, omp2cl_range range) {
  /* An inspector often walks a few streams at once, so look at the last few ranges. */
  for (int at = list->count - 1; at >= 0 && at >= list->count - 4; at--) {
    omp2cl_range *recent = &list->items[at];
    if (range.low > recent->high || range.high < recent->low) continue;
    *recent = (omp2cl_range){lesser(recent->low, range.low), greater(recent->high, range.high)};
    return;
  }
  if (list->count == list->room) {
    omp2cl_normalise(list);
    reserve_ranges(list, 2 * list->count + 1);
  }
  list->items[list->count++] = range;
}

static int compare_lows(const void *a, const void *b) {
  long long left = ((const omp2cl_range *)a)->low, right = ((const omp2cl_range *)b)->low;
  return (left > right) - (left < right);
}

void omp2cl_normalise(omp2cl_ranges *list) {
  int count = list->count;
  if (count < 2) return;
  qsort(list->items, (size_t)count, sizeof *list->items, compare_lows);
  list->count = 0;
  for (int at = 0; at < count; at++) extend_ranges(list, list->items[at]);
}
