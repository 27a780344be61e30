/* Which side has the current copy of each byte. Everything here needs the lock.
 *
 * On shared memory there is one copy, and the same sets mean something else: `valid` is what queued
 * kernels use and `dirty` what they write, so that the host knows when it must wait for them. */
#pragma once

#include "device/device.h"
#include "memory/footprint.h"
#include "report/statistics.h"

typedef struct {
  omp2cl_ranges valid; /* Current on the device. */
  omp2cl_ranges dirty; /* Of those, perhaps current only there. */
  omp2cl_ranges exact; /* Of those, certain to have been written there. */
  bool speculative;    /* Some valid bytes may belong to no object. */
  /* Valid or not, the same on the device as in the device buffer's shadow copy. If the host still
   * has those bytes too, they need not be sent again. */
  omp2cl_ranges copied;
} omp2cl_tracking;

#define ALL_ADDRESSES ((omp2cl_range){0, LLONG_MAX})

INTERNAL omp2cl_tracking omp2cl_tracked;

/* Whether this execution of the loop may leave data on the device. */
INTERNAL bool omp2cl_may_keep_data(const omp2cl_loop *loop);
/* Only one thread at a time keeps data on the device. If it is another, its data goes home. */
INTERNAL void omp2cl_claim_residency(void);
/* Updates omp2cl_resident; call before unlocking. */
INTERNAL void omp2cl_publish_residency(void);
/* Likewise, when nothing has been added, so that the windows of checks still hold. */
INTERNAL void omp2cl_publish_withdrawal(void);
/* Records the effect of kernels that are now queued. */
INTERNAL void omp2cl_mark_launched(const omp2cl_footprint *footprint, omp2cl_state *state);
/* The device's copy of these bytes no longer counts. */
INTERNAL void omp2cl_invalidate(const omp2cl_ranges *ranges);
/* Brings the range home and leaves nothing on the device that depends on it. */
INTERNAL void omp2cl_withdraw(omp2cl_range range, const char *where);
/* As omp2cl_withdraw, for what lies in shared mappings. */
INTERNAL void omp2cl_withdraw_shared_pages(const omp2cl_ranges *ranges);
/* As omp2cl_sync, for many ranges. */
INTERNAL void omp2cl_sync_ranges(const omp2cl_ranges *ranges, int flags, const char *where);
/* Likewise, for an access of host code. It may take more along, to save later copies. */
INTERNAL void omp2cl_sync_access(const omp2cl_ranges *ranges, int flags, const char *where);
/* The host may read, write or free the range. */
INTERNAL void omp2cl_sync_release(omp2cl_range range, const char *where);
/* Non-blocking receives, whose buffers are not known, are about to complete. */
INTERNAL void omp2cl_sync_receives(const char *where);
/* Readies the host to run the iterations that were inspected. */
INTERNAL void omp2cl_sync_footprint(const omp2cl_footprint *footprint, const char *where);
/* The block is about to be freed by `release`. */
INTERNAL void omp2cl_sync_free(long long block, omp2cl_deallocator *release, const char *where);
/* Ends the program: results existed only on a device that has failed. */
INTERNAL void omp2cl_stop_for_lost_data(void) __attribute__((noreturn));

/* ---- transfer.c: copies between the host and a device with memory of its own ---- */

/* Sends what is not yet valid. The ranges lie in device buffers. */
INTERNAL bool omp2cl_send(const omp2cl_ranges *ranges, bool speculative, omp2cl_state *state,
                          const char *why);
/* Fetches what is dirty: all of it, or on failure none. */
INTERNAL bool omp2cl_fetch(const omp2cl_ranges *ranges, const char *where);
/* Remembers which host line made the range invalid, to blame it for sending it again. */
INTERNAL void omp2cl_note_host_write(omp2cl_range range, const char *where);

/* ---- allocator.c ---- */
/* The extent of a heap block, where the allocator that owns it can be asked. */

/* Of a block that `release` is about to free. False if that is not known to be the C library's
 * `free`, or that of a replacement which also tells sizes. Needs the lock. */
INTERNAL bool omp2cl_extent_of_block(long long block, omp2cl_deallocator *release,
                                     omp2cl_range *extent);
