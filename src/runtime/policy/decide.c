/* Chooses where each execution of a loop runs. The choice is reviewed only at timed executions.
 * This file gathers what a review needs, and carries out its decision. */
#include "policy/decide.h"

#include "policy/decision_log.h"
#include "policy/probe.h"
#include "policy/review.h"

#define TIMING_GAP 0.01 /* Seconds of a loop's executions between two timed ones. */
/* Before a first execution that is predicted to be this long, a few iterations are timed. The
 * second limit applies where trip counts depend on data, and the prediction is a guess. */
#define LONG_SECONDS 0.2
#define LONG_GUESSED_SECONDS 0.01

/* The execution that is being decided. */
typedef struct {
  omp2cl_value *v;
  const double *features;
  int native_bytes;
  bool team_waits;    /* Its team is waiting at a rendezvous. */
  bool is_bypassed; /* Other threads are running the loop already, so it cannot move. */
} pending_execution;

/* For an execution this long, a team's rendezvous costs less than moving one execution late
 * would. */
#define WORTH_A_RENDEZVOUS_SECONDS 0.02

static bool no_device;

static bool is_forced(const omp2cl_settings *settings) {
  return settings->offload != OFFLOAD_AUTO || settings->fraction >= 0;
}

/* Native kernels do what a CPU device could, with no start-up and no launch. */
static bool has_no_candidate(void) {
  return omp2cl_get_machine()->is_cpu && !omp2cl_get_settings()->device;
}

static void move_loop(omp2cl_profile *entry, omp2cl_side side, const omp2cl_decision *decision) {
  bool was_mispredicted = side == SIDE_HOST && !decision->is_trial && !entry->trial.doubtful;
  entry->side = side;
  entry->moved_at = omp2cl_now();
  entry->next_timed = entry->copied_at = entry->switching_cost = 0;
  memset(&entry->trial, 0, sizeof entry->trial);
  entry->trial.open = true;
  entry->trial.doubtful = decision->is_trial;
  /* A trial counts as failed until it succeeds. */
  entry->history.failed_trials += decision->is_trial || was_mispredicted;
  if (!decision->is_trial) return;
  /* Keep one old timing at most, or the median would hide those of the trial. */
  if (entry->history.rates[side].count > 1) entry->history.rates[side].count = 1;
  if (side != SIDE_HOST) entry->history.waits.count = omp2cl_queue_delays()->count = 0;
}

static void move_group(omp2cl_profile *entry, const omp2cl_decision *decision) {
  bool leaves = decision->side == SIDE_HOST;
  bool together = !decision->alone && leaves != (entry->side == SIDE_HOST);
  for (omp2cl_profile *each = omp2cl_profiles(); together && each; each = each->next)
    if (each != entry && omp2cl_moves_with(entry, each) &&
        (leaves ? each->side != SIDE_HOST : omp2cl_follows(each)))
      move_loop(each, leaves ? SIDE_HOST : SIDE_DEVICE, decision);
  move_loop(entry, decision->side, decision);
  entry->switching_cost = decision->switching_cost;
  omp2cl_this_run()->spent += decision->switching_cost;
}

static bool share_data(const omp2cl_traffic *one, const omp2cl_traffic *other) {
  for (int j = 0; j < one->span_count; j++)
    for (int k = 0; k < other->span_count; k++)
      if (ranges_meet(one->spans[j], other->spans[k])) return true;
  return false;
}

/* Finds the loops whose data would stay on a discrete device together with this one's. */
static void group_by_data(omp2cl_profile *entry, omp2cl_value *v) {
  if (omp2cl_get_machine()->shared_memory || !entry->history.resides) return;
  bool straggles = entry->side == SIDE_HOST && omp2cl_has_offloaded_companion(entry);
  if (entry->inspections >= 2 && !straggles) return;
  entry->inspections++;
  if (!omp2cl_measure_traffic(entry->loop, v, &entry->traffic))
    entry->traffic = (omp2cl_traffic){0};
  EACH_PROFILE(other)
    if (share_data(&entry->traffic, &other->traffic)) omp2cl_join(entry, other);
  if (entry->side == SIDE_HOST && omp2cl_has_offloaded_companion(entry))
    entry->detour_bytes = entry->traffic.to_host + entry->traffic.written;
}

