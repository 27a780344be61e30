// An OpenCL layer for tests. It sits between the program and the driver, so it sees what really
// reaches the device, and it can make that device look discrete, slow, small or broken.
// layer.ts sets its variables and reads its counters.
#define _GNU_SOURCE
#define CL_TARGET_OPENCL_VERSION 300
#include <CL/cl_layer.h>
#include <errno.h>
#include <fcntl.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <time.h>
#include <unistd.h>

// In the order of COUNTERS in layer.ts.
enum {
  LOADED, LAUNCHES, BUILDS, FAILED_BUILDS, SENT, FETCHED, COPIES, BORROWED, FAULTS, BUFFERS,
  UNRELEASED, COUNTERS
};

// The counters live in a mapped file, so they survive abort() and add up across fork().
static int64_t unmapped[COUNTERS], *counters = unmapped;

static struct {
  uint32_t vector_bytes;
  int discrete, integrated, processor, no_fp64;
  uint64_t largest_buffer, memory;
  double link_bytes_per_second, launch_seconds;
  const char *failing_call;
  int64_t first_failure, last_failure, slow_launches;
} device;

static const cl_icd_dispatch *driver;

static int64_t count(int counter, int64_t amount) {
  return __atomic_add_fetch(&counters[counter], amount, __ATOMIC_RELAXED);
}

static double number(const char *variable, double otherwise) {
  const char *text = getenv(variable);
  return text ? strtod(text, NULL) : otherwise;
}

