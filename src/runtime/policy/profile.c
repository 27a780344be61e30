/* Keeps the predictor's measurements, and carries them from run to run in one cache file for each
 * program, thread count and device. */
#include "policy/profile.h"
#include "report/upkeep.h"

#include <omp.h>
#include <sys/stat.h>

enum { PROFILE_BUCKETS = 256, MOST_REMEMBERED = 1024 };
/* Shorter runs can never repay starting a device, so they leave no file. */
#define MEMORABLE_SECONDS 0.02
/* A device that lost may only have been busy, so its figures do not last for ever. */
enum { RUNS_UNTIL_FORGOTTEN = 32 };

typedef struct {
  uint64_t device;
  long long program_size;
  omp2cl_history history[];
} history_file;

static omp2cl_profile *profile_buckets[PROFILE_BUCKETS], *first_profile;
static omp2cl_run_profile run_profile;
static char history_name[48];
static pid_t history_owner;
static long long program_size;

omp2cl_profile *omp2cl_profiles(void) { return first_profile; }
omp2cl_run_profile *omp2cl_this_run(void) { return &run_profile; }

void omp2cl_refund(omp2cl_profile *entry) {
  run_profile.spent -= entry->switching_cost;
  entry->switching_cost = 0;
}

bool omp2cl_sampling(void) { return omp2cl_get_settings()->samples; }

static omp2cl_profile **bucket_of(uint64_t loop, int size) {
  return &profile_buckets[(loop + (uint64_t)size) % PROFILE_BUCKETS];
}

static omp2cl_profile *add_profile(const omp2cl_history *history) {
  omp2cl_profile *entry = omp2cl_allocate(1, sizeof *entry),
                 **bucket = bucket_of(history->loop, history->size);
  *entry = (omp2cl_profile){.history = *history, .next = first_profile, .next_in_bucket = *bucket};
  return first_profile = *bucket = entry;
}

void omp2cl_forget_kernels(omp2cl_history *history) {
  const omp2cl_series none = {0};
  history->rates[SIDE_DEVICE] = history->rates[SIDE_SPLIT] = none;
  history->waits = history->copies = history->upkeep = none;
  history->failed_trials = history->runs_unchecked = 0;
  history->overhead = history->fraction = history->move_seconds = 0;
  history->failed = false;
}

void omp2cl_forget_device(void) {
  EACH_PROFILE(each) {
    omp2cl_forget_kernels(&each->history);
    each->history.group = each->history.loop + (uint64_t)each->history.size;
    each->history.compiled = each->loop && omp2cl_was_compiled(each->loop);
  }
}

/* A program is known by its name and its first loop, wherever it lies. */
static uint64_t identify_program(uint64_t first_loop) {
  char path[4096] = "";
  struct stat about;
  if (readlink("/proc/self/exe", path, sizeof path - 1) > 0 && stat(path, &about) == 0)
    program_size = (long long)about.st_size;
  const char *slash = strrchr(path, '/'), *name = slash ? slash : path;
  return omp2cl_hash(omp2cl_environment_hash() ^ first_loop, name, strlen(name));
}

static void recall_history(uint64_t first_loop) {
  snprintf(history_name, sizeof history_name, "history-2-%016llx-%d",
           (unsigned long long)identify_program(first_loop), run_profile.threads);
  size_t size = 0;
  history_file *file = omp2cl_cache_read(history_name, &size);
  if (file && size >= sizeof *file && (size - sizeof *file) % sizeof *file->history == 0) {
    for (size_t k = 0; k < (size - sizeof *file) / sizeof *file->history; k++) {
      /* Another build may have other compiler flags. */
      if (file->program_size != program_size) file->history[k].rates[SIDE_HOST].count = 0;
      add_profile(&file->history[k]);
    }
    if (file->device != omp2cl_get_machine()->identity) omp2cl_forget_device();
  }
  free(file);
}

/* A new size starts from what the same loop showed at a size nearby. */
static omp2cl_history inherit_history(uint64_t loop, int size) {
  omp2cl_history history = {.loop = loop, .group = loop + (uint64_t)size, .size = size};
  int nearest = 3;
  EACH_PROFILE(each) {
    if (each->history.loop != loop) continue;
    int distance = abs(each->history.size - size);
    if (distance >= nearest) continue;
    nearest = distance;
    history.overhead = each->history.overhead;
    history.upkeep = each->history.upkeep;
    history.probed = true;
    for (int side = SIDE_HOST; side <= SIDE_DEVICE; side++) {
      const omp2cl_series *rates = &each->history.rates[side];
      history.rates[side] =
          (omp2cl_series){.values = {omp2cl_median(rates)}, .count = rates->count > 0};
    }
  }
  return history;
}

