/* Enqueues commands, and follows kernels to their end to learn their time and whether they failed.
 */
#include "opencl/opencl.h"
#include "report/statistics.h"
#include "report/trace.h"

typedef struct {
  cl_event event;
  omp2cl_state *state;
  char name[40];
  double enqueued;
} kernel_in_flight;

enum { MOST_IN_FLIGHT = 256, LARGEST_STAGED = 16384, READ_ATTEMPTS = 3 };
static kernel_in_flight in_flight[MOST_IN_FLIGHT];
static int in_flight_count, first_held;
static cl_event hold_event;
static bool a_command_was_lost;

/* Small writes are copied here, so that the host need not wait for the kernels ahead of them. */
static char write_stage[8 * LARGEST_STAGED];
static long long staged_bytes;

static double event_seconds(cl_event event, cl_uint what) {
  cl_ulong nanoseconds = 0;
  return omp2cl_cl.GetEventProfilingInfo(event, what, sizeof nanoseconds, &nanoseconds, NULL)
             ? 0
             : 1e-9 * (double)nanoseconds;
}

static void retire_kernel(const kernel_in_flight *kernel) {
  cl_int status = CL_COMPLETE;
  omp2cl_cl.GetEventInfo(kernel->event, CL_EVENT_COMMAND_EXECUTION_STATUS, sizeof status, &status,
                         NULL);
  if (status < 0) a_command_was_lost |= !omp2cl_succeeded(status, "a running kernel");
  double start = event_seconds(kernel->event, CL_PROFILING_COMMAND_START);
  double seconds = event_seconds(kernel->event, CL_PROFILING_COMMAND_END) - start;
  if (kernel->state && seconds > 0) kernel->state->totals.kernel_seconds += seconds;
  if (omp2cl_get_settings()->trace) {
    start += kernel->enqueued - event_seconds(kernel->event, CL_PROFILING_COMMAND_QUEUED);
    omp2cl_trace(TRACK_KERNELS, kernel->state ? kernel->state->place : kernel->name, kernel->name,
                 start, start + seconds, 0);
  }
  omp2cl_cl.ReleaseEvent(kernel->event);
}

/* Call when the queue is empty. */
static bool retire_all(void) {
  for (int at = 0; at < in_flight_count; at++) retire_kernel(&in_flight[at]);
  in_flight_count = 0;
  staged_bytes = 0;
  return !a_command_was_lost;
}

bool omp2cl_finish(void) {
  if (!omp2cl_cl.context) return true;
  /* A second call tells a passing failure from a lost device. */
  if (omp2cl_cl.Finish(omp2cl_cl.queue))
    a_command_was_lost |= !omp2cl_succeeded(omp2cl_cl.Finish(omp2cl_cl.queue), "clFinish");
  return retire_all();
}

bool omp2cl_flush(void) { return omp2cl_cl.Flush(omp2cl_cl.queue) == CL_SUCCESS; }

bool omp2cl_run_untracked(cl_kernel kernel, size_t items, size_t group) {
  return !omp2cl_cl.EnqueueNDRangeKernel(omp2cl_cl.queue, kernel, 1, NULL, &items, &group, 0, NULL,
                                         NULL) &&
         !omp2cl_cl.Finish(omp2cl_cl.queue);
}

bool omp2cl_enqueue(const omp2cl_launch *launch) {
  if (in_flight_count == MOST_IN_FLIGHT && !omp2cl_finish()) return false;
  kernel_in_flight *kernel = &in_flight[in_flight_count];
  *kernel = (kernel_in_flight){.state = launch->state};
  if (omp2cl_get_settings()->trace) {
    snprintf(kernel->name, sizeof kernel->name, "%s", launch->name);
    kernel->enqueued = omp2cl_now();
  }
  cl_int status = omp2cl_cl.EnqueueNDRangeKernel(
      omp2cl_cl.queue, launch->kernel, (cl_uint)launch->dimensions, NULL, launch->global,
      launch->local, hold_event != NULL, hold_event ? &hold_event : NULL, &kernel->event);
  if (!omp2cl_succeeded(status, "clEnqueueNDRangeKernel")) return false;
  in_flight_count++;
  if (launch->state) launch->state->totals.launches++;
  return true;
}

cl_mem omp2cl_create_buffer(long long size, void *host) {
  cl_int status;
  cl_ulong flags = CL_MEM_READ_WRITE | (host ? CL_MEM_USE_HOST_PTR : 0);
  cl_mem buffer = omp2cl_cl.CreateBuffer(omp2cl_cl.context, flags, (size_t)size, host, &status);
  return omp2cl_succeeded(status, "clCreateBuffer") ? buffer : NULL;
}

void omp2cl_release_buffer(cl_mem buffer) {
  if (buffer) omp2cl_cl.ReleaseMemObject(buffer);
}