static void configure(void) {
  device.discrete = number("TEST_LAYER_DISCRETE", 0) != 0;
  device.integrated = number("TEST_LAYER_INTEGRATED", 0) != 0;
  device.processor = number("TEST_LAYER_PROCESSOR", 0) != 0;
  device.memory = (uint64_t)number("TEST_LAYER_MEMORY", 0);
  device.no_fp64 = number("TEST_LAYER_NO_FP64", 0) != 0;
  device.largest_buffer = (uint64_t)number("TEST_LAYER_LARGEST_BUFFER", 0);
  device.vector_bytes = (uint32_t)number("TEST_LAYER_VECTOR_BYTES", 0);
  device.link_bytes_per_second = number("TEST_LAYER_LINK_BYTES_PER_SECOND", 0);
  device.launch_seconds = number("TEST_LAYER_LAUNCH_SECONDS", 0);
  device.slow_launches = (int64_t)number("TEST_LAYER_SLOW_LAUNCHES", 1e18);
  device.failing_call = getenv("TEST_LAYER_FAILING_CALL");
  device.first_failure = (int64_t)number("TEST_LAYER_FIRST_FAILURE", 1);
  device.last_failure = (int64_t)number("TEST_LAYER_LAST_FAILURE", 1e18);

  const char *path = getenv("TEST_LAYER_COUNTERS");
  int file = path ? open(path, O_RDWR | O_CREAT, 0600) : -1;
  if (file < 0) return;
  if (ftruncate(file, sizeof unmapped) == 0) {
    void *mapped = mmap(NULL, sizeof unmapped, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    if (mapped != MAP_FAILED) counters = mapped;
  }
  close(file);
}

static void stall(double seconds) {
  int64_t nanoseconds = (int64_t)(seconds * 1e9);
  struct timespec left = {nanoseconds / 1000000000, nanoseconds % 1000000000};
  while (nanoseconds > 0 && nanosleep(&left, &left) != 0 && errno == EINTR) continue;
}

static void cross_link(int direction, size_t bytes) {
  count(direction, (int64_t)bytes);
  count(COPIES, 1);
  if (device.link_bytes_per_second > 0) stall((double)bytes / device.link_bytes_per_second);
}

// Each wrapper is named layer_<the call it wraps>, which is how it learns whether to fail.
#define SABOTAGED() sabotaged(__func__ + strlen("layer_"))
static int sabotaged(const char *call) {
  static int64_t calls;
  if (!device.failing_call || strcmp(call, device.failing_call) != 0) return 0;
  int64_t nth = __atomic_add_fetch(&calls, 1, __ATOMIC_RELAXED);
  if (nth < device.first_failure || nth > device.last_failure) return 0;
  count(FAULTS, 1);
  return 1;
}

static void *refuse(cl_int *error, cl_int code) {
  if (error) *error = code;
  return NULL;
}

static void *created(void *object) {
  if (object) count(UNRELEASED, 1);
  return object;
}

// Describing the device

typedef struct {
  size_t capacity;
  void *value;
  size_t *length;
} query;

static cl_int reply(query to, const void *value, size_t length) {
  if (to.value && to.capacity < length) return CL_INVALID_VALUE;
  if (to.length) *to.length = length;
  if (to.value) memcpy(to.value, value, length);
  return CL_SUCCESS;
}

static cl_int reply32(query to, uint32_t value) { return reply(to, &value, sizeof value); }
static cl_int reply64(query to, uint64_t value) { return reply(to, &value, sizeof value); }

static cl_int layer_clGetDeviceIDs(cl_platform_id platform, cl_device_type wanted, cl_uint capacity,
                                   cl_device_id *devices, cl_uint *found) {
  if (SABOTAGED()) return CL_OUT_OF_HOST_MEMORY;
  if (!device.discrete) return driver->clGetDeviceIDs(platform, wanted, capacity, devices, found);
  if ((wanted & (CL_DEVICE_TYPE_DEFAULT | CL_DEVICE_TYPE_GPU)) == 0) return CL_DEVICE_NOT_FOUND;
  return driver->clGetDeviceIDs(platform, CL_DEVICE_TYPE_ALL, capacity, devices, found);
}

enum { ASK_THE_DRIVER = 1 }; // no OpenCL status is positive

static cl_int describe_discrete(cl_device_info property, query to) {
  switch (property) {
  case CL_DEVICE_TYPE: return reply64(to, CL_DEVICE_TYPE_GPU);
  case CL_DEVICE_NAME: return reply(to, "Test layer GPU", sizeof "Test layer GPU");
  case CL_DEVICE_HOST_UNIFIED_MEMORY: return reply32(to, CL_FALSE);
  case CL_DEVICE_SVM_CAPABILITIES: return reply64(to, 0);
  case CL_DEVICE_MAX_WORK_GROUP_SIZE: return reply(to, &(size_t){256}, sizeof(size_t));
  case CL_DEVICE_LOCAL_MEM_SIZE: return reply64(to, 32 * 1024);
  case CL_DEVICE_LOCAL_MEM_TYPE: return reply32(to, CL_LOCAL);
  case CL_DEVICE_PREFERRED_VECTOR_WIDTH_FLOAT:
  case CL_DEVICE_PREFERRED_VECTOR_WIDTH_DOUBLE:
  case CL_DEVICE_PREFERRED_VECTOR_WIDTH_INT: return reply32(to, 1);
  default: return ASK_THE_DRIVER;
  }
}

static cl_int describe_without_fp64(cl_device_id id, cl_device_info property, query to) {
  switch (property) {
  case CL_DEVICE_DOUBLE_FP_CONFIG: return reply64(to, 0);
  case CL_DEVICE_NATIVE_VECTOR_WIDTH_DOUBLE:
  case CL_DEVICE_PREFERRED_VECTOR_WIDTH_DOUBLE: return reply32(to, 0);
  case CL_DEVICE_EXTENSIONS: {
    char list[16384];
    cl_int status = driver->clGetDeviceInfo(id, property, sizeof list, list, NULL);
    if (status != CL_SUCCESS) return status;
    char *name = strstr(list, "cl_khr_fp64");
    if (name) {
      const char *rest = name + strcspn(name, " ");
      memmove(name, rest, strlen(rest) + 1);
    }
    return reply(to, list, strlen(list) + 1);
  }
  default: return ASK_THE_DRIVER;
  }
}

static cl_int layer_clGetDeviceInfo(cl_device_id id, cl_device_info property, size_t capacity,
                                    void *value, size_t *length) {
  query to = {capacity, value, length};
  if (property == CL_DEVICE_TYPE && device.integrated) return reply64(to, CL_DEVICE_TYPE_GPU);
  if (property == CL_DEVICE_TYPE && device.processor) return reply64(to, CL_DEVICE_TYPE_CPU);
  if (property == CL_DEVICE_HOST_UNIFIED_MEMORY && device.processor) return reply32(to, CL_TRUE);
  if (property == CL_DEVICE_GLOBAL_MEM_SIZE && device.memory) return reply64(to, device.memory);
  if (property == CL_DEVICE_MAX_MEM_ALLOC_SIZE && device.largest_buffer)
    return reply64(to, device.largest_buffer);
  if (property == CL_DEVICE_PREFERRED_VECTOR_WIDTH_FLOAT && device.vector_bytes)
    return reply32(to, device.vector_bytes / 4);
  cl_int status = device.no_fp64 ? describe_without_fp64(id, property, to) : ASK_THE_DRIVER;
  if (status == ASK_THE_DRIVER && device.discrete) status = describe_discrete(property, to);
  if (status != ASK_THE_DRIVER) return status;
  return driver->clGetDeviceInfo(id, property, capacity, value, length);
}

// Creating and releasing objects

static cl_context layer_clCreateContext(const cl_context_properties *properties, cl_uint devices,
                                        const cl_device_id *ids,
                                        void (*notify)(const char *, const void *, size_t, void *),
                                        void *data, cl_int *error) {
  if (SABOTAGED()) return refuse(error, CL_DEVICE_NOT_AVAILABLE);
  return created(driver->clCreateContext(properties, devices, ids, notify, data, error));
}

static cl_command_queue layer_clCreateCommandQueue(cl_context context, cl_device_id id,
                                                   cl_command_queue_properties properties,
                                                   cl_int *error) {
  if (SABOTAGED()) return refuse(error, CL_OUT_OF_RESOURCES);
  return created(driver->clCreateCommandQueue(context, id, properties, error));
}

static cl_mem layer_clCreateBuffer(cl_context context, cl_mem_flags flags, size_t bytes, void *host,
                                   cl_int *error) {
  if (device.largest_buffer && bytes > device.largest_buffer)
    return refuse(error, CL_INVALID_BUFFER_SIZE);
  if (SABOTAGED()) return refuse(error, CL_MEM_OBJECT_ALLOCATION_FAILURE);
  count(BUFFERS, 1);
  count(BORROWED, (flags & CL_MEM_USE_HOST_PTR) != 0);
  if (flags & CL_MEM_COPY_HOST_PTR) cross_link(SENT, bytes);

  // A GPU's fresh memory is not zero. Poison shows a kernel that reads what nobody sent.
  void *poison = device.discrete && !host && bytes ? malloc(bytes) : NULL;
  if (!poison) return created(driver->clCreateBuffer(context, flags, bytes, host, error));
  memset(poison, 0x6d, bytes);
  cl_mem made = driver->clCreateBuffer(context, flags | CL_MEM_COPY_HOST_PTR, bytes, poison, error);
  free(poison);
  return created(made);
}

static cl_mem layer_clCreateSubBuffer(cl_mem parent, cl_mem_flags flags, cl_buffer_create_type type,
                                      const void *region, cl_int *error) {
  if (SABOTAGED()) return refuse(error, CL_MEM_OBJECT_ALLOCATION_FAILURE);
  return created(driver->clCreateSubBuffer(parent, flags, type, region, error));
}

static cl_program layer_clCreateProgramWithSource(cl_context context, cl_uint pieces,
                                                  const char **text, const size_t *lengths,
                                                  cl_int *error) {
  if (SABOTAGED()) return refuse(error, CL_OUT_OF_HOST_MEMORY);
  return created(driver->clCreateProgramWithSource(context, pieces, text, lengths, error));
}

static cl_program layer_clCreateProgramWithBinary(cl_context context, cl_uint devices,
                                                  const cl_device_id *ids, const size_t *lengths,
                                                  const unsigned char **binaries, cl_int *loaded,
                                                  cl_int *error) {
  if (SABOTAGED()) return refuse(error, CL_INVALID_BINARY);
  return created(
      driver->clCreateProgramWithBinary(context, devices, ids, lengths, binaries, loaded, error));
}

// 0 for a program made from a binary.
static size_t source_size(cl_program program) {
  size_t size = 0;
  return driver->clGetProgramInfo(program, CL_PROGRAM_SOURCE, 0, NULL, &size) || size < 2 ? 0 : size;
}

// Has warmer.c build the source first, if it is running.
static void warm_cache(cl_program program, const char *options) {
  struct sockaddr_un address = {.sun_family = AF_UNIX};
  const char *path = getenv("TEST_LAYER_WARMER");
  size_t size = source_size(program);
  if (!path || !size) return;
  strncpy(address.sun_path, path, sizeof address.sun_path - 1);
  int warmer = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
  char *source = malloc(size);
  if (source && !driver->clGetProgramInfo(program, CL_PROGRAM_SOURCE, size, source, NULL) &&
      !connect(warmer, (struct sockaddr *)&address, sizeof address)) {
    send(warmer, options, strlen(options) + 1, MSG_NOSIGNAL);
    send(warmer, source, size, MSG_NOSIGNAL);
    shutdown(warmer, SHUT_WR);
    recv(warmer, source, 1, 0);
  }
  free(source);
  close(warmer);
}

static cl_int layer_clBuildProgram(cl_program program, cl_uint devices, const cl_device_id *ids,
                                   const char *options, void (*notify)(cl_program, void *),
                                   void *data) {
  if (SABOTAGED()) return CL_BUILD_PROGRAM_FAILURE;
  count(BUILDS, 1);
  warm_cache(program, options ? options : "");
  cl_int status = driver->clBuildProgram(program, devices, ids, options, notify, data);
  // A stored binary may be stale, which is no fault.
  if (status != CL_SUCCESS && source_size(program)) count(FAILED_BUILDS, 1);
  return status;
}

static cl_kernel layer_clCreateKernel(cl_program program, const char *name, cl_int *error) {
  if (SABOTAGED()) return refuse(error, CL_OUT_OF_RESOURCES);
  return created(driver->clCreateKernel(program, name, error));
}

#define OWNERSHIP(Kind, type)                                                                      \
  static cl_int layer_clRetain##Kind(type object) {                                                \
    count(UNRELEASED, 1);                                                                          \
    return driver->clRetain##Kind(object);                                                         \
  }                                                                                                \
  static cl_int layer_clRelease##Kind(type object) {                                               \
    count(UNRELEASED, -1);                                                                         \
    return driver->clRelease##Kind(object);                                                        \
  }
