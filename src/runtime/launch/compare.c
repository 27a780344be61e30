/* Loop-by-loop comparison: runs a loop's kernels, puts the data back, lets OpenMP run it, and
 * compares all that it may write. The program goes on with OpenMP's results. */
#include "launch/offload.h"
#include "launch/tolerance.h"

struct omp2cl_comparison {
  omp2cl_value *v;
  omp2cl_footprint *footprint;
  omp2cl_snapshot device, host;
  double work, iterations;
};

static int disagreement_count;

static void free_comparison(omp2cl_comparison *comparison) {
  omp2cl_free_snapshot(&comparison->device);
  omp2cl_free_snapshot(&comparison->host);
  omp2cl_release_footprint(comparison->footprint);
  free(comparison->v);
  free(comparison);
}

/* Calls `action` for each whole scalar of the memory within the range. Bytes stand in for unknown
 * types. */
typedef struct {
  const omp2cl_field *field;
  long long address, element;
  int item; /* Within the field. */
} scalar_place;

typedef void scalar_visitor(void *context, const scalar_place *place, long long offset);

static void each_scalar(const omp2cl_memory *memory, long long base, omp2cl_range range,
                        scalar_visitor *action, void *context) {
  static const omp2cl_field byte = {"", OMP2CL_U8, 0, 1, 0, 0};
  bool typed = memory->field_count > 0 && memory->element_size > 0;
  long long size = typed ? memory->element_size : 1, first = (range.low - base) / size - 1;
  for (long long element = first; base + element * size < range.high; element++) {
    for (int at = 0; at < (typed ? memory->field_count : 1); at++) {
      const omp2cl_field *field = typed ? &memory->fields[at] : &byte;
      long long width = (long long)size_of_type(field->type);
      for (int item = 0; item < field->count; item++) {
        scalar_place place = {field, base + element * size + field->offset + item * width, element,
                              item};
        if (place.address >= range.low && place.address + width <= range.high)
          action(context, &place, place.address - range.low);
      }
    }
  }
}

/* Indirect memories have no base; their scalars lie at their natural alignment. */
static long long base_of(const omp2cl_comparison *comparison, const omp2cl_memory *memory,
                         omp2cl_range range) {
  return memory->kind == OMP2CL_INDIRECT ? range.low : comparison->v[memory->base].i;
}

typedef struct {
  const char *bytes;
  const omp2cl_field *only; /* Null for all fields. */
  double sum, count;
} magnitudes;

static void add_magnitude(void *context, const scalar_place *place, long long offset) {
  magnitudes *seen = context;
  if (seen->only && seen->only != place->field) return;
  double magnitude = omp2cl_magnitude(place->field->type, seen->bytes + offset);
  seen->sum += magnitude;
  seen->count += magnitude > 0;
}

/* The mean size of the memory's floating-point values: cancellation leaves errors of that scale. */
static double typical_magnitude(const omp2cl_comparison *comparison, int index,
                                const omp2cl_field *only) {
  enum { SAMPLE_BYTES = 1 << 16 };
  const omp2cl_memory *memory = &comparison->footprint->loop->memories[index];
  const omp2cl_ranges *touched = &comparison->footprint->memories[index].touched;
  if (!touched->count) return 0;
  omp2cl_range range = touched->items[touched->count / 2];
  long long base = base_of(comparison, memory, range);
  range.low = greater(range.low, range.low + (range.high - range.low - SAMPLE_BYTES) / 2);
  range.high = lesser(range.high, range.low + SAMPLE_BYTES);
  char *sample = omp2cl_allocate(SAMPLE_BYTES, 1);
  omp2cl_copy_from_host(sample, range, comparison->footprint->speculative);
  magnitudes seen = {sample, only, 0, 0};
  each_scalar(memory, base, range, add_magnitude, &seen);
  free(sample);
  return seen.count > 0 ? seen.sum / seen.count : 0;
}

static omp2cl_ranges outputs_of(const omp2cl_footprint *footprint) {
  omp2cl_ranges outputs = {0};
  omp2cl_include_all(&outputs, &footprint->written);
  omp2cl_include_all(&outputs, &footprint->results);
  return outputs;
}

bool omp2cl_device_candidate(omp2cl_execution *execution, const omp2cl_footprint *footprint,
                             const omp2cl_checkpoint *checkpoint) {
  (void)footprint, (void)checkpoint;
  return omp2cl_offload(execution) == JOB_RAN;
}

