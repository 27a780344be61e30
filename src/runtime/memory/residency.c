/* Keeps the host's copy current for the accesses that instrumented code announces. */
#include "core/mappings.h"
#include "memory/buffers.h"
#include "memory/residency.h"

#include <omp.h>

int omp2cl_resident;
__attribute__((weak)) int omp2cl_library_is_replaced;
omp2cl_tracking omp2cl_tracked;
static pthread_t resident_owner;
static int residency_epoch = 1;
static long long accesses_met; /* Since the last launch: host accesses that met resident bytes. */

void omp2cl_stop_for_lost_data(void) {
  omp2cl_fatal("%s, and results that were only on the device are lost. "
               "OMP2CL_OFFLOAD=never runs the program without it.",
               omp2cl_last_failure());
}

static void publish_epoch(int epoch) {
  bool resident = omp2cl_tracked.valid.count || omp2cl_has_inspections() || omp2cl_has_repacked() ||
                  omp2cl_has_pinned_pages();
  if (!resident) omp2cl_forget_mappings();
  __atomic_store_n(&omp2cl_resident, resident ? epoch : 0, __ATOMIC_RELEASE);
}

void omp2cl_publish_residency(void) {
  residency_epoch = residency_epoch % INT_MAX + 1;
  publish_epoch(residency_epoch);
}

void omp2cl_publish_withdrawal(void) { publish_epoch(residency_epoch); }

/* Threads outside the loop's own team may be running host code whose checks are already behind it.
 */
bool omp2cl_may_keep_data(const omp2cl_loop *loop) {
  int own_levels = loop->flags & OMP2CL_LOOP_TEAM && omp_get_num_threads() > 1;
  return loop->flags & OMP2CL_LOOP_INSTRUMENTED && omp_get_active_level() <= own_levels &&
         !omp2cl_library_is_replaced;
}

void omp2cl_claim_residency(void) {
  if (omp2cl_resident && !pthread_equal(resident_owner, pthread_self()))
    omp2cl_sync_all("another thread used the device");
  resident_owner = pthread_self();
}

static void forget_derived_data(const omp2cl_ranges *written) {
  omp2cl_forget_inspections(written);
  omp2cl_forget_repacked(written);
}

void omp2cl_mark_launched(const omp2cl_footprint *footprint, omp2cl_state *state) {
  const omp2cl_ranges *outputs[] = {&footprint->written, &footprint->results};
  omp2cl_tracked.speculative =
      footprint->speculative || (omp2cl_tracked.speculative && omp2cl_tracked.valid.count);
  omp2cl_include_all(&omp2cl_tracked.valid, &footprint->touched);
  omp2cl_include_all(&omp2cl_tracked.valid, &footprint->results);
  for (int at = 0; at < COUNT_OF(outputs); at++)
    omp2cl_include_all(&omp2cl_tracked.dirty, outputs[at]);
  if (!omp2cl_the_device.shared_memory)
    omp2cl_include_all(&omp2cl_tracked.exact, &footprint->dense);
  for (int at = 0; at < footprint->loop->memory_count; at++) {
    const omp2cl_reach *reach = &footprint->memories[at];
    bool is_output = reach->written.count || is_result_memory(&footprint->loop->memories[at]);
    for (int k = 0; is_output && k < reach->segment_count; k++)
      omp2cl_device_buffer_at(reach->segments[k].low)->writer = state;
  }
  forget_derived_data(&footprint->written);
  accesses_met = 0;
}

void omp2cl_invalidate(const omp2cl_ranges *ranges) {
  omp2cl_exclude_all(&omp2cl_tracked.exact, ranges);
  omp2cl_exclude_all(&omp2cl_tracked.dirty, ranges);
  omp2cl_exclude_all(&omp2cl_tracked.valid, ranges);
}

static void sync_shared(const omp2cl_ranges *ranges, bool writes) {
  if (!omp2cl_overlaps_any(ranges, writes ? &omp2cl_tracked.valid : &omp2cl_tracked.dirty)) return;
  if (!omp2cl_finish()) omp2cl_stop_for_lost_data();
  omp2cl_tracked.valid.count = omp2cl_tracked.dirty.count = 0;
}

static void sync_discrete(const omp2cl_ranges *ranges, int flags, const char *where) {
  if (flags != (OMP2CL_WRITE | OMP2CL_DENSE) && !omp2cl_fetch(ranges, where))
    omp2cl_stop_for_lost_data();
  if (!(flags & OMP2CL_WRITE) || !omp2cl_overlaps_any(ranges, &omp2cl_tracked.valid)) return;
  omp2cl_note_host_write(omp2cl_hull(ranges), where);
  omp2cl_invalidate(ranges);
}

void omp2cl_withdraw(omp2cl_range range, const char *where) {
  const omp2cl_ranges ranges = {&range, 1, 1};
  if (omp2cl_the_device.shared_memory) sync_shared(&ranges, true);
  else sync_discrete(&ranges, OMP2CL_READ | OMP2CL_WRITE, where);
}