OWNERSHIP(Context, cl_context)
OWNERSHIP(CommandQueue, cl_command_queue)
OWNERSHIP(MemObject, cl_mem)
OWNERSHIP(Program, cl_program)
OWNERSHIP(Kernel, cl_kernel)

// Running kernels and moving bytes

static cl_int layer_clSetKernelArg(cl_kernel kernel, cl_uint index, size_t size,
                                   const void *value) {
  return SABOTAGED() ? CL_OUT_OF_RESOURCES : driver->clSetKernelArg(kernel, index, size, value);
}

static cl_int layer_clEnqueueNDRangeKernel(cl_command_queue queue, cl_kernel kernel, cl_uint rank,
                                           const size_t *start, const size_t *items,
                                           const size_t *group, cl_uint n, const cl_event *after,
                                           cl_event *done) {
  if (SABOTAGED()) return CL_OUT_OF_RESOURCES;
  if (count(LAUNCHES, 1) <= device.slow_launches) stall(device.launch_seconds);
  return driver->clEnqueueNDRangeKernel(queue, kernel, rank, start, items, group, n, after, done);
}

static cl_int layer_clFinish(cl_command_queue queue) {
  cl_int status = driver->clFinish(queue);
  return SABOTAGED() ? CL_OUT_OF_RESOURCES : status;
}

