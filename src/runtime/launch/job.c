/* Runs one job: chooses a variant, puts its data in place, launches its kernels, takes its results.
 */
#include "core/mappings.h"
#include "core/process.h"
#include "core/signals.h"
#include "launch/job.h"
#include "memory/layout.h"
#include "memory/result_block.h"
#include "report/trace.h"
#include "team/cores.h"
#include "team/throttle.h"

static omp2cl_placement place_data(const omp2cl_job *job) {
  int count = 0;
  omp2cl_extent *spans =
      omp2cl_allocate((size_t)job->loop->memory_count * MOST_SEGMENTS, sizeof *spans);
  for (int at = 0; at < job->loop->memory_count; at++) {
    const omp2cl_memory *memory = &job->loop->memories[at];
    const omp2cl_reach *reach = &job->footprint->memories[at];
    long long anchor = memory->kind == OMP2CL_INDIRECT ? 0 : job->v[memory->base].i;
    for (int k = 0; k < reach->segment_count; k++) {
      omp2cl_range range = reach->segments[k];
      bool is_written = is_result_memory(memory) || omp2cl_overlaps(&reach->written, range);
      spans[count++] = (omp2cl_extent){range, anchor, is_written, job->footprint->speculative};
    }
  }
  omp2cl_placement placement = omp2cl_place(spans, count);
  free(spans);
  return placement;
}

static bool uses_result_block(const omp2cl_job *job) { return job->variant->fold || may_trap(job); }

static bool reads_result_block(const omp2cl_job *job) {
  return may_trap(job) || (job->variant->fold && !job->delivers_late);
}

static bool take_temporaries(omp2cl_job *job) {
  const omp2cl_variant *variant = job->variant;
  if ((job->temporaries = omp2cl_reuse_repacked(OPERANDS(job))))
    job->first_kernel = variant->repacking_count;
  else job->temporaries = omp2cl_allocate((size_t)variant->temporary_count, sizeof(omp2cl_buffer));
  for (int at = 0; !job->first_kernel && at < variant->temporary_count; at++) {
    job->temporaries[at] = omp2cl_take_buffer(job->v[variant->temporaries[at]].i);
    if (!job->temporaries[at].handle) return false;
  }
  for (int at = 0; at < job->loop->memory_count && !job->placeholder.handle; at++) {
    bool indirect = job->loop->memories[at].kind == OMP2CL_INDIRECT;
    if (job->footprint->memories[at].segment_count == (indirect ? MOST_SEGMENTS : 1)) continue;
    if (omp2cl_stays_on_host(job, at)) continue;
    job->placeholder = omp2cl_take_buffer(1);
    if (!job->placeholder.handle) return false;
  }
  return !uses_result_block(job) ||
         omp2cl_reserve_results(variant->fold ? job->v[variant->totals].i : 0, may_trap(job));
}

/* The host's part folds into the results first, as it has the earlier iterations. */
static bool ready_results(omp2cl_job *job, omp2cl_undo *undo) {
  const omp2cl_ranges *results = &job->footprint->results;
  if (job->host_part) {
    double start = omp2cl_now();
    omp2cl_flush();
    omp2cl_run_partition(job->loop, job->host_part, job->rendezvous);
    job->host_part_ran = true;
    job->host_ended = omp2cl_now();
    job->host_seconds = job->host_ended - start;
    omp2cl_trace(TRACK_OPENMP, job->state->place, "share", start, job->host_ended, 0);
  }
  if (!results->count) return true;
  if (!omp2cl_the_device.shared_memory)
    return omp2cl_send(results, false, job->state, "its results");
  omp2cl_fill_private_copies(undo->private_copies, results, false);
  return omp2cl_take_snapshot(&undo->results, results, false) &&
         omp2cl_share_inputs(results, &(omp2cl_ranges){0});
}

