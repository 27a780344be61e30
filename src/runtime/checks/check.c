/* Lists what the code behind a check may do, and readies the host for it when the check closes. */
#include "checks/check.h"
#include "core/host_memory.h"
#include "memory/postponed.h"
#include "memory/residency.h"

#include <sys/stat.h>

/* Past these, telling the parts of an access apart costs more than it can save. */
enum { NARROWEST_SKIPPED_GAP = 64, MOST_PIECES = 1 << 16 };

typedef enum {
  USE_READ,
  USE_WRITE,
  USE_OVERWRITE,
  USE_RELEASE,
  USE_FREE,
  USE_STREAM,
  USE_SINGLE
} use_kind;

typedef struct {
  use_kind kind;
  omp2cl_term address, size;
  bool is_postponed;
} host_use;

typedef struct {
  omp2cl_ranges read, written, overwritten, released, freed;
} check_ranges;

/* Nothing is written or discarded until the check closes, when it is known which of its terms were
 * read from memory that the code changes. */
static struct {
  const char *where;
  host_use *uses;
  int use_count, saved_errno;
  omp2cl_changes changes;
  omp2cl_deallocator *release;
  int postponing; /* Above 0 while postponed uses are stated or worked out. */
  bool has_postponed, anything, anything_postponed;
} open_check;

static void add_use(use_kind kind, omp2cl_term address, omp2cl_term size) {
  int count = open_check.use_count++;
  if (!(count & (count - 1)))
    open_check.uses = omp2cl_reallocate(open_check.uses, 2 * (size_t)count + 1, sizeof(host_use));
  open_check.uses[count] = (host_use){kind, address, size, open_check.postponing > 0};
}

static void give_up_if(bool is_unknown) {
  *(open_check.postponing ? &open_check.anything_postponed : &open_check.anything) |= is_unknown;
}

void omp2cl_begin_postponed(void) {
  open_check.postponing++;
  open_check.has_postponed = true;
}

void omp2cl_end_postponed(void) { open_check.postponing--; }
void omp2cl_give_up_check(void) { give_up_if(true); }
void omp2cl_will_write_anywhere(void) { give_up_if(true); }
void omp2cl_rely_on(omp2cl_term term) { add_use(USE_SINGLE, term, term); }
void omp2cl_will_read(omp2cl_term at, omp2cl_term size) { add_use(USE_READ, at, size); }
void omp2cl_will_write(omp2cl_term at, omp2cl_term size) { add_use(USE_WRITE, at, size); }
void omp2cl_will_overwrite(omp2cl_term at, omp2cl_term size) { add_use(USE_OVERWRITE, at, size); }
void omp2cl_will_release(omp2cl_term at, omp2cl_term size) { add_use(USE_RELEASE, at, size); }
void omp2cl_will_read_anywhere(void) { omp2cl_will_read(omp2cl_any(), omp2cl_is(1)); }
void omp2cl_will_use_stream(omp2cl_term stream) { add_use(USE_STREAM, stream, stream); }
void omp2cl_will_assign(int number) { open_check.changes.variables |= 1ULL << number; }
void omp2cl_will_receive(void) { open_check.changes.numbers = true; }

void omp2cl_will_free_with(omp2cl_term block, omp2cl_deallocator *release) {
  open_check.release = release;
  add_use(USE_FREE, block, block);
}

void omp2cl_will_allocate(void) {
  /* Only a speculative range can cover memory that is not yet allocated. */
  give_up_if(omp2cl_tracked.speculative);
}

void omp2cl_will_use_standard_streams(void) {
  FILE *const streams[] = {stdin, stdout, stderr};
  for (int at = 0; at < COUNT_OF(streams); at++)
    if (streams[at]) omp2cl_will_use_stream(OMP2CL_AT(streams[at]));
}

void omp2cl_will_use_descriptor(omp2cl_term term) {
  omp2cl_interval descriptor = omp2cl_term_values(term);
  struct stat about;
  omp2cl_rely_on(term);
  if (!holds_one(descriptor) || descriptor.low <= STDERR_FILENO) return;
  /* Another thread may be waiting at the far end of a pipe or a socket. */
  give_up_if(fstat((int)descriptor.low, &about) || !S_ISREG(about.st_mode));
}

void omp2cl_will_format(omp2cl_term term) {
  omp2cl_interval format = omp2cl_term_values(term);
  omp2cl_rely_on(term);
  give_up_if(holds_one(format) && format.low != OMP2CL_PLAIN_FORMAT);
}

void omp2cl_will_read_clock(void) {
  if (omp2cl_running_device()) omp2cl_finish();
}

static void note_access(omp2cl_ranges *list, host_use use) {
  omp2cl_interval address = omp2cl_term_values(use.address), size = omp2cl_term_values(use.size);
  if (holds_none(address) || holds_none(size)) return;
  omp2cl_range hull = {greater(address.low, 0), LLONG_MAX};
  if (is_vague(size)) hull = omp2cl_rest_of_object(use.address);
  else if (address.high <= LLONG_MAX - size.high) hull.high = address.high + size.high;
  bool in_pieces = !omp2cl_the_device.shared_memory && may_be_mapped(address) && !is_vague(size) &&
                   address.stride - address.width - size.high >= NARROWEST_SKIPPED_GAP &&
                   (address.high - address.low) / address.stride < MOST_PIECES;
  if (!in_pieces && hull.low < hull.high) omp2cl_append(list, hull);
  for (long long at = address.low; in_pieces && size.high && at <= address.high; at += address.stride)
    omp2cl_append(list, (omp2cl_range){at, lesser(at + address.width + size.high, hull.high)});
}

