/* Chooses where each execution of a loop runs. A loop stays on its side between reviews, which come
 * with its timed executions. This file gathers what a review needs, and carries out its ruling. */
#include "decide.h"

#include "decision_log.h"
#include "probe.h"
#include "review.h"

#define TIMING_GAP 0.01 /* Seconds of a loop's executions between two timed ones. */
/* An execution that is thought this long is probed before it runs; less, if its trips are data. */
#define LONG_SECONDS 0.2
#define LONG_GUESSED_SECONDS 0.01

/* The execution that is being decided. */
typedef struct {
  omp2cl_value *v;
  const double *features;
  bool has_met;    /* It is a team's, and the team is waiting. */
  bool is_passing; /* Other threads are running the loop already, so it cannot move. */
} occasion;

/* For an execution this long, a team's meeting costs less than moving one execution late would. */
#define WORTH_A_MEETING_SECONDS 0.02

static bool no_device;

static void move_loop(omp2cl_experience *entry, omp2cl_side side, const omp2cl_ruling *ruling) {
  bool bet_is_lost = side == SIDE_HOST && !ruling->is_trial && !entry->trial.doubtful;
  entry->side = side;
  entry->moved_at = omp2cl_now();
  entry->next_timed = entry->copied_at = entry->stake = 0;
  memset(&entry->trial, 0, sizeof entry->trial);
  entry->trial.open = true;
  entry->trial.doubtful = ruling->is_trial;
  /* A trial counts as failed until it succeeds. */
  entry->lore.failed_trials += ruling->is_trial || bet_is_lost;
  if (!ruling->is_trial) return;
  /* Old figures would outvote the trial's. */
  if (entry->lore.rates[side].count > 1) entry->lore.rates[side].count = 1;
  if (side != SIDE_HOST) entry->lore.waits.count = omp2cl_queue_delays()->count = 0;
}

static void move_group(omp2cl_experience *entry, const omp2cl_ruling *ruling) {
  bool leaves = ruling->side == SIDE_HOST;
  bool together = !ruling->alone && leaves != (entry->side == SIDE_HOST);
  for (omp2cl_experience *each = omp2cl_experiences(); together && each; each = each->next)
    if (each != entry && omp2cl_moves_with(entry, each) &&
        (leaves ? each->side != SIDE_HOST : omp2cl_follows(each)))
      move_loop(each, leaves ? SIDE_HOST : SIDE_DEVICE, ruling);
  move_loop(entry, ruling->side, ruling);
  entry->stake = ruling->stake;
  omp2cl_get_ledger()->spent += ruling->stake;
}

static bool share_data(const omp2cl_traffic *one, const omp2cl_traffic *other) {
  for (int j = 0; j < one->span_count; j++)
    for (int k = 0; k < other->span_count; k++)
      if (one->spans[j].low < other->spans[k].high && other->spans[k].low < one->spans[j].high)
        return true;
  return false;
}

/* Finds the loops whose data would stay on a discrete device together with this one's. */
static void group_by_data(omp2cl_experience *entry, omp2cl_value *v) {
  if (omp2cl_get_machine()->shared_memory || !entry->lore.resides) return;
  bool straggles = entry->side == SIDE_HOST && omp2cl_has_offloaded_companion(entry);
  if (entry->inspectors >= 2 && !straggles) return;
  entry->inspectors++;
  if (!omp2cl_measure_traffic(entry->loop, v, &entry->traffic))
    entry->traffic = (omp2cl_traffic){0};
  for (const omp2cl_experience *other = omp2cl_experiences(); other; other = other->next)
    if (share_data(&entry->traffic, &other->traffic)) omp2cl_join(entry, other);
  if (entry->side == SIDE_HOST && omp2cl_has_offloaded_companion(entry))
    entry->detour_bytes = entry->traffic.to_host + entry->traffic.written;
}

/* Finds the loops that take turns. The first two executions may only be a change of phase. */
static void group_by_turns(const omp2cl_experience *entry) {
  static const omp2cl_experience *previous;
  if (previous && previous->calls >= 2 && entry->calls >= 2 && omp2cl_get_machine()->shared_memory)
    omp2cl_join(entry, previous);
  previous = entry;
}

