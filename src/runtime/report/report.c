/* Writes the statistics at exit: a table for people, and a line of JSON for programs. */
#include "device/device.h"
#include "report/statistics.h"

#include <fcntl.h>

static bool was_reached(const omp2cl_state *state) {
  return state->totals.device_runs || state->totals.host_runs;
}

static void print_loop_summary(const omp2cl_state *state, int width) {
  const omp2cl_totals *totals = &state->totals;
  fprintf(stderr, "  %-*s %8lld %8lld %8lld %10.3f %10.3f %12lld %12lld  %s\n", width, state->place,
          totals->device_runs, totals->host_runs, totals->launches, 1e3 * totals->kernel_seconds,
          1e3 * totals->host_seconds, totals->bytes[TO_DEVICE], totals->bytes[TO_HOST],
          totals->variant);
  for (const omp2cl_cause *cause = totals->causes; cause; cause = cause->next)
    fprintf(stderr, "      %s %lld bytes in %lld cop%s: %s\n",
            cause->direction == TO_DEVICE ? "sent" : "fetched", cause->bytes, cause->copies,
            cause->copies == 1 ? "y" : "ies", cause->where);
  if (totals->split_runs)
    fprintf(stderr, "      split with OpenMP: %lld of the device's runs\n", totals->split_runs);
  if (totals->native_runs)
    fprintf(stderr, "      native kernels: %lld of OpenMP's runs\n", totals->native_runs);
  if (*totals->native_refusal)
    fprintf(stderr, "      native kernels could not always run: %s\n", totals->native_refusal);
  if (totals->fallbacks)
    fprintf(stderr, "      fell back %lld time%s: %s\n", totals->fallbacks,
            totals->fallbacks == 1 ? "" : "s", totals->reason);
}

static void print_summary(void) {
  const char *name = omp2cl_the_device.name, *problem = omp2cl_device_problem();
  omp2cl_say("%s%s%s", *name ? name : "no device was started", problem ? "; " : "",
             problem ? problem : "");
  int width = 4;
  for (const omp2cl_state *state = omp2cl_first_state(); state; state = state->next)
    width = (int)greater(width, (long long)strlen(state->place));
  fprintf(stderr, "  %-*s %8s %8s %8s %10s %10s %12s %12s  %s\n", width, "loop", "device", "OpenMP",
          "launches", "kernel ms", "OpenMP ms", "bytes sent", "fetched", "variant");
  for (const omp2cl_state *state = omp2cl_first_state(); state; state = state->next)
    if (was_reached(state)) print_loop_summary(state, width);
}

static void record_text(FILE *out, const char *key, const char *text) {
  fprintf(out, "\"%s\":", key);
  omp2cl_print_json_text(out, text && *text ? text : NULL);
  fputc(',', out);
}

/* In nanoseconds, since printf would follow the program's locale for a decimal point. */
static void record_seconds(FILE *out, const char *key, double seconds) {
  fprintf(out, "\"%s\":%llde-9,", key, (long long)(seconds * 1e9));
}

static void record_disagreement(FILE *out, const omp2cl_disagreement *found) {
  fputs(found->order ? "\"difference\":{" : "\"difference\":null", out);
  if (!found->order) return;
  record_text(out, "array", found->array);
  record_text(out, "host", found->host);
  record_text(out, "device", found->device);
  fputs("\"index\":", out);
  omp2cl_print_json_text(out, found->index);
  fprintf(out, ",\"count\":%lld,\"execution\":%lld,\"order\":%d}", found->count, found->execution,
          found->order);
}

static void record_loop(FILE *out, const omp2cl_state *state) {
  const omp2cl_totals *totals = &state->totals;
  fputc('{', out);
  record_text(out, "id", state->id);
  record_text(out, "file", state->file);
  fprintf(out,
          "\"line\":%d,\"deviceRuns\":%lld,\"hostRuns\":%lld,\"splitRuns\":%lld,"
          "\"nativeRuns\":%lld,\"fallbacks\":%lld,\"launches\":%lld,",
          state->line, totals->device_runs, totals->host_runs, totals->split_runs,
          totals->native_runs, totals->fallbacks, totals->launches);
  record_text(out, "variant", totals->variant);
  record_text(out, "reason", totals->reason);
  record_text(out, "nativeReason", totals->native_refusal);
  record_seconds(out, "deviceSeconds", totals->kernel_seconds);
  record_seconds(out, "hostSeconds", totals->host_seconds);
  record_seconds(out, "buildSeconds", totals->build_seconds);
  fprintf(out, "\"bytesToDevice\":%lld,\"bytesToHost\":%lld,\"compared\":%lld,",
          totals->bytes[TO_DEVICE], totals->bytes[TO_HOST], totals->compared);
  record_text(out, "unordered", totals->unordered);
  record_text(out, "unread", totals->unread);
  fprintf(out, "\"reorders\":%s,", state->reorders ? "true" : "false");
  record_disagreement(out, &totals->disagreement);
  fputc('}', out);
}

static bool append_whole(int file, const char *line, size_t size) {
  off_t end = lseek(file, 0, SEEK_END); /* A pipe has none, and no limit. */
  errno = EFBIG;
  return (end < 0 || omp2cl_file_may_reach(end + (long long)size)) &&
         write(file, line, size) == (ssize_t)size;
}

/* One write, so that the lines of processes that end together do not mix. */
static void append_record(const char *path) {
  char *line = NULL;
  size_t size = 0;
  FILE *out = open_memstream(&line, &size);
  if (!out) return;
  fputs("{\"version\":1,", out);
  record_text(out, "device", omp2cl_the_device.name);
  record_text(out, "problem", omp2cl_device_problem());
  fputs("\"loops\":[", out);
  int count = 0;
  for (const omp2cl_state *state = omp2cl_first_state(); state; state = state->next) {
    if (!was_reached(state)) continue;
    if (count++) fputc(',', out);
    record_loop(out, state);
  }
  fputs("]}\n", out);
  fclose(out);
  int file = open(path, O_WRONLY | O_APPEND | O_CREAT, 0666);
  if (file < 0 || !append_whole(file, line, size))
    omp2cl_say("cannot write OMP2CL_RECORD=%s: %s", path, strerror(errno));
  if (file >= 0) close(file);
  free(line);
}

/* Each part has run as often as the whole. What cannot be told apart goes to the first. */
static void credit_part(omp2cl_totals *part, const omp2cl_state *of, int position) {
  const omp2cl_totals *whole = &of->totals;
  const char *kind = of->is_region ? "region" : "fused";
  const int count = of->part_count;
  part->device_runs += whole->device_runs;
  part->host_runs += whole->host_runs;
  part->split_runs += whole->split_runs;
  part->native_runs += whole->native_runs;
  part->kernel_seconds += whole->kernel_seconds / count;
  if (whole->host_runs || whole->split_runs) part->host_seconds += whole->host_seconds / count;
  if (whole->device_runs || whole->native_runs)
    snprintf(part->variant, sizeof part->variant, "%s %.56s", kind, whole->variant);
  if (position) return;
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

void omp2cl_report(void) {
  const omp2cl_state *state = omp2cl_first_state();
  while (state && !was_reached(state)) state = state->next;
  if (!state) return; /* Also keeps quiet a copy of the runtime that another has superseded. */
  const omp2cl_settings *settings = omp2cl_get_settings();
  if (settings->log_summary) print_summary();
  credit_parts();
  if (settings->record) append_record(settings->record);
}
