/* The part of OpenCL 1.2 that the runtime uses, declared here so that building needs no SDK. */
#pragma once

#include "device/device.h"

typedef int32_t cl_int;
typedef uint32_t cl_uint;
typedef uint64_t cl_ulong;
typedef struct cl_platform_handle *cl_platform_id;
typedef struct cl_device_handle *cl_device_id;
typedef struct cl_context_handle *cl_context;
typedef struct cl_queue_handle *cl_command_queue;
typedef omp2cl_buffer_handle cl_mem;
typedef omp2cl_program_handle cl_program;
typedef omp2cl_kernel_handle cl_kernel;
typedef struct cl_event_handle *cl_event;

enum {
  CL_SUCCESS = 0,
  CL_COMPLETE = 0,
  CL_MEM_OBJECT_ALLOCATION_FAILURE = -4,
  CL_INVALID_WORK_GROUP_SIZE = -54,
  CL_PLATFORM_NAME = 0x0902,
  CL_DEVICE_TYPE_CPU = 2,
  CL_DEVICE_TYPE_GPU = 4,
  CL_DEVICE_TYPE = 0x1000,
  CL_DEVICE_VENDOR_ID = 0x1001,
  CL_DEVICE_MAX_COMPUTE_UNITS = 0x1002,
  CL_DEVICE_MAX_WORK_GROUP_SIZE = 0x1004,
  CL_DEVICE_PREFERRED_VECTOR_WIDTH_FLOAT = 0x100A,
  CL_DEVICE_MAX_CLOCK_FREQUENCY = 0x100C,
  CL_DEVICE_MAX_MEM_ALLOC_SIZE = 0x1010,
  CL_DEVICE_SINGLE_FP_CONFIG = 0x101B,
  CL_DEVICE_GLOBAL_MEM_SIZE = 0x101F,
  CL_DEVICE_LOCAL_MEM_SIZE = 0x1023,
  CL_DEVICE_ENDIAN_LITTLE = 0x1026,
  CL_DEVICE_AVAILABLE = 0x1027,
  CL_DEVICE_COMPILER_AVAILABLE = 0x1028,
  CL_DEVICE_NAME = 0x102B,
  CL_DRIVER_VERSION = 0x102D,
  CL_DEVICE_VERSION = 0x102F,
  CL_DEVICE_EXTENSIONS = 0x1030,
  CL_DEVICE_DOUBLE_FP_CONFIG = 0x1032,
  CL_DEVICE_HOST_UNIFIED_MEMORY = 0x1035,
  CL_DEVICE_OPENCL_C_VERSION = 0x103D,
  CL_FP_DENORM = 1,
  CL_FP_CORRECTLY_ROUNDED_DIVIDE_SQRT = 1 << 7,
  CL_CONTEXT_PLATFORM = 0x1084,
  CL_QUEUE_PROFILING_ENABLE = 2,
  CL_MEM_READ_WRITE = 1,
  CL_MEM_READ_ONLY = 4,
  CL_MEM_USE_HOST_PTR = 8,
  CL_MAP_READ = 1,
  CL_MAP_WRITE_INVALIDATE_REGION = 4,
  CL_PROGRAM_BINARY_SIZES = 0x1165,
  CL_PROGRAM_BINARIES = 0x1166,
  CL_PROGRAM_BUILD_LOG = 0x1183,
  CL_KERNEL_WORK_GROUP_SIZE = 0x11B0,
  CL_KERNEL_COMPILE_WORK_GROUP_SIZE = 0x11B1,
  CL_KERNEL_LOCAL_MEM_SIZE = 0x11B2,
  CL_EVENT_COMMAND_EXECUTION_STATUS = 0x11D3,
  CL_PROFILING_COMMAND_QUEUED = 0x1280,
  CL_PROFILING_COMMAND_START = 0x1282,
  CL_PROFILING_COMMAND_END = 0x1283
};
#define CL_DEVICE_TYPE_ALL 0xFFFFFFFFu

#define CL_QUERY cl_uint, size_t, void *, size_t *
#define CL_BOX const size_t *, const size_t *, const size_t *, size_t, size_t, size_t, size_t
#define CL_EVENTS cl_uint, const cl_event *, cl_event *