/* Returns whether that changed what is known of the device. */
static bool open_device(const omp2cl_profile *entry, bool calibrate) {
  omp2cl_machine before = *omp2cl_get_machine();
  no_device = !omp2cl_identify_device() || (!is_forced(omp2cl_get_settings()) && has_no_candidate());
  const omp2cl_machine *machine = omp2cl_get_machine();
  if (no_device) return true;
  bool is_new = before.identity != machine->identity;
  if (is_new) omp2cl_forget_device();
  bool needs_estimate = !omp2cl_is_measured(entry, SIDE_DEVICE);
  if (omp2cl_sampling() || (calibrate && needs_estimate && !is_new)) omp2cl_calibrate();
  if (before.calibrated != machine->calibrated) omp2cl_this_run()->compiler_is_loaded = true;
  return is_new || before.calibrated != machine->calibrated ||
         before.link_rate != machine->link_rate;
}

static void probe_if_long(omp2cl_profile *entry, const pending_execution *now) {
  omp2cl_history *history = &entry->history;
  bool uneven = entry->attributes[ATTRIBUTE_guessed] > 0.5;
  bool is_long = history->host_guess >= LONG_SECONDS ||
                 (uneven && history->host_guess >= LONG_GUESSED_SECONDS && entry->repeats < 8);
  bool could_gain = omp2cl_is_measured(entry, SIDE_DEVICE) || omp2cl_gain_per_call(entry) > 0;
  if (entry->calls > 0 || omp2cl_is_measured(entry, SIDE_HOST) || !is_long || !could_gain) return;
  double seconds = omp2cl_probe_host(entry->loop, now->v, omp2cl_this_run()->threads, uneven);
  if (seconds <= 0) return;
  omp2cl_add_value(&history->rates[SIDE_HOST], seconds / entry->native_gain / history->work);
  history->probed = true;
}

static omp2cl_decision decide_freely(omp2cl_profile *entry, const pending_execution *now) {
  const omp2cl_machine *machine = omp2cl_get_machine();
  /* A device that has not been seen may be far better than its guess, and a GPU may have been added. */
  bool is_uncertain = machine->identity == 0 || has_no_candidate();
  if (is_uncertain && !no_device && omp2cl_trial_budget() > machine->start_seconds) {
    omp2cl_this_run()->spent += machine->start_seconds;
    open_device(entry, false);
  }
  for (;;) {
    omp2cl_predict(entry, now->features, NULL, 0);
    if (has_no_candidate())
      return (omp2cl_decision){.side = SIDE_HOST, .why = "the only device is the host's processor"};
    if (no_device) return (omp2cl_decision){.side = SIDE_HOST, .why = "there is no device"};
    if (now->is_bypassed) {
      omp2cl_decision wanted = omp2cl_review(entry);
      entry->wants_rendezvous = wanted.side != SIDE_HOST;
      return entry->wants_rendezvous
                 ? (omp2cl_decision){.side = SIDE_HOST, .why = "until its team meets"}
                 : wanted;
    }
    entry->wants_rendezvous = false;
    probe_if_long(entry, now);
    group_by_data(entry, now->v);
    omp2cl_decision next = omp2cl_review(entry);
    if (next.side == SIDE_HOST || !open_device(entry, true)) return next;
  }
}

static double split_fraction(omp2cl_profile *entry) {
  double host = omp2cl_seconds_on(entry, SIDE_HOST);
  if (entry->history.fraction <= 0)
    entry->history.fraction = host / (host + omp2cl_seconds_on(entry, SIDE_DEVICE));
  return entry->history.fraction;
}

static omp2cl_decision obey_settings(omp2cl_profile *entry, const double *features) {
  bool forced = is_forced(omp2cl_get_settings());
  if (forced) open_device(entry, false);
  omp2cl_predict(entry, features, NULL, 0);
  return forced ? (omp2cl_decision){.side = SIDE_DEVICE, .why = "forced", .alone = true}
                : (omp2cl_decision){.side = SIDE_HOST, .why = "for training"};
}

/* This run has reached the loop at this size for the first time. */
static void start_profile(omp2cl_profile *entry, const omp2cl_loop *loop) {
  EACH_PROFILE(each)
    entry->built |= each->built && each->history.loop == entry->history.loop;
  bool compiled = entry->built || omp2cl_was_compiled(loop);
  if (entry->history.compiled && !compiled) omp2cl_forget_kernels(&entry->history);
  entry->history.compiled = compiled;
  entry->line = loop->line;
}

static double executions_until_review(const omp2cl_profile *entry) {
  if (no_device) return 1e300;
  if (entry->trial.open || entry->timings[entry->side] <= TRIAL_TIMINGS || omp2cl_sampling())
    return 1;
  /* A device may turn busy at any time. On the host, little changes that needs a quick answer. */
  double gap = TIMING_GAP / omp2cl_seconds_on(entry, entry->side);
  return entry->side == SIDE_HOST ? most(gap, entry->calls / 32) : gap;
}

