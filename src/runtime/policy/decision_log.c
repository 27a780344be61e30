/* Prints each review of a loop, with its features and its reasoning, and each measurement. */
#include "policy/decision_log.h"

static const char *const side_names[SIDES] = {"OpenMP", "device", "split"};

static const char *standing_of(const omp2cl_profile *entry, omp2cl_side side) {
  if (side == SIDE_HOST && entry->history.probed && omp2cl_is_measured(entry, side))
    return "extrapolated";
  return omp2cl_is_measured(entry, side) ? "measured" : "predicted";
}

void omp2cl_log_decision(const omp2cl_profile *entry, const char *why) {
  const omp2cl_loop *loop = entry->loop;
  char fraction[32] = "";
  if (entry->side == SIDE_SPLIT)
    snprintf(fraction, sizeof fraction, " %.0f%%", 100 * entry->history.fraction);
  omp2cl_say(
      "%s:%d: execution %.0f: %s%s (%s); OpenMP %.3g ms %s, device %.3g ms %s, queue delay %.3g ms",
      loop->file, loop->line, entry->calls + 1, side_names[entry->side], fraction, why,
      1e3 * omp2cl_seconds_on(entry, SIDE_HOST), standing_of(entry, SIDE_HOST),
      1e3 * omp2cl_seconds_on(entry, SIDE_DEVICE), standing_of(entry, SIDE_DEVICE),
      1e3 * omp2cl_median(omp2cl_queue_delays()));
}

void omp2cl_log_prediction(omp2cl_profile *entry, const double *features) {
  const double *attributes = entry->attributes;
  char basis[512];
  omp2cl_predict(entry, features, basis, sizeof basis);
  omp2cl_say(
      "  work %.3g, F1 %.3g, F2 %.3g, F3 %.3g, F4 %.3g, work-items %.3g, %.0f executions to come",
      entry->history.work, attributes[ATTRIBUTE_f1], attributes[ATTRIBUTE_f2],
      attributes[ATTRIBUTE_f3], attributes[ATTRIBUTE_f4], attributes[ATTRIBUTE_items],
      most(omp2cl_future_calls(entry), 1));
  omp2cl_say("  %s: speed-up %.3g", basis, entry->history.speedup * entry->native_gain);
  if (entry->native_gain > 1) omp2cl_say("  native kernels: speed-up %.3g", entry->native_gain);
}

void omp2cl_log_outcome(const omp2cl_profile *entry, omp2cl_side side,
                        const omp2cl_outcome *outcome) {
  if (outcome->failed)
    omp2cl_say("%s:%d: the device could not run it", entry->loop->file, entry->line);
  else if (side == SIDE_HOST)
    omp2cl_say("%s:%d: took %.3g ms on OpenMP%s", entry->loop->file, entry->line,
               1e3 * outcome->seconds, outcome->was_native ? ", by native kernels" : "");
  else
    omp2cl_say("%s:%d: took %.3g ms (kernels %.3g, copies %.3g, building %.3g)", entry->loop->file,
               entry->line, 1e3 * outcome->seconds, 1e3 * outcome->kernel_seconds,
               1e3 * outcome->copy_seconds, 1e3 * outcome->build_seconds);
}
