/* Builds OpenCL programs, and keeps their binaries between runs. */
#include "program.h"
#include "disk.h"
#include "ledger.h"
#include "signals.h"
#include "trace.h"

static char *join_lines(const char *const *lines, int count) {
  size_t size = 1;
  for (int at = 0; at < count; at++) size += strlen(lines[at]) + 1;
  char *source = omp2cl_allocate(size, 1), *end = source;
  for (int at = 0; at < count; at++) {
    end = stpcpy(end, lines[at]);
    *end++ = '\n';
  }
  return source;
}

static void name_binary(const char *source, const char *options, char *name, size_t room) {
  const omp2cl_device *device = &omp2cl_the_device;
  const char *parts[] = {device->platform_name, device->name, device->version, device->driver,
                         options};
  uint64_t setting = HASH_START;
  for (int at = 0; at < COUNT_OF(parts); at++)
    setting = omp2cl_hash(setting, parts[at], strlen(parts[at]) + 1);
  snprintf(name, room, "program-1-%016llx-%016llx", (unsigned long long)setting,
           (unsigned long long)omp2cl_hash(HASH_START, source, strlen(source)));
}

static void show_build_log(cl_program program, const char *what) {
  const omp2cl_settings *settings = omp2cl_get_settings();
  if (!settings->log_summary && !settings->log_decisions && settings->offload != OFFLOAD_MANDATORY)
    return;
  size_t size = 0;
  if (omp2cl_cl.GetProgramBuildInfo(program, omp2cl_the_device.id, CL_PROGRAM_BUILD_LOG, 0, NULL,
                                    &size))
    return;
  char *log = omp2cl_allocate(size + 1, 1);
  if (!omp2cl_cl.GetProgramBuildInfo(program, omp2cl_the_device.id, CL_PROGRAM_BUILD_LOG, size, log,
                                     NULL))
    omp2cl_say("%s did not build:\n%s", what, log);
  free(log);
}

static bool build_succeeds(cl_program program, const char *options) {
  return omp2cl_succeeded(
      omp2cl_cl.BuildProgram(program, 1, &omp2cl_the_device.id, options, NULL, NULL),
      "clBuildProgram");
}

static cl_program build_binary(const unsigned char *binary, size_t size, const char *options) {
  cl_program program = omp2cl_cl.CreateProgramWithBinary(
      omp2cl_the_device.context, 1, &omp2cl_the_device.id, &size, &binary, NULL, NULL);
  /* cppcheck-suppress returnDanglingLifetime ; the driver keeps none of its arguments */
  if (!program || build_succeeds(program, options)) return program;
  omp2cl_cl.ReleaseProgram(program);
  return NULL;
}

static cl_program build_source(const char *source, const char *options, const char *what) {
  cl_int status;
  cl_program program =
      omp2cl_cl.CreateProgramWithSource(omp2cl_the_device.context, 1, &source, NULL, &status);
  if (!omp2cl_succeeded(status, "clCreateProgramWithSource")) return NULL;
  /* cppcheck-suppress returnDanglingLifetime ; as above */
  if (build_succeeds(program, options)) return program;
  show_build_log(program, what);
  omp2cl_cl.ReleaseProgram(program);
  return NULL;
}

static void save_binary(cl_program program, const char *name) {
  size_t size = 0;
  if (omp2cl_cl.GetProgramInfo(program, CL_PROGRAM_BINARY_SIZES, sizeof size, &size, NULL) || !size)
    return;
  unsigned char *binary = malloc(size);
  if (binary &&
      !omp2cl_cl.GetProgramInfo(program, CL_PROGRAM_BINARIES, sizeof binary, &binary, NULL))
    omp2cl_cache_write(name, binary, size);
  free(binary);
}

/* Asking for a binary can cost another compilation, while the driver's own cache makes building
 * from source merely slow. So the file first holds the seconds lost that way, and the binary
 * replaces them when they add up to a compilation. A forced run takes the first chance. */
static void note_build(cl_program program, const char *name, const double *lost, double seconds) {
  static const double compilation = 0.4;
  double total = lost ? *lost + seconds : 0;
  bool forced = omp2cl_get_settings()->offload != OFFLOAD_AUTO;
  if (lost && (forced || total > compilation)) save_binary(program, name);
  else omp2cl_cache_write(name, &total, sizeof total);
}

#define FLUSHING " -cl-denorms-are-zero"

static cl_program build_lines(const char *const *lines, int count, long long special,
                              const char *more_options, const char *what) {
  const char *problem = omp2cl_why_driver_cannot_write(omp2cl_the_device.platform_name);
  if (problem) {
    omp2cl_give_up_device(problem);
    return NULL;
  }
  double start = omp2cl_now();
  char options[256], name[64], *source = join_lines(lines, count);
  snprintf(options, sizeof options,
           "-cl-std=CL1.2 -w -DOMP2CL_SPECIAL=%lld -DOMP2CL_VECTOR_BYTES=%d%s%s%s", special,
           omp2cl_the_device.vector_bytes,
           omp2cl_the_device.exact_division ? " -cl-fp32-correctly-rounded-divide-sqrt" : "",
           strstr(omp2cl_the_device.platform_name, "Oclgrind") ? " -DOMP2CL_ON_OCLGRIND" : "",
           more_options);
  name_binary(source, options, name, sizeof name);
  size_t size = 0;
  void *cached = omp2cl_cache_read(name, &size);
  omp2cl_save_signals();
  cl_program program = cached && size > sizeof(double) ? build_binary(cached, size, options) : NULL;
  if (!program) {
    program = build_source(source, options, what);
    if (program)
      note_build(program, name, size == sizeof(double) ? cached : NULL, omp2cl_now() - start);
  }
  omp2cl_restore_signals();
  free(cached);
  free(source);
  omp2cl_trace(TRACK_HOST, "build", what, start, omp2cl_now(), 0);
  return program;
}

