/* Streams trace events to a file. The format allows the closing bracket to be missing, so the trace
 * of a program that crashes still opens. */
#include "report/trace.h"

enum { LONGEST_EVENT = 1 << 16 };
static FILE *trace_file;
static bool trace_was_opened;

static void open_trace(const omp2cl_settings *settings) {
  static const char *const tracks[] = {"runtime", "copies", "kernels", "OpenMP"};
  char path[4096];
  if (settings->local_rank > 0)
    snprintf(path, sizeof path, "%s.%d", settings->trace, settings->local_rank);
  else snprintf(path, sizeof path, "%s", settings->trace);
  trace_was_opened = true;
  errno = EFBIG;
  if (omp2cl_file_may_reach(2 * LONGEST_EVENT)) trace_file = fopen(path, "we");
  if (!trace_file) omp2cl_say("cannot write OMP2CL_TRACE=%s: %s", path, strerror(errno));
  for (int at = 0; trace_file && at < COUNT_OF(tracks); at++)
    fprintf(
        trace_file,
        "%s{\"ph\":\"M\",\"name\":\"thread_name\",\"pid\":1,\"tid\":%d,\"args\":{\"name\":\"%s\"}}",
        at ? ",\n" : "[", TRACK_HOST + at, tracks[at]);
}

void omp2cl_trace(omp2cl_track track, const char *name, const char *detail, double start,
                  double end, long long bytes) {
  const omp2cl_settings *settings = omp2cl_get_settings();
  if (settings->trace && !trace_was_opened) open_trace(settings);
  if (!trace_file || !omp2cl_file_may_reach(ftell(trace_file) + LONGEST_EVENT)) return;
  long long from = (long long)(start * 1e9), span = greater((long long)((end - start) * 1e9), 0);
  fprintf(trace_file,
          ",\n{\"ph\":\"X\",\"pid\":1,\"tid\":%d,\"ts\":%lld.%03lld,\"dur\":%lld.%03lld,\"name\":",
          (int)track, from / 1000, from % 1000, span / 1000, span % 1000);
  omp2cl_print_json_text(trace_file, name);
  fputs(",\"args\":{\"detail\":", trace_file);
  omp2cl_print_json_text(trace_file, detail ? detail : "");
  if (bytes) fprintf(trace_file, ",\"bytes\":%lld", bytes);
  fputs("}}", trace_file);
  fflush(trace_file);
}

void omp2cl_abandon_trace(void) {
  if (trace_file) fclose(trace_file);
  trace_file = NULL;
  trace_was_opened = true;
}

void omp2cl_close_trace(void) {
  if (trace_file) fputs("]\n", trace_file);
  omp2cl_abandon_trace();
}
