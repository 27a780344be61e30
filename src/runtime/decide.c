/* Chooses where each execution of a loop runs. A loop stays on its side between reviews, which
 * come with its timed executions. It moves for one of two reasons: the gain that it expects covers
 * the costs of moving, or a small share of the run's time has paid for a trial of the other side.
 */
#include "decide.h"

#include "decision_log.h"

#define TRIAL_RATE 0.02 /* Of the run's time. */
#define MARGIN 0.04     /* Sides closer than this are equal, and the loop stays where it is. */
#define TIMING_GAP 0.01 /* Seconds of a loop's executions between two timed ones. */

typedef struct {
  omp2cl_side side;
  const char *why;
  double trial_cost; /* Positive if the side is expected to lose, and is only being tried. */
} ruling;

static bool no_device;

static double trial_budget(void) {
  const omp2cl_ledger *ledger = omp2cl_get_ledger();
  return ledger->credit + TRIAL_RATE * (omp2cl_now() - ledger->began) - ledger->spent;
}

/* What a trial of `side` would cost, or 0 if it is not due. */
static double due_trial(const omp2cl_experience *entry, const omp2cl_outlook *outlook,
                        omp2cl_side side, double setup) {
  double here = entry->side == SIDE_HOST ? outlook->host : outlook->offloaded;
  double there = side == SIDE_HOST ? outlook->host : outlook->offloaded;
  double calls = most(omp2cl_future_calls(entry), 1), round = there / calls;
  double rounds =
      least(calls, round > 5 * TRIAL_LENGTH ? 1 : most(TRIAL_TIMINGS + 1, TRIAL_LENGTH / round));
  double doubt = omp2cl_is_measured(entry, side) ? 0.2 : 1;
  double cost = setup + 2 * outlook->move + rounds * most(there - here, doubt * here) / calls;
  /* Each trial that confirms a choice makes the next one rarer, but a busy device may free at any
   * time. */
  bool busy = omp2cl_median(omp2cl_queue_delays()) > 0.25 * omp2cl_seconds_on(entry, SIDE_DEVICE);
  int patience = busy ? 1 : 1 << (int)least(entry->lore.failed_trials, 4);
  bool matters = outlook->per_run > 2 * omp2cl_start_cost(entry) &&
                 outlook->per_run > 0.05 * (omp2cl_now() - omp2cl_get_ledger()->began);
  return matters && cost * patience <= trial_budget() ? cost : 0;
}

/* The loops that share its data are on the device, so staying behind means copying to and fro. */
static ruling review_straggler(const omp2cl_experience *entry, const omp2cl_experience *leader) {
  double calls = entry->calls > 0 ? most(omp2cl_future_calls(entry), omp2cl_future_calls(leader))
                                  : most(omp2cl_future_calls(entry), 1);
  double detour =
      (entry->traffic.to_host + entry->traffic.written) / omp2cl_get_machine()->link_rate;
  double gain = calls * (omp2cl_seconds_on(entry, SIDE_HOST) + detour -
                         omp2cl_seconds_on(entry, SIDE_DEVICE));
  if (gain > omp2cl_build_cost(entry)) return (ruling){SIDE_DEVICE, "its data is there", 0};
  return (ruling){SIDE_HOST, "fetching its data costs less than following it", 0};
}

static const omp2cl_experience *offloaded_companion(const omp2cl_experience *entry) {
  for (const omp2cl_experience *each = omp2cl_experiences(); each; each = each->next)
    if (each != entry && each->side != SIDE_HOST && omp2cl_moves_with(entry, each)) return each;
  return NULL;
}

static ruling review_on_host(const omp2cl_experience *entry) {
  const omp2cl_experience *leader = offloaded_companion(entry);
  if (leader) return review_straggler(entry, leader);
  bool in_the_dark =
      !omp2cl_is_measured(entry, SIDE_HOST) && !omp2cl_is_measured(entry, SIDE_DEVICE);
  if (in_the_dark &&
      (entry->attributes[ATTRIBUTE_guessed] > 0.5 || omp2cl_future_calls(entry) >= 8))
    return (ruling){SIDE_HOST, "to time it first", 0};

  omp2cl_outlook outlook = omp2cl_outlook_of(entry);
  omp2cl_side side =
      omp2cl_is_measured(entry, SIDE_DEVICE) ? omp2cl_offloaded_side(entry) : SIDE_DEVICE;
  double setup = omp2cl_start_cost(entry) + outlook.build, gain = outlook.gain - outlook.move;
  bool gains = gain > MARGIN * outlook.host;
  if (gains && gain + omp2cl_shared_costs(entry) > setup)
    return (ruling){side, "the gain covers its costs", 0};
  if (gains && gain + outlook.regret / 2 > setup)
    return (ruling){side, "earlier runs have paid for compiling", 0};
  double cost = due_trial(entry, &outlook, SIDE_DEVICE, setup);
  if (cost > 0) return (ruling){SIDE_DEVICE, "a trial", cost};
  return (ruling){SIDE_HOST,
                   gains ? "the gain does not yet cover starting and compiling" : "it is no slower",
                   0};
}

