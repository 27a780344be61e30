/* The one device that a process uses, and what the decision needs to know about it. OpenCL calls,
 * and every function here but omp2cl_running_device, need the runtime's lock. */
#ifndef OMP2CL_DEVICE_H
#define OMP2CL_DEVICE_H

#include "opencl.h"

typedef struct {
  cl_platform_id platform;
  cl_device_id id;
  cl_context context;
  cl_command_queue queue; /* In order, with profiling. */
  char name[128], platform_name[128], version[128], driver[128];
  bool is_gpu;        /* Runs the GPU variants: anything but a plain CPU. */
  bool is_cpu;        /* Competes with OpenMP for the host's cores. */
  bool shared_memory; /* Kernels use the host's memory in place. */
  bool fp64, atomics64, exact_division;
  int units, megahertz, vector_bytes;
  long long memory, largest_buffer, local_memory, largest_group;
} omp2cl_device;

/* The lock is recursive. */
INTERNAL void omp2cl_lock(void);
INTERNAL void omp2cl_unlock(void);

/* Loads OpenCL and opens the device on first use. Null if there is none, or it has been given up.
 */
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

/* Whether the call succeeded; if not, omp2cl_last_failure describes it. */
INTERNAL bool omp2cl_succeeded(cl_int status, const char *function);
INTERNAL const char *omp2cl_last_failure(void);

/* Builds the lines, through the binary cache. Null on failure. The caller releases the program. */
INTERNAL cl_program omp2cl_build(const char *const *lines, int count, const char *what);
/* Waits for all queued work. False if any has ever failed while running. */
INTERNAL bool omp2cl_finish(void);

typedef struct {
  double touched, written; /* Bytes that the loop may access, and may write. */
  double to_device;        /* Bytes that running it on the device would send first. */
  double to_host;          /* Bytes that running it on the host would fetch first. */
  int span_count;          /* The spans of its largest arrays, to tell which loops share data. */
  struct {
    long long low, high;
  } spans[8];
  bool built; /* One of its variants is compiled in this process. */
} omp2cl_traffic;

/* Runs the inspector on prepared values; false if it refuses. It does not start the device. */
INTERNAL bool omp2cl_measure_traffic(const omp2cl_loop *loop, omp2cl_value *v,
                                     omp2cl_traffic *traffic);
/* All time spent so far copying this loop's data, fetches that the host forced later included. */
INTERNAL double omp2cl_copy_seconds(const omp2cl_loop *loop);

#endif
