/* Turns predictions and measurements into seconds for the rest of the run. */
#include "forecast.h"

#include <omp.h>

#define LOAD_SECONDS 0.02       /* A program from the binary cache. */
#define CALIBRATION_SECONDS 0.7 /* Mostly building its kernel. */
#define SPLIT_SECONDS 100e-6    /* Starting and joining the two parts. */

static omp2cl_series queue_delays;
omp2cl_series *omp2cl_queue_delays(void) { return &queue_delays; }

void omp2cl_predict(omp2cl_experience *entry, const double *features, char *basis, size_t room) {
  const omp2cl_machine *machine = omp2cl_get_machine();
  const omp2cl_loop *loop = entry->loop;
  omp2cl_lore *lore = &entry->lore;
  int threads = omp2cl_get_ledger()->threads;
  double work = most(features[OMP2CL_F_WORK], 1);

  /* A loop whose size changes from one execution to the next may not repeat at this one. */
  bool steady = entry->calls == 0 || lore->work == work;
  entry->repeats = steady ? features[OMP2CL_F_REPEATS] : 0;
  lore->work = work;
  lore->bytes = features[OMP2CL_F_TRANSFER];
  lore->host_guess = omp2cl_estimate_host(features, threads);
  lore->build_seconds = omp2cl_estimate_build(loop);
  lore->resides = (loop->flags & OMP2CL_LOOP_AWARE) != 0;
  lore->splits = loop->run_share && !machine->is_cpu && !lore->indivisible;
  omp2cl_derive_attributes(features, entry->attributes);
  entry->estimated_speedup = lore->host_guess / omp2cl_estimate_device(features);

  const struct omp2cl_trees *trees = omp2cl_trees_for(loop, machine->is_cpu);
  if (trees) {
    /* Training gives OpenMP every core. */
    int cores = machine->is_cpu && machine->units > 0 ? machine->units : omp_get_num_procs();
    lore->speedup = omp2cl_walk_tree(trees->offload, entry->attributes, basis, room) *
                    most((double)cores / threads, 1);
  } else {
    lore->speedup = entry->estimated_speedup;
    if (basis)
      snprintf(basis, room, "cost estimate%s", machine->calibrated ? "" : ", not calibrated");
  }
}

bool omp2cl_is_measured(const omp2cl_experience *entry, omp2cl_side side) {
  return entry->lore.rates[side].count > 0 || (side == SIDE_DEVICE && entry->first_rate > 0);
}

static double host_seconds_of(const omp2cl_experience *entry) {
  const omp2cl_lore *lore = &entry->lore;
  if (omp2cl_is_measured(entry, SIDE_HOST))
    return omp2cl_median(&lore->rates[SIDE_HOST]) * lore->work;
  /* Against a measurement, a guess gets the benefit of the doubt, or it might never be tested. */
  return lore->host_guess * (omp2cl_is_measured(entry, SIDE_DEVICE) ? 0.6 : 1);
}

static double device_seconds_of(const omp2cl_experience *entry) {
  const omp2cl_machine *machine = omp2cl_get_machine();
  const omp2cl_lore *lore = &entry->lore;
  if (lore->failed) return 4 * host_seconds_of(entry);
  double seconds =
      host_seconds_of(entry) / lore->speedup + most(lore->overhead, machine->launch_seconds);
  if (lore->rates[SIDE_DEVICE].count > 0)
    seconds = omp2cl_median(&lore->rates[SIDE_DEVICE]) * lore->work + lore->overhead;
  else if (entry->first_rate > 0) seconds = entry->first_rate * lore->work;
  double copied = lore->copies.count > 0 ? omp2cl_median(&lore->copies)
                  : lore->resides        ? 0
                                         : lore->bytes;
  return seconds + omp2cl_median(&queue_delays) +
         (machine->shared_memory ? 0 : copied / machine->link_rate);
}

double omp2cl_seconds_on(const omp2cl_experience *entry, omp2cl_side side) {
  if (side == SIDE_HOST) return host_seconds_of(entry);
  if (side == SIDE_DEVICE) return device_seconds_of(entry);
  if (omp2cl_is_measured(entry, SIDE_SPLIT))
    return omp2cl_median(&entry->lore.rates[SIDE_SPLIT]) * entry->lore.work;
  double host = host_seconds_of(entry), device = device_seconds_of(entry);
  return host * device / (host + device) + SPLIT_SECONDS + omp2cl_median(&queue_delays);
}

double omp2cl_future_calls(const omp2cl_experience *entry) {
  double expected =
      most(entry->repeats, least(entry->lore.past_calls[0], entry->lore.past_calls[1]));
  /* With nothing to go on, a loop is taken to be two thirds through. If it is in fact at its end,
   * what was bet on it is at most a third of the time that it has had. */
  return entry->calls < expected ? expected - entry->calls : entry->calls / 2;
}

