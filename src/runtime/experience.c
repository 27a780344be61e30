/* Keeps the predictor's measurements, and carries them from run to run in one cache file for each
 * program, thread count and device. */
#include "outlook.h"

#include <omp.h>
#include <sys/stat.h>

enum { EXPERIENCE_BUCKETS = 256, MOST_REMEMBERED = 1024 };
/* Shorter runs can never repay starting a device, so they leave no file. */
#define MEMORABLE_SECONDS 0.02
/* A device that lost may only have been busy, so its figures do not last for ever. */
enum { RUNS_UNTIL_FORGOTTEN = 32 };

typedef struct {
  uint64_t device;
  long long program_size;
  omp2cl_lore lore[];
} history_file;

static omp2cl_experience *experience_buckets[EXPERIENCE_BUCKETS], *first_experience;
static omp2cl_ledger program_ledger;
static char history_name[48];
static pid_t history_owner;
static long long program_size;

omp2cl_experience *omp2cl_experiences(void) { return first_experience; }
omp2cl_ledger *omp2cl_get_ledger(void) { return &program_ledger; }

void omp2cl_refund(omp2cl_experience *entry) {
  program_ledger.spent -= entry->stake;
  entry->stake = 0;
}

static const char *samples_path(void) {
  static const char *path;
  if (!path) path = getenv("OMP2CL_SAMPLES");
  if (!path) path = "";
  return path;
}

bool omp2cl_sampling(void) { return *samples_path() != 0; }

static omp2cl_experience **bucket_of(uint64_t loop, int size) {
  return &experience_buckets[(loop + (uint64_t)size) % EXPERIENCE_BUCKETS];
}

static omp2cl_experience *add_experience(const omp2cl_lore *lore) {
  omp2cl_experience *entry = omp2cl_allocate(1, sizeof *entry),
                    **bucket = bucket_of(lore->loop, lore->size);
  *entry = (omp2cl_experience){.lore = *lore, .next = first_experience, .next_in_bucket = *bucket};
  return first_experience = *bucket = entry;
}

void omp2cl_forget_kernels(omp2cl_lore *lore) {
  const omp2cl_series none = {0};
  lore->rates[SIDE_DEVICE] = lore->rates[SIDE_SPLIT] = lore->waits = lore->copies = none;
  lore->failed_trials = lore->runs_unchecked = 0;
  lore->overhead = lore->share = 0;
  lore->failed = false;
}

void omp2cl_forget_device(void) {
  for (omp2cl_experience *each = first_experience; each; each = each->next) {
    omp2cl_forget_kernels(&each->lore);
    each->lore.group = each->lore.loop + (uint64_t)each->lore.size;
    each->lore.compiled = each->loop && omp2cl_was_compiled(each->loop);
  }
}

/* A program is known by its name and its first loop, wherever it lies. */
static uint64_t identify_program(uint64_t first_loop) {
  char path[4096] = "";
  struct stat about;
  if (readlink("/proc/self/exe", path, sizeof path - 1) > 0 && stat(path, &about) == 0)
    program_size = (long long)about.st_size;
  const char *slash = strrchr(path, '/'), *name = slash ? slash : path;
  return omp2cl_hash(omp2cl_surroundings() ^ first_loop, name, strlen(name));
}

static void recall_history(uint64_t first_loop) {
  snprintf(history_name, sizeof history_name, "history-1-%016llx-%d",
           (unsigned long long)identify_program(first_loop), program_ledger.threads);
  size_t size = 0;
  history_file *file = omp2cl_cache_read(history_name, &size);
  if (file && size >= sizeof *file && (size - sizeof *file) % sizeof *file->lore == 0) {
    for (size_t k = 0; k < (size - sizeof *file) / sizeof *file->lore; k++) {
      /* Another build may have other compiler flags. */
      if (file->program_size != program_size) file->lore[k].rates[SIDE_HOST].count = 0;
      add_experience(&file->lore[k]);
    }
    if (file->device != omp2cl_get_machine()->identity) omp2cl_forget_device();
  }
  free(file);
}

/* A new size starts from what the same loop showed at a size nearby. */
static omp2cl_lore inherit_lore(uint64_t loop, int size) {
  omp2cl_lore lore = {.loop = loop, .group = loop + (uint64_t)size, .size = size};
  int nearest = 3;
  for (const omp2cl_experience *each = first_experience; each; each = each->next) {
    if (each->lore.loop != loop) continue;
    int distance = abs(each->lore.size - size);
    if (distance >= nearest) continue;
    nearest = distance;
    lore.overhead = each->lore.overhead;
    lore.probed = true;
    for (int side = SIDE_HOST; side <= SIDE_DEVICE; side++) {
      const omp2cl_series *rates = &each->lore.rates[side];
      lore.rates[side] = (omp2cl_series){.values = {omp2cl_median(rates)}, .count = rates->count > 0};
    }
  }
  return lore;
}

