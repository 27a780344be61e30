/* Turns predictions and measurements into seconds for one execution. */
#include "forecast.h"

#define SPLIT_SECONDS 100e-6 /* Starting and joining the two parts. */
/* A device that is thought slower than this, and has not been timed, promises nothing by a split:
 * the gain would be small, and finding out takes a compile and whole executions on the slow side. */
#define PEER_SPEEDUP 0.7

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
  lore->resides = (loop->flags & OMP2CL_LOOP_INSTRUMENTED) != 0;
  lore->splits = loop->run_share && !machine->is_cpu && !lore->indivisible;
  omp2cl_derive_attributes(features, entry->attributes);
  /* Training gives OpenMP every core, so the trees are asked about that case. */
  int cores = omp2cl_core_count();
  double device = omp2cl_estimate_device(loop, features);
  entry->attributes[ATTRIBUTE_estimate] = omp2cl_estimate_host(features, cores) / device;

  const struct omp2cl_trees *trees = omp2cl_trees_for(loop, machine->is_cpu);
  if (trees) {
    lore->speedup = omp2cl_walk_tree(trees->offload, entry->attributes, basis, room) *
                    most((double)cores / threads, 1);
  } else {
    lore->speedup = lore->host_guess / device;
    if (basis)
      snprintf(basis, room, "cost estimate%s",
               machine->is_cpu || machine->calibrated ? "" : ", not calibrated");
  }
}

bool omp2cl_is_measured(const omp2cl_experience *entry, omp2cl_side side) {
  return entry->lore.rates[side].count > 0 || (side == SIDE_DEVICE && entry->first_rate > 0);
}

bool omp2cl_knows_host(const omp2cl_experience *entry) {
  int timings = entry->timings[SIDE_HOST], values = entry->lore.rates[SIDE_HOST].count;
  return values > timings || (timings > 0 && timings >= least(omp2cl_future_calls(entry) / 8, 4));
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
  double seconds = host_seconds_of(entry) / lore->speedup +
                   most(omp2cl_get_ledger()->launch_seconds, machine->launch_seconds);
  if (lore->rates[SIDE_DEVICE].count > 0)
    seconds = omp2cl_median(&lore->rates[SIDE_DEVICE]) * lore->work + lore->overhead;
  else if (entry->first_rate > 0) seconds = entry->first_rate * lore->work;
  if (lore->copies.count > 0) seconds += omp2cl_median(&lore->copies);
  else if (!lore->resides && !machine->shared_memory) seconds += lore->bytes / machine->link_rate;
  return seconds + most(omp2cl_median(&lore->waits), omp2cl_median(&queue_delays));
}

/* `doubt` multiplies the device's time. */
static double seconds_together(const omp2cl_experience *entry, double doubt) {
  double host = host_seconds_of(entry), device = doubt * device_seconds_of(entry);
  return host * device / (host + device) + SPLIT_SECONDS + omp2cl_median(&queue_delays);
}

double omp2cl_seconds_on(const omp2cl_experience *entry, omp2cl_side side) {
  if (side == SIDE_HOST) return host_seconds_of(entry);
  if (side == SIDE_DEVICE) return device_seconds_of(entry);
  if (omp2cl_is_measured(entry, SIDE_SPLIT))
    return omp2cl_median(&entry->lore.rates[SIDE_SPLIT]) * entry->lore.work;
  return seconds_together(entry, 1);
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
  if (!omp2cl_is_measured(entry, SIDE_DEVICE) && entry->lore.speedup < PEER_SPEEDUP)
    return SIDE_DEVICE;
  bool measured = omp2cl_is_measured(entry, SIDE_SPLIT);
  if (!measured && omp2cl_future_calls(entry) < 3) return SIDE_DEVICE;
  double alone = least(host_seconds_of(entry), device_seconds_of(entry));
  return omp2cl_seconds_on(entry, SIDE_SPLIT) < (measured ? 0.97 : 0.8) * alone ? SIDE_SPLIT
                                                                                : SIDE_DEVICE;
}

double omp2cl_gain_per_call(const omp2cl_experience *entry) {
  omp2cl_side side = omp2cl_offloaded_side(entry);
  double host = host_seconds_of(entry);
  if (omp2cl_is_measured(entry, SIDE_DEVICE)) return host - omp2cl_seconds_on(entry, side);
  double doubted =
      side == SIDE_SPLIT ? seconds_together(entry, 1.25) : 1.25 * device_seconds_of(entry);
  if (!omp2cl_is_measured(entry, SIDE_HOST)) return 0.7 * (host - doubted);
  return (host - doubted) * omp2cl_lowest(&entry->lore.rates[SIDE_HOST]) /
         most(omp2cl_median(&entry->lore.rates[SIDE_HOST]), 1e-30);
}
