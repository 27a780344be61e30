/* Checks in instrumented host code: interval arithmetic for the addresses that a statement may
 * access, and the list of those accesses. A check holds the lock from opening to closing. */
#include "device.h"
#include "hostmemory.h"
#include "residency.h"

static const omp2cl_interval any_value = {LLONG_MIN, LLONG_MAX}, no_value = {1, 0};

/* Nothing is written or discarded until the check closes, when it is known that the statement
 * leaves alone the memory from which its addresses were loaded. */
static struct {
  const char *where;
  omp2cl_ranges loaded, read, written, overwritten, freed;
  bool anything;
} open_check;

static bool holds_none(omp2cl_interval it) { return it.low > it.high; }
static bool holds_one(omp2cl_interval it) { return it.low == it.high; }

static omp2cl_interval hull_of_four(const long long *corners) {
  return (omp2cl_interval){
      lesser(lesser(corners[0], corners[1]), lesser(corners[2], corners[3])),
      greater(greater(corners[0], corners[1]), greater(corners[2], corners[3]))};
}

omp2cl_interval omp2cl_plus(omp2cl_interval a, omp2cl_interval b) {
  omp2cl_interval sum = {0, 0};
  if (holds_none(a) || holds_none(b)) return no_value;
  bool overflows = __builtin_add_overflow(a.low, b.low, &sum.low) ||
                   __builtin_add_overflow(a.high, b.high, &sum.high);
  return overflows ? any_value : sum;
}

omp2cl_interval omp2cl_times(omp2cl_interval a, omp2cl_interval b) {
  long long corners[4] = {0};
  if (holds_none(a) || holds_none(b)) return no_value;
  for (int at = 0; at < 4; at++)
    if (__builtin_mul_overflow(at & 1 ? a.high : a.low, at & 2 ? b.high : b.low, &corners[at]))
      return any_value;
  return hull_of_four(corners);
}

omp2cl_interval omp2cl_minus(omp2cl_interval a, omp2cl_interval b) {
  return omp2cl_plus(a, omp2cl_times(b, omp2cl_is(-1)));
}

omp2cl_interval omp2cl_over(omp2cl_interval a, omp2cl_interval b) {
  if (holds_none(a) || holds_none(b)) return no_value;
  if ((b.low <= 0 && b.high >= 0) || a.low == LLONG_MIN) return any_value;
  return hull_of_four(
      (long long[]){a.low / b.low, a.low / b.high, a.high / b.low, a.high / b.high});
}

omp2cl_interval omp2cl_modulo(omp2cl_interval a, omp2cl_interval b) {
  if (holds_none(a) || holds_none(b)) return no_value;
  if (b.low <= 0) return any_value;
  if (holds_one(a) && holds_one(b)) return omp2cl_is(a.low % b.low);
  return (omp2cl_interval){greater(lesser(a.low, 0), 1 - b.high),
                           lesser(greater(a.high, 0), b.high - 1)};
}

omp2cl_interval omp2cl_from_to(omp2cl_interval a, omp2cl_interval b) {
  return holds_none(a) || holds_none(b) ? no_value : (omp2cl_interval){a.low, b.high};
}

omp2cl_interval omp2cl_either(omp2cl_interval a, omp2cl_interval b) {
  if (holds_none(a) || holds_none(b)) return holds_none(a) ? b : a;
  return (omp2cl_interval){lesser(a.low, b.low), greater(a.high, b.high)};
}

static bool is_signed_type(omp2cl_type type) {
  return type == OMP2CL_I8 || type == OMP2CL_I16 || type == OMP2CL_I32 || type == OMP2CL_I64;
}

omp2cl_interval omp2cl_fit(omp2cl_interval it, omp2cl_type type) {
  if (holds_none(it)) return it;
  if (size_of_type(type) == 8) return is_signed_type(type) || it.low >= 0 ? it : any_value;
  long long count = 1LL << 8 * size_of_type(type), low = is_signed_type(type) ? -count / 2 : 0;
  return it.low >= low && it.high < low + count ? it : (omp2cl_interval){low, low + count - 1};
}

