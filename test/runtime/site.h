// A loop described by hand, as the translator would describe it, so that tests can reach every
// path of the runtime with any sizes and flags:
//
//   for (i = 0; i < count; i++) {
//     out[i * stride] = (updates ? out[i * stride] * 3 : 0) + in[i] + 1;
//     if (sums) sum = sum * 31 + out[i * stride];     // depends on order, on purpose
//     if (i == trap_at) trap;
//   }
#include "omp2cl.h"

enum { OUT = OMP2CL_RESERVED_SLOTS, IN, SUM, COUNT, STRIDE, UPDATES, TRAP_AT, SPREAD, WORK };
enum { GLOBAL = WORK + 1, LOCAL, ONE_GLOBAL, ONE_LOCAL, TERM_BYTES, FLAG_BYTES, SLOTS };

// At this stride the inspector reports each cell, and at others one range with gaps.
enum { COLUMN_STRIDE = 3 };

static const char *const source[] = {
    "#define AT(p) ((global uint *)(p + p##_at))",
    "kernel void sweep(global char *out, long out_at, global char *in, long in_at, long begin,",
    "    long end, int stride, char updates, long trap_at, global uint *terms, global int *trap) {",
    "  long i = begin + get_global_id(0);",
    "  if (i >= end) return;",
    "  uint old = updates ? AT(out)[i * stride] * 3 : 0;",
    "  terms[i - begin] = AT(out)[i * stride] = old + AT(in)[i] + 1;",
    "  if (i == trap_at) *trap = 1;",
    "}",
    "kernel void fold(global char *sum, long sum_at, long begin, long end, global uint *terms) {",
    "  for (long i = 0; i < end - begin; i++) *AT(sum) = *AT(sum) * 31 + terms[i];",
    "}"};

static unsigned *array_in(const omp2cl_value *v, int slot) { return (unsigned *)v[slot].i; }

static void run_on_host(const omp2cl_value *v) {
  unsigned *out = array_in(v, OUT), *in = array_in(v, IN), *sum = array_in(v, SUM);
  for (long long i = v[OMP2CL_BEGIN].i; i < v[OMP2CL_END].i; i++) {
    unsigned *cell = &out[i * v[STRIDE].i];
    *cell = (v[UPDATES].i ? *cell * 3 : 0) + in[i] + 1;
    if (sum) *sum = *sum * 31 + *cell;
  }
}

static void run_partition(const omp2cl_value *v) {
#pragma omp single nowait
  run_on_host(v);
}

static void prepare(omp2cl_value *v, double *features) {
  v[OMP2CL_BEGIN].i = 0;
  v[OMP2CL_END].i = v[COUNT].i;
  for (int at = 0; at < OMP2CL_FEATURES; at++) features[at] = at == OMP2CL_F_WORK ? v[WORK].d : 0;
}

static int inspector(omp2cl_value *v, omp2cl_footprint *s) {
  long long begin = v[OMP2CL_BEGIN].i, end = v[OMP2CL_END].i, step = 4 * v[STRIDE].i;
  int flags = OMP2CL_WRITE | (v[UPDATES].i ? OMP2CL_READ : 0) | (step == 4 ? OMP2CL_DENSE : 0);
  if (v[STRIDE].i == COLUMN_STRIDE) {
    for (long long i = begin; i < end; i++)
      omp2cl_touch(s, 0, v[OUT].i + step * i, v[OUT].i + step * i + 4, flags | OMP2CL_DENSE);
  } else {
    omp2cl_touch(s, 0, v[OUT].i + step * begin, v[OUT].i + step * (end - 1) + 4, flags);
  }
  omp2cl_touch(s, 1, v[IN].i + 4 * begin, v[IN].i + 4 * end, OMP2CL_READ);
  if (v[SUM].i) omp2cl_touch(s, 2, v[SUM].i, v[SUM].i + 4, OMP2CL_READ | OMP2CL_WRITE);
  return 1;
}

static int plan(omp2cl_value *v) {
  long long count = v[OMP2CL_END].i - v[OMP2CL_BEGIN].i;
  v[GLOBAL].i = count << v[SPREAD].i;
  v[LOCAL].i = 16;
  v[ONE_GLOBAL].i = v[ONE_LOCAL].i = 1;
  v[TERM_BYTES].i = 4 * count;
  v[FLAG_BYTES].i = 4;
  return 1;
}

