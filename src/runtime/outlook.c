/* Two kinds of loop do badly on different sides, and so are grouped. On a discrete device, those that
 * share data would copy it to and fro. On a CPU device, brief loops that take turns would have each
 * kernel compete with OpenMP's threads, which spin for some milliseconds after their own loop. */
#include "outlook.h"

#define LOAD_SECONDS 0.02       /* A program from the binary cache. */
#define CALIBRATION_SECONDS 0.3 /* Mostly building its kernel. */
/* A process's first compilation loads the compiler. PoCL reads 10 MB of built-in functions. */
#define CPU_COMPILER_SECONDS 0.85
#define GPU_COMPILER_SECONDS 0.3
#define BRIEF_SECONDS 0.003
#define SPIN_SECONDS 0.0003 /* What a kernel loses to spinning threads. */

void omp2cl_join(const omp2cl_experience *entry, const omp2cl_experience *other) {
  uint64_t absorbed = other->lore.group, group = entry->lore.group;
  if (absorbed == group) return;
  for (omp2cl_experience *each = omp2cl_experiences(); each; each = each->next)
    if (each->lore.group == absorbed) each->lore.group = group;
}

static bool is_brief(const omp2cl_experience *entry) {
  return omp2cl_seconds_on(entry, SIDE_HOST) < BRIEF_SECONDS;
}

bool omp2cl_moves_with(const omp2cl_experience *entry, const omp2cl_experience *other) {
  if (other == entry) return true;
  /* A loop that only set the data up has no say, and is not dragged along. */
  if (other->lore.group != entry->lore.group || omp2cl_future_calls(other) < 1) return false;
  const omp2cl_machine *machine = omp2cl_get_machine();
  return !machine->shared_memory || (machine->is_cpu && is_brief(entry) && is_brief(other));
}

double omp2cl_build_cost(const omp2cl_experience *entry) {
  if (entry->built) return 0;
  return entry->lore.compiled ? LOAD_SECONDS : entry->lore.build_seconds;
}

/* What it costs the group, for each execution, that this loop stays on the host. */
static double detour_of(const omp2cl_experience *entry) {
  const omp2cl_machine *machine = omp2cl_get_machine();
  if (machine->shared_memory) return SPIN_SECONDS;
  return (entry->detour_bytes > 0 ? entry->detour_bytes : entry->lore.bytes) / machine->link_rate;
}

static double calls_ahead(const omp2cl_experience *entry) {
  return most(omp2cl_future_calls(entry), 1);
}

bool omp2cl_follows(const omp2cl_experience *entry) {
  double saving = omp2cl_seconds_on(entry, SIDE_HOST) + detour_of(entry) -
                  omp2cl_seconds_on(entry, omp2cl_offloaded_side(entry));
  /* A small loop is first noticed when the others have moved, so they know its future best. */
  double calls = calls_ahead(entry);
  for (const omp2cl_experience *each = omp2cl_experiences(); each; each = each->next)
    if (entry->calls > 0 && each->side != SIDE_HOST && each->lore.group == entry->lore.group)
      calls = most(calls, omp2cl_future_calls(each));
  return !entry->lore.failed && calls * saving > omp2cl_build_cost(entry);
}

static double start_cost(const omp2cl_experience *entry, bool compiles) {
  const omp2cl_machine *machine = omp2cl_get_machine();
  bool calibrates = !machine->is_cpu && !machine->calibrated && !omp2cl_is_measured(entry, SIDE_DEVICE);
  double seconds = omp2cl_running_device() ? 0 : machine->start_seconds;
  if (calibrates) seconds += CALIBRATION_SECONDS;
  if ((compiles || calibrates) && !omp2cl_get_ledger()->compiler_is_loaded)
    seconds += machine->is_cpu ? CPU_COMPILER_SECONDS : GPU_COMPILER_SECONDS;
  return seconds;
}

/* The bytes that it would send and bring back, given what the device holds already. */
static double bytes_to_move(const omp2cl_experience *entry) {
  bool inspected = entry->side == SIDE_HOST && entry->traffic.span_count > 0;
  return inspected ? entry->traffic.to_device + entry->traffic.written : entry->lore.bytes;
}

