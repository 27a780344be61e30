/* Corrects the predictor: turns the times of an execution into what the next review knows. */
#include "policy/decision_log.h"
#include "policy/projection.h"
#include "report/upkeep.h"

/* A first launch that waits this long for anything but inspection, kernels and copies is being
 * compiled. */
#define COMPILING_SECONDS 0.1

static void advance_trial(omp2cl_profile *entry, double seconds) {
  if (!entry->trial.open) return;
  if (entry->trial.timings++ == 0) entry->trial.since = omp2cl_now() - seconds;
  entry->trial.seconds += seconds;
  bool fair =
      entry->trial.timings >= TRIAL_TIMINGS && omp2cl_now() - entry->trial.since >= TRIAL_LENGTH;
  entry->trial.open = !fair && entry->trial.seconds < 5 * TRIAL_LENGTH;
}

static double overhead_of(const omp2cl_outcome *outcome) {
  return most(
      outcome->seconds - outcome->build_seconds - outcome->copy_seconds - outcome->kernel_seconds,
      0);
}

/* A first launch finds cold caches and new pages, so it counts only until there are others. */
static void observe_first_launch(omp2cl_profile *entry, const omp2cl_choice *choice,
                                 const omp2cl_outcome *outcome) {
  omp2cl_run_profile *run = omp2cl_this_run();
  double overhead = overhead_of(outcome), unexplained = overhead - outcome->inspection_seconds;
  double compiling = unexplained > COMPILING_SECONDS ? unexplained : 0;
  if (choice->fraction == 1)
    entry->first_rate = most(outcome->kernel_seconds + overhead - compiling, 1e-9) / choice->work;
  /* Data that cannot stay on the device is copied like this at every execution. */
  if (entry->history.resides) entry->history.move_seconds = outcome->copy_seconds;
  else if (choice->fraction == 1) omp2cl_add_value(&entry->history.copies, outcome->copy_seconds);
  /* The switching cost included an estimate of the compile time. Add any excess. */
  double unforeseen = most(outcome->build_seconds + compiling - entry->switching_cost, 0);
  if (entry->switching_cost > 0) run->spent += unforeseen, entry->switching_cost += unforeseen;
  if (!entry->history.compiled) {
    omp2cl_note_compiled(entry->loop);
    run->compiler_is_loaded = true;
  }
  entry->launched = true;
  EACH_PROFILE(each)
    if (each->history.loop == entry->history.loop) each->built = each->history.compiled = true;
}

static void observe_launch(omp2cl_profile *entry, const omp2cl_choice *choice,
                           const omp2cl_outcome *outcome) {
  omp2cl_history *history = &entry->history;
  omp2cl_run_profile *run = omp2cl_this_run();
  double overhead = overhead_of(outcome);
  history->overhead =
      entry->timings[SIDE_DEVICE] == 0 ? overhead : least(history->overhead, overhead);
  if (run->launch_seconds <= 0 || overhead < run->launch_seconds)
    run->launch_seconds = overhead;
  omp2cl_add_value(&history->waits, overhead - history->overhead);
  omp2cl_add_value(omp2cl_queue_delays(), overhead - history->overhead);
  omp2cl_add_value(&history->rates[SIDE_DEVICE], outcome->kernel_seconds / choice->work);
}

static void observe_host(omp2cl_history *history, double rate) {
  if (history->probed) history->rates[SIDE_HOST] = (omp2cl_series){0};
  history->probed = false;
  omp2cl_add_value(&history->rates[SIDE_HOST], rate);
}

/* Moves the device's fraction towards the one with which both partitions would have ended
 * together. */