omp2cl_experience *omp2cl_experience_of(const omp2cl_loop *loop, double work) {
  uint64_t key = omp2cl_hash(HASH_START, loop->id, strlen(loop->id));
  if (!history_owner) {
    history_owner = getpid();
    program_ledger.began = omp2cl_now();
    program_ledger.threads = omp_in_parallel() && (loop->flags & OMP2CL_LOOP_TEAM)
                                 ? omp_get_num_threads()
                                 : omp_get_max_threads();
    if (!omp2cl_sampling()) recall_history(key);
  }
  int size = 63 - __builtin_clzll((unsigned long long)most(least(work, 1e18), 1));
  for (omp2cl_experience *each = *bucket_of(key, size); each; each = each->next_in_bucket)
    if (each->lore.loop == key && each->lore.size == size) return each;
  omp2cl_lore lore = inherit_lore(key, size);
  if (omp2cl_sampling()) memset(lore.rates, 0, sizeof lore.rates);
  return add_experience(&lore);
}

/* ---- At exit ---- */

static void age_lore(omp2cl_lore *lore, const omp2cl_experience *entry) {
  for (int side = 0; side < SIDES; side++) omp2cl_settle(&lore->rates[side]);
  omp2cl_settle(&lore->waits);
  omp2cl_settle(&lore->copies);
  if (entry->launched) lore->runs_unchecked = 0;
  else if (++lore->runs_unchecked >= RUNS_UNTIL_FORGOTTEN) omp2cl_forget_kernels(lore);
  lore->past_calls[1] = lore->past_calls[0] > 0 ? lore->past_calls[0] : entry->calls;
  if (entry->calls <= 0)
    lore->past_calls[1] = most(entry->lore.past_calls[0], entry->lore.past_calls[1]);
  lore->past_calls[0] = entry->calls;
}

static void save_history(void) {
  double seconds = omp2cl_now() - program_ledger.began;
  if (seconds < MEMORABLE_SECONDS) return;
  if (omp2cl_get_settings()->offload == OFFLOAD_AUTO) omp2cl_add_regrets(seconds);
  history_file *file = omp2cl_allocate(1, sizeof *file + MOST_REMEMBERED * sizeof *file->lore);
  file->device = omp2cl_get_machine()->identity;
  file->program_size = program_size;
  size_t count = 0;
  /* What this run reached comes first, so that stale entries are the ones to drop out. */
  for (int reached = 1; reached >= 0; reached--) {
    for (const omp2cl_experience *each = first_experience; each && count < MOST_REMEMBERED;
         each = each->next) {
      if ((each->calls > 0) != reached) continue;
      age_lore(memcpy(&file->lore[count++], &each->lore, sizeof *file->lore), each);
    }
  }
  omp2cl_cache_write(history_name, file, sizeof *file + count * sizeof *file->lore);
  free(file);
}

/* One line for each loop and size, as src/predictor/measure.ts reads them. */
static void save_samples(void) {
  FILE *file = fopen(samples_path(), "a");
  if (!file) return;
  for (const omp2cl_experience *each = first_experience; each; each = each->next) {
    const omp2cl_lore *lore = &each->lore;
    double host = omp2cl_lowest(&lore->rates[SIDE_HOST]) * lore->work;
    double device = omp2cl_lowest(&lore->rates[SIDE_DEVICE]) * lore->work;
    if (lore->failed) continue;
    fprintf(file, "%016llx/%d %d %.0f %.4g %.4g", (unsigned long long)lore->loop,
            lore->size, each->line, each->iterations, host,
            device > 0 ? device + lore->overhead : 0);
    for (int k = 0; k < LOOP_ATTRIBUTES; k++) fprintf(file, " %.4g", each->attributes[k]);
    fputc('\n', file);
  }
  fclose(file);
}

__attribute__((destructor)) static void close_history(void) {
  if (history_owner != getpid()) return;
  omp2cl_lock();
  /* A loop that ran once has only its first launch to show, and that is what the next run will pay.
   */
  for (omp2cl_experience *each = first_experience; each; each = each->next)
    if (each->timings[SIDE_DEVICE] == 0 && each->first_rate > 0)
      omp2cl_add_value(&each->lore.rates[SIDE_DEVICE], each->first_rate);
  if (omp2cl_sampling()) save_samples();
  else save_history();
  omp2cl_unlock();
}