#define VALUE(slot, type) {OMP2CL_ARG_VALUE, slot, OMP2CL_##type}
#define MEMORY(index) {OMP2CL_ARG_MEMORY, index, OMP2CL_I8}
#define TEMPORARY(index) {OMP2CL_ARG_TEMPORARY, index, OMP2CL_I8}
#define BOUNDS VALUE(OMP2CL_BEGIN, I64), VALUE(OMP2CL_END, I64)
static const omp2cl_argument sweep_arguments[] = {
    MEMORY(0),          MEMORY(1),           BOUNDS,       VALUE(STRIDE, I32),
    VALUE(UPDATES, I8), VALUE(TRAP_AT, I64), TEMPORARY(0), TEMPORARY(1)};
static const omp2cl_argument fold_arguments[] = {MEMORY(2), BOUNDS, TEMPORARY(0)};
static const omp2cl_kernel kernels[] = {{"sweep", 1, GLOBAL, 9, sweep_arguments},
                                        {"fold", 1, ONE_GLOBAL, 4, fold_arguments}};
static const int temporaries[] = {TERM_BYTES, FLAG_BYTES};
static const omp2cl_field word = {"", OMP2CL_U32, 0, 1, 0, 0};

#define ARRAY(text, sort, slot)                                                                    \
  {.name = text, .kind = sort, .base = slot, .element_size = 4, .field_count = 1, .fields = &word}
static const omp2cl_memory memories[] = {ARRAY("out", OMP2CL_DIRECT, OUT),
                                         ARRAY("in", OMP2CL_DIRECT, IN),
                                         ARRAY("sum", OMP2CL_RESULT, SUM)};

#define VARIANT(count)                                                                             \
  {.name = "plain",                                                                                \
   .plan = plan,                                                                                   \
   .line_count = sizeof source / sizeof *source,                                                   \
   .lines = source,                                                                                \
   .kernel_count = count,                                                                          \
   .kernels = kernels,                                                                             \
   .temporary_count = 2,                                                                           \
   .temporaries = temporaries,                                                                     \
   .trap = 1}
static const omp2cl_variant variants[] = {VARIANT(1), VARIANT(2)};

typedef struct {
  unsigned *out, *in, *sum;
  long long count;
  int stride, updates, flags;
  long long trap_at; // From 1.
  int spread;        // The range has 2^spread work-items for each iteration, and the last ones idle.
  double work;
} sweep;

static void capture(omp2cl_value *v, sweep it) {
  v[OUT].i = (long long)it.out;
  v[IN].i = (long long)it.in;
  v[SUM].i = (long long)it.sum;
  v[COUNT].i = it.count;
  v[STRIDE].i = it.stride ? it.stride : 1;
  v[UPDATES].i = it.updates;
  v[TRAP_AT].i = it.trap_at - 1;
  v[SPREAD].i = it.spread;
  v[WORK].d = it.work > 0 ? it.work : (double)it.count;
}

static void sweep_on_host(sweep it) {
  omp2cl_value v[SLOTS];
  capture(v, it);
  prepare(v, (double[OMP2CL_FEATURES]){0});
  run_on_host(v);
}

// Returns what omp2cl_begin did. Its line is 1, or 2 if it sums.
static int run_sweep(sweep it) {
  static struct omp2cl_state *states[2];
  const int sums = it.sum != 0;
  const omp2cl_loop loop = {.id = sums ? "2" : "1",
                            .file = "site.c",
                            .line = 1 + sums,
                            .flags = it.flags,
                            .state = &states[sums],
                            .value_count = SLOTS,
                            .memory_count = 2 + sums,
                            .memories = memories,
                            .variant_count = 1,
                            .variants = &variants[sums],
                            .prepare = prepare,
                            .inspector = inspector,
                            .run_partition = run_partition};
  omp2cl_value v[SLOTS];
  omp2cl_call call;
  capture(v, it);
  int answer = omp2cl_begin(&call, &loop, v);
  if (answer) return answer;
  sweep_on_host(it);
  if (call.watched) omp2cl_end(&call);
  return answer;
}