omp2cl_outlook omp2cl_outlook_of(const omp2cl_experience *entry) {
  const omp2cl_machine *machine = omp2cl_get_machine();
  omp2cl_outlook outlook = {0};
  bool compiles = false;
  for (const omp2cl_experience *each = omp2cl_experiences(); each; each = each->next) {
    if (!omp2cl_moves_with(entry, each)) continue;
    double calls = calls_ahead(each), host = omp2cl_seconds_on(each, SIDE_HOST);
    if (each != entry && each->side == SIDE_HOST && !omp2cl_follows(each)) {
      /* Once the entry has moved, its own timings show the detours. */
      double detours =
          entry->side == SIDE_HOST ? least(calls, calls_ahead(entry)) * detour_of(each) : 0;
      outlook.offloaded += detours;
      outlook.gain -= detours;
      continue;
    }
    outlook.host += calls * host;
    if (omp2cl_is_measured(each, SIDE_HOST)) outlook.timed_host += calls * host;
    outlook.offloaded += calls * omp2cl_seconds_on(each, omp2cl_offloaded_side(each));
    outlook.gain += calls * omp2cl_gain_per_call(each);
    outlook.per_run += (each->calls + calls) * host;
    outlook.build += omp2cl_build_cost(each);
    outlook.regret += each->lore.regret;
    compiles |= !each->lore.compiled;
    if (each->lore.resides && !machine->shared_memory)
      outlook.move = most(outlook.move, bytes_to_move(each) / machine->link_rate);
  }
  outlook.start = start_cost(entry, compiles);
  return outlook;
}

double omp2cl_shared_costs(const omp2cl_experience *entry, const omp2cl_outlook *outlook) {
  double at_other_sizes = 0, of_other_loops = 0;
  for (const omp2cl_experience *each = omp2cl_experiences(); each; each = each->next) {
    if (omp2cl_moves_with(entry, each) || !omp2cl_knows_host(each)) continue;
    double gain = omp2cl_future_calls(each) * omp2cl_gain_per_call(each);
    if (gain <= 0) continue;
    if (each->lore.loop == entry->lore.loop) at_other_sizes += gain;
    else of_other_loops += most(gain + each->lore.regret / 2 - omp2cl_build_cost(each), 0);
  }
  return least(at_other_sizes + least(of_other_loops, outlook->start),
               omp2cl_build_cost(entry) + outlook->start);
}

omp2cl_prospect omp2cl_prospect_of_run(void) {
  double in_loops = 0, by_periods = 0, gain = 0;
  for (const omp2cl_experience *each = omp2cl_experiences(); each; each = each->next) {
    if (!omp2cl_knows_host(each)) continue;
    double calls = omp2cl_future_calls(each);
    in_loops += calls * omp2cl_seconds_on(each, each->side);
    if (each->periods.count >= 3) by_periods = most(by_periods, calls * omp2cl_median(&each->periods));
    gain += calls * most(omp2cl_gain_per_call(each), 0);
  }
  double elapsed = omp2cl_now() - omp2cl_get_ledger()->began;
  return (omp2cl_prospect){elapsed + most(in_loops, by_periods), gain};
}

static double forgone_by(const omp2cl_experience *entry) {
  if (entry->lore.compiled || !omp2cl_is_measured(entry, SIDE_HOST)) return 0;
  /* Predictions for loops whose trips are data are the least to be trusted. */
  double trust = 1 - 0.5 * entry->attributes[ATTRIBUTE_guessed];
  return most(trust * entry->calls * omp2cl_gain_per_call(entry) - LOAD_SECONDS, 0);
}

void omp2cl_add_regrets(double run_seconds) {
  double start = omp2cl_running_device() ? 0 : omp2cl_get_machine()->start_seconds, forgone = 0;
  for (const omp2cl_experience *each = omp2cl_experiences(); each; each = each->next)
    forgone += forgone_by(each);
  /* Regret ends in one slow run, which only a large gain in all later ones can excuse. */
  double part = forgone - start > run_seconds / 4 ? 1 - start / forgone : 0;
  for (omp2cl_experience *each = omp2cl_experiences(); each; each = each->next)
    each->lore.regret = each->lore.compiled ? 0 : each->lore.regret + part * forgone_by(each);
}
