/* Creates buffers, and enqueues kernels and copies. */
#include "opencl/opencl.h"
#include "report/statistics.h"

enum { LARGEST_STAGED = 16384, READ_ATTEMPTS = 3 };

/* Small writes are copied here, so that the host need not wait for the kernels ahead of them. */
static char write_stage[8 * LARGEST_STAGED];
static long long staged_bytes;

bool omp2cl_flush(void) { return omp2cl_cl.Flush(omp2cl_cl.queue) == CL_SUCCESS; }

bool omp2cl_run_untracked(cl_kernel kernel, size_t items, size_t group) {
  cl_int status = CL_INVALID_WORK_GROUP_SIZE;
  for (; group && status == CL_INVALID_WORK_GROUP_SIZE; group /= 2)
    status = omp2cl_cl.EnqueueNDRangeKernel(omp2cl_cl.queue, kernel, 1, NULL, &items, &group, 0,
                                            NULL, omp2cl_new_command("a running kernel", NULL));
  return omp2cl_was_queued(status, "clEnqueueNDRangeKernel") && omp2cl_drain_queue();
}

bool omp2cl_enqueue(const omp2cl_launch *launch) {
  const cl_event *held = omp2cl_holding_event();
  cl_int status = omp2cl_cl.EnqueueNDRangeKernel(
      omp2cl_cl.queue, launch->kernel, (cl_uint)launch->dimensions, NULL, launch->global,
      launch->local, held != NULL, held, omp2cl_new_command("a running kernel", launch));
  if (!omp2cl_was_queued(status, "clEnqueueNDRangeKernel")) return false;
  if (launch->state) launch->state->totals.launches++;
  return true;
}

static cl_mem buffer_with_flags(cl_ulong flags, long long size, void *host) {
  cl_int status;
  cl_mem buffer = omp2cl_cl.CreateBuffer(omp2cl_cl.context, flags, (size_t)size, host, &status);
  return omp2cl_succeeded(status, "clCreateBuffer") ? buffer : NULL;
}

cl_mem omp2cl_create_buffer(long long size, void *host) {
  return buffer_with_flags(CL_MEM_READ_WRITE | (host ? CL_MEM_USE_HOST_PTR : 0), size, host);
}

cl_mem omp2cl_create_read_only_buffer(long long size, void *host) {
  return buffer_with_flags(CL_MEM_READ_ONLY | CL_MEM_USE_HOST_PTR, size, host);
}

void omp2cl_release_buffer(cl_mem buffer) {
  if (buffer) omp2cl_cl.ReleaseMemObject(buffer);
}

/* Copies rows into the buffer from `from`, or if that is null, out of it to `into`. */
static bool enqueue_rows(cl_mem buffer, omp2cl_rows rows, const void *from, void *into, bool waits) {
  cl_event *event = omp2cl_new_command(from ? "a queued write" : "a queued read", NULL);
  cl_command_queue queue = omp2cl_cl.queue;
  size_t low = (size_t)rows.low, width = (size_t)rows.width, pitch = (size_t)rows.pitch;
  cl_int status;
  if (rows.count == 1) {
    status =
        from ? omp2cl_cl.EnqueueWriteBuffer(queue, buffer, waits, low, width, from, 0, NULL, event)
             : omp2cl_cl.EnqueueReadBuffer(queue, buffer, waits, low, width, into, 0, NULL, event);
  } else {
    const size_t corner[] = {low % pitch, low / pitch, 0}, box[] = {width, (size_t)rows.count, 1};
    const size_t start[3] = {0};
    status = from ? omp2cl_cl.EnqueueWriteBufferRect(queue, buffer, waits, corner, start, box, pitch,
                                                     0, width, 0, from, 0, NULL, event)
                  : omp2cl_cl.EnqueueReadBufferRect(queue, buffer, waits, corner, start, box, pitch,
                                                    0, width, 0, into, 0, NULL, event);
  }
  return omp2cl_was_queued(status, from ? "clEnqueueWriteBuffer" : "clEnqueueReadBuffer");
}

/* Some drivers refuse a rectangle unless its last row could be a whole pitch long, so these two go
 * on row by row. */
bool omp2cl_write_rows(cl_mem buffer, omp2cl_rows rows, const void *from) {
  long long size = rows.count * rows.width;
  bool staged = size <= LARGEST_STAGED;
  if (staged) {
    if (staged_bytes + size > (long long)sizeof write_stage && !omp2cl_drain_queue()) return false;
    if (omp2cl_queue_is_empty()) staged_bytes = 0;
    from = memcpy(write_stage + staged_bytes, from, (size_t)size);
    staged_bytes += size;
  }
  bool written = enqueue_rows(buffer, rows, from, NULL, !staged);
  if (!written && rows.count > 1) {
    written = true;
    for (long long at = 0; written && at < rows.count; at++)
      written = enqueue_rows(buffer, one_row(row_of(rows, at)),
                             (const char *)from + at * rows.width, NULL, !staged);
  }
  return written && (staged || omp2cl_retire_commands());
}

bool omp2cl_read_rows(cl_mem buffer, omp2cl_rows rows, void *into) {
  for (int attempt = 0; attempt < READ_ATTEMPTS; attempt++)
    if (enqueue_rows(buffer, rows, NULL, into, true)) return omp2cl_retire_commands();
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
  cl_int status = omp2cl_cl.EnqueueCopyBuffer(omp2cl_cl.queue, from, to, (size_t)from_offset,
                                              (size_t)to_offset, (size_t)size, 0, NULL,
                                              omp2cl_new_command("a queued copy", NULL));
  return omp2cl_was_queued(status, "clEnqueueCopyBuffer");
}