cl_program omp2cl_build(const char *const *lines, int count, const char *what) {
  return build_lines(lines, count, 0, "", what);
}

cl_program omp2cl_build_flushing(const char *const *lines, int count) {
  return build_lines(lines, count, 0, FLUSHING, "the test of subnormal numbers");
}

static bool create_kernel(omp2cl_built_kernel *kernel, cl_program program, const char *name) {
  cl_int status;
  size_t group = 0;
  cl_ulong local = 0;
  kernel->handle = omp2cl_cl.CreateKernel(program, name, &status);
  if (!omp2cl_succeeded(status, "clCreateKernel")) return false;
  status = omp2cl_cl.GetKernelWorkGroupInfo(kernel->handle, omp2cl_the_device.id,
                                            CL_KERNEL_WORK_GROUP_SIZE, sizeof group, &group, NULL);
  if (!status)
    status = omp2cl_cl.GetKernelWorkGroupInfo(kernel->handle, omp2cl_the_device.id,
                                              CL_KERNEL_LOCAL_MEM_SIZE, sizeof local, &local, NULL);
  kernel->largest_group = (long long)group;
  kernel->local_memory = (long long)local;
  return omp2cl_succeeded(status, "clGetKernelWorkGroupInfo");
}

static void release_program(omp2cl_program *program) {
  for (int at = 0; at < program->kernel_count; at++)
    if (program->kernels[at].handle) omp2cl_cl.ReleaseKernel(program->kernels[at].handle);
  if (program->handle) omp2cl_cl.ReleaseProgram(program->handle);
  free(program->kernels);
  *program = (omp2cl_program){.tried = true, .special = program->special};
}

/* Returns whether the source built, even if its kernels then could not be made. */
static bool make_kernels(omp2cl_program *program, const omp2cl_variant *variant,
                         const char *options, const char *what) {
  program->handle =
      build_lines(variant->lines, variant->line_count, program->special, options, what);
  if (!program->handle) return false;
  program->kernel_count = variant->kernel_count;
  program->kernels = omp2cl_allocate((size_t)variant->kernel_count, sizeof *program->kernels);
  for (int at = 0; program->handle && at < variant->kernel_count; at++)
    if (!create_kernel(&program->kernels[at], program->handle, variant->kernels[at].name))
      release_program(program);
  return true;
}

static void build_variant(omp2cl_program *program, const omp2cl_variant *variant,
                          omp2cl_state *state) {
  double start = omp2cl_now();
  char what[512];
  snprintf(what, sizeof what, "%s (%s)", state->place, variant->name);
  program->tried = true;
  /* Oclgrind's optimiser forms instructions that its interpreter then refuses. */
  if (make_kernels(program, variant, state->flushes ? FLUSHING : "", what) && !program->handle)
    make_kernels(program, variant, state->flushes ? FLUSHING " -cl-opt-disable" : " -cl-opt-disable",
                 what);
  state->totals.build_seconds += omp2cl_now() - start;
}

omp2cl_program *omp2cl_program_of(const omp2cl_loop *loop, int index, const omp2cl_value *v) {
  enum { LARGEST_SPECIAL = 32 };
  const omp2cl_variant *variant = &loop->variants[index];
  omp2cl_state *state = omp2cl_state_of(loop);
  if (!state->programs) {
    state->program_count = 4 * loop->variant_count;
    state->programs = omp2cl_allocate((size_t)state->program_count, sizeof *state->programs);
  }
  omp2cl_program *general = &state->programs[4 * index + 2 * state->flushes];
  omp2cl_program *specialised = general + 1;
  long long value = variant->special ? v[variant->special - 1].i : 0;
  if (!general->tried && !specialised->tried && value > 0 && value <= LARGEST_SPECIAL)
    specialised->special = value;
  omp2cl_program *program = value && value == specialised->special ? specialised : general;
  if (!program->tried) build_variant(program, variant, state);
  return program->handle ? program : NULL;
}

bool omp2cl_is_built(const omp2cl_loop *loop) {
  const omp2cl_state *state = omp2cl_state_of(loop);
  for (int at = 0; at < state->program_count; at++)
    if (state->programs[at].handle) return true;
  return false;
}

void omp2cl_release_programs(void) {
  for (omp2cl_state *state = omp2cl_first_state(); state; state = state->next)
    for (int at = 0; at < state->program_count; at++) release_program(&state->programs[at]);
}
