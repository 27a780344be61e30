/* Checks in instrumented host code: the addresses that a statement may access, and the list of
 * those accesses. A check holds the lock from opening to closing. */
#include "core/host_memory.h"
#include "device/device.h"
#include "memory/intervals.h"
#include "memory/residency.h"

/* Past these, telling the parts of an access apart costs more than it can save. */
enum { NARROWEST_SKIPPED_GAP = 64, MOST_PIECES = 1 << 16, LONGEST_TABLE = 1 << 23 };

/* Nothing is written or discarded until the check closes, when it is known that the statement
 * leaves alone the memory from which its addresses were loaded. */
static struct {
  const char *where;
  omp2cl_interval *terms;
  int term_count, saved_errno;
  omp2cl_ranges loaded, read, written, overwritten, freed;
  omp2cl_deallocator *release;
  bool anything;
} open_check;

static omp2cl_term new_term(omp2cl_interval values) {
  int count = open_check.term_count++;
  if (!(count & (count - 1)))
    open_check.terms = omp2cl_reallocate(open_check.terms, 2 * (size_t)count + 1, sizeof values);
  open_check.terms[count] = values;
  return count;
}

static omp2cl_interval values_of(omp2cl_term term) { return open_check.terms[term]; }

/* A term with no value stands for code that does not run. */
static omp2cl_term apply_to_terms(omp2cl_interval (*operation)(omp2cl_interval, omp2cl_interval),
                                  omp2cl_term left, omp2cl_term right) {
  omp2cl_interval a = values_of(left), b = values_of(right);
  return new_term(holds_none(a) || holds_none(b) ? NO_VALUE : operation(a, b));
}

static omp2cl_interval least_to_greatest(omp2cl_interval a, omp2cl_interval b) {
  return dense_interval(a.low, b.high);
}

omp2cl_term omp2cl_is(long long value) { return new_term(dense_interval(value, value)); }

omp2cl_term omp2cl_plus(omp2cl_term a, omp2cl_term b) {
  return apply_to_terms(omp2cl_interval_sum, a, b);
}

omp2cl_term omp2cl_times(omp2cl_term a, omp2cl_term b) {
  return apply_to_terms(omp2cl_interval_product, a, b);
}

omp2cl_term omp2cl_minus(omp2cl_term a, omp2cl_term b) {
  return omp2cl_plus(a, omp2cl_times(b, omp2cl_is(-1)));
}

omp2cl_term omp2cl_over(omp2cl_term a, omp2cl_term b) {
  return apply_to_terms(omp2cl_interval_quotient, a, b);
}

omp2cl_term omp2cl_modulo(omp2cl_term a, omp2cl_term b) {
  return apply_to_terms(omp2cl_interval_remainder, a, b);
}

omp2cl_term omp2cl_from_to(omp2cl_term a, omp2cl_term b) {
  return apply_to_terms(least_to_greatest, a, b);
}

omp2cl_term omp2cl_either(omp2cl_term a, omp2cl_term b) {
  return new_term(omp2cl_interval_union(values_of(a), values_of(b)));
}

omp2cl_term omp2cl_inside(omp2cl_term address, long long start, long long size) {
  return new_term(omp2cl_interval_between(values_of(address), start, start + size - 1));
}

omp2cl_term omp2cl_fit(omp2cl_term term, omp2cl_type type) {
  omp2cl_interval it = values_of(term);
  if (holds_none(it)) return term;
  if (size_of_type(type) == 8)
    return is_signed_type(type) || it.low >= 0 ? term : new_term(ANY_VALUE);
  long long count = 1LL << 8 * size_of_type(type), low = is_signed_type(type) ? -count / 2 : 0;
  bool fits = it.low >= low && it.high < low + count;
  return fits ? term : new_term(dense_interval(low, low + count - 1));
}

static bool may_be_mapped(omp2cl_interval address) {
  return address.low >= 0 && address.high <= LLONG_MAX / 2;
}

/* The statement may guard its load, so the addresses may be invalid. */
static bool read_ahead(void *into, omp2cl_range range) {
  omp2cl_sync(range.low, range.high, OMP2CL_READ, open_check.where);
  return omp2cl_copy_readable(into, range);
}

