/* Turns predictions and measurements into seconds for one execution. */
#include "policy/forecast.h"

#define SPLIT_SECONDS 100e-6 /* Starting and joining the two parts. */
/* No split is tried with an untimed device whose predicted speed-up is below this: the gain would
 * be small, and finding out takes a compilation and whole executions on the slow side. */
#define PEER_SPEEDUP 0.7

static omp2cl_series queue_delays;
omp2cl_series *omp2cl_queue_delays(void) { return &queue_delays; }

double omp2cl_predict_native(const omp2cl_loop *loop, const double *features, int threads,
                             int vector_bytes, double *attributes) {
  enum { WIDEST_VECTOR_BYTES = 64 }; /* The translator's estimate is for these. */
  double advantage = 1 + (loop->native->gain - 1) * vector_bytes / WIDEST_VECTOR_BYTES;
  double estimate =
      omp2cl_estimate_host(features, threads) / omp2cl_estimate_native(features, threads, advantage);
  omp2cl_derive_attributes(features, attributes);
  attributes[ATTRIBUTE_advantage] = advantage;
  attributes[ATTRIBUTE_estimate] = estimate;
  const struct omp2cl_trees *trees = omp2cl_trees_for(loop, true);
  return trees ? omp2cl_walk_tree(trees->offload, attributes, NULL, 0) : estimate;
}

/* The host runs the faster of the original loop and its native kernels. */
static void allow_for_native_kernels(omp2cl_profile *entry, const double *features) {
  entry->native_gain = 1;
  if (!entry->native_bytes) return;
  double attributes[ATTRIBUTE_COUNT] = {0};
  double gain = omp2cl_predict_native(entry->loop, features, omp2cl_this_run()->threads,
                                      entry->native_bytes, attributes);
  if (omp2cl_sampling()) memcpy(entry->attributes, attributes, sizeof attributes);
  entry->native_gain = most(gain, 1);
  entry->history.host_guess /= entry->native_gain;
  entry->history.speedup /= entry->native_gain;
}

void omp2cl_predict(omp2cl_profile *entry, const double *features, char *basis, size_t room) {
  const omp2cl_machine *machine = omp2cl_get_machine();
  const omp2cl_loop *loop = entry->loop;
  omp2cl_history *history = &entry->history;
  int threads = omp2cl_this_run()->threads;
  double work = most(features[OMP2CL_F_WORK], 1);

  /* A loop whose size changes from one execution to the next may not repeat at this one. */
  bool steady = entry->calls == 0 || history->work == work;
  entry->repeats = steady ? features[OMP2CL_F_REPEATS] : 0;
  history->work = work;
  history->bytes = features[OMP2CL_F_TRANSFER];
  history->host_guess = omp2cl_estimate_host(features, threads);
  history->build_seconds = omp2cl_estimate_build(loop);
  history->resides = (loop->flags & OMP2CL_LOOP_INSTRUMENTED) != 0;
  history->splits = loop->run_partition && !machine->is_cpu && !history->indivisible;
  omp2cl_derive_attributes(features, entry->attributes);
  /* Training gives OpenMP every core, so the trees are asked about that case. */
  int cores = omp2cl_core_count();
  double device = omp2cl_estimate_device(loop, features);
  entry->attributes[ATTRIBUTE_estimate] = omp2cl_estimate_host(features, cores) / device;

  const struct omp2cl_trees *trees = omp2cl_trees_for(loop, machine->is_cpu);
  if (trees) {
    history->speedup = omp2cl_walk_tree(trees->offload, entry->attributes, basis, room) *
                       most((double)cores / threads, 1);
  } else {
    history->speedup = history->host_guess / device;
    if (basis)
      snprintf(basis, room, "cost estimate%s",
               machine->is_cpu || machine->calibrated ? "" : ", not calibrated");
  }
  allow_for_native_kernels(entry, features);
}

bool omp2cl_is_measured(const omp2cl_profile *entry, omp2cl_side side) {
  return entry->history.rates[side].count > 0 || (side == SIDE_DEVICE && entry->first_rate > 0);
}

bool omp2cl_knows_host(const omp2cl_profile *entry) {
  int timings = entry->timings[SIDE_HOST], values = entry->history.rates[SIDE_HOST].count;
  return values > timings || (timings > 0 && timings >= least(omp2cl_future_calls(entry) / 8, 4));
}

