/* OMP2CL_LOG=summary: a table of where the run's time went, longest first. */
#include "device/device.h"
#include "report/constructs.h"
#include "report/statistics.h"

/* With neither a loop nor a construct, it is time outside them all. */
typedef struct {
  double seconds;
  const char *name;
  const omp2cl_totals *loop;
  const omp2cl_construct_state *construct;
} summary_row;

static void print_variants(const omp2cl_totals *totals) {
  for (const omp2cl_variant_use *use = totals->variants; use; use = use->next) {
    fprintf(stderr, "%s%s", use == totals->variants ? "  " : "; ", use->name);
    if (totals->variants->next) fprintf(stderr, " (%lld)", use->runs);
  }
}

static void print_loop_summary(const omp2cl_totals *totals) {
  fprintf(stderr, " %8lld %8lld %8lld %10.3f %10.3f %12lld %12lld", totals->device_runs,
          totals->host_runs, totals->launches, 1e3 * totals->kernel_seconds,
          1e3 * totals->host_seconds, totals->bytes[TO_DEVICE], totals->bytes[TO_HOST]);
  print_variants(totals);
  fputc('\n', stderr);
  for (const omp2cl_cause *cause = totals->causes; cause; cause = cause->next)
    fprintf(stderr, "%22s%s %lld bytes in %lld cop%s: %s\n", "",
            cause->direction == TO_DEVICE ? "sent" : "fetched", cause->bytes, cause->copies,
            cause->copies == 1 ? "y" : "ies", cause->where);
  if (totals->split_runs)
    fprintf(stderr, "%22ssplit with OpenMP: %lld of the device's runs\n", "", totals->split_runs);
  if (totals->native_runs)
    fprintf(stderr, "%22snative kernels: %lld of OpenMP's runs\n", "", totals->native_runs);
  if (*totals->native_refusal)
    fprintf(stderr, "%22snative kernels could not always run: %s\n", "", totals->native_refusal);
  if (totals->fallbacks)
    fprintf(stderr, "%22sfell back %lld time%s: %s\n", "", totals->fallbacks,
            totals->fallbacks == 1 ? "" : "s", totals->reason);
}

static void print_construct_summary(const omp2cl_construct_state *construct) {
  fprintf(stderr, " %8d %8lld  ", 0, runs_of_construct(construct));
  if (*construct->reason) fprintf(stderr, "not translated: %s\n", construct->reason);
  else fprintf(stderr, "`omp %s`, without the constructs in it\n", construct->directive);
}

static int longer_first(const void *one, const void *other) {
  const summary_row *a = one, *b = other;
  return a->seconds > b->seconds ? -1 : a->seconds < b->seconds ? 1 : strcmp(a->name, b->name);
}

static size_t most_rows(void) {
  size_t count = 2;
  for (const omp2cl_state *it = omp2cl_first_state(); it; it = it->next) count++;
  for (const omp2cl_construct_state *it = omp2cl_first_construct(); it; it = it->next) count++;
  return count;
}

/* Returns their number. */
static size_t gather_rows(summary_row *rows, const omp2cl_run_times *times) {
  size_t count = 0;
  for (const omp2cl_state *it = omp2cl_first_state(); it; it = it->next)
    if (was_reached(it))
      rows[count++] = (summary_row){seconds_in(&it->totals.time), it->place, &it->totals, NULL};
  for (const omp2cl_construct_state *it = omp2cl_first_construct(); it; it = it->next)
    if (runs_of_construct(it)) rows[count++] = (summary_row){seconds_in(&it->time), it->place, NULL, it};
  if (omp2cl_start_up_seconds() > 0)
    rows[count++] = (summary_row){omp2cl_start_up_seconds(), "OpenCL start-up", NULL, NULL};
  rows[count++] = (summary_row){times->serial, "serial code", NULL, NULL};
  return count;
}

void omp2cl_print_summary(const omp2cl_run_times *times) {
  const char *name = omp2cl_the_device.name, *problem = omp2cl_device_problem();
  omp2cl_say("%s%s%s", *name ? name : "no device was started", problem ? "; " : "",
             problem ? problem : "");
  summary_row *rows = omp2cl_allocate(most_rows(), sizeof *rows);
  size_t count = gather_rows(rows, times);
  qsort(rows, count, sizeof *rows, longer_first);
  int width = 0;
  for (size_t at = 0; at < count; at++) width = (int)greater(width, (long long)strlen(rows[at].name));
  fprintf(stderr, "%7s %10s  %-*s %8s %8s %8s %10s %10s %12s %12s  %s\n", "share", "ms", width,
          "construct", "device", "OpenMP", "launches", "kernel ms", "OpenMP ms", "bytes sent",
          "fetched", "variants");
  for (const summary_row *row = rows; row < rows + count; row++) {
    fprintf(stderr, "%6.1f%% %10.3f  %-*s", 100 * row->seconds / most(times->whole, 1e-9),
            1e3 * row->seconds, row->loop || row->construct ? width : 0, row->name);
    if (row->loop) print_loop_summary(row->loop);
    else if (row->construct) print_construct_summary(row->construct);
    else fputc('\n', stderr);
  }
  free(rows);
}
