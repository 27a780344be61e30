/* Records the heap blocks and mappings of a program. `omp2cl cc` links it into executables, where it
 * stands in front of whichever allocator the process has, and so also sees what libraries free.
 *
 * A program that allocates often must not pay for that. Small blocks go unrecorded once they prove
 * common. After very many allocations `free` goes straight to the allocator too, unless the runtime
 * has asked for blocks by then; the entries made so far are then no longer certain. */
#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif
#include <dlfcn.h>
#include <errno.h>
#include <pthread.h>
#include <sched.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "omp2cl.h"

#define LOAD(place) __atomic_load_n(&(place), __ATOMIC_RELAXED)
#define STORE(place, value) __atomic_store_n(&(place), value, __ATOMIC_RELAXED)
#define CALLER ((const char *)__builtin_return_address(0))
/* A definition in the program itself takes precedence. */
#define INTERPOSED __attribute__((weak, visibility("default")))
#define OUT_OF_LINE static __attribute__((noinline))

enum {
  MOST_ENTRIES = 16384,
  COMMON_COUNT = 1024,    /* Of blocks within a factor of two in size. */
  LARGE_BLOCK = 1 << 18,  /* From this size on, recording costs nothing beside using the block. */
  SMALL_BLOCK = 256,
  MANY_ALLOCATIONS = 50000,
  FILTER_SIZE = 1 << 16
};

/* ---- The table: sorted entries that do not overlap, under a sequence lock ---- */

typedef struct {
  uintptr_t low, high;
  unsigned era; /* It is certain while this is the present era. */
} entry;

static entry entries[MOST_ENTRIES];
static int entry_count;
static unsigned sequence; /* Odd while a thread changes the table. */
static unsigned era = 1;
static unsigned short starts[FILTER_SIZE]; /* How many entries start at an address with each hash. */

static unsigned hash_of(uintptr_t address) { return (unsigned)address / 16 % FILTER_SIZE; }

static void begin_change(void) {
  for (;; sched_yield()) {
    unsigned even = LOAD(sequence) & ~1u;
    if (__atomic_compare_exchange_n(&sequence, &even, even + 1, false, __ATOMIC_ACQUIRE,
                                    __ATOMIC_RELAXED))
      break;
  }
  __atomic_thread_fence(__ATOMIC_RELEASE);
}

static void end_change(void) { __atomic_store_n(&sequence, LOAD(sequence) + 1, __ATOMIC_RELEASE); }

static int first_ending_after(uintptr_t address) {
  int low = 0, high = LOAD(entry_count);
  while (low < high) {
    int middle = (low + high) / 2;
    if (LOAD(entries[middle].high) > address) high = middle;
    else low = middle + 1;
  }
  return low;
}

/* Drops the entries that meet a range, and puts `added` in their place if there is room. */
static void replace_entries(uintptr_t low, uintptr_t high, const entry *added) {
  int from = first_ending_after(low), to = from;
  for (; to < entry_count && entries[to].low < high; to++) starts[hash_of(entries[to].low)]--;
  int count = added && entry_count - (to - from) < MOST_ENTRIES;
  __builtin_memmove(entries + from + count, entries + to, (size_t)(entry_count - to) * sizeof(entry));
  STORE(entry_count, entry_count + count - (to - from));
  if (!count) return;
  entries[from] = *added;
  starts[hash_of(added->low)]++;
}

int omp2cl_recorded_block(long long address, long long *ends) {
  for (;; sched_yield()) {
    unsigned before = __atomic_load_n(&sequence, __ATOMIC_ACQUIRE);
    int at = first_ending_after((uintptr_t)address), answer = OMP2CL_UNKNOWN_BLOCK;
    if (at < LOAD(entry_count) && LOAD(entries[at].low) <= (uintptr_t)address) {
      ends[0] = (long long)LOAD(entries[at].low);
      ends[1] = (long long)LOAD(entries[at].high);
      answer = LOAD(entries[at].era) == LOAD(era) ? OMP2CL_LIVE_BLOCK : OMP2CL_LIKELY_BLOCK;
    }
    __atomic_thread_fence(__ATOMIC_ACQUIRE);
    if (!(before & 1) && before == LOAD(sequence)) return answer;
  }
}