static ruling review_offloaded(const omp2cl_experience *entry) {
  omp2cl_outlook outlook = omp2cl_outlook_of(entry);
  bool loses = outlook.offloaded - outlook.host >
               (entry->trial.doubtful ? 0 : MARGIN * outlook.host) + outlook.move / 2;
  if (loses) return (ruling){SIDE_HOST, "the device has proved slower", 0};
  /* Unlike a device, the host does not become much faster than it has been seen to be. */
  bool settled = outlook.timed_host > 1.5 * outlook.offloaded;
  double cost = settled ? 0 : due_trial(entry, &outlook, SIDE_HOST, 0);
  if (cost > 0) return (ruling){SIDE_HOST, "a trial", cost};
  return (ruling){omp2cl_offloaded_side(entry), "it is no slower", 0};
}

static void move_loops(omp2cl_experience *entry, ruling to) {
  bool crosses = (entry->side == SIDE_HOST) != (to.side == SIDE_HOST);
  bool alone = !crosses || (to.side != SIDE_HOST && offloaded_companion(entry));
  bool bet_is_lost = to.side == SIDE_HOST && to.trial_cost <= 0 && !entry->trial.doubtful;
  omp2cl_get_ledger()->spent += to.trial_cost;
  for (omp2cl_experience *each = omp2cl_experiences(); each; each = each->next) {
    if (alone ? each != entry : !omp2cl_moves_with(entry, each)) continue;
    each->side = each == entry || to.side == SIDE_HOST ? to.side : SIDE_DEVICE;
    each->next_timed = 0;
    each->copied_at = 0;
    memset(&each->trial, 0, sizeof each->trial);
    each->trial.open = true;
    each->trial.doubtful = to.trial_cost > 0;
    /* A trial counts as failed until it succeeds. */
    each->lore.failed_trials += each->trial.doubtful || bet_is_lost;
    /* Old figures would outvote the trial's. */
    if (each->trial.doubtful && each->lore.rates[each->side].count > 1)
      each->lore.rates[each->side].count = 1;
  }
  if (to.side != SIDE_HOST && to.trial_cost > 0) omp2cl_queue_delays()->count = 0;
}

static bool share_data(const omp2cl_traffic *one, const omp2cl_traffic *other) {
  for (int j = 0; j < one->span_count; j++)
    for (int k = 0; k < other->span_count; k++)
      if (one->spans[j].low < other->spans[k].high && other->spans[k].low < one->spans[j].high)
        return true;
  return false;
}

/* Finds the loops whose data would stay on a discrete device together with this one's. */
static void join_group(omp2cl_experience *entry, omp2cl_value *v) {
  if (omp2cl_get_machine()->shared_memory || !entry->lore.resides) return;
  if (entry->surveys >= 2 && !(entry->side == SIDE_HOST && offloaded_companion(entry))) return;
  entry->surveys++;
  if (!omp2cl_measure_traffic(entry->loop, v, &entry->traffic))
    entry->traffic = (omp2cl_traffic){0};
  for (const omp2cl_experience *other = omp2cl_experiences(); other; other = other->next) {
    uint64_t absorbed = other->lore.group;
    if (absorbed == entry->lore.group || !share_data(&entry->traffic, &other->traffic)) continue;
    for (omp2cl_experience *each = omp2cl_experiences(); each; each = each->next)
      if (each->lore.group == absorbed) each->lore.group = entry->lore.group;
  }
}

/* Returns whether that changed what is known of the device. */
static bool open_device(const omp2cl_experience *entry, bool calibrate) {
  omp2cl_machine before = *omp2cl_get_machine();
  no_device = !omp2cl_meet_device();
  const omp2cl_machine *machine = omp2cl_get_machine();
  if (no_device) return true;
  if (before.identity != 0 && before.identity != machine->identity) omp2cl_forget_device();
  bool needs_estimate =
      !omp2cl_trees_for(entry->loop, machine->is_cpu) && !omp2cl_is_measured(entry, SIDE_DEVICE);
  if (omp2cl_sampling() || (calibrate && needs_estimate)) omp2cl_calibrate();
  return before.identity != machine->identity || before.calibrated != machine->calibrated ||
         before.link_rate != machine->link_rate;
}