omp2cl_interval omp2cl_load(omp2cl_interval address, omp2cl_type type) {
  union {
    uint8_t u8;
    uint16_t u16;
    uint32_t u32;
    int64_t i64;
  } cell = {.i64 = 0};
  long long size = (long long)size_of_type(type);
  if (holds_none(address)) return address;
  if (!holds_one(address) || address.low < 0 || address.low > LLONG_MAX - SMALLEST_PAGE * 2)
    return any_value;
  omp2cl_range range = {address.low, address.low + size};
  omp2cl_sync(range.low, range.high, OMP2CL_READ, open_check.where);
  omp2cl_include(&open_check.loaded, range);
  /* The statement may guard this load, so the address may be invalid. */
  int saved_errno = errno;
  bool readable = omp2cl_copy_readable(&cell, range);
  errno = saved_errno;
  if (!readable) return any_value;
  if (size == 8) return omp2cl_is(cell.i64);
  long long value = size == 1 ? cell.u8 : size == 2 ? cell.u16 : cell.u32, count = 1LL << 8 * size;
  return omp2cl_is(is_signed_type(type) && value >= count / 2 ? value - count : value);
}

omp2cl_interval omp2cl_inside(omp2cl_interval address, long long start, long long size) {
  return (omp2cl_interval){greater(address.low, start), lesser(address.high, start + size - 1)};
}

static void note_access(omp2cl_ranges *list, omp2cl_interval address, omp2cl_interval size) {
  omp2cl_range range = {greater(address.low, 0), LLONG_MAX};
  if (holds_none(address) || holds_none(size)) return;
  if (size.low >= 0 && address.high <= LLONG_MAX - size.high) range.high = address.high + size.high;
  if (range.low < range.high) omp2cl_include(list, range);
}

void omp2cl_will_read(omp2cl_interval address, omp2cl_interval size) {
  note_access(&open_check.read, address, size);
}

void omp2cl_will_write(omp2cl_interval address, omp2cl_interval size) {
  note_access(&open_check.written, address, size);
}

void omp2cl_will_overwrite(omp2cl_interval address, omp2cl_interval size) {
  bool exact = holds_one(address) && holds_one(size) && size.low >= 0;
  note_access(exact ? &open_check.overwritten : &open_check.written, address, size);
}

void omp2cl_will_read_anywhere(void) { omp2cl_will_read(any_value, omp2cl_is(1)); }

void omp2cl_will_free(omp2cl_interval block) {
  /* Blocks are aligned, so their first bytes are never adjacent and stay apart in the list. */
  if (holds_one(block)) note_access(&open_check.freed, block, omp2cl_is(1));
  else open_check.anything = true;
}

void omp2cl_will_allocate(void) {
  /* Only a speculative range can cover memory that is not yet allocated. */
  open_check.anything |= omp2cl_tracked.speculative;
}

int omp2cl_begin_check(const char *where) {
  omp2cl_lock();
  open_check.where = where;
  open_check.anything = false;
  return 1;
}

void omp2cl_close_check(void) {
  int saved_errno = errno;
  const char *where = open_check.where;
  if (open_check.anything || omp2cl_overlaps_any(&open_check.loaded, &open_check.written) ||
      omp2cl_overlaps_any(&open_check.loaded, &open_check.overwritten)) {
    omp2cl_sync_all(where);
  } else {
    omp2cl_sync_ranges(&open_check.read, OMP2CL_READ, where);
    omp2cl_sync_ranges(&open_check.written, OMP2CL_READ | OMP2CL_WRITE, where);
    omp2cl_sync_ranges(&open_check.overwritten, OMP2CL_WRITE | OMP2CL_DENSE, where);
    for (int at = 0; at < open_check.freed.count; at++)
      omp2cl_sync_free(pointer_to(open_check.freed.items[at].low), where);
    omp2cl_publish_residency();
  }
  omp2cl_ranges *lists[] = {&open_check.loaded, &open_check.read, &open_check.written,
                            &open_check.overwritten, &open_check.freed};
  for (int at = 0; at < COUNT_OF(lists); at++) omp2cl_free_ranges(lists[at]);
  omp2cl_unlock();
  errno = saved_errno;
}