static bool launch_kernels(omp2cl_job *job, omp2cl_undo *undo, bool *started) {
  const omp2cl_footprint *footprint = job->footprint;
  /* A private copy is new to the device, whatever that has seen of the original. */
  const omp2cl_ranges none = {0}, *current = undo->private_copies ? &none : &omp2cl_tracked.valid;
  if (!omp2cl_share_inputs(&footprint->needed, current)) return false;
  bool results_are_ready = false;
  for (int at = job->first_kernel; at < job->variant->kernel_count; at++) {
    if (!results_are_ready && omp2cl_takes_result(job, at)) {
      if (!ready_results(job, undo)) return false;
      results_are_ready = true;
    }
    const int pass = at == job->variant->kernel_count - 1 ? job->loop->pass : 0;
    const long long passes = pass ? job->v[pass].i : 1;
    for (long long number = 0; number < passes; number++) {
      if (pass) job->v[pass].i = number;
      if (!omp2cl_launch_kernel(job, at)) return false;
      *started = true;
    }
  }
  omp2cl_let_kernels_go();
  undo->held = false;
  omp2cl_share_outputs(&footprint->written);
  if (uses_result_block(job)) omp2cl_announce_results();
  if (results_are_ready) omp2cl_share_outputs(&footprint->results);
  return results_are_ready || ready_results(job, undo);
}

/* Results that kernels store in place come home at once, and so does everything else if the host code is not instrumented. */
static bool collect_results(omp2cl_job *job, const omp2cl_undo *undo) {
  const omp2cl_footprint *footprint = job->footprint;
  /* The first launch may compile in the driver's threads, and must end while signals are guarded.
   */
  bool waits = !job->program->has_run || job->takes_cores || undo->private_copies ||
               (omp2cl_the_device.shared_memory && (footprint->results.count || !job->keep));
  bool has_waited = reads_result_block(job);
  if (!has_waited && (waits ? !omp2cl_finish() : !omp2cl_flush() && !omp2cl_finish())) return false;
  omp2cl_mark_launched(footprint, job->state);
  if (!omp2cl_the_device.shared_memory) {
    omp2cl_ranges wanted = {0};
    omp2cl_include_all(&wanted, &footprint->results);
    if (!job->keep) omp2cl_include_all(&wanted, &footprint->written);
    bool fetched = omp2cl_fetch(&wanted, job->keep ? "its results" : "the end of the loop");
    omp2cl_free_ranges(&wanted);
    if (!fetched) return false;
  } else if (waits || has_waited) {
    omp2cl_tracked.valid.count = omp2cl_tracked.dirty.count = 0;
  }
  omp2cl_invalidate(&footprint->results);
  return true;
}

static omp2cl_job_status fail_job(omp2cl_job *job) {
  job->failed = true;
  return JOB_REFUSED;
}

static omp2cl_job_status execute_job(omp2cl_job *job) {
  omp2cl_undo undo = {0};
  bool started = false, trapped = false;
  bool ran = omp2cl_prepare_undo(&undo, job) && launch_kernels(job, &undo, &started);
  if (ran && reads_result_block(job)) ran = omp2cl_read_results(job->state, &trapped);
  ran = ran && (trapped || collect_results(job, &undo));
  omp2cl_job_status status = !ran ? fail_job(job) : trapped ? JOB_TRAPPED : JOB_RAN;
  if (status == JOB_TRAPPED)
    job->reason = job->loop->flags & OMP2CL_LOOP_TRAPS
                      ? "an iteration reached an assertion or an exit, or a limit of its kernel"
                      : "an access fell outside the object that its pointer points into";
  if (status == JOB_RAN) omp2cl_commit(&undo);
  else omp2cl_arrivals_back(&undo, job, started);
  omp2cl_free_undo(&undo);
  return status;
}

static int execute_untyped(void *job) { return (int)execute_job(job); }

static omp2cl_job_status stage_and_execute(omp2cl_job *job) {
  const omp2cl_footprint *footprint = job->footprint;
  omp2cl_placement placement = place_data(job);
  if (placement == PLACE_TOO_LARGE) return JOB_TOO_LARGE;
  bool staged = placement == PLACED && take_temporaries(job) &&
                (omp2cl_the_device.shared_memory ||
                 omp2cl_send(&footprint->needed, footprint->speculative, job->state, NULL));
  if (!staged || !omp2cl_arrange(OPERANDS(job))) return fail_job(job);
  omp2cl_exclude_all(&omp2cl_tracked.copied, &footprint->written);
  omp2cl_exclude_all(&omp2cl_tracked.copied, &footprint->results);
  bool first = !job->program->has_run;
  if (first) omp2cl_save_signals();
  omp2cl_job_status status = job->takes_cores
                                 ? (omp2cl_job_status)omp2cl_with_pool_asleep(
                                       omp2cl_threads_of(job->loop, job->v), execute_untyped, job)
                                 : execute_job(job);
  if (first) {
    omp2cl_restore_signals();
    omp2cl_forget_delays();
    omp2cl_close_at_exit();
  }
  job->program->has_run |= !job->failed;
  return status;
}

