/* A loop moves for one of two reasons: the gain that it expects covers the costs of moving, or a small
 * share of the run's time has paid for a trial of the other side. */
#include "review.h"

#define TRIAL_RATE 0.02 /* Of the run's time. */
#define MARGIN 0.04     /* Sides closer than this are equal, and the loop stays where it is. */
#define LARGE_GAIN 0.25 /* Of the run's time: worth a stake that trials could not afford. */

static omp2cl_ruling ruling_for(omp2cl_side side, const char *why) {
  return (omp2cl_ruling){.side = side, .why = why};
}

double omp2cl_trial_budget(void) {
  return TRIAL_RATE * omp2cl_prospect_of_run().length - omp2cl_get_ledger()->spent;
}

bool omp2cl_has_offloaded_companion(const omp2cl_experience *entry) {
  for (const omp2cl_experience *each = omp2cl_experiences(); each; each = each->next)
    if (each != entry && each->side != SIDE_HOST && omp2cl_moves_with(entry, each)) return true;
  return false;
}

/* A trial of `side` if one is due, and otherwise `staying`. */
static omp2cl_ruling trial_or(const omp2cl_experience *entry, const omp2cl_outlook *outlook,
                              omp2cl_side side, omp2cl_ruling staying) {
  double here = side == SIDE_HOST ? outlook->offloaded : outlook->host;
  double there = side == SIDE_HOST ? outlook->host : outlook->offloaded;
  double setup = side == SIDE_HOST ? 0 : outlook->start + outlook->build;
  double elapsed = omp2cl_now() - omp2cl_get_ledger()->began;
  if (outlook->per_run < most(2 * setup, 0.05 * elapsed)) return staying;

  double calls = most(omp2cl_future_calls(entry), 1), round = there / calls;
  double rounds =
      least(calls, round > 5 * TRIAL_LENGTH ? 1 : most(TRIAL_TIMINGS + 1, TRIAL_LENGTH / round));
  double doubt = omp2cl_is_measured(entry, side) ? 0.2 : 1;
  double cost = setup + 2 * outlook->move + rounds * most(there - here, doubt * here) / calls;
  /* Each trial that confirms a choice makes the next one rarer. But a side that was faster a while
   * ago is only busy, and may free at any time. */
  const omp2cl_series *rates = &entry->lore.rates[side];
  double delay = omp2cl_median(rates) * entry->lore.work - omp2cl_calmest(rates) * entry->lore.work;
  if (side != SIDE_HOST) delay += omp2cl_median(omp2cl_queue_delays());
  bool busy = delay > 0.25 * omp2cl_seconds_on(entry, side);
  int patience = busy ? 1 : 1 << (int)least(entry->lore.failed_trials, 4);
  bool too_soon =
      entry->moved_at > 0 && cost * patience > TRIAL_RATE * (omp2cl_now() - entry->moved_at);
  if (too_soon || cost * patience > omp2cl_trial_budget()) return staying;
  return (omp2cl_ruling){.side = side, .why = "a trial", .stake = cost, .is_trial = true};
}

/* A prediction may be wrong. Beyond what trials may lose, a run bets only for a large gain, and each
 * bet that it has lost raises the bar. */
static bool may_bet(const omp2cl_experience *entry, const omp2cl_outlook *outlook, double stake) {
  omp2cl_prospect run = omp2cl_prospect_of_run();
  if (!omp2cl_knows_host(entry)) run.length += outlook->host, run.gain += outlook->gain;
  double spent = omp2cl_get_ledger()->spent;
  return stake + spent <= TRIAL_RATE * run.length ||
         most(run.gain, outlook->gain) - 4 * spent >= LARGE_GAIN * run.length;
}

static omp2cl_ruling review_on_host(const omp2cl_experience *entry) {
  if (omp2cl_has_offloaded_companion(entry)) {
    omp2cl_ruling ruling = omp2cl_follows(entry)
                               ? ruling_for(SIDE_DEVICE, "its group is there")
                               : ruling_for(SIDE_HOST, "following its group would cost more");
    ruling.alone = true;
    return ruling;
  }
  if (!omp2cl_knows_host(entry) &&
      (omp2cl_future_calls(entry) >= 8 || entry->attributes[ATTRIBUTE_guessed] > 0.5))
    return ruling_for(SIDE_HOST, "to time it first");

  omp2cl_outlook outlook = omp2cl_outlook_of(entry);
  double setup = outlook.start + outlook.build, gain = outlook.gain - outlook.move;
  if (gain <= MARGIN * outlook.host || omp2cl_gain_per_call(entry) <= 0)
    return trial_or(entry, &outlook, SIDE_DEVICE, ruling_for(SIDE_HOST, "it is no slower"));

  bool measured = omp2cl_is_measured(entry, SIDE_DEVICE);
  double lacking = setup - omp2cl_shared_costs(entry, &outlook) - (gain - MARGIN * outlook.host);
  omp2cl_ruling bet = {.side = measured ? omp2cl_offloaded_side(entry) : SIDE_DEVICE,
                       .why = lacking < 0 ? "the gain covers its costs"
                                          : "earlier runs have paid for compiling",
                       .stake = setup + outlook.move};
  const char *why_not = "the gain does not yet cover starting and compiling";
  if (lacking < outlook.regret / 2) {
    if (measured || may_bet(entry, &outlook, bet.stake)) return bet;
    why_not = "the gain is too small a part of the run to bet on";
  }
  return trial_or(entry, &outlook, SIDE_DEVICE, ruling_for(SIDE_HOST, why_not));
}

static omp2cl_ruling review_offloaded(const omp2cl_experience *entry) {
  omp2cl_outlook outlook = omp2cl_outlook_of(entry);
  if (omp2cl_has_offloaded_companion(entry) && !omp2cl_follows(entry))
    return (omp2cl_ruling){.side = SIDE_HOST, .why = "it holds its group back", .alone = true};
  bool loses = outlook.offloaded - outlook.host >
               (entry->trial.doubtful ? 0 : MARGIN * outlook.host) + outlook.move / 2;
  if (loses) return ruling_for(SIDE_HOST, "the device has proved slower");
  omp2cl_ruling staying = ruling_for(omp2cl_offloaded_side(entry), "it is no slower");
  /* Unlike a device, the host does not become much faster than it has been seen to be. */
  bool settled = outlook.timed_host > 1.5 * outlook.offloaded;
  return settled ? staying : trial_or(entry, &outlook, SIDE_HOST, staying);
}

omp2cl_ruling omp2cl_review(const omp2cl_experience *entry) {
  if (entry->trial.open) return ruling_for(entry->side, "to finish timing it");
  return entry->side == SIDE_HOST ? review_on_host(entry) : review_offloaded(entry);
}