omp2cl_comparison *omp2cl_begin_comparison(omp2cl_execution *execution, omp2cl_candidate *run) {
  const omp2cl_loop *loop = execution->loop;
  omp2cl_sync_all("OMP2CL_COMPARE");
  omp2cl_comparison *comparison = omp2cl_allocate(1, sizeof *comparison);
  omp2cl_footprint *footprint = comparison->footprint =
      omp2cl_device_footprint(loop, execution->v, false);
  comparison->v = copy_values(loop, execution->v);
  comparison->work = execution->work;
  comparison->iterations = (double)trip_count(execution->v);
  omp2cl_ranges outputs = outputs_of(footprint);
  omp2cl_checkpoint before = {0};
  execution->keep = false;
  execution->reason =
      footprint->refusal ? footprint->refusal : "the host has too little memory to compare it";
  bool ran = !footprint->refusal && omp2cl_open_checkpoint(&before, &outputs, footprint) &&
             run(execution, footprint, &before);
  omp2cl_free_ranges(&outputs);
  if (ran) {
    /* Past the end of its object, a range holds bytes that change for other reasons. */
    omp2cl_narrow_writes(footprint, comparison->v, &before);
    outputs = outputs_of(footprint);
    if (!omp2cl_take_snapshot(&comparison->device, &outputs, footprint->speculative))
      omp2cl_fatal("out of memory");
    omp2cl_free_ranges(&outputs);
    omp2cl_restore_checkpoint(&before);
  }
  omp2cl_close_checkpoint(&before);
  if (ran) return comparison;
  free_comparison(comparison);
  return NULL;
}

typedef struct {
  const omp2cl_memory *memory;
  const omp2cl_field *field; /* Null if the memory has no fields. */
  const char *host, *device;
  omp2cl_tolerance tolerance;
  omp2cl_disagreement found;
  unsigned long long imbalance; /* Zero if both paths wrote the same values, in whatever order. */
} comparing;

/* Appends subscripts for the dimensions up to `rank`. */
static int print_subscripts(char *text, size_t room, const omp2cl_memory *memory, long long element,
                            int rank) {
  long long extent = rank && element >= 0 ? memory->inner_extents[rank - 1] : 0;
  size_t used =
      extent > 0 ? (size_t)print_subscripts(text, room, memory, element / extent, rank - 1) : 0;
  if (used < room)
    used += (size_t)snprintf(text + used, room - used, "[%lld]",
                             extent > 0 ? element % extent : element);
  return (int)used;
}

static void describe_place(omp2cl_disagreement *found, const omp2cl_memory *memory,
                           const scalar_place *place) {
  char subscripts[96] = "", item[16] = "";
  bool is_scalar = is_result_memory(memory) && !place->element && !memory->inner_rank;
  if (memory->kind == OMP2CL_INDIRECT)
    snprintf(subscripts, sizeof subscripts, " at 0x%llx", (unsigned long long)place->address);
  else if (!memory->field_count)
    snprintf(subscripts, sizeof subscripts, " at byte %lld", place->element);
  else if (!is_scalar)
    print_subscripts(subscripts, sizeof subscripts, memory, place->element, memory->inner_rank);
  if (place->field->count > 1) snprintf(item, sizeof item, "[%d]", place->item);
  snprintf(found->array, sizeof found->array, "%s", memory->name);
  snprintf(found->index, sizeof found->index, "%s%.40s%s", subscripts, place->field->name, item);
}

/* Mixes the bits, so that a sum of these tells one set of values from another. */
static unsigned long long hash_scalar(omp2cl_type type, const char *scalar) {
  unsigned long long bits = 0;
  memcpy(&bits, scalar, size_of_type(type));
  for (int round = 0; round < 3; round++) bits = (bits ^ bits >> 32) * 0x9e3779b97f4a7c15ull;
  return bits;
}

static void compare_scalar(void *context, const scalar_place *place, long long offset) {
  comparing *it = context;
  omp2cl_type type = place->field->type;
  const char *host = it->host + offset, *device = it->device + offset;
  if (it->field && it->field != place->field) return;
  it->imbalance += hash_scalar(type, host) - hash_scalar(type, device);
  if (omp2cl_scalars_agree(&it->tolerance, type, host, device) || it->found.count++) return;
  describe_place(&it->found, it->memory, place);
  omp2cl_print_scalar(it->found.host, sizeof it->found.host, type, host);
  omp2cl_print_scalar(it->found.device, sizeof it->found.device, type, device);
}

static void compare_ranges(const omp2cl_comparison *comparison, int index, comparing *it) {
  const omp2cl_range *saved = comparison->host.ranges.items;
  long long saved_offset = 0;
  EACH_RANGE(range, &comparison->footprint->memories[index].written) {
    for (; saved->high < range->high; saved++) saved_offset += saved->high - saved->low;
    it->host = comparison->host.bytes + saved_offset + (range->low - saved->low);
    it->device = comparison->device.bytes + saved_offset + (range->low - saved->low);
    if (memcmp(it->host, it->device, (size_t)(range->high - range->low)))
      each_scalar(it->memory, base_of(comparison, it->memory, *range), *range, compare_scalar, it);
  }
}