static void note_period(omp2cl_profile *entry) {
  double now = omp2cl_now();
  if (entry->calls > entry->reviewed.calls)
    omp2cl_add_value(&entry->periods,
                     (now - entry->reviewed.time) / (entry->calls - entry->reviewed.calls));
  entry->reviewed.time = now;
  entry->reviewed.calls = entry->calls;
}

/* Returns the grounds for the side that it leaves the loop on. */
static const char *reconsider(omp2cl_profile *entry, const pending_execution *now) {
  const omp2cl_settings *settings = omp2cl_get_settings();
  entry->iterations = (double)trip_count(now->v);
  note_period(entry);
  omp2cl_decision next = is_forced(settings) || omp2cl_sampling()
                           ? obey_settings(entry, now->features)
                           : decide_freely(entry, now);
  bool moves = next.side != entry->side;
  if (moves) {
    move_group(entry, &next);
  } else if (!entry->trial.open) {
    if (entry->trial.doubtful) entry->history.failed_trials = entry->trial.doubtful = 0;
    omp2cl_refund(entry);
  }
  if (entry->side == SIDE_SPLIT) split_fraction(entry);
  if (settings->log_decisions) omp2cl_log_decision(entry, next.why);
  if (settings->log_decisions && (moves || entry->calls == 0))
    omp2cl_log_prediction(entry, now->features);
  entry->next_timed = entry->calls + executions_until_review(entry);
  return next.why;
}

static bool needs_rendezvous(const omp2cl_profile *entry) {
  if (no_device) return false;
  if (entry->wants_rendezvous || omp2cl_sampling()) return true;
  if (has_no_candidate()) return false;
  if (!omp2cl_get_machine()->shared_memory && entry->history.resides && entry->inspections < 2)
    return true;
  EACH_PROFILE(each)
    if (each->history.loop == entry->history.loop && each->side != SIDE_HOST) return true;
  return omp2cl_gain_per_call(entry) > WORTH_A_RENDEZVOUS_SECONDS;
}

/* Counts the execution, and reviews the loop if that is due. */
static omp2cl_choice count_execution(const omp2cl_loop *loop, const pending_execution *now) {
  omp2cl_choice choice = {.work = most(now->features[OMP2CL_F_WORK], 1)};
  omp2cl_profile *entry = choice.profile = omp2cl_profile_of(loop, choice.work);
  entry->loop = loop;
  entry->native_bytes = now->native_bytes;
  if (entry->calls == 0) start_profile(entry, loop);
  /* Its group may have moved a loop whose team has yet to learn of that. */
  bool is_stranded = now->is_bypassed && entry->side != SIDE_HOST;
  bool is_due = entry->calls >= entry->next_timed || (entry->wants_rendezvous && !now->is_bypassed);
  if (is_due && !is_stranded) {
    choice.why = reconsider(entry, now);
    choice.timed = !no_device;
  }
  entry->calls++;
  if (now->team_waits || (now->is_bypassed && is_due))
    choice.needs_rendezvous = needs_rendezvous(entry);
  return choice;
}

omp2cl_choice omp2cl_note_bypassed(const omp2cl_loop *loop, omp2cl_value *v, const double *features,
                                   int native_bytes) {
  omp2cl_lock();
  omp2cl_choice choice =
      count_execution(loop, &(pending_execution){v, features, native_bytes, false, true});
  omp2cl_unlock();
  return choice;
}

omp2cl_choice omp2cl_decide(const omp2cl_loop *loop, omp2cl_value *v, const double *features,
                            int native_bytes, bool in_team) {
  const omp2cl_settings *settings = omp2cl_get_settings();
  double whole = settings->fraction < 0 ? 1 : settings->fraction;
  if (settings->offload == OFFLOAD_NEVER) return (omp2cl_choice){0};
  /* Forced runs are timed too, for the sake of later automatic ones. */
  bool is_watched = !omp2cl_negligible(features) || omp2cl_sampling() || settings->log_decisions;
  if (is_forced(settings) && (whole < 1 || !is_watched)) return (omp2cl_choice){.fraction = whole};

  omp2cl_lock();
  omp2cl_choice choice =
      count_execution(loop, &(pending_execution){v, features, native_bytes, in_team, false});
  const omp2cl_profile *entry = choice.profile;
  choice.fraction = entry->side == SIDE_HOST    ? 0
                    : entry->side == SIDE_SPLIT ? entry->history.fraction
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
