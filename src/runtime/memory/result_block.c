/* The block holds the flag, the totals of launches whose folds are queued, and the reservation. */
#include "memory/residency.h"
#include "memory/result_block.h"

#include <sys/mman.h>

/* A larger block serves an array section, and is not kept. */
enum { FLAG_BYTES = 8, SMALLEST_BLOCK = 256, LARGEST_KEPT_BLOCK = 1 << 16 };

typedef struct queued_fold {
  struct queued_fold *next;
  void (*fold)(const omp2cl_value *, void *);
  omp2cl_value *v;
  long long offset;
  omp2cl_ranges targets;
  omp2cl_state *state;
} queued_fold;

static struct {
  omp2cl_buffer buffer;
  char *bytes;    /* The host's copy, in pages of its own. */
  bool is_shared; /* The buffer lies over them. The device may stop sharing while it lives. */
  bool flag_is_set_up, flag_is_wanted;
  omp2cl_range reserved;
  long long used; /* By totals, up to the reservation. */
  queued_fold *folds;
} result_block;

static bool results_are_due;

bool omp2cl_results_are_due(void) { return __atomic_load_n(&results_are_due, __ATOMIC_ACQUIRE); }

static bool flag_is_raised(void) {
  int32_t flag;
  memcpy(&flag, result_block.bytes, sizeof flag);
  return flag != 0;
}

/* No fold may be queued. */
void omp2cl_release_result_block(void) {
  if (result_block.is_shared) {
    omp2cl_finish();
    omp2cl_release_buffer(result_block.buffer.handle);
  }
  if (result_block.bytes) munmap(result_block.bytes, (size_t)result_block.buffer.size);
  if (!result_block.is_shared) omp2cl_return_buffer(&result_block.buffer);
  memset(&result_block, 0, sizeof result_block);
}

static bool create_result_block(long long size) {
  bool is_shared = omp2cl_the_device.shared_memory;
  if (device_pins_pages()) size = (size + page_size() - 1) & -page_size();
  omp2cl_buffer buffer = is_shared ? (omp2cl_buffer){NULL, size} : omp2cl_take_buffer(size);
  if (!is_shared && !buffer.handle) return false;
  void *pages =
      mmap(NULL, (size_t)buffer.size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  bool is_mapped = omp2cl_check_allocation(pages != MAP_FAILED);
  if (is_shared && is_mapped) buffer.handle = omp2cl_create_buffer(buffer.size, pages);
  result_block.buffer = buffer;
  result_block.bytes = is_mapped ? pages : NULL;
  result_block.is_shared = result_block.flag_is_set_up = is_shared;
  if (is_mapped && buffer.handle) return true;
  omp2cl_release_result_block();
  return false;
}

bool omp2cl_reserve_results(long long bytes, bool may_trap) {
  long long wanted = FLAG_BYTES + result_block.used + bytes;
  if (wanted > result_block.buffer.size) {
    omp2cl_deliver_results();
    omp2cl_release_result_block();
    if (!create_result_block(greater(wanted, SMALLEST_BLOCK))) return false;
  }
  long long low = FLAG_BYTES + result_block.used;
  result_block.reserved = (omp2cl_range){low, low + bytes};
  result_block.flag_is_wanted = may_trap;
  /* The flag is written once, since a block in which it has been raised is not used again. */
  if (may_trap && !result_block.flag_is_set_up)
    result_block.flag_is_set_up =
        omp2cl_write_buffer(result_block.buffer.handle, 0, FLAG_BYTES, &(int64_t){0});
  return !may_trap || result_block.flag_is_set_up;
}

omp2cl_result_place omp2cl_reserved_results(void) {
  return (omp2cl_result_place){result_block.buffer.handle, result_block.reserved.low};
}

static omp2cl_range results_in_use(void) {
  return (omp2cl_range){result_block.flag_is_wanted ? 0 : FLAG_BYTES, result_block.reserved.high};
}

void omp2cl_announce_results(void) {
  if (result_block.is_shared && !omp2cl_the_device.is_cpu)
    omp2cl_announce_output(result_block.buffer.handle, results_in_use());
}

bool omp2cl_read_results(omp2cl_state *state, bool *trapped) {
  omp2cl_range range = results_in_use();
  long long size = range.high - range.low;
  if (result_block.is_shared) {
    if (!omp2cl_finish()) return false;
  } else {
    /* Waiting for kernels is not copying, and a few bytes take no time beside it. */
    bool is_timed = size > SMALLEST_BLOCK;
    if (is_timed && !omp2cl_finish()) return false;
    double start = omp2cl_now();
    if (!omp2cl_read_buffer(result_block.buffer.handle, range.low, size,
                            result_block.bytes + range.low))
      return false;
    omp2cl_count_copy(state, TO_HOST, size, "its results", is_timed ? start : omp2cl_now());
  }
  *trapped = result_block.flag_is_wanted && flag_is_raised();
  return true;
}

void omp2cl_queue_fold(const omp2cl_operands *operands) {
  queued_fold **link = &result_block.folds;
  while (*link) link = &(*link)->next;
  *link = omp2cl_allocate(1, sizeof **link);
  **link = (queued_fold){.fold = operands->variant->fold,
                         .v = copy_values(operands->loop, operands->v),
                         .offset = result_block.reserved.low,
                         .state = omp2cl_state_of(operands->loop)};
  omp2cl_include_all(&(*link)->targets, &operands->footprint->results);
  result_block.used = result_block.reserved.high - FLAG_BYTES;
  __atomic_store_n(&results_are_due, true, __ATOMIC_RELEASE);
}

void omp2cl_run_folds(void) {
  for (queued_fold *queued; (queued = result_block.folds); free(queued)) {
    result_block.folds = queued->next;
    /* The loop may have reached its targets through a pointer too. */
    omp2cl_sync_ranges(&queued->targets, OMP2CL_READ | OMP2CL_WRITE, queued->state->place);
    queued->fold(queued->v, result_block.bytes + queued->offset);
    omp2cl_free_ranges(&queued->targets);
    free(queued->v);
  }
  __atomic_store_n(&results_are_due, false, __ATOMIC_RELEASE);
  result_block.used = 0;
  if (flag_is_raised() || result_block.buffer.size > LARGEST_KEPT_BLOCK)
    omp2cl_release_result_block();
}

void omp2cl_deliver_results(void) {
  bool trapped;
  if (!result_block.folds) return;
  if (!omp2cl_read_results(result_block.folds->state, &trapped)) omp2cl_stop_for_lost_data();
  omp2cl_run_folds();
}