/* The thread that was changing the table does not exist in the child. */
static void in_forked_child(void) {
  if (!(sequence & 1)) return;
  entry_count = 0;
  sequence++;
}

/* ---- The allocator behind this one ---- */

static void *first_malloc(size_t size);
static void *first_calloc(size_t count, size_t size);
static void watched_free(void *block);

/* These two variables and `next` are read without atomics, which would add an instruction to each
 * call. Any value that they have held is safe to use. */
static size_t unnoticed_below;
static void (*current_free)(void *) = watched_free;
static struct {
  void *(*malloc)(size_t);
  void *(*calloc)(size_t, size_t);
  void *(*realloc)(void *, size_t);
  void *(*aligned_alloc)(size_t, size_t);
  void *(*memalign)(size_t, size_t);
  int (*posix_memalign)(void **, size_t, size_t);
  void *(*mmap)(void *, size_t, int, int, int, long);
  void (*free)(void *);
} next = {.malloc = first_malloc, .calloc = first_calloc};

/* False within itself: dlsym may ask for memory, and copes with getting none. */
static bool find_next(void) {
  static __thread volatile bool is_searching;
  if (__atomic_load_n(&next.free, __ATOMIC_ACQUIRE)) return true;
  if (is_searching) return false;
  is_searching = true;
#define FOUND(name) __extension__(__typeof__(next.name)) dlsym(RTLD_NEXT, #name)
  next.realloc = FOUND(realloc);
  next.aligned_alloc = FOUND(aligned_alloc);
  next.memalign = FOUND(memalign);
  next.posix_memalign = FOUND(posix_memalign);
  next.mmap = FOUND(mmap);
  next.calloc = FOUND(calloc);
  next.malloc = FOUND(malloc);
  __atomic_store_n(&next.free, FOUND(free), __ATOMIC_RELEASE);
  is_searching = false;
  return true;
}

static void *first_malloc(size_t size) { return find_next() ? next.malloc(size) : NULL; }

static void *first_calloc(size_t count, size_t size) {
  return find_next() ? next.calloc(count, size) : NULL;
}

/* ---- What is worth recording ---- */

static size_t smallest_recorded;
static unsigned recorded_of_size[64], allocation_count;
static bool runtime_watches, sees_all_frees = true;

/* The runtime overrides this, unless it is in an archive from which the link took nothing. */
__attribute__((weak)) int omp2cl_holds_lock(void) { return 0; }

static bool is_in_program(const char *code) {
  extern const char __executable_start[], _etext[];
  return code >= __executable_start && code < _etext;
}

static void stop_noticing_small_blocks(void) {
  begin_change();
  if (smallest_recorded < SMALL_BLOCK) STORE(smallest_recorded, SMALL_BLOCK);
  unnoticed_below = smallest_recorded;
  if (!runtime_watches && current_free == watched_free) {
    current_free = next.free;
    STORE(era, era + 1);
  }
  end_change();
}

static bool is_worth_recording(size_t size, const char *caller) {
  bool is_own = is_in_program(caller);
  if (is_own && omp2cl_holds_lock()) return false;
  /* A driver's compiler allocates freely, which says nothing about the program. */
  if (!unnoticed_below && (is_own || !LOAD(runtime_watches))) {
    STORE(allocation_count, LOAD(allocation_count) + 1);
    if (LOAD(allocation_count) > MANY_ALLOCATIONS) stop_noticing_small_blocks();
  }
  return size && size >= (is_own ? LOAD(smallest_recorded) : LARGE_BLOCK);
}

static void *recorded(void *block, size_t size, const char *caller) {
  if (!block || !is_worth_recording(size, caller)) return block;
  int size_class = 63 - __builtin_clzll(size);
  begin_change();
  bool is_certain = current_free == watched_free && sees_all_frees;
  entry added = {(uintptr_t)block, (uintptr_t)block + size, is_certain ? era : 0};
  replace_entries(added.low, added.high, &added);
  if (size < LARGE_BLOCK && ++recorded_of_size[size_class] == COMMON_COUNT &&
      size >= smallest_recorded) {
    STORE(smallest_recorded, (size_t)2 << size_class);
    if (unnoticed_below) unnoticed_below = smallest_recorded;
  }
  end_change();
  return block;
}

