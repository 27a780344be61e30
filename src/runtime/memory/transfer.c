/* Copies between the host and a discrete device. Bytes pass through the buffer's shadow copy, so
 * that a fetch can store just those that kernels changed: the rest of a range may be another
 * thread's, read-only or unmapped. */
#include "memory/buffers.h"
#include "memory/checkpoint.h"
#include "memory/layout.h"
#include "memory/residency.h"

/* Copying across a gap this narrow is cheaper than another command. */
enum { NARROW_GAP = 256, FEWEST_ROWS = 4, REMEMBERED_WRITES = 64 };
/* A transfer in more pieces than this crosses wider gaps. At the widest, a gap takes about as long
 * to copy as a command takes to start. */
enum { FEW_COMMANDS = 64, WIDEST_GAP = 1 << 16 };
/* The host's changes are found in blocks of this size. */
enum { COMPARED_BLOCK = 64 };

/* How a transfer is cut into commands. */
typedef struct {
  long long gap, fewest_rows;
  const omp2cl_ranges *avoid; /* No gap that meets these is crossed. May be null. */
} copy_plan;

static struct {
  omp2cl_range range;
  char where[160];
} host_writes[REMEMBERED_WRITES];
static int next_host_write;

void omp2cl_note_host_write(omp2cl_range range, const char *where) {
  if (!is_reporting(omp2cl_get_settings()) || !*where) return;
  host_writes[next_host_write].range = range;
  snprintf(host_writes[next_host_write].where, sizeof host_writes->where, "%s", where);
  next_host_write = (next_host_write + 1) % REMEMBERED_WRITES;
}

static const char *cause_of_sending(omp2cl_range range) {
  for (int age = 1; age <= REMEMBERED_WRITES; age++) {
    int at = (next_host_write + REMEMBERED_WRITES - age) % REMEMBERED_WRITES;
    if (ranges_meet(host_writes[at].range, range)) return host_writes[at].where;
  }
  return "first use";
}

static void drop_first(omp2cl_ranges *left, int count) {
  *left = (omp2cl_ranges){left->items + count, left->count - count, 0};
}

/* The ranges at the front of the set that have one width and pitch, and end by the limit. */
static omp2cl_rows leading_rows(const omp2cl_ranges *set, long long limit) {
  omp2cl_rows rows = one_row(*set->items);
  if (set->count > 1) rows.pitch = set->items[1].low - rows.low;
  for (; rows.count < set->count; rows.count++) {
    omp2cl_range next = set->items[rows.count], regular = row_of(rows, rows.count);
    if (next.low != regular.low || next.high != regular.high || next.high > limit) break;
  }
  return rows;
}

/* Takes from the front of `left` as much as one command can copy. */
static omp2cl_rows next_run(omp2cl_ranges *left, copy_plan plan) {
  long long limit = omp2cl_device_buffer_at(left->items->low)->range.high;
  omp2cl_rows rows = leading_rows(left, limit);
  if (rows.count >= plan.fewest_rows) {
    drop_first(left, (int)rows.count);
    return rows;
  }
  omp2cl_range run = {left->items->low, left->items->low};
  while (left->count && left->items->low < limit) {
    omp2cl_range gap = {run.high, left->items->low};
    if (gap.high - gap.low > plan.gap || (plan.avoid && omp2cl_overlaps(plan.avoid, gap))) break;
    if (gap.low < gap.high && leading_rows(left, limit).count >= plan.fewest_rows) break;
    run.high = lesser(left->items->high, limit);
    if (left->items->high > limit) left->items->low = limit;
    else drop_first(left, 1);
  }
  return one_row(run);
}

/* Counts no further than it must to tell. */
static bool takes_few_commands(const omp2cl_ranges *ranges, copy_plan plan) {
  if (ranges->count <= FEW_COMMANDS) return true;
  omp2cl_ranges copy = {0};
  omp2cl_include_all(&copy, ranges);
  omp2cl_ranges left = copy;
  for (int count = 0; left.count && count < FEW_COMMANDS; count++) next_run(&left, plan);
  omp2cl_free_ranges(&copy);
  return !left.count;
}

static copy_plan plan_copies(const omp2cl_ranges *ranges) {
  copy_plan plan = {NARROW_GAP, FEWEST_ROWS, NULL};
  while (plan.gap < WIDEST_GAP && !takes_few_commands(ranges, plan))
    plan = (copy_plan){4 * plan.gap, 2 * plan.fewest_rows, NULL};
  return plan;
}

