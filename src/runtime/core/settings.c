/* The environment variables of a translated program. */
#include "core/base.h"

static omp2cl_settings current_settings;
static bool settings_are_read;
int omp2cl_skips_small_loops;

static const char *variable(const char *name) {
  const char *value = getenv(name);
  return value && *value ? omp2cl_copy_text(value) : NULL;
}

/* The position of the variable's value among the words. The first is the default. */
static int chosen_word(const char *name, const char *const *words, int count, const char *list) {
  const char *value = getenv(name);
  if (!value || !*value) return 0;
  for (int at = 0; at < count; at++)
    if (!strcmp(value, words[at])) return at;
  omp2cl_say("%s=%s is not one of %s; using %s", name, value, list, words[0]);
  return 0;
}

static void read_log_setting(omp2cl_settings *settings) {
  const char *at = getenv("OMP2CL_LOG");
  while (at && *at) {
    size_t length = strcspn(at, ",");
    if (length == 7 && !strncmp(at, "summary", 7)) settings->log_summary = true;
    else if (length == 9 && !strncmp(at, "decisions", 9)) settings->log_decisions = true;
    else omp2cl_say("OMP2CL_LOG: \"%.*s\" is neither summary nor decisions", (int)length, at);
    at += length + (at[length] == ',');
  }
}

static double fixed_fraction(void) {
  const char *text = getenv("OMP2CL_SPLIT");
  if (!text || !*text || !strcmp(text, "auto")) return -1;
  char *end;
  long percent = strtol(text, &end, 10);
  if (end != text && (!*end || !strcmp(end, "%")) && percent >= 0 && percent <= 100)
    return (double)percent / 100;
  omp2cl_say("OMP2CL_SPLIT=%s is not a whole number from 0 to 100; using auto", text);
  return -1;
}

static int local_rank(void) {
  static const char *const names[] = {"OMPI_COMM_WORLD_LOCAL_RANK", "MV2_COMM_WORLD_LOCAL_RANK",
                                      "MPI_LOCALRANKID", "PALS_LOCAL_RANKID", "SLURM_LOCALID"};
  for (int at = 0; at < COUNT_OF(names); at++) {
    const char *text = getenv(names[at]);
    if (text && *text) return (int)lesser(greater(strtoll(text, NULL, 10), -1), INT_MAX);
  }
  return -1;
}

static int widest_native(void) {
  static const char *const words[] = {"auto", "never", "sse2", "avx2"};
  static const int sets[] = {OMP2CL_FOR_AVX512, -1, OMP2CL_FOR_SSE2, OMP2CL_FOR_AVX2};
  return sets[chosen_word("OMP2CL_NATIVE", words, 4, "auto, never, sse2 and avx2")];
}

static void read_settings(void) {
  static const char *const modes[] = {"auto", "never", "always", "mandatory", "native"};
  static const char *const floats[] = {"exact", "inexact"};
  omp2cl_settings *settings = &current_settings;
  int saved_errno = errno;
  settings->offload = (omp2cl_offload_mode)chosen_word("OMP2CL_OFFLOAD", modes, 5,
                                                       "auto, never, always, mandatory and native");
  settings->reorder =
      (omp2cl_reorder_mode)chosen_word("OMP2CL_REORDER", modes, 3, "auto, never and always");
  settings->fuse = !chosen_word("OMP2CL_FUSE", modes, 2, "auto and never");
  settings->inexact_floats = chosen_word("OMP2CL_FLOATS", floats, 2, "exact and inexact");
  read_log_setting(settings);
  settings->fraction = fixed_fraction();
  settings->device = variable("OMP2CL_DEVICE");
  settings->trace = variable("OMP2CL_TRACE");
  settings->record = variable("OMP2CL_RECORD");
  settings->compare = variable("OMP2CL_COMPARE");
  settings->samples = variable("OMP2CL_SAMPLES");
  settings->local_rank = local_rank();
  settings->widest_native = widest_native();
  bool decides = settings->offload == OFFLOAD_AUTO && settings->fraction <= 0 && !settings->compare;
  if ((decides || settings->offload == OFFLOAD_NEVER) && !is_reporting(settings))
    __atomic_store_n(&omp2cl_skips_small_loops, 1, __ATOMIC_RELAXED);
  errno = saved_errno;
  __atomic_store_n(&settings_are_read, true, __ATOMIC_RELEASE);
}

const omp2cl_settings *omp2cl_get_settings(void) {
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  if (!__atomic_load_n(&settings_are_read, __ATOMIC_ACQUIRE)) pthread_once(&once, read_settings);
  return &current_settings;
}