/* Returns whether that changed what is known of the device. */
static bool open_device(const omp2cl_experience *entry, bool calibrate) {
  omp2cl_machine before = *omp2cl_get_machine();
  no_device = !omp2cl_meet_device();
  const omp2cl_machine *machine = omp2cl_get_machine();
  if (no_device) return true;
  bool is_new = before.identity != machine->identity;
  if (is_new) omp2cl_forget_device();
  bool needs_estimate = !omp2cl_is_measured(entry, SIDE_DEVICE);
  if (omp2cl_sampling() || (calibrate && needs_estimate && !is_new)) omp2cl_calibrate();
  if (before.calibrated != machine->calibrated) {
    omp2cl_get_ledger()->compiler_is_loaded = true;
    /* What earlier runs seemed to forgo was a guess about a device that nobody had measured. */
    for (omp2cl_experience *each = omp2cl_experiences(); each; each = each->next)
      each->lore.regret = 0;
  }
  return is_new || before.calibrated != machine->calibrated ||
         before.link_rate != machine->link_rate;
}

static void probe_if_long(omp2cl_experience *entry, const occasion *now) {
  omp2cl_lore *lore = &entry->lore;
  bool uneven = entry->attributes[ATTRIBUTE_guessed] > 0.5;
  bool is_long = lore->host_guess >= LONG_SECONDS ||
                 (uneven && lore->host_guess >= LONG_GUESSED_SECONDS && entry->repeats < 8);
  bool could_gain = omp2cl_is_measured(entry, SIDE_DEVICE) || omp2cl_gain_per_call(entry) > 0;
  if (entry->calls > 0 || omp2cl_is_measured(entry, SIDE_HOST) || !is_long || !could_gain) return;
  double seconds = omp2cl_probe_host(entry->loop, now->v, omp2cl_get_ledger()->threads, uneven);
  if (seconds <= 0) return;
  omp2cl_add_value(&lore->rates[SIDE_HOST], seconds / lore->work);
  lore->probed = true;
}

