/* OMP2CL_RECORD: the statistics as a line of JSON. */
#include "device/device.h"
#include "report/constructs.h"
#include "report/statistics.h"

#include <fcntl.h>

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

static void open_element(FILE *out, bool is_first) { fputs(is_first ? "{" : ",{", out); }

static void record_time(FILE *out, const omp2cl_account *time) {
  record_seconds(out, "seconds", seconds_in(time));
  record_seconds(out, "serialSecondsBefore",
                 1e-9 * (double)__atomic_load_n(&time->serial_before, __ATOMIC_RELAXED));
}

static void record_variants(FILE *out, const omp2cl_variant_use *first) {
  fputs("\"variants\":[", out);
  for (const omp2cl_variant_use *use = first; use; use = use->next) {
    open_element(out, use == first);
    record_text(out, "name", use->name);
    fprintf(out, "\"runs\":%lld}", use->runs);
  }
  fputs("],", out);
}

static void record_copies(FILE *out, const omp2cl_cause *first) {
  fputs("\"copies\":[", out);
  for (const omp2cl_cause *cause = first; cause; cause = cause->next) {
    open_element(out, cause == first);
    record_text(out, "to", cause->direction == TO_DEVICE ? "device" : "host");
    record_text(out, "cause", cause->where);
    record_seconds(out, "seconds", cause->seconds);
    fprintf(out, "\"count\":%lld,\"bytes\":%lld}", cause->copies, cause->bytes);
  }
  fputs("],", out);
}

static void record_loop(FILE *out, const omp2cl_state *state) {
  const omp2cl_totals *totals = &state->totals;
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
  record_text(out, "decision", totals->decision);
  record_variants(out, totals->variants);
  record_copies(out, totals->causes);
  record_time(out, &totals->time);
  record_seconds(out, "nativeSeconds", totals->native_seconds);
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

static void record_loops(FILE *out) {
  int count = 0;
  for (const omp2cl_state *state = omp2cl_first_state(); state; state = state->next) {
    if (!was_reached(state)) continue;
    open_element(out, !count++);
    record_loop(out, state);
  }
}

static void record_constructs(FILE *out) {
  int count = 0;
  for (const omp2cl_construct_state *state = omp2cl_first_construct(); state; state = state->next) {
    if (!runs_of_construct(state)) continue;
    open_element(out, !count++);
    record_text(out, "file", state->file);
    record_text(out, "directive", state->directive);
    record_text(out, "reason", state->reason);
    record_time(out, &state->time);
    fprintf(out, "\"line\":%d,\"runs\":%lld}", state->line, runs_of_construct(state));
  }
}

static void record_fused_loops(FILE *out) {
  int count = 0;
  for (const omp2cl_state *state = omp2cl_first_state(); state; state = state->next) {
    if (!state->part_count || seconds_in(&state->totals.time) <= 0) continue;
    open_element(out, !count++);
    record_seconds(out, "seconds", seconds_in(&state->totals.time));
    fputs("\"parts\":[", out);
    for (int at = 0; at < state->part_count; at++) {
      open_element(out, !at);
      record_text(out, "file", state->parts[at]->file);
      fprintf(out, "\"line\":%d}", state->parts[at]->line);
    }
    fputs("]}", out);
  }
}

static bool append_whole(int file, const char *line, size_t size) {
  off_t end = lseek(file, 0, SEEK_END); /* A pipe has none, and no limit. */
  errno = EFBIG;
  return (end < 0 || omp2cl_file_may_reach(end + (long long)size)) &&
         write(file, line, size) == (ssize_t)size;
}

/* One write, so that the lines of processes that end together do not mix. */
void omp2cl_append_record(const char *path, const omp2cl_run_times *times) {
  char *line = NULL;
  size_t size = 0;
  FILE *out = open_memstream(&line, &size);
  if (!out) return;
  fputs("{\"version\":1,", out);
  record_text(out, "device", omp2cl_the_device.name);
  record_text(out, "problem", omp2cl_device_problem());
  record_seconds(out, "seconds", times->whole);
  record_seconds(out, "serialSeconds", times->serial);
  record_seconds(out, "serialSecondsFirst", times->serial_first);
  record_seconds(out, "serialSecondsLast", times->serial_last);
  record_seconds(out, "startUpSeconds", omp2cl_start_up_seconds());
  fprintf(out, "\"threads\":%d,\"loops\":[", omp2cl_timed_threads());
  record_loops(out);
  fputs("],\"constructs\":[", out);
  record_constructs(out);
  fputs("],\"fused\":[", out);
  record_fused_loops(out);
  fputs("]}\n", out);
  fclose(out);
  int file = open(path, O_WRONLY | O_APPEND | O_CREAT, 0666);
  if (file < 0 || !append_whole(file, line, size))
    omp2cl_say("cannot write OMP2CL_RECORD=%s: %s", path, strerror(errno));
  if (file >= 0) close(file);
  free(line);
}
