/* What is known of the functions in any file or library: some make checks of their own, and some
 * have a summary, which adds their effects to the check of a caller. */
#include "checks/check.h"
#include "core/process.h"

/* Past these, as in recursion, a call counts as doing anything. */
enum { DEEPEST_CALL = 12, MOST_CALLS = 512 };

__thread omp2cl_function omp2cl_callee;
static omp2cl_ranges instrumented_functions;

static omp2cl_range entry_point(omp2cl_function function) {
  long long address = (long long)function;
  return (omp2cl_range){address, address + 1};
}

void omp2cl_register(const omp2cl_function *functions, int count) {
  omp2cl_lock();
  for (int at = 0; at < count; at++)
    omp2cl_include(&instrumented_functions, entry_point(functions[at]));
  omp2cl_unlock();
}

void omp2cl_unregister(const omp2cl_function *functions, int count) {
  omp2cl_lock();
  for (int at = 0; at < count; at++)
    omp2cl_exclude(&instrumented_functions, entry_point(functions[at]));
  omp2cl_unlock();
}

void omp2cl_sync_call(omp2cl_function function, const char *where) {
  omp2cl_lock();
  if (!omp2cl_overlaps(&instrumented_functions, entry_point(function))) omp2cl_sync_all(where);
  omp2cl_unlock();
}

static omp2cl_summary *all_summaries;
static int summary_count;

void omp2cl_add_summaries(const omp2cl_summary *summaries, int count) {
  omp2cl_lock();
  all_summaries =
      omp2cl_reallocate(all_summaries, (size_t)(summary_count + count), sizeof *summaries);
  memcpy(all_summaries + summary_count, summaries, (size_t)count * sizeof *summaries);
  summary_count += count;
  omp2cl_unlock();
}

void omp2cl_remove_summaries(const omp2cl_summary *summaries, int count) {
  omp2cl_lock();
  for (int at = 0; at < count; at++)
    for (int known = summary_count - 1; known >= 0; known--)
      if (all_summaries[known].effects == summaries[at].effects)
        all_summaries[known] = all_summaries[--summary_count];
  omp2cl_unlock();
}

/* Null also if two libraries have one each, since only one of their definitions runs. */
static const omp2cl_summary *summary_of(omp2cl_function function) {
  const omp2cl_summary *found = NULL;
  for (int at = 0; at < summary_count; at++) {
    if (all_summaries[at].function != function) continue;
    if (found) return NULL;
    found = &all_summaries[at];
  }
  return found;
}

static void apply_summary(const omp2cl_summary *summary, int count, va_list given) {
  static int depth, calls;
  calls = depth ? calls + 1 : 0;
  if (depth == DEEPEST_CALL || calls > MOST_CALLS) {
    omp2cl_give_up_check();
    return;
  }
  omp2cl_term *arguments = omp2cl_allocate((size_t)summary->parameter_count + 1, sizeof *arguments);
  for (int at = 0; at < summary->parameter_count; at++)
    arguments[at] = at < count ? va_arg(given, omp2cl_term) : omp2cl_any();
  depth++;
  summary->effects(arguments);
  depth--;
  free(arguments);
}

void omp2cl_will_run(omp2cl_term callee, int flags, int count, ...) {
  omp2cl_interval address = omp2cl_term_values(callee);
  omp2cl_function function = (omp2cl_function)address.low;
  omp2cl_rely_on(callee);
  if (!holds_one(address) || !may_be_mapped(address)) {
    if (!holds_none(address)) omp2cl_give_up_check();
    return;
  }
  if (flags & OMP2CL_LAST && omp2cl_overlaps(&instrumented_functions, entry_point(function))) return;
  const omp2cl_summary *summary = summary_of(function);
  va_list given;
  va_start(given, count);
  if (summary) apply_summary(summary, count, given);
  else if (flags & OMP2CL_PURE) omp2cl_will_read_anywhere();
  else omp2cl_give_up_check();
  va_end(given);
}