#define TRANSFER(Call, direction, pointer)                                                         \
  static cl_int layer_##Call(cl_command_queue queue, cl_mem buffer, cl_bool wait, size_t start,    \
                             size_t bytes, pointer host, cl_uint n, const cl_event *after,         \
                             cl_event *done) {                                                     \
    if (SABOTAGED()) return CL_OUT_OF_RESOURCES;                                                   \
    cross_link(direction, bytes);                                                                  \
    return driver->Call(queue, buffer, wait, start, bytes, host, n, after, done);                  \
  }                                                                                                \
  static cl_int layer_##Call##Rect(                                                                \
      cl_command_queue queue, cl_mem buffer, cl_bool wait, const size_t *corner,                   \
      const size_t *host_corner, const size_t *box, size_t row, size_t plane, size_t host_row,     \
      size_t host_plane, pointer host, cl_uint n, const cl_event *after, cl_event *done) {         \
    if (SABOTAGED()) return CL_OUT_OF_RESOURCES;                                                   \
    cross_link(direction, box[0] * box[1] * box[2]);                                               \
    return driver->Call##Rect(queue, buffer, wait, corner, host_corner, box, row, plane, host_row, \
                              host_plane, host, n, after, done);                                   \
  }
TRANSFER(clEnqueueWriteBuffer, SENT, const void *)
TRANSFER(clEnqueueReadBuffer, FETCHED, void *)

