/* Transposes on the device, between two record sizes, through tiles in local memory. */
#include "layout.h"
#include "queue.h"

enum { PERMUTE_GROUP = 64, CELL_SIZES = 4 };

/* Sizes count cells. A large record holds `ratio` small ones. A group moves one cell of up to
 * 32 small records in each of 32 large ones, which is contiguous in rows on either side. */
static const char *const permute_source[] = {
    "#define PERMUTE(T) \\",
    "kernel __attribute__((reqd_work_group_size(64, 1, 1))) \\",
    "void permute_##T(global char *fine, long fine_base, global char *coarse, long coarse_base, \\",
    "                 long small, long ratio, long first_block, long low, long high, int widen) { "
    "\\",
    "  local T tile[32][33]; \\",
    "  long strips = (ratio + 31) / 32, group = get_group_id(0), cell = group % small; \\",
    "  long first = group / small % strips * 32, block = first_block + group / small / strips; \\",
    "  int width = min(ratio - first, 32L); \\",
    "  for (int storing = 0; storing < 2; storing++) { \\",
    "    bool in_coarse = storing == widen; \\",
    "    for (int at = get_local_id(0); at < 32 * width; at += 64) { \\",
    "      int row = in_coarse ? at % 32 : at / width, column = in_coarse ? at / 32 : at % width; "
    "\\",
    "      long record = (32 * block + row) * ratio + first + column, size = sizeof(T); \\",
    "      long host = (record * small + cell) * size; \\",
    "      if (host + size <= low || host >= high) continue; \\",
    "      global char *place = in_coarse \\",
    "        ? coarse + (coarse_base + (((block * ratio + first + column) * small + cell) * 32 + "
    "row) * size) \\",
    "        : fine + (fine_base + (((record >> 5) * small + cell) * 32 + (record & 31)) * size); "
    "\\",
    "      if (!storing) tile[row][column] = *(global T *)place; \\",
    "      else if (host >= low && host + size <= high) *(global T *)place = tile[row][column]; \\",
    "      else for (long byte = max(low - host, 0L); byte < min(high - host, size); byte++) \\",
    "        place[byte] = ((local char *)&tile[row][column])[byte]; \\",
    "    } \\",
    "    barrier(CLK_LOCAL_MEM_FENCE); \\",
    "  } \\",
    "}",
    "PERMUTE(uchar) PERMUTE(ushort) PERMUTE(uint) PERMUTE(ulong)"};

static const char *const permute_names[CELL_SIZES] = {"permute_uchar", "permute_ushort",
                                                      "permute_uint", "permute_ulong"};
static struct {
  bool tried;
  cl_program program;
  cl_kernel kernels[CELL_SIZES];
} permutations;

void omp2cl_release_permutations(void) {
  for (int at = 0; at < CELL_SIZES; at++) {
    if (permutations.kernels[at]) omp2cl_cl.ReleaseKernel(permutations.kernels[at]);
    permutations.kernels[at] = NULL;
  }
  if (permutations.program) omp2cl_cl.ReleaseProgram(permutations.program);
  permutations.program = NULL;
}

bool omp2cl_can_permute(void) {
  if (permutations.tried) return permutations.program != NULL;
  permutations.tried = true;
  if (omp2cl_the_device.largest_group < PERMUTE_GROUP) return false;
  permutations.program = omp2cl_build(permute_source, COUNT_OF(permute_source), "transposes");
  for (int at = 0; permutations.program && at < CELL_SIZES; at++) {
    cl_int status;
    permutations.kernels[at] =
        omp2cl_cl.CreateKernel(permutations.program, permute_names[at], &status);
    if (!omp2cl_succeeded(status, "clCreateKernel")) omp2cl_release_permutations();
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
  cl_int widen = to->record > from->record;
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
  } arguments[] = {{sizeof(cl_mem), &fine->buffer},
                   {sizeof fine_base, &fine_base},
                   {sizeof(cl_mem), &coarse->buffer},
                   {sizeof coarse_base, &coarse_base},
                   {sizeof small, &small},
                   {sizeof ratio, &ratio},
                   {sizeof first_block, &first_block},
                   {sizeof low, &low},
                   {sizeof high, &high},
                   {sizeof widen, &widen}};
  cl_int status = CL_SUCCESS;
  for (int at = 0; !status && at < COUNT_OF(arguments); at++)
    status =
        omp2cl_cl.SetKernelArg(launch.kernel, (cl_uint)at, arguments[at].size, arguments[at].value);
  return omp2cl_succeeded(status, "clSetKernelArg") && omp2cl_enqueue(&launch);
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