/* Sending cannot cross results that only the device has. Where they lie between very many changes,
 * they are fetched first. */
static bool clear_gaps(const omp2cl_ranges *wanted, copy_plan plan) {
  if (takes_few_commands(wanted, plan)) return true;
  omp2cl_ranges gaps = {0};
  for (int at = 1; at < wanted->count; at++) {
    omp2cl_range gap = {wanted->items[at - 1].high, wanted->items[at].low};
    if (gap.high - gap.low <= NARROW_GAP) omp2cl_include(&gaps, gap);
  }
  bool fetched = omp2cl_fetch(&gaps, "they lay between many changes");
  omp2cl_free_ranges(&gaps);
  return fetched;
}

static char *shadow_at(const omp2cl_device_buffer *device_buffer, long long address) {
  return device_buffer->shadow + (address - device_buffer->origin);
}

/* Adds to `changed` the blocks of a range that the host no longer has as the shadow copy does. */
static void find_changes(omp2cl_range range, bool speculative, omp2cl_ranges *changed) {
  for (long long at = range.low, end; at < range.high; at = end) {
    const omp2cl_device_buffer *device_buffer = omp2cl_device_buffer_at(at);
    end = lesser(page_end(at), lesser(range.high, device_buffer->range.high));
    char copy[SMALLEST_PAGE];
    if (speculative && !omp2cl_copy_readable(copy, (omp2cl_range){at, end})) continue;
    const char *now = speculative ? copy : pointer_to(at), *before = shadow_at(device_buffer, at);
    if (!memcmp(now, before, (size_t)(end - at))) continue;
    for (long long low = at, high; low < end; low = high) {
      high = lesser((low | (COMPARED_BLOCK - 1)) + 1, end);
      if (memcmp(now + (low - at), before + (low - at), (size_t)(high - low)))
        omp2cl_include(changed, (omp2cl_range){low, high});
    }
  }
}

static omp2cl_ranges ranges_to_send(const omp2cl_ranges *missing, bool speculative) {
  omp2cl_ranges changed = {0}, known = omp2cl_intersection(missing, &omp2cl_tracked.copied);
  EACH_RANGE(range, &known) find_changes(*range, speculative, &changed);
  omp2cl_ranges wanted = omp2cl_difference(missing, &known);
  omp2cl_include_all(&wanted, &changed);
  omp2cl_free_ranges(&known);
  omp2cl_free_ranges(&changed);
  return wanted;
}

static bool write_from_shadow(const omp2cl_device_buffer *device_buffer, omp2cl_rows run) {
  omp2cl_rows inside = {run.low - device_buffer->origin, run.width, run.pitch, run.count};
  if (run.count == 1)
    return omp2cl_write_rows(device_buffer->buffer.handle, inside, shadow_at(device_buffer, run.low));
  char *packed = omp2cl_allocate((size_t)run.count, (size_t)run.width);
  for (long long at = 0; at < run.count; at++)
    memcpy(packed + at * run.width, shadow_at(device_buffer, row_of(run, at).low), (size_t)run.width);
  bool written = omp2cl_write_rows(device_buffer->buffer.handle, inside, packed);
  free(packed);
  return written;
}

static bool send_run(omp2cl_rows run, const omp2cl_ranges *wanted, bool speculative,
                     omp2cl_state *state, const char *why) {
  double start = omp2cl_now();
  omp2cl_range hull = hull_of_rows(run);
  omp2cl_device_buffer *device_buffer = omp2cl_device_buffer_at(run.low);
  omp2cl_ranges pieces = omp2cl_within(wanted, hull);
  EACH_RANGE(piece, &pieces)
    omp2cl_copy_from_host(shadow_at(device_buffer, piece->low), *piece, speculative);
  omp2cl_free_ranges(&pieces);
  if (!write_from_shadow(device_buffer, run)) return false;
  for (long long at = 0; at < run.count; at++) omp2cl_forget_views(row_of(run, at));
  long long size = run.count * run.width;
  if (2 * size > device_buffer->range.high - device_buffer->range.low) device_buffer->forgone = 0;
  omp2cl_count_copy(state, TO_DEVICE, size, why ? why : cause_of_sending(hull), start);
  return true;
}

