/* Corrects the predictor: turns the times of an execution into what the next review knows. */
#include "decision_log.h"
#include "outlook.h"

/* A launch that waits this long for anything but kernels and copies is being compiled. */
#define COMPILING_SECONDS 0.1

static void advance_trial(omp2cl_experience *entry, double seconds) {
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

/* A first launch meets cold caches and new pages, so it counts only for want of others. */
static void observe_first_launch(omp2cl_experience *entry, const omp2cl_choice *choice,
                                 const omp2cl_outcome *outcome) {
  omp2cl_ledger *ledger = omp2cl_get_ledger();
  double overhead = overhead_of(outcome), compiling = overhead > COMPILING_SECONDS ? overhead : 0;
  if (choice->share == 1)
    entry->first_rate = most(outcome->kernel_seconds + overhead - compiling, 1e-9) / choice->work;
  /* A stake rests on an estimate of compiling, and now the price is known. */
  double unforeseen = most(outcome->build_seconds + compiling - entry->stake, 0);
  if (entry->stake > 0) ledger->spent += unforeseen, entry->stake += unforeseen;
  if (!entry->lore.compiled) {
    omp2cl_note_compiled(entry->loop);
    ledger->compiler_is_loaded = true;
  }
  entry->launched = true;
  for (omp2cl_experience *each = omp2cl_experiences(); each; each = each->next)
    if (each->lore.loop == entry->lore.loop) each->built = each->lore.compiled = true;
}

static void observe_launch(omp2cl_experience *entry, const omp2cl_choice *choice,
                           const omp2cl_outcome *outcome) {
  omp2cl_lore *lore = &entry->lore;
  omp2cl_ledger *ledger = omp2cl_get_ledger();
  double overhead = overhead_of(outcome);
  lore->overhead = entry->timings[SIDE_DEVICE] == 0 ? overhead : least(lore->overhead, overhead);
  if (ledger->launch_seconds <= 0 || overhead < ledger->launch_seconds)
    ledger->launch_seconds = overhead;
  omp2cl_add_value(&lore->waits, overhead - lore->overhead);
  omp2cl_add_value(omp2cl_queue_delays(), overhead - lore->overhead);
  omp2cl_add_value(&lore->rates[SIDE_DEVICE], outcome->kernel_seconds / choice->work);
}

static void observe_host(omp2cl_lore *lore, double rate) {
  if (lore->probed) lore->rates[SIDE_HOST] = (omp2cl_series){0};
  lore->probed = false;
  omp2cl_add_value(&lore->rates[SIDE_HOST], rate);
}

/* Moves the share towards the one with which both parts would have ended together. */
static void observe_split(omp2cl_experience *entry, const omp2cl_choice *choice,
                          const omp2cl_outcome *outcome) {
  omp2cl_lore *lore = &entry->lore;
  double seconds = outcome->seconds - outcome->build_seconds;
  /* Copies hold up both parts alike. If OpenMP had to wait, that shows a busy device's queue too. */
  double device = outcome->kernel_seconds + omp2cl_median(omp2cl_queue_delays());
  double lag = outcome->lag_seconds - outcome->copy_seconds - lore->overhead;
  if (lag > 0.05 * seconds) device = most(device, outcome->host_seconds + lag);
  double device_pace = choice->share / most(device, 1e-9),
         host_pace = (1 - choice->share) / most(outcome->host_seconds, 1e-9);
  double balanced = most(least(device_pace / (device_pace + host_pace), 0.95), 0.05);
  /* Every change moves data, so small ones are not made. */
  if (most(balanced - lore->share, lore->share - balanced) > 0.02)
    lore->share = (lore->share + balanced) / 2;
  omp2cl_add_value(&lore->rates[SIDE_SPLIT], seconds / choice->work);
}

static void observe_copies(omp2cl_experience *entry) {
  double copied = omp2cl_copy_seconds(entry->loop);
  if (entry->copied_at > 0 && entry->calls > entry->copied_at && entry->side == SIDE_DEVICE)
    omp2cl_add_value(&entry->lore.copies,
                     (copied - entry->copied) / (entry->calls - entry->copied_at));
  entry->copied = copied;
  entry->copied_at = entry->calls;
}

void omp2cl_observe(const omp2cl_choice *choice, const omp2cl_outcome *outcome) {
  omp2cl_experience *entry = choice->experience;
  if (!entry) return;
  omp2cl_lock();
  const omp2cl_settings *settings = omp2cl_get_settings();
  omp2cl_side side = choice->share == 0 ? SIDE_HOST : choice->share == 1 ? SIDE_DEVICE : SIDE_SPLIT;
  if (side == SIDE_SPLIT && !outcome->failed && outcome->host_seconds <= 0) {
    entry->lore.indivisible = true;
    side = entry->side = SIDE_DEVICE;
  }
  if (outcome->failed) {
    if (settings->offload == OFFLOAD_AUTO || omp2cl_sampling()) {
      entry->lore.failed = true;
      entry->side = SIDE_HOST;
      entry->trial.open = false;
    }
  } else if (side != SIDE_HOST && !entry->launched) {
    observe_first_launch(entry, choice, outcome);
  } else {
    if (side == SIDE_HOST)
      observe_host(&entry->lore, (outcome->seconds - outcome->copy_seconds) / choice->work);
    else if (side == SIDE_DEVICE) observe_launch(entry, choice, outcome);
    else observe_split(entry, choice, outcome);
    entry->timings[side]++;
    advance_trial(entry, outcome->seconds);
  }
  if (side != SIDE_HOST && !outcome->failed) {
    entry->lore.failed = false;
    observe_copies(entry);
    /* A loop that runs once has no later review to settle its bet. */
    if (omp2cl_gain_per_call(entry) > omp2cl_seconds_on(entry, SIDE_HOST) / 2) omp2cl_refund(entry);
  }
  if (settings->log_decisions) omp2cl_log_outcome(entry, side, outcome);
  omp2cl_unlock();
}
