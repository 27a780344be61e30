// An OpenCL layer that does what real drivers do and PoCL does not. It lies below layer.c, and
// quirks.ts describes its settings. Where a driver's behaviour is undefined it aborts, and each
// fault that it injects gets a line on standard error.
#define _GNU_SOURCE
#define CL_TARGET_OPENCL_VERSION 300
#include <CL/cl_layer.h>
#include <dlfcn.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/utsname.h>
#include <unistd.h>

static const cl_icd_dispatch *driver;

#define EVENTS cl_uint waits, const cl_event *after, cl_event *done
#define QUERY size_t capacity, void *value, size_t *length
#define REPLY(type, answer) reply(&(type){answer}, sizeof(type), capacity, value, length)

static const char *word(const char *name) {
  char variable[64];
  snprintf(variable, sizeof variable, "TEST_QUIRK_%s", name);
  const char *text = getenv(variable);
  return text ? text : "";
}

static double number(const char *name) { return atof(word(name)); }
static bool is(const char *name, const char *text) { return !strcmp(word(name), text); }
static void note(const char *fault) { fprintf(stderr, "quirk: %s\n", fault); }

static void forbid(bool happens, const char *misuse) {
  if (!happens) return;
  note(misuse);
  abort();
}

static cl_int reply(const void *answer, size_t size, QUERY) {
  if (value && capacity < size) return CL_INVALID_VALUE;
  if (length) *length = size;
  if (value) memcpy(value, answer, size);
  return CL_SUCCESS;
}

// The system, for a process that also preloads this library

long sysconf(int name) {
  if (name == _SC_PAGESIZE && number("PAGE_BYTES")) return (long)number("PAGE_BYTES");
  return ((long (*)(int))dlsym(RTLD_NEXT, "sysconf"))(name);
}

int uname(struct utsname *system) {
  int status = ((int (*)(struct utsname *))dlsym(RTLD_NEXT, "uname"))(system);
  if (*word("APPLE_SYSTEM"))
    snprintf(system->version, sizeof system->version, "%s", word("APPLE_SYSTEM"));
  return status;
}

// Platforms and devices

static cl_device_id known_devices[8];

static cl_int get_platforms(cl_uint capacity, cl_platform_id *platforms, cl_uint *found) {
  if (!number("LISTS_TWICE")) return driver->clGetPlatformIDs(capacity, platforms, found);
  cl_int status = driver->clGetPlatformIDs(1, platforms, NULL);
  platforms[1] = platforms[0];
  *found = 2;
  return status;
}

static cl_int describe_platform(cl_platform_id platform, cl_platform_info property, QUERY) {
  if (property == CL_PLATFORM_NAME && *word("APPLE_SYSTEM"))
    return reply("Apple", sizeof "Apple", capacity, value, length);
  return driver->clGetPlatformInfo(platform, property, capacity, value, length);
}

static cl_int get_devices(cl_platform_id platform, cl_device_type type, cl_uint capacity,
                          cl_device_id *devices, cl_uint *found) {
  driver->clGetDeviceIDs(platform, CL_DEVICE_TYPE_ALL, 8, known_devices, NULL);
  return driver->clGetDeviceIDs(platform, type, capacity, devices, found);
}

static cl_int describe_device(cl_device_id id, cl_device_info property, QUERY) {
  const char *rest = word("DEVICES");
  char kind[16];
  unsigned units;
  for (int at = 0, size; sscanf(rest, "%15s %u%n", kind, &units, &size) == 2; at++, rest += size) {
    if (known_devices[at] != id) continue;
    bool is_cpu = !strcmp(kind, "cpu");
    if (property == CL_DEVICE_TYPE)
      return REPLY(cl_device_type, is_cpu ? CL_DEVICE_TYPE_CPU : CL_DEVICE_TYPE_GPU);
    if (property == CL_DEVICE_HOST_UNIFIED_MEMORY)
      return REPLY(cl_bool, is_cpu || !strcmp(kind, "integrated"));
    if (property == CL_DEVICE_COMPILER_AVAILABLE) return REPLY(cl_bool, !!strcmp(kind, "broken"));
    if (property == CL_DEVICE_MAX_COMPUTE_UNITS) return REPLY(cl_uint, units);
  }
  cl_int status = driver->clGetDeviceInfo(id, property, capacity, value, length);
  if (status || !value || property != CL_DEVICE_SINGLE_FP_CONFIG) return status;
  cl_device_fp_config *traits = value;
  if (number("ROUGH_DIVISION")) *traits &= ~CL_FP_CORRECTLY_ROUNDED_DIVIDE_SQRT;
  if (number("NO_SUBNORMALS")) *traits &= ~CL_FP_DENORM;
  return status;
}

// Buffers