bool omp2cl_send(const omp2cl_ranges *ranges, bool speculative, omp2cl_state *state,
                 const char *why) {
  omp2cl_ranges missing = omp2cl_difference(ranges, &omp2cl_tracked.valid), copy = {0};
  omp2cl_ranges wanted = ranges_to_send(&missing, speculative);
  omp2cl_include_all(&copy, &wanted);
  copy_plan plan = plan_copies(&wanted);
  plan.avoid = &omp2cl_tracked.dirty;
  bool sent = clear_gaps(&wanted, plan);
  for (omp2cl_ranges left = copy; sent && left.count;)
    sent = send_run(next_run(&left, plan), &wanted, speculative, state, why);
  if (sent) {
    omp2cl_include_all(&omp2cl_tracked.valid, &missing);
    omp2cl_include_all(&omp2cl_tracked.copied, &wanted);
  }
  omp2cl_free_ranges(&copy);
  omp2cl_free_ranges(&wanted);
  omp2cl_free_ranges(&missing);
  return sent;
}

typedef struct {
  omp2cl_rows run;
  char *bytes;
} arrival;

static bool read_run(arrival *arrived, const char *where) {
  const omp2cl_device_buffer *device_buffer = omp2cl_device_buffer_at(arrived->run.low);
  long long size = arrived->run.count * arrived->run.width;
  if (size > NARROW_GAP && !omp2cl_finish()) return false; /* Waiting for kernels is not copying. */
  double start = omp2cl_now();
  arrived->bytes = omp2cl_allocate((size_t)size, 1);
  if (!omp2cl_read_device_buffer(device_buffer, arrived->run, arrived->bytes)) return false;
  if (size <= NARROW_GAP) omp2cl_charge_copy(device_buffer->writer, TO_HOST, where, start);
  omp2cl_count_copy(device_buffer->writer, TO_HOST, size, where,
                    size > NARROW_GAP ? start : omp2cl_now());
  return true;
}

static void store_pieces(const arrival *arrived, const omp2cl_ranges *all, bool exact) {
  omp2cl_rows run = arrived->run;
  const omp2cl_device_buffer *device_buffer = omp2cl_device_buffer_at(run.low);
  omp2cl_ranges pieces = omp2cl_within(all, hull_of_rows(run));
  EACH_RANGE(piece, &pieces) {
    long long offset = piece->low - run.low;
    const char *now = arrived->bytes + offset / run.pitch * run.width + offset % run.pitch;
    char *shadow = shadow_at(device_buffer, piece->low);
    size_t size = (size_t)(piece->high - piece->low);
    omp2cl_store_output(*piece, now, exact ? NULL : shadow);
    memcpy(shadow, now, size);
  }
  omp2cl_free_ranges(&pieces);
}

bool omp2cl_fetch(const omp2cl_ranges *ranges, const char *where) {
  if (!omp2cl_overlaps_any(ranges, &omp2cl_tracked.dirty)) return true;
  omp2cl_ranges wanted = omp2cl_intersection(ranges, &omp2cl_tracked.dirty);
  omp2cl_ranges exact = omp2cl_intersection(&wanted, &omp2cl_tracked.exact);
  omp2cl_ranges inexact = omp2cl_difference(&wanted, &exact), copy = {0};
  omp2cl_include_all(&copy, &wanted);
  copy_plan plan = plan_copies(&wanted);
  arrival *arrivals = NULL;
  int count = 0;
  bool fetched = true;
  for (omp2cl_ranges left = copy; fetched && left.count; count++) {
    if (!(count & (count - 1)))
      arrivals = omp2cl_reallocate(arrivals, 2 * (size_t)count + 1, sizeof *arrivals);
    arrivals[count] = (arrival){next_run(&left, plan), NULL};
    fetched = read_run(&arrivals[count], where);
  }
  if (fetched) {
    for (int at = 0; at < count; at++) {
      double start = omp2cl_now();
      store_pieces(&arrivals[at], &exact, true);
      store_pieces(&arrivals[at], &inexact, false);
      omp2cl_charge_copy(omp2cl_device_buffer_at(arrivals[at].run.low)->writer, TO_HOST, where, start);
    }
    omp2cl_include_all(&omp2cl_tracked.copied, &wanted);
    omp2cl_exclude_all(&omp2cl_tracked.exact, ranges);
    omp2cl_exclude_all(&omp2cl_tracked.dirty, ranges);
  }
  for (int at = 0; at < count; at++) free(arrivals[at].bytes);
  free(arrivals);
  omp2cl_free_ranges(&copy);
  omp2cl_free_ranges(&wanted);
  omp2cl_free_ranges(&exact);
  omp2cl_free_ranges(&inexact);
  return fetched;
}
