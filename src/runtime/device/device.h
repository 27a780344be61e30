/* The device interface: all that the runtime may ask of the one device that a process uses.
 * opencl/ implements it. Every function but omp2cl_running_device needs the lock. One that fails
 * returns false or null, and omp2cl_last_failure then says why. Releasing null does nothing. */
#pragma once

#include "core/process.h"
#include "core/ranges.h"

typedef struct omp2cl_opaque_buffer *omp2cl_buffer_handle;
typedef struct omp2cl_opaque_program *omp2cl_program_handle;
typedef struct omp2cl_opaque_kernel *omp2cl_kernel_handle;

typedef struct {
  char name[128], platform_name[128], version[128], driver[128];
  bool is_cpu;        /* It shares OpenMP's cores. Any other device runs the GPU variants. */
  bool shared_memory; /* Kernels use the host's memory in place. */
  bool is_simulator;
  bool fp64, atomics64;
  bool exact_division; /* Of floats, and their square roots too. */
  bool subnormals;     /* Among floats. Doubles always have them. */
  int units, megahertz, vector_bytes;
  long long memory, largest_buffer, local_memory, largest_group;
} omp2cl_device;

/* What an integrated GPU shares with the host, it shares in whole pages. */
static inline long long page_size(void) { return sysconf(_SC_PAGESIZE); }

/* Opens the device on first use. Null if there is none, or it has been given up. */
INTERNAL const omp2cl_device *omp2cl_start_device(void);
/* The same without starting anything. */
INTERNAL const omp2cl_device *omp2cl_running_device(void);
/* Why omp2cl_start_device returned null. */
INTERNAL const char *omp2cl_device_problem(void);

/* Uses the device no more. Data that it holds can still be fetched. */
INTERNAL void omp2cl_give_up_device(const char *why);
/* The device that was opened, even if it has since been given up. */
INTERNAL omp2cl_device omp2cl_the_device;
INTERNAL void omp2cl_close_device(void);

/* Whether it has been opened and not yet closed. */
INTERNAL bool omp2cl_device_is_open(void);
/* In a forked child, where the driver's threads do not exist and any call into it could hang. */
INTERNAL void omp2cl_abandon_device(void);
INTERNAL const char *omp2cl_last_failure(void);
/* Whether that was a lack of device memory. Some drivers allocate only at a buffer's first use. */
INTERNAL bool omp2cl_device_lacked_memory(void);
/* Returns `succeeded`. A lack of host memory counts as a failure of the device. */
INTERNAL bool omp2cl_check_allocation(bool succeeded);

/* ---- Buffers, programs and kernels ---- */

/* Over the host's memory at `host`, or in the device's own if that is null. */
INTERNAL omp2cl_buffer_handle omp2cl_create_buffer(long long size, void *host);
/* Over memory that kernels will not write, and that may be unwritable. */
INTERNAL omp2cl_buffer_handle omp2cl_create_read_only_buffer(long long size, void *host);
INTERNAL void omp2cl_release_buffer(omp2cl_buffer_handle buffer);

typedef struct {
  long long special; /* The value of OMP2CL_SPECIAL. */
  bool flushes;      /* The device may flush subnormal numbers to zero. */
  bool unoptimised;
  bool divides;      /* It calls omp2cl_divide or omp2cl_sqrt, and they must be exact. */
} omp2cl_build_options;

/* The runtime's own kernels. */
typedef enum { BUILTIN_TRANSPOSES, BUILTIN_CALIBRATION, BUILTIN_FLUSHING } omp2cl_builtin;

/* Both go through the binary cache. `what` names the program in messages. */
INTERNAL omp2cl_program_handle omp2cl_build(const char *const *lines, int count,
                                            omp2cl_build_options options, const char *what);
INTERNAL omp2cl_program_handle omp2cl_build_builtin(omp2cl_builtin which);
/* If it came from a cached binary, deletes that, so that the next build is from source. */
INTERNAL bool omp2cl_discard_binary(omp2cl_program_handle program);
INTERNAL void omp2cl_release_program(omp2cl_program_handle program);
INTERNAL omp2cl_kernel_handle omp2cl_create_kernel(omp2cl_program_handle program, const char *name);
INTERNAL void omp2cl_release_kernel(omp2cl_kernel_handle kernel);