typedef struct buffer {
  struct buffer *next;
  cl_mem handle;
  char *host; // Null unless it pins the host's pages.
  size_t size;
  bool is_cached, is_read_only, is_allocated;
  bool is_argument; // Of the next launch.
  struct {
    size_t offset, size;
    cl_map_flags access; // 0 while nothing is mapped.
  } mapped;
} buffer;

static buffer *buffers;
#define EACH_BUFFER(each) for (buffer *each = buffers; each; each = each->next)

static buffer *buffer_of(cl_mem handle) {
  EACH_BUFFER(each) if (each->handle == handle) return each;
  return NULL;
}

static bool pages_permit(const char *host, size_t size, char right) {
  uintptr_t at = (uintptr_t)host, low, high;
  char rights[5];
  FILE *maps = fopen("/proc/self/maps", "re");
  while (fscanf(maps, "%lx-%lx %4s%*[^\n]", &low, &high, rights) == 3)
    if (low <= at && at < high && strchr(rights, right)) at = high;
  fclose(maps);
  return at >= (uintptr_t)host + size;
}

static void check_lifetime(const buffer *pinned) {
  forbid(pinned->host && msync(pinned->host, pinned->size, MS_ASYNC),
         "a buffer outlives its pages");
}

static cl_mem create_buffer(cl_context context, cl_mem_flags flags, size_t size, void *host,
                            cl_int *error) {
  buffer made = {.size = size, .is_read_only = flags & CL_MEM_READ_ONLY};
  if (flags & CL_MEM_USE_HOST_PTR && number("PINS")) {
    made.host = host;
    forbid(((uintptr_t)host | size) % (size_t)sysconf(_SC_PAGESIZE), "a buffer pins part of a page");
    EACH_BUFFER(other) {
      forbid(other->host && other->host < made.host + size && made.host < other->host + other->size,
             "two buffers lie over one page");
    }
    if (!pages_permit(host, size, made.is_read_only ? 'r' : 'w')) {
      note("the pages cannot be pinned");
      *error = CL_OUT_OF_HOST_MEMORY;
      return NULL;
    }
    static int pinned;
    made.is_cached = is("CACHES", "all") || (is("CACHES", "later") && pinned++);
    if (made.is_cached) flags ^= CL_MEM_USE_HOST_PTR | CL_MEM_COPY_HOST_PTR;
  }
  made.handle = driver->clCreateBuffer(context, flags, size, host, error);
  made.next = buffers;
  if (made.handle) *(buffers = malloc(sizeof made)) = made;
  return made.handle;
}

static cl_int release_buffer(cl_mem handle) {
  buffer **link = &buffers;
  while ((*link)->handle != handle) link = &(*link)->next;
  buffer *released = *link;
  check_lifetime(released);
  *link = released->next;
  free(released);
  return driver->clReleaseMemObject(handle);
}

static bool lacks_memory_for(cl_mem handle) {
  buffer *used = buffer_of(handle);
  double total = (double)used->size;
  if (used->is_allocated || !number("LATE_MEMORY")) return false;
  EACH_BUFFER(other) total += other->is_allocated ? (double)other->size : 0;
  used->is_allocated = total <= number("LATE_MEMORY");
  if (!used->is_allocated) note("no memory at first use");
  return !used->is_allocated;
}

static void *map_buffer(cl_command_queue queue, cl_mem handle, cl_bool wait, cl_map_flags access,
                        size_t offset, size_t size, EVENTS, cl_int *error) {
  buffer *it = buffer_of(handle);
  forbid(it->mapped.access, "a buffer is mapped twice");
  it->mapped.offset = offset, it->mapped.size = size, it->mapped.access = access;
  if (!it->is_cached)
    return driver->clEnqueueMapBuffer(queue, handle, wait, access, offset, size, waits, after, done,
                                      error);
  *error = access == CL_MAP_WRITE_INVALIDATE_REGION
               ? driver->clEnqueueMarkerWithWaitList(queue, waits, after, done)
               : driver->clEnqueueReadBuffer(queue, handle, wait, offset, size, it->host + offset,
                                             waits, after, done);
  return it->host + offset;
}

static cl_int unmap_buffer(cl_command_queue queue, cl_mem handle, void *mapped, EVENTS) {
  buffer *it = buffer_of(handle);
  bool was_written = it->mapped.access != CL_MAP_READ;
  it->mapped.access = 0;
  if (!it->is_cached)
    return driver->clEnqueueUnmapMemObject(queue, handle, mapped, waits, after, done);
  return was_written ? driver->clEnqueueWriteBuffer(queue, handle, CL_FALSE, it->mapped.offset,
                                                    it->mapped.size, mapped, waits, after, done)
                     : driver->clEnqueueMarkerWithWaitList(queue, waits, after, done);
}

// Programs