/* The size of the values that may have cancelled in a field: its own, and those of its terms. */
static double error_scale(const omp2cl_comparison *comparison, int index,
                          const omp2cl_field *field) {
  double scale = typical_magnitude(comparison, index, field);
  for (int at = 0; at < comparison->footprint->loop->memory_count && at < 64; at++)
    if (at != index && field->scales >> at & 1)
      scale = most(scale, typical_magnitude(comparison, at, NULL));
  return scale;
}

/* Where written memories overlap, a byte of one may hold what was stored through another. */
static int variation_of_aliases(const omp2cl_comparison *comparison, int index) {
  const omp2cl_footprint *footprint = comparison->footprint;
  int variation = 0;
  for (int at = 0; at < footprint->loop->memory_count; at++)
    if (at != index &&
        omp2cl_overlaps_any(&footprint->memories[at].written, &footprint->memories[index].touched))
      variation |= footprint->loop->memories[at].variation;
  return variation & ~OMP2CL_UNREAD;
}

/* Adds a name to a list with commas, unless it is there or does not fit. */
static void list_name(char *list, size_t room, const char *memory, const omp2cl_field *field) {
  char name[64];
  size_t length = (size_t)snprintf(name, sizeof name, "%.40s%.20s", memory, field ? field->name : "");
  for (const char *at = list; (at = strstr(at, name)); at++)
    if ((at == list || at[-1] == ',') && (!at[length] || at[length] == ',')) return;
  size_t used = strlen(list);
  if (used + length + 1 >= room) return;
  if (used) list[used++] = ',';
  memcpy(list + used, name, length + 1);
}

/* Compares one field of a memory, or with none, its bytes. Adds what differs to `found`. */
static void compare_field(const omp2cl_comparison *comparison, int index, const omp2cl_field *field,
                          omp2cl_disagreement *found) {
  const omp2cl_memory *memory = &comparison->footprint->loop->memories[index];
  omp2cl_totals *totals = &omp2cl_state_of(comparison->footprint->loop)->totals;
  int variation =
      (field ? field->variation : memory->variation) | variation_of_aliases(comparison, index);
  comparing it = {.memory = memory, .field = field};
  it.tolerance = omp2cl_tolerance_for(variation, comparison->work, comparison->iterations);
  if (field && it.tolerance.scale_ulps > 0)
    it.tolerance.scale = error_scale(comparison, index, field);
  compare_ranges(comparison, index, &it);
  if (!it.found.count || (variation & OMP2CL_PERMUTED && !it.imbalance)) return;
  /* Values that may also round differently cannot be matched up. */
  if (variation & OMP2CL_UNORDERED || (variation & OMP2CL_PERMUTED && variation != OMP2CL_PERMUTED))
    list_name(totals->unordered, sizeof totals->unordered, memory->name, field);
  else if (memory->variation & OMP2CL_UNREAD)
    list_name(totals->unread, sizeof totals->unread, memory->name, field);
  else if (found->count) found->count += it.found.count;
  else *found = it.found;
}

void omp2cl_end_comparison(omp2cl_comparison *comparison) {
  const omp2cl_loop *loop = comparison->footprint->loop;
  omp2cl_totals *totals = &omp2cl_state_of(loop)->totals;
  if (!omp2cl_take_snapshot(&comparison->host, &comparison->device.ranges,
                            comparison->device.speculative))
    omp2cl_fatal("out of memory");
  omp2cl_disagreement found = {0};
  totals->compared++;
  for (int at = 0; at < loop->memory_count && !totals->disagreement.order; at++) {
    const omp2cl_memory *memory = &loop->memories[at];
    if (memory->kind == OMP2CL_PARTIAL || !comparison->footprint->memories[at].written.count)
      continue;
    if (!memory->field_count) compare_field(comparison, at, NULL, &found);
    for (int field = 0; field < memory->field_count; field++)
      compare_field(comparison, at, &memory->fields[field], &found);
  }
  if (found.count) {
    totals->disagreement = found;
    totals->disagreement.order = ++disagreement_count;
    totals->disagreement.execution = totals->compared;
    if (!omp2cl_get_settings()->record)
      omp2cl_say("%s:%d: %s%s is %s on OpenMP and %s %s", loop->file, loop->line, found.array,
                 found.index, found.host, found.device,
                 omp2cl_get_settings()->offload == OFFLOAD_NATIVE ? "natively" : "on the device");
  }
  free_comparison(comparison);
}