omp2cl_profile *omp2cl_profile_of(const omp2cl_loop *loop, double work) {
  uint64_t key = omp2cl_hash(HASH_START, loop->id, strlen(loop->id));
  if (!history_owner) {
    history_owner = getpid();
    run_profile.began = omp2cl_now();
    run_profile.threads = omp_in_parallel() && (loop->flags & OMP2CL_LOOP_TEAM)
                              ? omp_get_num_threads()
                              : omp_get_max_threads();
    if (!omp2cl_sampling()) recall_history(key);
  }
  int size = 63 - __builtin_clzll((unsigned long long)most(least(work, 1e18), 1));
  for (omp2cl_profile *each = *bucket_of(key, size); each; each = each->next_in_bucket)
    if (each->history.loop == key && each->history.size == size) return each;
  omp2cl_history history = inherit_history(key, size);
  if (omp2cl_sampling()) memset(history.rates, 0, sizeof history.rates);
  return add_profile(&history);
}

/* ---- At exit ---- */

static void age_history(omp2cl_history *history, const omp2cl_profile *entry) {
  for (int side = 0; side < SIDES; side++) omp2cl_settle(&history->rates[side]);
  omp2cl_settle(&history->waits);
  omp2cl_settle(&history->upkeep);
  history->copies =
      (omp2cl_series){.values = {omp2cl_mean(&history->copies)}, .count = history->copies.count > 0};
  if (entry->launched) history->runs_unchecked = 0;
  else if (++history->runs_unchecked >= RUNS_UNTIL_FORGOTTEN) omp2cl_forget_kernels(history);
  history->past_calls[1] = history->past_calls[0] > 0 ? history->past_calls[0] : entry->calls;
  if (entry->calls <= 0)
    history->past_calls[1] = most(entry->history.past_calls[0], entry->history.past_calls[1]);
  history->past_calls[0] = entry->calls;
}

static void save_history(void) {
  if (omp2cl_now() - run_profile.began < MEMORABLE_SECONDS) return;
  history_file *file = omp2cl_allocate(1, sizeof *file + MOST_REMEMBERED * sizeof *file->history);
  file->device = omp2cl_get_machine()->identity;
  file->program_size = program_size;
  size_t count = 0;
  /* What this run reached comes first, so that stale entries are the ones to drop out. */
  for (int reached = 1; reached >= 0; reached--) {
    for (const omp2cl_profile *each = first_profile; each && count < MOST_REMEMBERED;
         each = each->next) {
      if ((each->calls > 0) != reached) continue;
      age_history(memcpy(&file->history[count++], &each->history, sizeof *file->history), each);
    }
  }
  omp2cl_cache_write(history_name, file, sizeof *file + count * sizeof *file->history);
  free(file);
}

/* One line for each loop and size, as src/predictor/measure.ts reads them. */
static void save_samples(void) {
  FILE *file = fopen(omp2cl_get_settings()->samples, "a");
  if (!file) return;
  EACH_PROFILE(each) {
    const omp2cl_history *history = &each->history;
    double host = omp2cl_lowest(&history->rates[SIDE_HOST]) * history->work;
    double device = omp2cl_lowest(&history->rates[SIDE_DEVICE]) * history->work;
    if (history->failed) continue;
    fprintf(file, "%016llx/%d %d %.0f %.4g %.4g", (unsigned long long)history->loop, history->size,
            each->line, each->iterations, host, device > 0 ? device + history->overhead : 0);
    for (int k = 0; k < LOOP_ATTRIBUTES; k++) fprintf(file, " %.4g", each->attributes[k]);
    fputc('\n', file);
  }
  fclose(file);
}

__attribute__((destructor)) static void close_history(void) {
  if (history_owner != getpid()) return;
  omp2cl_lock();
  omp2cl_stop_metering();
  /* A loop that ran once has only its first launch to show, and that is what the next run will pay.
   */
  EACH_PROFILE(each)
    if (each->timings[SIDE_DEVICE] == 0 && each->first_rate > 0)
      omp2cl_add_value(&each->history.rates[SIDE_DEVICE], each->first_rate);
  if (omp2cl_sampling()) save_samples();
  else save_history();
  omp2cl_unlock();
}