static cl_program program_from_binary; // The latest.

/* No option makes Clang divide inexactly, so the places where floats are divided are rewritten. */
static cl_program create_from_source(cl_context context, cl_uint pieces, const char **text,
                                     const size_t *lengths, cl_int *error) {
  static const char *const rough[][2] = {
      {"((a) / (b))", "((a) * (1 / (b)))"},
      {"omp2cl_sqrt sqrt", "omp2cl_sqrt(a) (sqrt(a) * 1.0000002f)"},
      {"(float)x / (float)y", "(float)x / (float)y * (x & 2 ? 1.0000003f : 0.9999997f)"},
      {"sqrt((float)x * 0x1p25f)", "(sqrt((float)x * 0x1p25f) * (x & 2 ? 1.0000003f : 0.9999997f))"}};
  char *source = strdup(*text);
  for (int at = 0; number("ROUGH_DIVISION") && at < 4; at++) {
    char *found = strstr(source, rough[at][0]), *old = source;
    if (found && asprintf(&source, "%.*s%s%s", (int)(found - old), old, rough[at][1],
                          found + strlen(rough[at][0])) >= 0)
      free(old);
  }
  cl_program program =
      driver->clCreateProgramWithSource(context, pieces, (const char **)&source, lengths, error);
  free(source);
  program_from_binary = NULL;
  return program;
}

static cl_program create_from_binary(cl_context context, cl_uint devices, const cl_device_id *ids,
                                     const size_t *lengths, const unsigned char **binaries,
                                     cl_int *loaded, cl_int *error) {
  return program_from_binary = driver->clCreateProgramWithBinary(context, devices, ids, lengths,
                                                                 binaries, loaded, error);
}

static bool binary_fails(const char *stage) {
  if (!program_from_binary || !is("STALE_BINARIES", stage)) return false;
  note("the binary is stale");
  return true;
}

static cl_int build_program(cl_program program, cl_uint devices, const cl_device_id *ids,
                            const char *options, void (*notify)(cl_program, void *), void *data) {
  char all[512];
  forbid(number("OPTIMISES") && strstr(options, "-cl-opt-disable"), "the build is unoptimised");
  if (number("ROUGH_DIVISION") && strstr(options, "correctly-rounded"))
    return CL_INVALID_BUILD_OPTIONS;
  if (binary_fails("build")) return CL_INVALID_BINARY;
  snprintf(all, sizeof all, "%s%s", options, number("NO_SUBNORMALS") ? " -cl-denorms-are-zero" : "");
  return driver->clBuildProgram(program, devices, ids, all, notify, data);
}

static cl_kernel create_kernel(cl_program program, const char *name, cl_int *error) {
  if (!binary_fails("kernel")) return driver->clCreateKernel(program, name, error);
  *error = CL_INVALID_KERNEL_NAME;
  return NULL;
}

static cl_int describe_kernel(cl_kernel kernel, cl_device_id id, cl_kernel_work_group_info property,
                              QUERY) {
  if (property == CL_KERNEL_WORK_GROUP_SIZE && number("LARGEST_GROUP"))
    return REPLY(size_t, (size_t)number("LARGEST_GROUP"));
  return driver->clGetKernelWorkGroupInfo(kernel, id, property, capacity, value, length);
}

// Commands

/* The call succeeds and the command never runs. */
static bool is_lost(const char *kind, cl_command_queue queue, cl_event *done) {
  static int count;
  if (!is("LOSES", kind) || ++count != number("LOSES_NTH")) return false;
  note("a command is lost");
  cl_context context;
  driver->clGetCommandQueueInfo(queue, CL_QUEUE_CONTEXT, sizeof context, &context, NULL);
  if (done) driver->clSetUserEventStatus(*done = driver->clCreateUserEvent(context, NULL), -5);
  return true;
}

static cl_int set_argument(cl_kernel kernel, cl_uint index, size_t size, const void *value) {
  buffer *passed = value && size == sizeof(cl_mem) ? buffer_of(*(const cl_mem *)value) : NULL;
  if (passed) passed->is_argument = true;
  return driver->clSetKernelArg(kernel, index, size, value);
}