static cl_int layer_clEnqueueCopyBuffer(cl_command_queue queue, cl_mem from, cl_mem to,
                                        size_t from_start, size_t to_start, size_t bytes, cl_uint n,
                                        const cl_event *after, cl_event *done) {
  if (SABOTAGED()) return CL_OUT_OF_RESOURCES;
  return driver->clEnqueueCopyBuffer(queue, from, to, from_start, to_start, bytes, n, after, done);
}

static void *layer_clEnqueueMapBuffer(cl_command_queue queue, cl_mem buffer, cl_bool wait,
                                      cl_map_flags access, size_t start, size_t bytes, cl_uint n,
                                      const cl_event *after, cl_event *done, cl_int *error) {
  if (SABOTAGED()) return refuse(error, CL_MAP_FAILURE);
  if (device.discrete) { // whose driver copies to map, and again to unmap
    if (access != CL_MAP_WRITE_INVALIDATE_REGION) cross_link(FETCHED, bytes);
    if (access != CL_MAP_READ) cross_link(SENT, bytes);
  }
  return driver->clEnqueueMapBuffer(queue, buffer, wait, access, start, bytes, n, after, done,
                                    error);
}

// The loader's entry points

cl_int clGetLayerInfo(cl_layer_info property, size_t capacity, void *value, size_t *length) {
  query to = {capacity, value, length};
  return property == CL_LAYER_API_VERSION ? reply32(to, CL_LAYER_API_VERSION_100)
                                          : CL_INVALID_VALUE;
}

#define WRAP(call) .call = layer_##call
#define WRAP_OWNERSHIP(Kind) WRAP(clRetain##Kind), WRAP(clRelease##Kind)

cl_int clInitLayer(cl_uint driver_calls, const cl_icd_dispatch *below, cl_uint *layer_calls,
                   const cl_icd_dispatch **above) {
  // The loader fills the empty entries with the driver's.
  static const cl_icd_dispatch table = {
      WRAP(clGetDeviceIDs),
      WRAP(clGetDeviceInfo),
      WRAP(clCreateContext),
      WRAP(clCreateCommandQueue),
      WRAP(clCreateBuffer),
      WRAP(clCreateSubBuffer),
      WRAP(clCreateProgramWithSource),
      WRAP(clCreateProgramWithBinary),
      WRAP(clBuildProgram),
      WRAP(clCreateKernel),
      WRAP(clSetKernelArg),
      WRAP(clEnqueueNDRangeKernel),
      WRAP(clFinish),
      WRAP(clEnqueueMapBuffer),
      WRAP(clEnqueueWriteBuffer),
      WRAP(clEnqueueWriteBufferRect),
      WRAP(clEnqueueReadBuffer),
      WRAP(clEnqueueReadBufferRect),
      WRAP(clEnqueueCopyBuffer),
      WRAP_OWNERSHIP(Context),
      WRAP_OWNERSHIP(CommandQueue),
      WRAP_OWNERSHIP(MemObject),
      WRAP_OWNERSHIP(Program),
      WRAP_OWNERSHIP(Kernel),
  };
  *layer_calls = sizeof table / sizeof table.clFinish;
  if (driver_calls < *layer_calls) return CL_INVALID_VALUE;
  driver = below;
  *above = &table;
  configure();
  count(LOADED, 1);
  return CL_SUCCESS;
}
