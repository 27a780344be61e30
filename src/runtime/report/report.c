/* Writes the statistics at exit: a table for people, and a line of JSON for programs. */
#include "report/constructs.h"
#include "report/statistics.h"

/* Each part has run as often as the whole. What cannot be told apart goes to the first. */
static void credit_part(omp2cl_totals *part, omp2cl_state *of, int position) {
  omp2cl_totals *whole = &of->totals;
  const char *kind = of->is_region ? "region" : "fused";
  const int count = of->part_count;
  part->device_runs += whole->device_runs;
  part->host_runs += whole->host_runs;
  part->split_runs += whole->split_runs;
  part->native_runs += whole->native_runs;
  part->kernel_seconds += whole->kernel_seconds / count;
  if (whole->host_runs || whole->split_runs) part->host_seconds += whole->host_seconds / count;
  part->native_seconds += whole->native_seconds / count;
  part->time.nanoseconds += whole->time.nanoseconds / count;
  if (whole->decision && (whole->device_runs || !part->decision)) part->decision = whole->decision;
  for (const omp2cl_variant_use *use = whole->variants; use; use = use->next) {
    char name[sizeof use->name];
    snprintf(name, sizeof name, "%s %.56s", kind, use->name);
    omp2cl_count_variant(part, name, use->runs);
  }
  if (whole->variants) snprintf(part->variant, sizeof part->variant, "%s %.56s", kind, whole->variant);
  if (position) return;
  omp2cl_cause **end = &part->causes;
  while (*end) end = &(*end)->next;
  *end = whole->causes;
  whole->causes = NULL;
  part->time.serial_before += whole->time.serial_before;
  part->launches += whole->launches;
  part->build_seconds += whole->build_seconds;
  part->bytes[TO_DEVICE] += whole->bytes[TO_DEVICE];
  part->bytes[TO_HOST] += whole->bytes[TO_HOST];
}

/* Moves the totals of fused loops to their parts, the loops that the user wrote. */
static void credit_parts(void) {
  for (omp2cl_state *state = omp2cl_first_state(); state; state = state->next) {
    for (int at = 0; at < state->part_count; at++)
      credit_part(&state->parts[at]->totals, state, at);
    if (state->part_count) state->totals.device_runs = state->totals.host_runs = 0;
  }
}

/* A whole that always left the work to its parts has no line, but deciding so took time. */
static void credit_deciding(void) {
  for (omp2cl_state *state = omp2cl_first_state(); state; state = state->next) {
    if (!state->part_count || was_reached(state)) continue;
    state->parts[0]->totals.time.nanoseconds += state->totals.time.nanoseconds;
    state->totals.time.nanoseconds = 0;
  }
}

static bool anything_was_reached(void) {
  for (const omp2cl_state *state = omp2cl_first_state(); state; state = state->next)
    if (was_reached(state)) return true;
  for (const omp2cl_construct_state *state = omp2cl_first_construct(); state; state = state->next)
    if (runs_of_construct(state)) return true;
  return false;
}

void omp2cl_report(void) {
  /* Also keeps quiet a copy of the runtime that another has superseded. */
  if (!anything_was_reached()) return;
  const omp2cl_settings *settings = omp2cl_get_settings();
  omp2cl_stop_all_timers();
  omp2cl_settle_waits();
  credit_deciding();
  omp2cl_run_times times = omp2cl_times_so_far();
  if (settings->log_summary) omp2cl_print_summary(&times);
  credit_parts();
  if (settings->record) omp2cl_append_record(settings->record, &times);
}
