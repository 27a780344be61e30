/* Builds OpenCL programs, and keeps their binaries between runs. */
#include "core/signals.h"
#include "opencl/opencl.h"
#include "report/trace.h"

#include <sys/utsname.h>

/* The live programs that came from the cache. */
typedef struct loaded_binary {
  struct loaded_binary *next;
  cl_program program;
  char name[64];
} loaded_binary;

static loaded_binary *loaded_binaries;

static char *join_lines(const char *prelude, const char *const *lines, int count) {
  size_t size = strlen(prelude) + 1;
  for (int at = 0; at < count; at++) size += strlen(lines[at]) + 1;
  char *source = omp2cl_allocate(size, 1), *end = stpcpy(source, prelude);
  for (int at = 0; at < count; at++) {
    end = stpcpy(end, lines[at]);
    *end++ = '\n';
  }
  return source;
}

static void name_binary(const char *source, const char *options, char *name, size_t room) {
  const omp2cl_device *device = &omp2cl_the_device;
  /* Apple's driver comes with the system, and always reports the same version. */
  struct utsname system;
  bool comes_with_system = !strcmp(device->platform_name, "Apple") && uname(&system) >= 0;
  const char *parts[] = {device->platform_name, device->name, device->version, device->driver,
                         options, comes_with_system ? system.version : NULL};
  uint64_t setting = HASH_START;
  for (int at = 0; at < COUNT_OF(parts) && parts[at]; at++)
    setting = omp2cl_hash(setting, parts[at], strlen(parts[at]) + 1);
  snprintf(name, room, "program-1-%016llx-%016llx", (unsigned long long)setting,
           (unsigned long long)omp2cl_hash(HASH_START, source, strlen(source)));
}

static void show_build_log(cl_program program, const char *what) {
  const omp2cl_settings *settings = omp2cl_get_settings();
  if (!settings->log_summary && !settings->log_decisions && settings->offload != OFFLOAD_MANDATORY)
    return;
  size_t size = 0;
  if (omp2cl_cl.GetProgramBuildInfo(program, omp2cl_cl.id, CL_PROGRAM_BUILD_LOG, 0, NULL, &size))
    return;
  char *log = omp2cl_allocate(size + 1, 1);
  if (!omp2cl_cl.GetProgramBuildInfo(program, omp2cl_cl.id, CL_PROGRAM_BUILD_LOG, size, log, NULL))
    omp2cl_say("%s did not build:\n%s", what, log);
  free(log);
}

static bool build_succeeds(cl_program program, const char *options) {
  return omp2cl_succeeded(
      omp2cl_cl.BuildProgram(program, 1, &omp2cl_cl.id, options, NULL, NULL),
      "clBuildProgram");
}

static cl_program build_binary(const unsigned char *binary, size_t size, const char *options) {
  cl_program program = omp2cl_cl.CreateProgramWithBinary(
      omp2cl_cl.context, 1, &omp2cl_cl.id, &size, &binary, NULL, NULL);
  /* cppcheck-suppress returnDanglingLifetime ; the driver keeps none of its arguments */
  if (!program || build_succeeds(program, options)) return program;
  omp2cl_cl.ReleaseProgram(program);
  return NULL;
}

