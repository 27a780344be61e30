/* Transposes on the device, between two record sizes, through tiles in local memory. */
#include "memory/layout.h"

enum { PERMUTE_GROUP = 64, CELL_SIZES = 4 };

static const char *const permute_names[CELL_SIZES] = {"permute_uchar", "permute_ushort",
                                                      "permute_uint", "permute_ulong"};
static struct {
  bool tried;
  omp2cl_program_handle program;
  omp2cl_kernel_handle kernels[CELL_SIZES];
} permutations;

void omp2cl_release_permutations(void) {
  for (int at = 0; at < CELL_SIZES; at++) {
    omp2cl_release_kernel(permutations.kernels[at]);
    permutations.kernels[at] = NULL;
  }
  omp2cl_release_program(permutations.program);
  permutations.program = NULL;
}

bool omp2cl_can_permute(void) {
  if (permutations.tried) return permutations.program != NULL;
  permutations.tried = true;
  if (omp2cl_the_device.largest_group < PERMUTE_GROUP) return false;
  permutations.program = omp2cl_build_builtin(BUILTIN_TRANSPOSES);
  for (int at = 0; permutations.program && at < CELL_SIZES; at++) {
    permutations.kernels[at] = omp2cl_create_kernel(permutations.program, permute_names[at]);
    omp2cl_kernel_limits limits;
    if (!permutations.kernels[at] || !omp2cl_get_limits(permutations.kernels[at], &limits) ||
        limits.largest_group < PERMUTE_GROUP)
      omp2cl_release_permutations();
  }
  return permutations.program != NULL;
}

omp2cl_range omp2cl_blocks_around(const omp2cl_arrangement *arrangement, omp2cl_range range) {
  long long base = arrangement->base, block = BLOCK_RECORDS * arrangement->record;
  return (omp2cl_range){base + (range.low - base) / block * block,
                        base + (range.high - base + block - 1) / block * block};
}

bool omp2cl_permute(const omp2cl_arrangement *from, const omp2cl_arrangement *to,
                    omp2cl_range range) {
  int32_t widen = to->record > from->record;
  const omp2cl_arrangement *fine = widen ? from : to, *coarse = widen ? to : from;
  omp2cl_range blocks = omp2cl_blocks_around(coarse, range);
  long long base = from->base, block = BLOCK_RECORDS * coarse->record;
  long long fine_base = base - fine->origin, coarse_base = base - coarse->origin;
  long long small = fine->record / fine->cell, ratio = coarse->record / fine->record;
  long long first_block = (blocks.low - base) / block, low = range.low - base,
            high = range.high - base;
  long long strips = (ratio + BLOCK_RECORDS - 1) / BLOCK_RECORDS;
  long long groups = (blocks.high - blocks.low) / block * strips * small;

  int size = __builtin_ctzll((unsigned long long)from->cell);
  const omp2cl_launch launch = {.kernel = permutations.kernels[size],
                                .dimensions = 1,
                                .global = {(size_t)groups * PERMUTE_GROUP},
                                .local = {PERMUTE_GROUP},
                                .name = "transpose"};
  const struct {
    size_t size;
    const void *value;
  } arguments[] = {{sizeof(omp2cl_buffer_handle), &fine->buffer},
                   {sizeof fine_base, &fine_base},
                   {sizeof(omp2cl_buffer_handle), &coarse->buffer},
                   {sizeof coarse_base, &coarse_base},
                   {sizeof small, &small},
                   {sizeof ratio, &ratio},
                   {sizeof first_block, &first_block},
                   {sizeof low, &low},
                   {sizeof high, &high},
                   {sizeof widen, &widen}};
  for (int at = 0; at < COUNT_OF(arguments); at++)
    if (!omp2cl_set_argument(launch.kernel, at, arguments[at].size, arguments[at].value))
      return false;
  return omp2cl_enqueue(&launch);
}

bool omp2cl_read_permuted(const omp2cl_arrangement *from, omp2cl_range range, char *into) {
  omp2cl_range blocks = omp2cl_blocks_around(from, range);
  long long size = blocks.high - blocks.low, cell = from->cell;
  char *bytes = omp2cl_allocate((size_t)size, 1);
  bool read = omp2cl_read_buffer(from->buffer, blocks.low - from->origin, size, bytes);
  for (long long at = range.low - blocks.low; read && at < range.high - blocks.low; at++) {
    long long record = at / from->record, column = at % from->record, slot = record % BLOCK_RECORDS;
    *into++ = bytes[(record - slot) * from->record + (column - column % cell) * BLOCK_RECORDS +
                    slot * cell + column % cell];
  }
  free(bytes);
  return read;
}