static double host_seconds_of(const omp2cl_profile *entry) {
  const omp2cl_history *history = &entry->history;
  if (omp2cl_is_measured(entry, SIDE_HOST))
    return omp2cl_median(&history->rates[SIDE_HOST]) * history->work;
  /* Once the device is measured, lower the guess for the host, or the host might never be tried. */
  return history->host_guess * (omp2cl_is_measured(entry, SIDE_DEVICE) ? 0.6 : 1);
}

static double device_seconds_of(const omp2cl_profile *entry) {
  const omp2cl_machine *machine = omp2cl_get_machine();
  const omp2cl_history *history = &entry->history;
  if (history->failed) return 4 * host_seconds_of(entry);
  double seconds = host_seconds_of(entry) / history->speedup +
                   most(omp2cl_this_run()->launch_seconds, machine->launch_seconds);
  if (history->rates[SIDE_DEVICE].count > 0)
    seconds = omp2cl_median(&history->rates[SIDE_DEVICE]) * history->work + history->overhead;
  else if (entry->first_rate > 0) seconds = entry->first_rate * history->work;
  seconds += omp2cl_median(&history->upkeep);
  if (history->copies.count > 0) seconds += omp2cl_mean(&history->copies);
  else if (!history->resides && !machine->shared_memory)
    seconds += history->bytes / machine->link_rate;
  return seconds + most(omp2cl_median(&history->waits), omp2cl_median(&queue_delays));
}

/* `doubt` multiplies the device's time. */
static double seconds_together(const omp2cl_profile *entry, double doubt) {
  double host = host_seconds_of(entry), device = doubt * device_seconds_of(entry);
  return host * device / (host + device) + SPLIT_SECONDS + omp2cl_median(&queue_delays);
}

double omp2cl_seconds_on(const omp2cl_profile *entry, omp2cl_side side) {
  if (side == SIDE_HOST) return host_seconds_of(entry);
  if (side == SIDE_DEVICE) return device_seconds_of(entry);
  if (omp2cl_is_measured(entry, SIDE_SPLIT))
    return omp2cl_median(&entry->history.rates[SIDE_SPLIT]) * entry->history.work;
  return seconds_together(entry, 1);
}

double omp2cl_future_calls(const omp2cl_profile *entry) {
  double expected =
      most(entry->repeats, least(entry->history.past_calls[0], entry->history.past_calls[1]));
  /* With nothing to go on, assume that two thirds of the executions are over. If the loop in fact
   * ends now, a switch made on that assumption wastes at most a third of its time. */
  return entry->calls < expected ? expected - entry->calls : entry->calls / 2;
}

omp2cl_side omp2cl_offloaded_side(const omp2cl_profile *entry) {
  if (!entry->history.splits || entry->history.failed) return SIDE_DEVICE;
  if (!omp2cl_is_measured(entry, SIDE_DEVICE) && entry->history.speedup < PEER_SPEEDUP)
    return SIDE_DEVICE;
  bool measured = omp2cl_is_measured(entry, SIDE_SPLIT);
  if (!measured && omp2cl_future_calls(entry) < 3) return SIDE_DEVICE;
  double alone = least(host_seconds_of(entry), device_seconds_of(entry));
  return omp2cl_seconds_on(entry, SIDE_SPLIT) < (measured ? 0.97 : 0.8) * alone ? SIDE_SPLIT
                                                                                : SIDE_DEVICE;
}

double omp2cl_gain_per_call(const omp2cl_profile *entry) {
  omp2cl_side side = omp2cl_offloaded_side(entry);
  double host = host_seconds_of(entry);
  if (omp2cl_is_measured(entry, SIDE_DEVICE)) return host - omp2cl_seconds_on(entry, side);
  double doubted =
      side == SIDE_SPLIT ? seconds_together(entry, 1.25) : 1.25 * device_seconds_of(entry);
  if (!omp2cl_is_measured(entry, SIDE_HOST)) return 0.7 * (host - doubted);
  return (host - doubted) * omp2cl_lowest(&entry->history.rates[SIDE_HOST]) /
         most(omp2cl_median(&entry->history.rates[SIDE_HOST]), 1e-30);
}