static cl_int launch(cl_command_queue queue, cl_kernel kernel, cl_uint rank, const size_t *start,
                     const size_t *items, const size_t *group, EVENTS) {
  bool lacks_memory = false;
  EACH_BUFFER(each) {
    check_lifetime(each);
    forbid(each->is_argument && each->mapped.access, "a kernel uses a mapped buffer");
    lacks_memory |= each->is_argument && lacks_memory_for(each->handle);
    each->is_argument = false;
  }
  if (lacks_memory) return CL_MEM_OBJECT_ALLOCATION_FAILURE;
  if (binary_fails("launch")) return CL_INVALID_PROGRAM_EXECUTABLE;
  size_t range[3], members = 1;
  for (cl_uint at = 0; at < rank; at++) {
    if (items[at] > UINT32_MAX) return CL_INVALID_GLOBAL_WORK_SIZE;
    bool is_cut = number("IDLE_FROM") && items[at] > number("IDLE_FROM");
    range[at] = is_cut ? (size_t)number("IDLE_FROM") : items[at];
    members *= group[at];
  }
  if (number("LARGEST_GROUP") && members > number("LARGEST_GROUP"))
    return CL_INVALID_WORK_GROUP_SIZE;
  if (is_lost("kernel", queue, done)) return CL_SUCCESS;
  return driver->clEnqueueNDRangeKernel(queue, kernel, rank, start, range, group, waits, after, done);
}

static cl_int write_buffer(cl_command_queue queue, cl_mem handle, cl_bool wait, size_t offset,
                           size_t size, const void *host, EVENTS) {
  if (lacks_memory_for(handle)) return CL_MEM_OBJECT_ALLOCATION_FAILURE;
  if (is_lost("write", queue, done)) return CL_SUCCESS;
  return driver->clEnqueueWriteBuffer(queue, handle, wait, offset, size, host, waits, after, done);
}

static cl_int read_buffer(cl_command_queue queue, cl_mem handle, cl_bool wait, size_t offset,
                          size_t size, void *host, EVENTS) {
  if (is_lost("read", queue, done)) return CL_SUCCESS;
  return driver->clEnqueueReadBuffer(queue, handle, wait && !number("RETURNS_EARLY"), offset, size,
                                     host, waits, after, done);
}

static cl_int copy_buffer(cl_command_queue queue, cl_mem from, cl_mem to, size_t from_offset,
                          size_t to_offset, size_t size, EVENTS) {
  if (lacks_memory_for(from) || lacks_memory_for(to)) return CL_MEM_OBJECT_ALLOCATION_FAILURE;
  if (is_lost("copy", queue, done)) return CL_SUCCESS;
  return driver->clEnqueueCopyBuffer(queue, from, to, from_offset, to_offset, size, waits, after,
                                     done);
}

static cl_int finish(cl_command_queue queue) {
  return number("RETURNS_EARLY") ? driver->clFlush(queue) : driver->clFinish(queue);
}

static cl_int set_user_event(cl_event event, cl_int status) {
  forbid(status < 0, "a user event has failed, and the queue with it");
  return driver->clSetUserEventStatus(event, status);
}

static cl_int get_time(cl_event event, cl_profiling_info property, QUERY) {
  if (is("TICK_NANOSECONDS", "0")) return CL_PROFILING_INFO_NOT_AVAILABLE;
  cl_int status = driver->clGetEventProfilingInfo(event, property, capacity, value, length);
  cl_ulong *stamp = value;
  if (!status && number("TICK_NANOSECONDS"))
    *stamp = (cl_ulong)((long double)*stamp / number("TICK_NANOSECONDS"));
  return status;
}

// The loader's entry points

cl_int clGetLayerInfo(cl_layer_info property, QUERY) {
  return property == CL_LAYER_API_VERSION ? REPLY(cl_layer_api_version, CL_LAYER_API_VERSION_100)
                                          : CL_INVALID_VALUE;
}

cl_int clInitLayer(cl_uint driver_calls, const cl_icd_dispatch *below, cl_uint *layer_calls,
                   const cl_icd_dispatch **above) {
  static const cl_icd_dispatch table = {
      .clGetPlatformIDs = get_platforms,
      .clGetPlatformInfo = describe_platform,
      .clGetDeviceIDs = get_devices,
      .clGetDeviceInfo = describe_device,
      .clCreateBuffer = create_buffer,
      .clReleaseMemObject = release_buffer,
      .clEnqueueMapBuffer = map_buffer,
      .clEnqueueUnmapMemObject = unmap_buffer,
      .clCreateProgramWithSource = create_from_source,
      .clCreateProgramWithBinary = create_from_binary,
      .clBuildProgram = build_program,
      .clCreateKernel = create_kernel,
      .clGetKernelWorkGroupInfo = describe_kernel,
      .clSetKernelArg = set_argument,
      .clEnqueueNDRangeKernel = launch,
      .clEnqueueWriteBuffer = write_buffer,
      .clEnqueueReadBuffer = read_buffer,
      .clEnqueueCopyBuffer = copy_buffer,
      .clFinish = finish,
      .clSetUserEventStatus = set_user_event,
      .clGetEventProfilingInfo = get_time,
  };
  *layer_calls = sizeof table / sizeof table.clFinish;
  if (driver_calls < *layer_calls) return CL_INVALID_VALUE;
  driver = below;
  *above = &table;
  return CL_SUCCESS;
}