void omp2cl_sync_ranges(const omp2cl_ranges *ranges, int flags, const char *where) {
  if (omp2cl_the_device.shared_memory) sync_shared(ranges, flags & OMP2CL_WRITE);
  else sync_discrete(ranges, flags, where);
  if (flags & OMP2CL_WRITE) forget_derived_data(ranges);
}

/* Host code that keeps meeting resident bytes is walking through an array, so each access takes
 * more of the array along. The copies then grow as the square root of its size. */
void omp2cl_sync_access(const omp2cl_ranges *ranges, int flags, const char *where) {
  enum { EXACT_ACCESSES = 64, GROWTH = 64 };
  const omp2cl_ranges *resident = flags & OMP2CL_WRITE ? &omp2cl_tracked.valid : &omp2cl_tracked.dirty;
  if (!omp2cl_the_device.shared_memory && flags & OMP2CL_READ &&
      omp2cl_overlaps_any(ranges, resident) && ++accesses_met > EXACT_ACCESSES) {
    long long margin = (accesses_met - EXACT_ACCESSES) * GROWTH;
    omp2cl_range met = *ranges->items;
    const omp2cl_device_buffer *holder = omp2cl_device_buffer_at(met.low);
    if (holder && ranges_meet(holder->range, met)) {
      met.low = greater(met.low - margin, holder->range.low);
      met.high = lesser(met.high, holder->range.high - margin) + margin;
      sync_discrete(&(omp2cl_ranges){&met, 1, 1}, flags, where);
    }
  }
  omp2cl_sync_ranges(ranges, flags, where);
}

void omp2cl_sync_release(omp2cl_range range, const char *where) {
  omp2cl_sync_ranges(&(omp2cl_ranges){&range, 1, 1}, OMP2CL_READ | OMP2CL_WRITE, where);
  omp2cl_unpin_pages(range);
}

/* No kernel may write a buffer while a receive is pending, so bytes that one is certain to have
 * written are in none. The rest are compared before their next use, and only changes are sent. */
void omp2cl_sync_receives(const char *where) {
  omp2cl_ranges doubtful = omp2cl_difference(&omp2cl_tracked.valid, &omp2cl_tracked.exact);
  omp2cl_sync_ranges(&doubtful, OMP2CL_READ | OMP2CL_WRITE, where);
  omp2cl_free_ranges(&doubtful);
  omp2cl_forget_all_inspections();
  while (omp2cl_evict_repacked()) {}
}

void omp2cl_withdraw_shared_pages(const omp2cl_ranges *ranges) {
  if (!omp2cl_tracked.valid.count && !omp2cl_has_repacked()) return;
  omp2cl_ranges shared = omp2cl_shared_part(ranges);
  if (shared.count)
    omp2cl_sync_ranges(&shared, OMP2CL_READ | OMP2CL_WRITE, "it lies in a shared mapping");
  omp2cl_free_ranges(&shared);
}

void omp2cl_sync_footprint(const omp2cl_footprint *footprint, const char *where) {
  omp2cl_sync_ranges(&footprint->needed, OMP2CL_READ, where);
  omp2cl_sync_ranges(&footprint->written, OMP2CL_WRITE | OMP2CL_DENSE, where);
  omp2cl_sync_ranges(&footprint->results, OMP2CL_READ | OMP2CL_WRITE, where);
}

void omp2cl_sync(long long low, long long high, int flags, const char *where) {
  if (low >= high) return;
  int saved_errno = errno;
  omp2cl_lock();
  omp2cl_sync_access(&(omp2cl_ranges){&(omp2cl_range){low, high}, 1, 1}, flags, where);
  omp2cl_publish_withdrawal();
  omp2cl_unlock();
  errno = saved_errno;
}

void omp2cl_sync_all(const char *where) {
  if (!OMP2CL_RESIDENT) return;
  int saved_errno = errno;
  omp2cl_lock();
  omp2cl_withdraw(ALL_ADDRESSES, where);
  omp2cl_unpin_pages(ALL_ADDRESSES);
  omp2cl_forget_all_inspections();
  while (omp2cl_evict_repacked()) {}
  omp2cl_publish_residency();
  omp2cl_unlock();
  errno = saved_errno;
}

void omp2cl_sync_free(long long block, omp2cl_deallocator *release, const char *where) {
  if (!block || !OMP2CL_RESIDENT) return;
  omp2cl_range extent;
  if (!omp2cl_extent_of_block(block, release, &extent)) {
    omp2cl_sync_all(where);
    return;
  }
  omp2cl_sync(extent.low, extent.high, OMP2CL_WRITE | OMP2CL_DENSE, where);
  omp2cl_exclude(&omp2cl_tracked.copied, extent);
  omp2cl_unpin_pages(extent);
}
