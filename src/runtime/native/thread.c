#include "native/thread.h"

enum { PROFILE_COUNT = 512, PROFILE_PROBES = 8, SCRATCH_ALIGNMENT = 64 };

typedef struct {
  void *scratch;
  long long scratch_bytes;
  omp2cl_native_profile profiles[PROFILE_COUNT];
} thread_storage;

static __thread thread_storage *own_storage;
static pthread_key_t storage_key;
static bool has_storage_key;

static void free_storage(void *storage) {
  if (storage) free(((thread_storage *)storage)->scratch);
  free(storage);
  own_storage = NULL;
}

static void make_storage_key(void) {
  has_storage_key = !pthread_key_create(&storage_key, free_storage);
}

/* Threads may outlive the library that holds this runtime, and must not call into it as they end. */
__attribute__((destructor)) static void delete_storage_key(void) {
  if (has_storage_key) pthread_key_delete(storage_key);
  has_storage_key = false;
  free_storage(own_storage);
}

static thread_storage *storage_of_thread(void) {
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  if (own_storage) return own_storage;
  pthread_once(&once, make_storage_key);
  own_storage = calloc(1, sizeof *own_storage);
  if (has_storage_key) pthread_setspecific(storage_key, own_storage);
  return own_storage;
}

omp2cl_native_profile *omp2cl_native_profile_of(const omp2cl_loop *loop, double work) {
  thread_storage *storage = storage_of_thread();
  if (!storage) return NULL;
  /* Each fourfold of the work is a size of its own. */
  int size_class = (64 - __builtin_clzll(work < 1e18 && work > 1 ? (uint64_t)work : 1)) / 2;
  uint64_t hash = ((uintptr_t)loop + (uint64_t)size_class) * 0x9e3779b97f4a7c15u >> 40;
  omp2cl_native_profile *profile = NULL;
  for (unsigned probe = 0; probe < PROFILE_PROBES; probe++) {
    profile = &storage->profiles[(hash + probe) % PROFILE_COUNT];
    if (profile->loop == loop && profile->size_class == size_class) return profile;
    if (!profile->loop) break;
  }
  *profile = (omp2cl_native_profile){.loop = loop, .size_class = size_class};
  return profile;
}

char *omp2cl_native_scratch(long long bytes) {
  thread_storage *storage = storage_of_thread();
  if (!storage) return NULL;
  if (bytes > storage->scratch_bytes) {
    free(storage->scratch);
    bool is_made = !posix_memalign(&storage->scratch, SCRATCH_ALIGNMENT, (size_t)bytes);
    storage->scratch_bytes = is_made ? bytes : 0;
    if (!is_made) storage->scratch = NULL;
  }
  return storage->scratch;
}
