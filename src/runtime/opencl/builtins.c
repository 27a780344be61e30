/* The source of the runtime's own kernels. */
#include "opencl/opencl.h"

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

/* With no steps it measures memory, and with many, arithmetic: 8 operations a step. */
static const char *const probe_source[] = {
    "kernel void probe(global float *cell, int steps) {",
    "  float a = cell[get_global_id(0)], b = a + 1, c = a + 2, d = a + 3;",
    "  for (int k = 0; k < steps; k++)",
    "    a = a * 0.5f + 1, b = b * 0.5f + 1, c = c * 0.5f + 1, d = d * 0.5f + 1;",
    "  cell[get_global_id(0)] = a + b - c - d;",
    "}"};

/* The operands are the least normal and the least subnormal number of each type. */
static const char *const flushing_source[] = {
    "#ifdef cl_khr_fp64\n",
    "#pragma OPENCL EXTENSION cl_khr_fp64 : enable\n",
    "#endif\n",
    "kernel void flushing(global ulong *bits) {\n",
    "  ulong kept = as_uint(as_float((uint)bits[0]) * 0.5f) |\n",
    "               as_uint(as_float((uint)bits[2]) * 0x1p60f);\n",
    "#ifdef cl_khr_fp64\n",
    "  kept |= as_ulong(as_double(bits[1]) * 0.5) | as_ulong(as_double(bits[2]) * 0x1p60);\n",
    "#endif\n",
    "  bits[0] = kept;\n",
    "}\n"};

static cl_program build_builtin(omp2cl_builtin which) {
  const omp2cl_build_options options = {.flushes = which == BUILTIN_FLUSHING};
  if (which == BUILTIN_TRANSPOSES)
    return omp2cl_build(permute_source, COUNT_OF(permute_source), options, "transposes");
  if (which == BUILTIN_CALIBRATION)
    return omp2cl_build(probe_source, COUNT_OF(probe_source), options, "the calibration");
  return omp2cl_build(flushing_source, COUNT_OF(flushing_source), options, "the test of subnormal numbers");
}

cl_program omp2cl_build_builtin(omp2cl_builtin which) {
  static const char *const first_kernels[] = {"permute_uchar", "probe", "flushing"};
  cl_program program = build_builtin(which);
  cl_kernel kernel = program ? omp2cl_create_kernel(program, first_kernels[which]) : NULL;
  omp2cl_release_kernel(kernel);
  if (kernel || !omp2cl_discard_binary(program)) return program;
  omp2cl_release_program(program);
  return build_builtin(which);
}