#ifdef __GLIBC__
/* The statement may guard its call, so the stream may be closed. Null stands for all streams. */
static void note_stream(check_ranges *found, long long address) {
  enum { HAS_DESCRIPTOR = 0x2000 }; /* _IO_IS_FILEBUF */
  FILE stream[1];
  omp2cl_range whole = {address, address + (long long)sizeof stream};
  if (!omp2cl_copy_readable(stream, whole) || !(stream->_flags & HAS_DESCRIPTOR) ||
      stream->_fileno < 0) {
    omp2cl_give_up_check();
    return;
  }
  omp2cl_range buffer = {(intptr_t)stream->_IO_buf_base, (intptr_t)stream->_IO_buf_end};
  if (buffer.low < buffer.high) omp2cl_append(&found->written, buffer);
}
#else
static void note_stream(check_ranges *found, long long address) {
  FILE *stream = pointer_to(address);
  bool is_standard = stream == stdin || stream == stdout || stream == stderr;
  (void)found;
  if (!is_standard || fileno(stream) < 0) omp2cl_give_up_check();
}
#endif

static void note_use(check_ranges *found, host_use use) {
  omp2cl_interval at = omp2cl_term_values(use.address), size = omp2cl_term_values(use.size);
  bool is_exact = holds_one(at) && holds_one(size) && may_be_mapped(at) && size.low >= 0;
  if (holds_none(at)) return;
  switch (use.kind) {
  case USE_READ: note_access(&found->read, use); break;
  case USE_WRITE: note_access(&found->written, use); break;
  case USE_OVERWRITE: note_access(is_exact ? &found->overwritten : &found->written, use); break;
  case USE_RELEASE: note_access(&found->released, use); break;
  case USE_FREE:
    /* Blocks are aligned, so their first bytes are never adjacent and stay apart in the list. */
    if (is_exact) omp2cl_append(&found->freed, (omp2cl_range){at.low, at.low + 1});
    else omp2cl_give_up_check();
    break;
  case USE_STREAM:
    if (is_exact) note_stream(found, at.low);
    else omp2cl_give_up_check();
    break;
  case USE_SINGLE: give_up_if(!holds_one(at)); break;
  }
}

static void free_check_ranges(check_ranges *found) {
  omp2cl_ranges *lists[] = {&found->read, &found->written, &found->overwritten, &found->released,
                            &found->freed};
  for (int at = 0; at < COUNT_OF(lists); at++) omp2cl_free_ranges(lists[at]);
}

static bool has_given_up(void) {
  return open_check.anything || (open_check.postponing && open_check.anything_postponed);
}

/* False if the code changes what some of the addresses came from, so that they may be wider. */
static bool find_ranges(check_ranges *found) {
  for (int at = 0; at < open_check.use_count; at++)
    if (open_check.postponing || !open_check.uses[at].is_postponed)
      note_use(found, open_check.uses[at]);
  omp2cl_ranges *lists[] = {&found->read, &found->written, &found->overwritten, &found->released,
                            &found->freed};
  for (int at = 0; at < COUNT_OF(lists); at++) omp2cl_normalise(lists[at]);
  omp2cl_ranges changed = {0};
  omp2cl_include_all(&changed, &found->written);
  omp2cl_include_all(&changed, &found->overwritten);
  omp2cl_changes changes = open_check.changes;
  changes.written = &changed;
  give_up_if(omp2cl_covers(&changed, ALL_ADDRESSES) || omp2cl_covers(&found->released, ALL_ADDRESSES));
  bool is_final = has_given_up() || !omp2cl_widen_terms(changes);
  omp2cl_free_ranges(&changed);
  return is_final;
}

static void sync_found(const check_ranges *found, const char *where) {
  omp2cl_sync_access(&found->read, OMP2CL_READ, where);
  omp2cl_sync_access(&found->written, OMP2CL_READ | OMP2CL_WRITE, where);
  EACH_RANGE(range, &found->released) omp2cl_sync_release(*range, where);
  if (open_check.changes.numbers) omp2cl_sync_receives(where);
  omp2cl_sync_ranges(&found->overwritten, OMP2CL_WRITE | OMP2CL_DENSE, where);
  EACH_RANGE(block, &found->freed) omp2cl_sync_free(block->low, open_check.release, where);
  omp2cl_publish_withdrawal();
}

/* Works out all uses again, since a rare branch may change what the others' addresses came from. */
static void postpone_uses(void) {
  check_ranges found = {0};
  open_check.postponing = 1;
  while (!has_given_up() && !find_ranges(&found)) free_check_ranges(&found);
  omp2cl_include_all(&found.written, &found.overwritten);
  if (has_given_up() || found.released.count) omp2cl_postpone_anything(open_check.where);
  else omp2cl_postpone(&found.read, &found.written, open_check.where);
  free_check_ranges(&found);
}

int omp2cl_begin_check(const char *where) {
  int saved_errno = errno;
  omp2cl_lock();
  memset(&open_check, 0, sizeof open_check);
  open_check.where = where;
  open_check.saved_errno = saved_errno;
  omp2cl_open_terms(where);
  return 1;
}

void omp2cl_close_check(void) {
  int saved_errno = open_check.saved_errno;
  check_ranges found = {0};
  while (!open_check.anything && !find_ranges(&found)) free_check_ranges(&found);
  if (open_check.has_postponed && !open_check.anything) postpone_uses();
  if (open_check.anything) omp2cl_sync_all(open_check.where);
  else sync_found(&found, open_check.where);
  free_check_ranges(&found);
  free(open_check.uses);
  omp2cl_close_terms();
  omp2cl_unlock();
  errno = saved_errno;
}