void omp2cl_watch_blocks(void) {
  if (LOAD(runtime_watches)) return;
  begin_change();
  STORE(runtime_watches, true);
  current_free = watched_free;
  end_change();
}

/* Call it while the block is still allocated: afterwards another thread may have its address. */
OUT_OF_LINE void forget(const void *block) {
  begin_change();
  replace_entries((uintptr_t)block, (uintptr_t)block + 1, NULL);
  end_change();
}

static bool may_be_recorded(const void *block) { return LOAD(starts[hash_of((uintptr_t)block)]); }

static void watched_free(void *block) {
  if (!block || !find_next()) return;
  if (may_be_recorded(block)) forget(block);
  next.free(block);
}

/* ---- The functions that the program calls ---- */

OUT_OF_LINE void *noticed_malloc(size_t size, const char *caller) {
  return recorded(next.malloc(size), size, caller);
}

OUT_OF_LINE void *noticed_calloc(size_t count, size_t size, const char *caller) {
  return recorded(next.calloc(count, size), count * size, caller);
}

INTERPOSED void *malloc(size_t size) {
  return __builtin_expect(size < unnoticed_below, 1) ? next.malloc(size) : noticed_malloc(size, CALLER);
}

INTERPOSED void *calloc(size_t count, size_t size) {
  if (__builtin_expect(count * size < unnoticed_below, 1)) return next.calloc(count, size);
  return noticed_calloc(count, size, CALLER);
}

static void shim_free(void *block) { current_free(block); }

static void *shim_realloc(void *block, size_t size) {
  if (!find_next()) return NULL;
  if (block && current_free == watched_free && may_be_recorded(block)) forget(block);
  if (size < unnoticed_below) return next.realloc(block, size);
  return recorded(next.realloc(block, size), size, CALLER);
}

INTERPOSED void free(void *block) __attribute__((alias("shim_free")));
INTERPOSED void *realloc(void *block, size_t size) __attribute__((alias("shim_realloc")));

INTERPOSED void *aligned_alloc(size_t alignment, size_t size) {
  return find_next() ? recorded(next.aligned_alloc(alignment, size), size, CALLER) : NULL;
}

INTERPOSED void *memalign(size_t alignment, size_t size) {
  return find_next() ? recorded(next.memalign(alignment, size), size, CALLER) : NULL;
}

INTERPOSED int posix_memalign(void **block, size_t alignment, size_t size) {
  int error = find_next() ? next.posix_memalign(block, alignment, size) : ENOMEM;
  if (!error) recorded(*block, size, CALLER);
  return error;
}

/* A mapping can go in many ways, and in part, so its entry is never certain. */
static void *shim_mmap(void *wanted, size_t size, int rights, int flags, int file, long offset) {
  void *const failed = (void *)-1;
  void *start = find_next() ? next.mmap(wanted, size, rights, flags, file, offset) : failed;
  if (start == failed || !is_in_program(CALLER)) return start;
  entry added = {(uintptr_t)start, (uintptr_t)start + size, 0};
  begin_change();
  replace_entries(added.low, added.high, &added);
  end_change();
  return start;
}

INTERPOSED __typeof__(shim_mmap) mmap __attribute__((alias("shim_mmap")));
INTERPOSED __typeof__(shim_mmap) mmap64 __attribute__((alias("shim_mmap")));

omp2cl_deallocator *omp2cl_free_behind(omp2cl_deallocator *release) {
  return release == shim_free && find_next() ? next.free : release;
}

/* A version script can hide these functions from libraries, and the program can replace them. */
__attribute__((constructor(101))) static void start_shim(void) {
  pthread_atfork(NULL, NULL, in_forked_child);
  if (dlsym(RTLD_DEFAULT, "free") == __extension__(void *) shim_free &&
      dlsym(RTLD_DEFAULT, "realloc") == __extension__(void *) shim_realloc)
    return;
  begin_change();
  sees_all_frees = false;
  STORE(era, era + 1);
  end_change();
}
