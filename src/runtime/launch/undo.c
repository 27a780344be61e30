/* Makes a job safe to run again on OpenMP after it has failed or trapped halfway. Bytes that are
 * only written need nothing, since the second run writes them again. For bytes that are also read:
 *
 *   discrete device, host has them   forget the device's copy
 *   discrete device, only it has     copy them aside on the device first
 *   shared memory                    hold the kernels until all are enqueued, which copies nothing;
 *                                    if one must run before the outcome is known, open a checkpoint
 */
#include "launch/job.h"
#include "memory/layout.h"

static bool back_up(omp2cl_undo *undo, omp2cl_buffer_handle original, long long offset,
                    long long size) {
  undo->backups =
      omp2cl_reallocate(undo->backups, (size_t)undo->backup_count + 1, sizeof *undo->backups);
  omp2cl_backup *backup = &undo->backups[undo->backup_count];
  *backup = (omp2cl_backup){original, offset, size, omp2cl_take_buffer(size)};
  undo->backup_count++;
  return backup->copy.handle && omp2cl_copy_buffer(original, offset, backup->copy.handle, 0, size);
}

static bool back_up_device_buffers(omp2cl_undo *undo, const omp2cl_ranges *at_risk) {
  omp2cl_range span = omp2cl_hull(at_risk);
  /* An allocation may evict other device buffers, but never one with data at risk: those are in
   * use. */
  EACH_DEVICE_BUFFER(device_buffer, span) {
    omp2cl_ranges inside = omp2cl_within(at_risk, device_buffer->range);
    omp2cl_range part = omp2cl_hull(&inside);
    omp2cl_free_ranges(&inside);
    if (part.low < part.high && !back_up(undo, device_buffer->buffer.handle,
                                         part.low - device_buffer->origin, part.high - part.low))
      return false;
  }
  return true;
}

/* Takes what it saves out of `at_risk`. */
static bool back_up_views(omp2cl_undo *undo, const omp2cl_job *job, omp2cl_ranges *at_risk) {
  for (int at = 0; at < job->variant->layout_count; at++) {
    int memory = job->variant->layouts[at].memory;
    omp2cl_range part = omp2cl_hull(&job->footprint->memories[memory].written);
    if (part.low >= part.high || !omp2cl_overlaps(at_risk, part)) continue;
    omp2cl_arrangement view = omp2cl_arrangement_of(OPERANDS(job), memory);
    omp2cl_range blocks = omp2cl_blocks_around(&view, part);
    if (!back_up(undo, view.buffer, blocks.low - view.origin, blocks.high - blocks.low))
      return false;
    omp2cl_exclude(at_risk, part);
  }
  return true;
}

static bool prepare_discrete(omp2cl_undo *undo, const omp2cl_job *job, bool can_stop_halfway) {
  omp2cl_ranges at_risk = omp2cl_intersection(&job->footprint->updated, &omp2cl_tracked.dirty);
  undo->fresh = omp2cl_difference(&job->footprint->written, &omp2cl_tracked.dirty);
  undo->possible = can_stop_halfway || !at_risk.count;
  bool ready = !can_stop_halfway ||
               (back_up_views(undo, job, &at_risk) && back_up_device_buffers(undo, &at_risk));
  omp2cl_free_ranges(&at_risk);
  return ready;
}

static bool prepare_shared(omp2cl_undo *undo, const omp2cl_job *job, bool must_run_first) {
  const omp2cl_footprint *footprint = job->footprint;
  undo->possible = must_run_first || !footprint->updated.count;
  if (must_run_first) {
    if (omp2cl_overlaps_any(&footprint->updated, &omp2cl_tracked.dirty) && !omp2cl_finish())
      omp2cl_stop_for_lost_data();
    bool saved = omp2cl_open_checkpoint(&undo->data, &footprint->updated, footprint);
    if (!omp2cl_check_allocation(saved)) return false;
  }
  if (!omp2cl_make_private_copies(&undo->private_copies, footprint)) return false;
  undo->held = !undo->possible && job->variant->kernel_count > 1;
  return !undo->held || omp2cl_hold_kernels();
}

bool omp2cl_prepare_undo(omp2cl_undo *undo, const omp2cl_job *job) {
  bool must_run_first = may_trap(job) || (job->host_part && job->footprint->results.count);
  if (omp2cl_the_device.shared_memory) return prepare_shared(undo, job, must_run_first);
  return prepare_discrete(undo, job, must_run_first || job->variant->kernel_count > 1);
}

void omp2cl_arrivals_back(omp2cl_undo *undo, const omp2cl_job *job, bool started) {
  if (undo->held) omp2cl_cancel_kernels();
  else if (started && !undo->possible) omp2cl_stop_for_lost_data();
  for (int at = 0; started && at < undo->backup_count; at++) {
    const omp2cl_backup *backup = &undo->backups[at];
    if (!omp2cl_copy_buffer(backup->copy.handle, 0, backup->original, backup->offset, backup->size))
      omp2cl_stop_for_lost_data();
  }
  if (omp2cl_the_device.shared_memory) {
    if (!omp2cl_finish() && omp2cl_tracked.dirty.count) omp2cl_stop_for_lost_data();
    omp2cl_restore_checkpoint(&undo->data);
    omp2cl_restore_snapshot(&undo->results);
  } else {
    omp2cl_invalidate(&undo->fresh);
    omp2cl_invalidate(&job->footprint->results);
  }
}

void omp2cl_commit(omp2cl_undo *undo) {
  omp2cl_close_checkpoint(&undo->data);
  omp2cl_commit_private_copies(undo->private_copies);
}

void omp2cl_free_undo(omp2cl_undo *undo) {
  for (int at = 0; at < undo->backup_count; at++) omp2cl_return_buffer(&undo->backups[at].copy);
  free(undo->backups);
  omp2cl_free_ranges(&undo->fresh);
  omp2cl_close_checkpoint(&undo->data);
  omp2cl_drop_private_copies(undo->private_copies);
  omp2cl_free_snapshot(&undo->results);
}