static long long integer_at(const char *bytes, omp2cl_type type) {
  long long value = 0; /* Only little-endian hosts have translated loops. */
  memcpy(&value, bytes, size_of_type(type));
  if (size_of_type(type) == 8 || !is_signed_type(type)) return value;
  long long count = 1LL << 8 * size_of_type(type);
  return value >= count / 2 ? value - count : value;
}

/* Many addresses are a table of rows or of indices. Scanning it pays only where it saves copies. */
omp2cl_term omp2cl_load(omp2cl_term term, omp2cl_type type) {
  omp2cl_interval address = values_of(term), found = NO_VALUE;
  long long size = (long long)size_of_type(type);
  if (holds_none(address)) return term;
  bool can_scan = holds_one(address) ||
                  (!omp2cl_the_device.shared_memory && address.stride >= size && !address.width);
  if (!can_scan || !may_be_mapped(address) || address.high - address.low > LONGEST_TABLE)
    return omp2cl_fit(new_term(ANY_VALUE), type);
  omp2cl_range range = {address.low, address.high + size};
  char *bytes = omp2cl_allocate((size_t)(range.high - range.low), 1);
  omp2cl_include(&open_check.loaded, range);
  if (!read_ahead(bytes, range)) found = ANY_VALUE;
  else
    for (long long at = 0; at <= address.high - address.low; at += greater(address.stride, 1)) {
      long long value = integer_at(bytes + at, type);
      found = omp2cl_interval_union(found, dense_interval(value, value));
    }
  free(bytes);
  return new_term(found);
}

omp2cl_term omp2cl_string_size(omp2cl_term term) {
  omp2cl_interval address = values_of(term);
  char bytes[64];
  const long long step = (long long)sizeof bytes;
  if (!holds_one(address) || !may_be_mapped(address)) return new_term(ANY_VALUE);
  /* Aligned pieces cross no page, and a string that meets an unreadable one can go no further. */
  omp2cl_range piece = {address.low, (address.low | (step - 1)) + 1};
  for (; read_ahead(bytes, piece); piece = (omp2cl_range){piece.high, piece.high + step}) {
    const char *end = memchr(bytes, 0, (size_t)(piece.high - piece.low));
    if (piece.low - address.low > SMALLEST_PAGE) return new_term(ANY_VALUE);
    if (!end) continue;
    piece.high = piece.low + (end - bytes) + 1;
    break;
  }
  omp2cl_include(&open_check.loaded, (omp2cl_range){address.low, piece.high});
  return omp2cl_is(piece.high - address.low);
}

static void note_access(omp2cl_ranges *list, omp2cl_interval address, omp2cl_interval size) {
  omp2cl_range hull = {greater(address.low, 0), LLONG_MAX};
  if (holds_none(address) || holds_none(size)) return;
  if (size.low >= 0 && address.high <= LLONG_MAX - size.high) hull.high = address.high + size.high;
  bool in_pieces = !omp2cl_the_device.shared_memory && may_be_mapped(address) &&
                   hull.high <= LLONG_MAX / 2 &&
                   address.stride - address.width - size.high >= NARROWEST_SKIPPED_GAP &&
                   (address.high - address.low) / address.stride < MOST_PIECES;
  if (!in_pieces && hull.low < hull.high) omp2cl_append(list, hull);
  for (long long at = address.low; in_pieces && size.high && at <= address.high; at += address.stride)
    omp2cl_append(list, (omp2cl_range){at, lesser(at + address.width + size.high, hull.high)});
}

void omp2cl_will_read(omp2cl_term address, omp2cl_term size) {
  note_access(&open_check.read, values_of(address), values_of(size));
}

void omp2cl_will_write(omp2cl_term address, omp2cl_term size) {
  note_access(&open_check.written, values_of(address), values_of(size));
}

void omp2cl_will_overwrite(omp2cl_term address, omp2cl_term size) {
  omp2cl_interval at = values_of(address), bytes = values_of(size);
  bool exact = holds_one(at) && holds_one(bytes) && bytes.low >= 0;
  note_access(exact ? &open_check.overwritten : &open_check.written, at, bytes);
}