/* Copies rows into the buffer from `from`, or if that is null, out of it to `into`. */
static cl_int enqueue_rows(cl_mem buffer, omp2cl_rows rows, const void *from, void *into, bool waits) {
  cl_command_queue queue = omp2cl_cl.queue;
  size_t low = (size_t)rows.low, width = (size_t)rows.width, pitch = (size_t)rows.pitch;
  if (rows.count == 1)
    return from ? omp2cl_cl.EnqueueWriteBuffer(queue, buffer, waits, low, width, from, 0, NULL, NULL)
                : omp2cl_cl.EnqueueReadBuffer(queue, buffer, waits, low, width, into, 0, NULL, NULL);
  const size_t corner[] = {low % pitch, low / pitch, 0}, box[] = {width, (size_t)rows.count, 1};
  const size_t start[3] = {0};
  return from ? omp2cl_cl.EnqueueWriteBufferRect(queue, buffer, waits, corner, start, box, pitch, 0,
                                                 width, 0, from, 0, NULL, NULL)
              : omp2cl_cl.EnqueueReadBufferRect(queue, buffer, waits, corner, start, box, pitch, 0,
                                                width, 0, into, 0, NULL, NULL);
}

/* Some drivers refuse a rectangle unless its last row could be a whole pitch long, so these two go
 * on row by row. */
bool omp2cl_write_rows(cl_mem buffer, omp2cl_rows rows, const void *from) {
  long long size = rows.count * rows.width;
  bool staged = size <= LARGEST_STAGED;
  if (staged) {
    if (staged_bytes + size > (long long)sizeof write_stage && !omp2cl_finish()) return false;
    from = memcpy(write_stage + staged_bytes, from, (size_t)size);
    staged_bytes += size;
  }
  if (omp2cl_succeeded(enqueue_rows(buffer, rows, from, NULL, !staged), "clEnqueueWriteBuffer"))
    return true;
  bool written = rows.count > 1;
  for (long long at = 0; written && at < rows.count; at++)
    written = !enqueue_rows(buffer, one_row(row_of(rows, at)),
                             (const char *)from + at * rows.width, NULL, !staged);
  return written;
}

bool omp2cl_read_rows(cl_mem buffer, omp2cl_rows rows, void *into) {
  for (int attempt = 0; attempt < READ_ATTEMPTS; attempt++)
    if (omp2cl_succeeded(enqueue_rows(buffer, rows, NULL, into, true), "clEnqueueReadBuffer"))
      return retire_all();
  bool read = rows.count > 1;
  for (long long at = 0; read && at < rows.count; at++)
    read = omp2cl_read_rows(buffer, one_row(row_of(rows, at)), (char *)into + at * rows.width);
  return read;
}

bool omp2cl_write_buffer(cl_mem buffer, long long offset, long long size, const void *from) {
  return omp2cl_write_rows(buffer, one_row((omp2cl_range){offset, offset + size}), from);
}

bool omp2cl_read_buffer(cl_mem buffer, long long offset, long long size, void *into) {
  return omp2cl_read_rows(buffer, one_row((omp2cl_range){offset, offset + size}), into);
}

bool omp2cl_copy_buffer(cl_mem from, long long from_offset, cl_mem to, long long to_offset,
                        long long size) {
  return omp2cl_succeeded(omp2cl_cl.EnqueueCopyBuffer(omp2cl_cl.queue, from, to, (size_t)from_offset,
                                                      (size_t)to_offset, (size_t)size, 0, NULL, NULL),
                          "clEnqueueCopyBuffer");
}

bool omp2cl_hold_kernels(int count) {
  if (in_flight_count + count > MOST_IN_FLIGHT && !omp2cl_finish()) return false;
  cl_int status;
  first_held = in_flight_count;
  hold_event = omp2cl_cl.CreateUserEvent(omp2cl_cl.context, &status);
  return omp2cl_succeeded(status, "clCreateUserEvent");
}

static void decide_held_kernels(cl_int status) {
  if (!omp2cl_succeeded(omp2cl_cl.SetUserEventStatus(hold_event, status), "clSetUserEventStatus"))
    omp2cl_fatal("the device is stuck: %s", omp2cl_last_failure());
  omp2cl_cl.ReleaseEvent(hold_event);
  hold_event = NULL;
}

void omp2cl_let_kernels_go(void) {
  if (hold_event) decide_held_kernels(CL_COMPLETE);
}

void omp2cl_cancel_kernels(void) {
  if (!hold_event) return;
  if (first_held) omp2cl_cl.WaitForEvents(1, &in_flight[first_held - 1].event);
  decide_held_kernels(-1);
  while (in_flight_count > first_held) omp2cl_cl.ReleaseEvent(in_flight[--in_flight_count].event);
}