static cl_program build_source(const char *source, const char *options, const char *what) {
  cl_int status;
  cl_program program =
      omp2cl_cl.CreateProgramWithSource(omp2cl_cl.context, 1, &source, NULL, &status);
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

/* Asking the driver for a binary can cost another compilation, while rebuilding from source is
 * merely slow, thanks to the driver's own cache. So the file at first counts the seconds spent on
 * rebuilding, and gets the binary once they add up to a compilation. A forced run saves it at the
 * first rebuild. */
static void note_build(cl_program program, const char *name, const double *lost, double seconds) {
  static const double compilation = 0.4;
  double total = lost ? *lost + seconds : 0;
  bool forced = omp2cl_get_settings()->offload != OFFLOAD_AUTO;
  if (lost && (forced || total > compilation)) save_binary(program, name);
  else omp2cl_cache_write(name, &total, sizeof total);
}

static void remember_binary(cl_program program, const char *name) {
  loaded_binary *binary = omp2cl_allocate(1, sizeof *binary);
  *binary = (loaded_binary){.next = loaded_binaries, .program = program};
  snprintf(binary->name, sizeof binary->name, "%s", name);
  loaded_binaries = binary;
}

/* Null if the program came from source. The caller frees it. */
static loaded_binary *take_binary(const void *program) {
  loaded_binary **link = &loaded_binaries;
  while (*link && (*link)->program != program) link = &(*link)->next;
  loaded_binary *binary = *link;
  if (binary) *link = binary->next;
  return binary;
}

bool omp2cl_discard_binary(cl_program program) {
  char path[4096];
  loaded_binary *binary = take_binary(program);
  bool discarded = binary && omp2cl_cache_path(binary->name, path, sizeof path) &&
                   (!unlink(path) || errno == ENOENT);
  free(binary);
  return discarded;
}

cl_program omp2cl_build(const char *const *lines, int count, omp2cl_build_options wanted,
                        const char *what) {
  const char *problem = omp2cl_why_driver_cannot_write(omp2cl_the_device.platform_name);
  if (problem) {
    omp2cl_give_up_device(problem);
    return NULL;
  }
  double start = omp2cl_now();
  bool replaces = wanted.divides && !omp2cl_the_device.exact_division;
  bool rounds_on_request = omp2cl_the_device.exact_division && !omp2cl_the_device.is_simulator;
  char options[256], name[64];
  char *source = join_lines(replaces ? omp2cl_exact_floats_source : "", lines, count);
  snprintf(options, sizeof options,
           "-cl-std=CL1.2 -w -DOMP2CL_SPECIAL=%lld -DOMP2CL_VECTOR_BYTES=%d%s%s%s%s", wanted.special,
           omp2cl_the_device.vector_bytes,
           rounds_on_request ? " -cl-fp32-correctly-rounded-divide-sqrt" : "",
           omp2cl_the_device.is_simulator ? " -DOMP2CL_ON_OCLGRIND" : "",
           wanted.flushes ? " -cl-denorms-are-zero" : "",
           wanted.unoptimised ? " -cl-opt-disable" : "");
  name_binary(source, options, name, sizeof name);
  size_t size = 0;
  void *cached = omp2cl_cache_read(name, &size);
  omp2cl_save_signals();
  cl_program program = cached && size > sizeof(double) ? build_binary(cached, size, options) : NULL;
  if (program) remember_binary(program, name);
  else {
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

void omp2cl_release_program(cl_program program) {
  free(take_binary(program));
  if (program) omp2cl_cl.ReleaseProgram(program);
}

cl_kernel omp2cl_create_kernel(cl_program program, const char *name) {
  cl_int status;
  cl_kernel kernel = omp2cl_cl.CreateKernel(program, name, &status);
  return omp2cl_succeeded(status, "clCreateKernel") ? kernel : NULL;
}

void omp2cl_release_kernel(cl_kernel kernel) {
  if (kernel) omp2cl_cl.ReleaseKernel(kernel);
}

static bool kernel_number(cl_kernel kernel, cl_uint what, long long *number) {
  *number = 0; /* The host is little-endian, so narrower answers read correctly. */
  return omp2cl_succeeded(
      omp2cl_cl.GetKernelWorkGroupInfo(kernel, omp2cl_cl.id, what, sizeof *number, number, NULL),
      "clGetKernelWorkGroupInfo");
}

bool omp2cl_get_limits(cl_kernel kernel, omp2cl_kernel_limits *limits) {
  size_t required[3] = {0};
  limits->fixes_group =
      omp2cl_cl.GetKernelWorkGroupInfo(kernel, omp2cl_cl.id, CL_KERNEL_COMPILE_WORK_GROUP_SIZE,
                                       sizeof required, required, NULL) ||
      required[0];
  return kernel_number(kernel, CL_KERNEL_WORK_GROUP_SIZE, &limits->largest_group) &&
         kernel_number(kernel, CL_KERNEL_LOCAL_MEM_SIZE, &limits->local_memory);
}

bool omp2cl_set_argument(cl_kernel kernel, int index, size_t size, const void *value) {
  return omp2cl_succeeded(omp2cl_cl.SetKernelArg(kernel, (cl_uint)index, size, value),
                          "clSetKernelArg");
}