void omp2cl_will_read_anywhere(void) {
  note_access(&open_check.read, ANY_VALUE, dense_interval(1, 1));
}

void omp2cl_will_free_with(omp2cl_term term, omp2cl_deallocator *release) {
  open_check.release = release;
  omp2cl_interval block = values_of(term);
  /* Blocks are aligned, so their first bytes are never adjacent and stay apart in the list. */
  if (holds_one(block)) note_access(&open_check.freed, block, dense_interval(1, 1));
  else open_check.anything = true;
}

void omp2cl_will_allocate(void) {
  /* Only a speculative range can cover memory that is not yet allocated. */
  open_check.anything |= omp2cl_tracked.speculative;
}

#ifdef __GLIBC__
/* The statement may guard its call, so the stream may be closed. Null stands for all streams. */
static void note_stream(long long address) {
  enum { HAS_DESCRIPTOR = 0x2000 }; /* _IO_IS_FILEBUF */
  FILE stream[1];
  omp2cl_range whole = {address, address + (long long)sizeof stream};
  if (!omp2cl_copy_readable(stream, whole) || !(stream->_flags & HAS_DESCRIPTOR) ||
      stream->_fileno < 0) {
    open_check.anything = true;
    return;
  }
  omp2cl_range buffer = {(intptr_t)stream->_IO_buf_base, (intptr_t)stream->_IO_buf_end};
  if (buffer.low < buffer.high) omp2cl_append(&open_check.written, buffer);
}
#else
static void note_stream(long long address) {
  FILE *stream = pointer_to(address);
  bool is_standard = stream == stdin || stream == stdout || stream == stderr;
  open_check.anything |= !is_standard || fileno(stream) < 0;
}
#endif

void omp2cl_will_use_stream(omp2cl_term term) {
  omp2cl_interval stream = values_of(term);
  if (holds_one(stream) && may_be_mapped(stream)) note_stream(stream.low);
  else open_check.anything |= !holds_none(stream);
}

void omp2cl_will_use_standard_streams(void) {
  FILE *const streams[] = {stdin, stdout, stderr};
  for (int at = 0; at < COUNT_OF(streams); at++)
    if (streams[at]) note_stream((intptr_t)streams[at]);
}

void omp2cl_will_read_clock(void) {
  if (omp2cl_running_device()) omp2cl_finish();
}

int omp2cl_begin_check(const char *where) {
  int saved_errno = errno;
  omp2cl_lock();
  open_check.where = where;
  open_check.saved_errno = saved_errno;
  open_check.anything = false;
  return 1;
}

void omp2cl_close_check(void) {
  const char *where = open_check.where;
  int saved_errno = open_check.saved_errno;
  omp2cl_ranges *lists[] = {&open_check.loaded, &open_check.read, &open_check.written,
                            &open_check.overwritten, &open_check.freed};
  for (int at = 0; at < COUNT_OF(lists); at++) omp2cl_normalise(lists[at]);
  if (open_check.anything || omp2cl_overlaps_any(&open_check.loaded, &open_check.written) ||
      omp2cl_overlaps_any(&open_check.loaded, &open_check.overwritten)) {
    omp2cl_sync_all(where);
  } else {
    omp2cl_sync_ranges(&open_check.read, OMP2CL_READ, where);
    omp2cl_sync_ranges(&open_check.written, OMP2CL_READ | OMP2CL_WRITE, where);
    omp2cl_sync_ranges(&open_check.overwritten, OMP2CL_WRITE | OMP2CL_DENSE, where);
    EACH_RANGE(block, &open_check.freed) omp2cl_sync_free(block->low, open_check.release, where);
    omp2cl_publish_residency();
  }
  for (int at = 0; at < COUNT_OF(lists); at++) omp2cl_free_ranges(lists[at]);
  free(open_check.terms);
  open_check.terms = NULL;
  open_check.term_count = 0;
  omp2cl_unlock();
  errno = saved_errno;
}