omp2cl_side omp2cl_offloaded_side(const omp2cl_experience *entry) {
  if (!entry->lore.splits || entry->lore.failed) return SIDE_DEVICE;
  bool measured = omp2cl_is_measured(entry, SIDE_SPLIT);
  if (!measured && omp2cl_future_calls(entry) < 3) return SIDE_DEVICE;
  double alone = least(host_seconds_of(entry), device_seconds_of(entry));
  return omp2cl_seconds_on(entry, SIDE_SPLIT) < (measured ? 0.97 : 0.8) * alone ? SIDE_SPLIT
                                                                                : SIDE_DEVICE;
}

/* Predicted gains are discounted, so that a marginal prediction buys nothing. */
static double gain_per_call(const omp2cl_experience *entry) {
  double host = host_seconds_of(entry),
         offloaded = omp2cl_seconds_on(entry, omp2cl_offloaded_side(entry));
  return omp2cl_is_measured(entry, SIDE_DEVICE) ? host - offloaded : 0.9 * host - 1.25 * offloaded;
}

static bool is_built(const omp2cl_experience *entry) {
  for (const omp2cl_experience *each = omp2cl_experiences(); each; each = each->next)
    if (each->lore.loop == entry->lore.loop && each->launched) return true;
  return false;
}

double omp2cl_build_cost(const omp2cl_experience *entry) {
  if (entry->launched || is_built(entry)) return 0;
  return entry->lore.compiled ? LOAD_SECONDS : entry->lore.build_seconds;
}

bool omp2cl_moves_with(const omp2cl_experience *entry, const omp2cl_experience *other) {
  if (other == entry) return true;
  /* A loop that only set the data up has no say, and is not dragged along. */
  return !omp2cl_get_machine()->shared_memory && other->lore.group == entry->lore.group &&
         omp2cl_future_calls(other) >= 1;
}

omp2cl_outlook omp2cl_outlook_of(const omp2cl_experience *entry) {
  const omp2cl_machine *machine = omp2cl_get_machine();
  omp2cl_outlook outlook = {0};
  for (const omp2cl_experience *each = omp2cl_experiences(); each; each = each->next) {
    if (!omp2cl_moves_with(entry, each)) continue;
    double calls = most(omp2cl_future_calls(each), 1);
    double host = host_seconds_of(each),
           offloaded = omp2cl_seconds_on(each, omp2cl_offloaded_side(each));
    outlook.host += calls * host;
    if (omp2cl_is_measured(each, SIDE_HOST)) outlook.timed_host += calls * host;
    outlook.offloaded += calls * offloaded;
    outlook.gain += calls * gain_per_call(each);
    outlook.per_run += (each->calls + calls) * host;
    outlook.build += omp2cl_build_cost(each);
    outlook.regret += each->lore.regret;
    if (each->lore.resides && !machine->shared_memory)
      outlook.move = most(outlook.move, each->lore.bytes / machine->link_rate);
  }
  return outlook;
}

double omp2cl_start_cost(const omp2cl_experience *entry) {
  const omp2cl_machine *machine = omp2cl_get_machine();
  if (omp2cl_running_device()) return 0;
  bool calibrates = !machine->calibrated && !omp2cl_is_measured(entry, SIDE_DEVICE) &&
                    !omp2cl_trees_for(entry->loop, machine->is_cpu);
  return machine->start_seconds + (calibrates ? CALIBRATION_SECONDS : 0);
}

double omp2cl_shared_costs(const omp2cl_experience *entry) {
  double build = omp2cl_build_cost(entry), start = omp2cl_start_cost(entry);
  double at_other_sizes = 0, of_other_loops = 0;
  if (build + start == 0) return 0;
  for (const omp2cl_experience *each = omp2cl_experiences(); each; each = each->next) {
    if (omp2cl_moves_with(entry, each)) continue;
    double gain = omp2cl_future_calls(each) * gain_per_call(each);
    if (gain <= 0) continue;
    if (each->lore.loop == entry->lore.loop) at_other_sizes += gain;
    else of_other_loops += most(gain - omp2cl_build_cost(each), 0);
  }
  return least(at_other_sizes + least(of_other_loops, start), build + start);
}

void omp2cl_add_regrets(double run_seconds) {
  double start = omp2cl_running_device() ? 0 : omp2cl_get_machine()->start_seconds;
  for (omp2cl_experience *each = omp2cl_experiences(); each; each = each->next) {
    double lost = each->calls * gain_per_call(each) - start - LOAD_SECONDS;
    /* Regret ends in one slow run, which only a large gain in all later ones can excuse. */
    if (each->lore.compiled) each->lore.regret = 0;
    else if (omp2cl_is_measured(each, SIDE_HOST) && lost > run_seconds / 4)
      each->lore.regret += lost;
  }
}