static omp2cl_ruling decide_freely(omp2cl_experience *entry, const occasion *now) {
  const omp2cl_machine *machine = omp2cl_get_machine();
  /* Until a device has been seen it is taken for a CPU, and it may be far better. */
  if (machine->identity == 0 && !no_device && omp2cl_trial_budget() > machine->start_seconds) {
    omp2cl_get_ledger()->spent += machine->start_seconds;
    open_device(entry, false);
  }
  for (;;) {
    omp2cl_predict(entry, now->features, NULL, 0);
    if (no_device) return (omp2cl_ruling){.side = SIDE_HOST, .why = "there is no device"};
    if (now->is_passing) {
      omp2cl_ruling wish = omp2cl_review(entry);
      entry->recalls = wish.side != SIDE_HOST;
      return entry->recalls ? (omp2cl_ruling){.side = SIDE_HOST, .why = "until its team meets"} : wish;
    }
    entry->recalls = false;
    probe_if_long(entry, now);
    group_by_data(entry, now->v);
    omp2cl_ruling next = omp2cl_review(entry);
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

static omp2cl_ruling obey_settings(omp2cl_experience *entry, const double *features) {
  bool forced = is_forced(omp2cl_get_settings());
  if (forced) open_device(entry, false);
  omp2cl_predict(entry, features, NULL, 0);
  return forced ? (omp2cl_ruling){.side = SIDE_DEVICE, .why = "forced", .alone = true}
                : (omp2cl_ruling){.side = SIDE_HOST, .why = "for training"};
}

/* This run has reached the loop at this size for the first time. */
static void greet(omp2cl_experience *entry, const omp2cl_loop *loop) {
  for (const omp2cl_experience *each = omp2cl_experiences(); each; each = each->next)
    entry->built |= each->built && each->lore.loop == entry->lore.loop;
  bool compiled = entry->built || omp2cl_was_compiled(loop);
  if (entry->lore.compiled && !compiled) omp2cl_forget_kernels(&entry->lore);
  entry->lore.compiled = compiled;
  entry->line = loop->line;
}

static double executions_until_review(const omp2cl_experience *entry) {
  if (no_device) return 1e300;
  if (entry->trial.open || entry->timings[entry->side] <= TRIAL_TIMINGS || omp2cl_sampling())
    return 1;
  /* A device may turn busy at any time. On the host, little changes that needs a quick answer. */
  double gap = TIMING_GAP / omp2cl_seconds_on(entry, entry->side);
  return entry->side == SIDE_HOST ? most(gap, entry->calls / 32) : gap;
}

static void note_period(omp2cl_experience *entry) {
  double now = omp2cl_now();
  if (entry->calls > entry->reviewed.calls)
    omp2cl_add_value(&entry->periods,
                     (now - entry->reviewed.time) / (entry->calls - entry->reviewed.calls));
  entry->reviewed.time = now;
  entry->reviewed.calls = entry->calls;
}

static void reconsider(omp2cl_experience *entry, const occasion *now) {
  const omp2cl_settings *settings = omp2cl_get_settings();
  entry->iterations = (double)(now->v[OMP2CL_END].i - now->v[OMP2CL_BEGIN].i);
  note_period(entry);
  omp2cl_ruling next = is_forced(settings) || omp2cl_sampling()
                           ? obey_settings(entry, now->features)
                           : decide_freely(entry, now);
  bool moves = next.side != entry->side;
  if (moves) {
    move_group(entry, &next);
  } else if (!entry->trial.open) {
    if (entry->trial.doubtful) entry->lore.failed_trials = entry->trial.doubtful = 0;
    omp2cl_refund(entry);
  }
  if (entry->side == SIDE_SPLIT) split_share(entry);
  if (settings->log_decisions) omp2cl_log_decision(entry, next.why);
  if (settings->log_decisions && (moves || entry->calls == 0))
    omp2cl_log_prediction(entry, now->features);
  entry->next_timed = entry->calls + executions_until_review(entry);
}

static bool needs_meeting(const omp2cl_experience *entry) {
  if (no_device) return false;
  if (entry->recalls || omp2cl_sampling()) return true;
  if (!omp2cl_get_machine()->shared_memory && entry->lore.resides && entry->inspectors < 2) return true;
  for (const omp2cl_experience *each = omp2cl_experiences(); each; each = each->next)
    if (each->lore.loop == entry->lore.loop && each->side != SIDE_HOST) return true;
  return omp2cl_gain_per_call(entry) > WORTH_A_MEETING_SECONDS;
}

/* Counts the execution, and reviews the loop if that is due. */
static omp2cl_choice attend(const omp2cl_loop *loop, const occasion *now) {
  omp2cl_choice choice = {.work = most(now->features[OMP2CL_F_WORK], 1)};
  omp2cl_experience *entry = choice.experience = omp2cl_experience_of(loop, choice.work);
  entry->loop = loop;
  if (entry->calls == 0) greet(entry, loop);
  group_by_turns(entry);
  /* Its group may have moved a loop whose team has yet to learn of that. */
  bool is_stranded = now->is_passing && entry->side != SIDE_HOST;
  bool is_due = entry->calls >= entry->next_timed || (entry->recalls && !now->is_passing);
  if (is_due && !is_stranded) {
    reconsider(entry, now);
    choice.timed = !no_device;
  }
  entry->calls++;
  if (now->has_met || (now->is_passing && is_due)) choice.needs_meeting = needs_meeting(entry);
  return choice;
}

omp2cl_choice omp2cl_note_passing(const omp2cl_loop *loop, omp2cl_value *v, const double *features) {
  omp2cl_lock();
  omp2cl_choice choice = attend(loop, &(occasion){v, features, false, true});
  omp2cl_unlock();
  return choice;
}

omp2cl_choice omp2cl_decide(const omp2cl_loop *loop, omp2cl_value *v, const double *features,
                            bool in_team) {
  const omp2cl_settings *settings = omp2cl_get_settings();
  double whole = settings->share < 0 ? 1 : settings->share;
  if (settings->offload == OFFLOAD_NEVER) return (omp2cl_choice){0};
  /* Forced runs are timed too, for the sake of later automatic ones. */
  bool is_watched = !omp2cl_negligible(features) || omp2cl_sampling() || settings->log_decisions;
  if (is_forced(settings) && (whole < 1 || !is_watched)) return (omp2cl_choice){.share = whole};

  omp2cl_lock();
  omp2cl_choice choice = attend(loop, &(occasion){v, features, in_team, false});
  const omp2cl_experience *entry = choice.experience;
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