typedef struct {
  long long largest_group;
  long long local_memory; /* The bytes that it declares. */
  bool fixes_group;       /* Its source requires one size of work-group. */
} omp2cl_kernel_limits;

INTERNAL bool omp2cl_get_limits(omp2cl_kernel_handle kernel, omp2cl_kernel_limits *limits);
/* A buffer is passed as its handle. A null value reserves `size` bytes of local memory. */
INTERNAL bool omp2cl_set_argument(omp2cl_kernel_handle kernel, int index, size_t size,
                                  const void *value);

/* A built-in kernel that measures the device, with a buffer as its first argument. */
typedef struct {
  omp2cl_program_handle program;
  omp2cl_kernel_handle kernel;
  omp2cl_buffer_handle buffer;
} omp2cl_test_kernel;

/* Close it even if this fails. */
static inline bool open_test_kernel(omp2cl_test_kernel *test, omp2cl_builtin which, const char *name,
                                    long long bytes) {
  test->program = omp2cl_build_builtin(which);
  test->kernel = test->program ? omp2cl_create_kernel(test->program, name) : NULL;
  test->buffer = test->kernel ? omp2cl_create_buffer(bytes, NULL) : NULL;
  return test->buffer && omp2cl_set_argument(test->kernel, 0, sizeof test->buffer, &test->buffer);
}

static inline void close_test_kernel(const omp2cl_test_kernel *test) {
  omp2cl_release_buffer(test->buffer);
  omp2cl_release_kernel(test->kernel);
  omp2cl_release_program(test->program);
}

/* ---- Commands, which run in order ---- */

typedef struct {
  omp2cl_kernel_handle kernel;
  int dimensions;
  size_t global[3], local[3];
  const char *name;
  struct omp2cl_state *state; /* The loop to charge, or null. */
} omp2cl_launch;

INTERNAL bool omp2cl_enqueue(const omp2cl_launch *launch);
/* The source may change as soon as it returns. */
INTERNAL bool omp2cl_write_buffer(omp2cl_buffer_handle buffer, long long offset, long long size,
                                  const void *from);
/* Waits for the bytes. */
INTERNAL bool omp2cl_read_buffer(omp2cl_buffer_handle buffer, long long offset, long long size,
                                 void *into);
/* The same for rows of a buffer, which lie end to end on the host. */
INTERNAL bool omp2cl_write_rows(omp2cl_buffer_handle buffer, omp2cl_rows rows, const void *from);
INTERNAL bool omp2cl_read_rows(omp2cl_buffer_handle buffer, omp2cl_rows rows, void *into);
INTERNAL bool omp2cl_copy_buffer(omp2cl_buffer_handle from, long long from_offset,
                                 omp2cl_buffer_handle to, long long to_offset, long long size);

/* For a GPU's buffer over the host's memory, with ranges as offsets. The host has changed an input
 * since the device last saw it. Queued kernels write an output, and omp2cl_finish brings it home. */
INTERNAL bool omp2cl_announce_input(omp2cl_buffer_handle buffer, omp2cl_range range);
INTERNAL void omp2cl_announce_output(omp2cl_buffer_handle buffer, omp2cl_range range);

/* Kernels enqueued after omp2cl_hold_kernels wait, until they are all let go or all cancelled.
 * Cancelling any gives up the device, which can then only finish what was queued before. */
INTERNAL bool omp2cl_hold_kernels(void);
INTERNAL void omp2cl_let_kernels_go(void);
INTERNAL void omp2cl_cancel_kernels(void);
/* Runs a kernel and waits for it, in groups of at most this size, and charges it to no loop. */
INTERNAL bool omp2cl_run_untracked(omp2cl_kernel_handle kernel, size_t items, size_t group);
/* Has the device start on what is queued. */
INTERNAL bool omp2cl_flush(void);
/* Waits for all queued work. False if any has ever failed while running. */
INTERNAL bool omp2cl_finish(void);

/* False only where no device but the host's own processor can exist. It loads nothing. */
INTERNAL bool omp2cl_may_have_accelerator(void);
