/* A loop changes sides for one of two reasons: the projected gain covers the switching cost, or a
 * trial of the other side fits in a small budget, a fixed part of the run's time. */
#include "policy/review.h"

#define TRIAL_RATE 0.02 /* Of the run's time. */
#define MARGIN 0.04     /* Sides closer than this are equal, and the loop stays where it is. */
#define LARGE_GAIN 0.25 /* Of the run's time. Such a gain justifies exceeding the budget. */

static omp2cl_decision decision_for(omp2cl_side side, const char *why) {
  return (omp2cl_decision){.side = side, .why = why};
}

double omp2cl_trial_budget(void) {
  return TRIAL_RATE * omp2cl_project_run().length - omp2cl_this_run()->spent;
}

bool omp2cl_has_offloaded_companion(const omp2cl_profile *entry) {
  EACH_PROFILE(each)
    if (each != entry && each->side != SIDE_HOST && omp2cl_moves_with(entry, each)) return true;
  return false;
}

/* A trial of `side` if one is due, and otherwise `staying`. */
static omp2cl_decision trial_or(const omp2cl_profile *entry, const omp2cl_projection *projection,
                                omp2cl_side side, omp2cl_decision staying) {
  double here = side == SIDE_HOST ? projection->offloaded : projection->host;
  double there = side == SIDE_HOST ? projection->host : projection->offloaded;
  double setup = side == SIDE_HOST ? 0 : projection->start + projection->build;
  double elapsed = omp2cl_now() - omp2cl_this_run()->began;
  if (projection->per_run < most(2 * setup, 0.05 * elapsed)) return staying;

  double calls = most(omp2cl_future_calls(entry), 1), round = there / calls;
  double rounds =
      least(calls, round > 5 * TRIAL_LENGTH ? 1 : most(TRIAL_TIMINGS + 1, TRIAL_LENGTH / round));
  double doubt = omp2cl_is_measured(entry, side) ? 0.2 : 1;
  double cost = setup + 2 * projection->move + rounds * most(there - here, doubt * here) / calls;
  /* Each trial that confirms a choice makes the next one rarer. But a side that was faster a while
   * ago is only busy, and may free at any time. */
  const omp2cl_series *rates = &entry->history.rates[side];
  double delay =
      omp2cl_median(rates) * entry->history.work - omp2cl_best_median(rates) * entry->history.work;
  if (side != SIDE_HOST) delay += omp2cl_median(omp2cl_queue_delays());
  bool busy = delay > 0.25 * omp2cl_seconds_on(entry, side);
  int patience = busy ? 1 : 1 << (int)least(entry->history.failed_trials, 4);
  bool too_soon =
      entry->moved_at > 0 && cost * patience > TRIAL_RATE * (omp2cl_now() - entry->moved_at);
  if (too_soon || cost * patience > omp2cl_trial_budget()) return staying;
  return (omp2cl_decision){.side = side, .why = "a trial", .switching_cost = cost, .is_trial = true};
}

/* Whether to switch on a prediction alone. The cost must fit the budget for trials, or else the
 * gain must be large even after subtracting four times what earlier switches have lost. */
static bool may_speculate(const omp2cl_profile *entry, const omp2cl_projection *projection,
                          double switching_cost) {
  omp2cl_run_projection run = omp2cl_project_run();
  if (!omp2cl_knows_host(entry)) run.length += projection->host, run.gain += projection->gain;
  double spent = omp2cl_this_run()->spent;
  return switching_cost + spent <= TRIAL_RATE * run.length ||
         most(run.gain, projection->gain) - 4 * spent >= LARGE_GAIN * run.length;
}

static omp2cl_decision review_on_host(const omp2cl_profile *entry) {
  if (omp2cl_has_offloaded_companion(entry)) {
    omp2cl_decision decision = omp2cl_follows(entry)
                               ? decision_for(SIDE_DEVICE, "its group is there")
                               : decision_for(SIDE_HOST, "following its group would cost more");
    decision.alone = true;
    return decision;
  }
  /* After a forced run, the device's timings must not be set against a mere guess for the host. */
  bool is_lopsided = omp2cl_is_measured(entry, SIDE_DEVICE) && !omp2cl_is_measured(entry, SIDE_HOST);
  bool is_doubtful = omp2cl_future_calls(entry) >= 8 || entry->attributes[ATTRIBUTE_guessed] > 0.5;
  if (is_lopsided || (is_doubtful && !omp2cl_knows_host(entry)))
    return decision_for(SIDE_HOST, "to time it first");

  omp2cl_projection projection = omp2cl_projection_of(entry);
  double setup = projection.start + projection.build, gain = projection.gain - projection.move;
  if (gain <= MARGIN * projection.host || omp2cl_gain_per_call(entry) <= 0)
    return trial_or(entry, &projection, SIDE_DEVICE, decision_for(SIDE_HOST, "it is no slower"));

  bool measured = omp2cl_is_measured(entry, SIDE_DEVICE);
  double lacking =
      setup - omp2cl_shared_costs(entry, &projection) - (gain - MARGIN * projection.host);
  omp2cl_decision move = {.side = measured ? omp2cl_offloaded_side(entry) : SIDE_DEVICE,
                       .why = "the gain covers its costs",
                       .switching_cost = setup + projection.move};
  const char *why_not = "the gain does not yet cover starting and compiling";
  if (lacking < 0) {
    if (measured || may_speculate(entry, &projection, move.switching_cost)) return move;
    why_not = "the gain is too small a part of the run to bet on";
  }
  return trial_or(entry, &projection, SIDE_DEVICE, decision_for(SIDE_HOST, why_not));
}

static omp2cl_decision review_offloaded(const omp2cl_profile *entry) {
  omp2cl_projection projection = omp2cl_projection_of(entry);
  if (omp2cl_has_offloaded_companion(entry) && !omp2cl_follows(entry))
    return (omp2cl_decision){.side = SIDE_HOST, .why = "it holds its group back", .alone = true};
  bool loses = projection.offloaded - projection.host >
               (entry->trial.doubtful ? 0 : MARGIN * projection.host) + projection.move / 2;
  if (loses) return decision_for(SIDE_HOST, "the device has proved slower");
  omp2cl_decision staying = decision_for(omp2cl_offloaded_side(entry), "it is no slower");
  /* Unlike a device, the host does not become much faster than it has been seen to be. */
  bool settled = projection.timed_host > 1.5 * projection.offloaded;
  return settled ? staying : trial_or(entry, &projection, SIDE_HOST, staying);
}

omp2cl_decision omp2cl_review(const omp2cl_profile *entry) {
  if (entry->trial.open) return decision_for(entry->side, "to finish timing it");
  return entry->side == SIDE_HOST ? review_on_host(entry) : review_offloaded(entry);
}