static ruling review(omp2cl_experience *entry, omp2cl_value *v, const double *features) {
  const omp2cl_machine *machine = omp2cl_get_machine();
  /* Until a device has been seen it is taken for a CPU, and it may be far better. */
  if (machine->identity == 0 && trial_budget() > machine->start_seconds) {
    omp2cl_get_ledger()->spent += machine->start_seconds;
    open_device(entry, false);
  }
  for (;;) {
    omp2cl_predict(entry, features, NULL, 0);
    if (no_device) return (ruling){SIDE_HOST, "there is no device", 0};
    join_group(entry, v);
    if (entry->trial.open) return (ruling){entry->side, "to finish timing it", 0};
    ruling next = entry->side == SIDE_HOST ? review_on_host(entry) : review_offloaded(entry);
    if (next.side == SIDE_HOST || !open_device(entry, true)) return next;
  }
}

static double split_share(omp2cl_experience *entry) {
  double host = omp2cl_seconds_on(entry, SIDE_HOST);
  if (entry->lore.share <= 0)
    entry->lore.share = host / (host + omp2cl_seconds_on(entry, SIDE_DEVICE));
  return entry->lore.share;
}

static bool is_forced(const omp2cl_settings *settings) {
  return settings->offload != OFFLOAD_AUTO || settings->share >= 0;
}

static ruling obey_settings(omp2cl_experience *entry, const double *features) {
  bool forced = is_forced(omp2cl_get_settings());
  if (forced) open_device(entry, false);
  omp2cl_predict(entry, features, NULL, 0);
  return forced ? (ruling){SIDE_DEVICE, "forced", 0} : (ruling){SIDE_HOST, "for training", 0};
}

omp2cl_choice omp2cl_decide(const omp2cl_loop *loop, omp2cl_value *v, const double *features) {
  const omp2cl_settings *settings = omp2cl_get_settings();
  bool forced = is_forced(settings);
  double whole = settings->share < 0 ? 1 : settings->share;
  omp2cl_choice choice = {0, false, NULL, most(features[OMP2CL_F_WORK], 1)};
  if (settings->offload == OFFLOAD_NEVER) return choice;

  omp2cl_lock();
  /* Forced runs are timed too, for the sake of later automatic ones. */
  if (forced && (whole < 1 ||
                 (omp2cl_negligible(features) && !omp2cl_sampling() && !settings->log_decisions))) {
    choice.share = whole;
    omp2cl_unlock();
    return choice;
  }
  omp2cl_experience *entry = choice.experience = omp2cl_experience_of(loop, choice.work);
  entry->loop = loop;
  if (entry->calls >= entry->next_timed) {
    entry->line = loop->line;
    entry->iterations = (double)(v[OMP2CL_END].i - v[OMP2CL_BEGIN].i);
    ruling next =
        forced || omp2cl_sampling() ? obey_settings(entry, features) : review(entry, v, features);
    bool moves = next.side != entry->side;
    if (moves) move_loops(entry, next);
    else if (entry->trial.doubtful && !entry->trial.open)
      entry->lore.failed_trials = entry->trial.doubtful = 0;
    if (entry->side == SIDE_SPLIT) split_share(entry);
    if (settings->log_decisions) omp2cl_log_decision(entry, next.why);
    if (settings->log_decisions && (moves || entry->calls == 0))
      omp2cl_log_prediction(entry, features);
    bool eager =
        entry->trial.open || entry->timings[entry->side] < TRIAL_TIMINGS || omp2cl_sampling();
    entry->next_timed =
        no_device ? 1e300
                  : entry->calls + (eager ? 1 : TIMING_GAP / omp2cl_seconds_on(entry, entry->side));
    choice.timed = !no_device;
  }
  entry->calls++;
  choice.share = entry->side == SIDE_HOST    ? 0
                 : entry->side == SIDE_SPLIT ? entry->lore.share
                                             : whole;
  omp2cl_unlock();
  return choice;
}

bool omp2cl_reorder_pays(const omp2cl_loop *loop, double elements, double accesses) {
  double attributes[ATTRIBUTE_COUNT] = {0};
  attributes[ATTRIBUTE_elements] = elements;
  attributes[ATTRIBUTE_reuse] = accesses / most(elements, 1);
  omp2cl_lock();
  const omp2cl_device *device = omp2cl_running_device();
  const omp2cl_machine *machine = omp2cl_get_machine();
  const struct omp2cl_trees *trees = omp2cl_trees_for(loop, device && device->is_cpu);
  /* A scattered access wastes 24 bytes of its sector. Two transposes move each element four times.
   */
  bool pays =
      trees && trees->reorder
          ? omp2cl_walk_tree(trees->reorder, attributes, NULL, 0) > 1
          : 24 * accesses > 32 * elements + 2 * machine->launch_seconds * machine->memory_rate;
  omp2cl_unlock();
  return pays;
}