/* The footprint without the results that the host folds into. It borrows all but two members. */
static omp2cl_footprint device_part_of(const omp2cl_job *job) {
  omp2cl_footprint part = *job->footprint;
  part.memories = omp2cl_allocate((size_t)job->loop->memory_count, sizeof *part.memories);
  part.results = (omp2cl_ranges){0};
  for (int at = 0; at < job->loop->memory_count; at++) {
    if (omp2cl_stays_on_host(job, at)) continue;
    part.memories[at] = job->footprint->memories[at];
    if (is_result_memory(&job->loop->memories[at]))
      omp2cl_include_all(&part.results, &part.memories[at].touched);
  }
  return part;
}

static omp2cl_job_status execute_and_fold(omp2cl_job *job) {
  const omp2cl_footprint *whole = job->footprint;
  omp2cl_sync_ranges(&whole->results, OMP2CL_READ | OMP2CL_WRITE, job->state->place);
  omp2cl_footprint part = device_part_of(job);
  job->footprint = &part;
  omp2cl_job_status status = stage_and_execute(job);
  job->footprint = whole;
  free(part.memories);
  omp2cl_free_ranges(&part.results);
  if (status == JOB_RAN && job->variant->fold) omp2cl_queue_fold(OPERANDS(job));
  if ((status == JOB_RAN || status == JOB_TRAPPED) && reads_result_block(job)) omp2cl_run_folds();
  return status;
}

/* A device with its own memory, or with a cache of the host's, would hold two copies of such a byte. */
static const char *refusal_of(const omp2cl_footprint *footprint) {
  if (footprint->refusal || (omp2cl_the_device.shared_memory && !device_pins_pages()))
    return footprint->refusal;
  return omp2cl_is_mapped_twice(&footprint->written, &footprint->touched)
             ? "it writes memory that it also reaches through a second mapping"
             : NULL;
}

static omp2cl_job_status attempt_job(omp2cl_job *job) {
  job->failed = false;
  job->first_kernel = 0;
  job->reason = refusal_of(job->footprint);
  omp2cl_job_status status = job->reason ? JOB_REFUSED : omp2cl_choose_variant(job);
  if (status == JOB_RAN) status = execute_and_fold(job);
  if (status == JOB_TOO_LARGE) job->reason = "its data does not fit the device, even in slices";
  if (status == JOB_RAN && is_reporting(omp2cl_get_settings()))
    omp2cl_count_variant(&job->state->totals, job->variant->name, 1);
  if (status == JOB_RAN && job->keep && job->variant->repacking_count) {
    omp2cl_keep_repacked(OPERANDS(job), job->temporaries);
    job->temporaries = NULL;
  }
  for (int at = 0; job->temporaries && at < job->variant->temporary_count; at++)
    omp2cl_return_buffer(&job->temporaries[at]);
  omp2cl_return_buffer(&job->placeholder);
  free(job->temporaries);
  job->temporaries = NULL;
  return status;
}

omp2cl_job_status omp2cl_run_job(omp2cl_job *job) {
  job->state = omp2cl_state_of(job->loop);
  omp2cl_remedies tried = {0};
  omp2cl_job_status status = attempt_job(job);
  for (; job->failed && omp2cl_recover(job, &tried); status = attempt_job(job))
    if (job->host_part_ran) job->host_part = NULL;
  if (job->failed) {
    omp2cl_give_up_device(omp2cl_last_failure());
    job->reason = omp2cl_device_problem();
  }
  if (job->keep) omp2cl_withdraw_shared_pages(&job->footprint->touched);
  return status;
}