/* clang-format off */
#define OPENCL_FUNCTIONS(X) \
  X(cl_int, GetPlatformIDs, (cl_uint, cl_platform_id *, cl_uint *)) \
  X(cl_int, GetPlatformInfo, (cl_platform_id, CL_QUERY)) \
  X(cl_int, GetDeviceIDs, (cl_platform_id, cl_ulong, cl_uint, cl_device_id *, cl_uint *)) \
  X(cl_int, GetDeviceInfo, (cl_device_id, CL_QUERY)) \
  X(cl_context, CreateContext, (const intptr_t *, cl_uint, const cl_device_id *, void (*)(void), void *, cl_int *)) \
  X(cl_command_queue, CreateCommandQueue, (cl_context, cl_device_id, cl_ulong, cl_int *)) \
  X(cl_mem, CreateBuffer, (cl_context, cl_ulong, size_t, void *, cl_int *)) \
  X(cl_program, CreateProgramWithSource, (cl_context, cl_uint, const char **, const size_t *, cl_int *)) \
  X(cl_program, CreateProgramWithBinary, (cl_context, cl_uint, const cl_device_id *, const size_t *, const unsigned char **, cl_int *, cl_int *)) \
  X(cl_int, BuildProgram, (cl_program, cl_uint, const cl_device_id *, const char *, void (*)(void), void *)) \
  X(cl_int, GetProgramInfo, (cl_program, CL_QUERY)) \
  X(cl_int, GetProgramBuildInfo, (cl_program, cl_device_id, CL_QUERY)) \
  X(cl_kernel, CreateKernel, (cl_program, const char *, cl_int *)) \
  X(cl_int, GetKernelWorkGroupInfo, (cl_kernel, cl_device_id, CL_QUERY)) \
  X(cl_int, SetKernelArg, (cl_kernel, cl_uint, size_t, const void *)) \
  X(cl_int, EnqueueNDRangeKernel, (cl_command_queue, cl_kernel, cl_uint, const size_t *, const size_t *, const size_t *, CL_EVENTS)) \
  X(cl_int, EnqueueWriteBuffer, (cl_command_queue, cl_mem, cl_uint, size_t, size_t, const void *, CL_EVENTS)) \
  X(cl_int, EnqueueReadBuffer, (cl_command_queue, cl_mem, cl_uint, size_t, size_t, void *, CL_EVENTS)) \
  X(cl_int, EnqueueWriteBufferRect, (cl_command_queue, cl_mem, cl_uint, CL_BOX, const void *, CL_EVENTS)) \
  X(cl_int, EnqueueReadBufferRect, (cl_command_queue, cl_mem, cl_uint, CL_BOX, void *, CL_EVENTS)) \
  X(cl_int, EnqueueCopyBuffer, (cl_command_queue, cl_mem, cl_mem, size_t, size_t, size_t, CL_EVENTS)) \
  X(void *, EnqueueMapBuffer, (cl_command_queue, cl_mem, cl_uint, cl_ulong, size_t, size_t, CL_EVENTS, cl_int *)) \
  X(cl_int, EnqueueUnmapMemObject, (cl_command_queue, cl_mem, void *, CL_EVENTS)) \
  X(cl_event, CreateUserEvent, (cl_context, cl_int *)) \
  X(cl_int, SetUserEventStatus, (cl_event, cl_int)) \
  X(cl_int, WaitForEvents, (cl_uint, const cl_event *)) \
  X(cl_int, GetEventInfo, (cl_event, CL_QUERY)) \
  X(cl_int, GetEventProfilingInfo, (cl_event, CL_QUERY)) \
  X(cl_int, Flush, (cl_command_queue)) \
  X(cl_int, Finish, (cl_command_queue)) \
  X(cl_int, ReleaseEvent, (cl_event)) \
  X(cl_int, ReleaseKernel, (cl_kernel)) \
  X(cl_int, ReleaseProgram, (cl_program)) \
  X(cl_int, ReleaseMemObject, (cl_mem)) \
  X(cl_int, ReleaseCommandQueue, (cl_command_queue)) \
  X(cl_int, ReleaseContext, (cl_context))
/* clang-format on */

#define OPENCL_POINTER(result, name, parameters) result(*name) parameters;
typedef struct {
  OPENCL_FUNCTIONS(OPENCL_POINTER)
  /* Of the selected device: */
  cl_platform_id platform;
  cl_device_id id;
  cl_context context;
  cl_command_queue queue; /* In order, with profiling. Null once kernels were cancelled in it. */
} omp2cl_opencl;

/* Filled by omp2cl_load_opencl, which returns null, or else what went wrong. */
INTERNAL omp2cl_opencl omp2cl_cl;
INTERNAL const char *omp2cl_load_opencl(void);

/* Whether the call succeeded; if not, omp2cl_last_failure describes it. */
INTERNAL bool omp2cl_succeeded(cl_int status, const char *function);
/* Describes the device that OMP2CL_DEVICE and the MPI rank select. Returns null, or why not. */
INTERNAL const char *omp2cl_select_device(omp2cl_device *device);
/* Why the compiler of this OpenCL platform could not write its files now, or null. */
INTERNAL const char *omp2cl_why_driver_cannot_write(const char *platform);
/* Precedes the source of kernels that divide or take roots, on a device that does so inexactly. */
INTERNAL const char omp2cl_exact_floats_source[];

/* ---- events.c ---- */

/* Where the next command's event goes. `launch` is null unless it is a kernel to be timed. */
INTERNAL cl_event *omp2cl_new_command(const char *what, const omp2cl_launch *launch);
/* As omp2cl_succeeded, for the call that queued it. */
INTERNAL bool omp2cl_was_queued(cl_int status, const char *function);
/* Waits for each command's event. False if any command has ever failed. */
INTERNAL bool omp2cl_retire_commands(void);
/* The same, after clFinish. */
INTERNAL bool omp2cl_drain_queue(void);
INTERNAL bool omp2cl_queue_is_empty(void);
/* What kernels must wait for, or null. */
INTERNAL const cl_event *omp2cl_holding_event(void);

/* mapping.c: queues the maps that bring announced outputs to the host. */
INTERNAL bool omp2cl_map_outputs(void);

/* ---- timer.c, for commands that were queued at `enqueued` and are complete by `now` ---- */

typedef struct {
  double start, end;
} omp2cl_period;

/* Learns the rate of the device's timer. */
INTERNAL void omp2cl_check_device_timer(cl_event event, double enqueued, double now);
/* When it ran, by the host's clock. Empty if the driver does not say. */
INTERNAL omp2cl_period omp2cl_time_of(cl_event event, double enqueued, double now);