static void observe_split(omp2cl_profile *entry, const omp2cl_choice *choice,
                          const omp2cl_outcome *outcome) {
  omp2cl_history *history = &entry->history;
  double seconds = outcome->seconds - outcome->build_seconds;
  /* Copies hold up both parts alike. If OpenMP had to wait, that shows a busy device's queue too. */
  double device = outcome->kernel_seconds + omp2cl_median(omp2cl_queue_delays());
  double lag = outcome->lag_seconds - outcome->copy_seconds - history->overhead;
  if (lag > 0.05 * seconds) device = most(device, outcome->host_seconds + lag);
  double device_pace = choice->fraction / most(device, 1e-9),
         host_pace = (1 - choice->fraction) / most(outcome->host_seconds, 1e-9);
  double balanced = most(least(device_pace / (device_pace + host_pace), 0.95), 0.05);
  /* Every change moves data, so small ones are not made. */
  if (most(balanced - history->fraction, history->fraction - balanced) > 0.02)
    history->fraction = (history->fraction + balanced) / 2;
  omp2cl_add_value(&history->rates[SIDE_SPLIT], seconds / choice->work);
}

static void observe_copies(omp2cl_profile *entry) {
  double copied = omp2cl_copy_seconds(entry->loop);
  if (entry->copied_at > 0 && entry->calls > entry->copied_at && entry->side == SIDE_DEVICE)
    omp2cl_add_value(&entry->history.copies,
                     (copied - entry->copied) / (entry->calls - entry->copied_at));
  entry->copied = copied;
  entry->copied_at = entry->calls;
}

/* Later copies are counted by observe_copies. After a first launch, the cost may well be that of
 * bringing results home for good. */
static void observe_upkeep(void *profile, double check_seconds, double copy_seconds) {
  omp2cl_profile *entry = profile;
  if (entry->timings[SIDE_DEVICE] + entry->timings[SIDE_SPLIT] > 0)
    omp2cl_add_value(&entry->history.upkeep, check_seconds);
  else if (entry->history.resides) entry->history.move_seconds += check_seconds + copy_seconds;
}

void omp2cl_observe(const omp2cl_choice *choice, const omp2cl_outcome *outcome) {
  omp2cl_profile *entry = choice->profile;
  if (!entry) return;
  omp2cl_lock();
  const omp2cl_settings *settings = omp2cl_get_settings();
  omp2cl_side side = choice->fraction == 0   ? SIDE_HOST
                     : choice->fraction == 1 ? SIDE_DEVICE
                                             : SIDE_SPLIT;
  if (side == SIDE_SPLIT && !outcome->failed && outcome->host_seconds <= 0) {
    entry->history.indivisible = true;
    side = entry->side = SIDE_DEVICE;
  }
  if (outcome->failed) {
    if (settings->offload == OFFLOAD_AUTO || omp2cl_sampling()) {
      entry->history.failed = true;
      entry->side = SIDE_HOST;
      entry->trial.open = false;
    }
  } else if (outcome->was_native && omp2cl_sampling()) {
    /* In training, native kernels stand where the device would. */
    omp2cl_add_value(&entry->history.rates[SIDE_DEVICE], outcome->seconds / choice->work);
  } else if (side != SIDE_HOST && !entry->launched) {
    observe_first_launch(entry, choice, outcome);
  } else {
    if (side == SIDE_HOST)
      observe_host(&entry->history, (outcome->seconds - outcome->copy_seconds) / choice->work);
    else if (side == SIDE_DEVICE) observe_launch(entry, choice, outcome);
    else observe_split(entry, choice, outcome);
    entry->timings[side]++;
    advance_trial(entry, outcome->seconds);
  }
  if (side != SIDE_HOST && !outcome->failed) {
    entry->history.failed = false;
    observe_copies(entry);
    omp2cl_meter_upkeep(observe_upkeep, entry);
    /* A loop that runs once has no later review to find that its switch paid off. */
    if (omp2cl_gain_per_call(entry) > omp2cl_seconds_on(entry, SIDE_HOST) / 2) omp2cl_refund(entry);
  }
  if (settings->log_decisions) omp2cl_log_outcome(entry, side, outcome);
  omp2cl_unlock();
}
