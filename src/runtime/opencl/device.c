/* Opens the device, gives it up and closes it. */
#include "core/process.h"
#include "core/signals.h"
#include "opencl/opencl.h"
#include "report/statistics.h"
#include "report/trace.h"
#include "team/cores.h"

omp2cl_device omp2cl_the_device;
static const omp2cl_device *running_device;
static char device_problem[200];

/* An integrated GPU may claim the host's memory and still work on a copy. */
static bool uses_host_memory_in_place(void) {
  size_t size = (size_t)page_size();
  void *page;
  if (posix_memalign(&page, size, size)) return false;
  volatile int *words = memset(page, 0, size);
  cl_mem buffer = omp2cl_create_buffer((long long)size, page);
  bool in_place = buffer != NULL;
  for (int round = 1; in_place && round <= 2; round++) {
    words[0] = round;
    in_place = omp2cl_copy_buffer(buffer, 0, buffer, sizeof(int), sizeof(int)) && omp2cl_finish() &&
               words[1] == round;
  }
  omp2cl_release_buffer(buffer);
  free(page);
  return in_place;
}

static const char *connect_device(omp2cl_device *device) {
  const char *problem = omp2cl_select_device(device);
  if (problem) return problem;
  const intptr_t properties[] = {CL_CONTEXT_PLATFORM, (intptr_t)omp2cl_cl.platform, 0};
  cl_int status;
  omp2cl_cl.context = omp2cl_cl.CreateContext(properties, 1, &omp2cl_cl.id, NULL, NULL, &status);
  if (!omp2cl_succeeded(status, "clCreateContext")) return omp2cl_last_failure();
  omp2cl_cl.queue = omp2cl_cl.CreateCommandQueue(omp2cl_cl.context, omp2cl_cl.id,
                                                 CL_QUEUE_PROFILING_ENABLE, &status);
  if (!omp2cl_succeeded(status, "clCreateCommandQueue")) {
    omp2cl_close_device();
    return omp2cl_last_failure();
  }
  if (device->shared_memory && !device->is_cpu)
    device->shared_memory = uses_host_memory_in_place();
  return NULL;
}

static void open_once(void) {
  double start = omp2cl_now();
  const char *problem = connect_device(&omp2cl_the_device);
  omp2cl_trace(TRACK_HOST, "start OpenCL", NULL, start, omp2cl_now(), 0);
  omp2cl_count_start_up(start);
  if (problem) {
    omp2cl_give_up_device(problem);
    return;
  }
  omp2cl_close_at_exit();
  __atomic_store_n(&running_device, &omp2cl_the_device, __ATOMIC_RELEASE);
}

static int open_and_count_cores(void) {
  omp2cl_without_signals(open_once);
  return running_device && running_device->is_cpu ? running_device->units : 0;
}

const omp2cl_device *omp2cl_start_device(void) {
  omp2cl_watch_blocks(); /* Before a driver allocates enough to pass for a busy program. */
  if (!running_device && !*device_problem) omp2cl_start_on_all_cores(open_and_count_cores);
  return running_device;
}

const omp2cl_device *omp2cl_running_device(void) {
  return __atomic_load_n(&running_device, __ATOMIC_ACQUIRE);
}

const char *omp2cl_device_problem(void) { return *device_problem ? device_problem : NULL; }

void omp2cl_give_up_device(const char *why) {
  if (!*device_problem) snprintf(device_problem, sizeof device_problem, "%s", why);
  __atomic_store_n(&running_device, NULL, __ATOMIC_RELEASE);
}

void omp2cl_close_device(void) {
  if (omp2cl_cl.queue) omp2cl_cl.ReleaseCommandQueue(omp2cl_cl.queue);
  if (omp2cl_cl.context) omp2cl_cl.ReleaseContext(omp2cl_cl.context);
  omp2cl_cl.queue = NULL;
  omp2cl_cl.context = NULL;
  __atomic_store_n(&running_device, NULL, __ATOMIC_RELEASE);
}

bool omp2cl_device_is_open(void) { return omp2cl_cl.context != NULL; }

void omp2cl_abandon_device(void) {
  if (omp2cl_cl.GetPlatformIDs) omp2cl_give_up_device("OpenCL cannot be used after fork");
  omp2cl_cl.context = NULL;
}
