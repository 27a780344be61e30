/* Follows every command to its end. Only its event tells whether it ran: the call that queued it
 * has long returned, and some drivers come back from clFinish early, or with no error. */
#include "opencl/opencl.h"
#include "report/statistics.h"
#include "report/trace.h"
#include "team/throttle.h"

#include <time.h>

typedef struct {
  cl_event event;
  const char *what; /* For the message if it fails. */
  bool is_kernel;
  omp2cl_state *state;
  char name[40];
  double enqueued;
} command_in_flight;

enum { MOST_IN_FLIGHT = 256, FAILED_WAITS = 3 };
static command_in_flight *in_flight;
static int in_flight_count, in_flight_room, first_held;
static cl_event hold_event;
static bool a_command_was_lost;
static double all_kernel_seconds;

/* CL_COMPLETE, or an error. */
static cl_int await_event(cl_event event) {
  for (int failures = 0;;) {
    cl_int status = CL_COMPLETE;
    cl_int error = omp2cl_cl.GetEventInfo(event, CL_EVENT_COMMAND_EXECUTION_STATUS, sizeof status,
                                          &status, NULL);
    if (!error && status <= CL_COMPLETE) return status;
    if (!error) error = omp2cl_cl.WaitForEvents(1, &event);
    if (error && ++failures == FAILED_WAITS) return error;
    nanosleep(&(struct timespec){0, 20000}, NULL);
  }
}

static void charge_kernel(const command_in_flight *kernel, double busy_until, double now) {
  omp2cl_period run = omp2cl_time_of(kernel->event, kernel->enqueued, now);
  if (run.end <= run.start) run = (omp2cl_period){most(kernel->enqueued, busy_until), now};
  all_kernel_seconds += run.end - run.start;
  omp2cl_count_kernel(kernel->state, run.end - run.start, run.end);
  omp2cl_trace(TRACK_KERNELS, kernel->state ? kernel->state->place : kernel->name, kernel->name,
               run.start, run.end, 0);
}

bool omp2cl_retire_commands(void) {
  for (int at = 0; at < in_flight_count; at++)
    a_command_was_lost |= !omp2cl_succeeded(await_event(in_flight[at].event), in_flight[at].what);
  if (!in_flight_count) return !a_command_was_lost;
  double now = omp2cl_now(), busy_until = 0;
  const command_in_flight *last = &in_flight[in_flight_count - 1];
  omp2cl_check_device_timer(last->event, last->enqueued, now);
  for (int at = 0; at < in_flight_count; at++) {
    if (in_flight[at].is_kernel) {
      charge_kernel(&in_flight[at], busy_until, now);
      busy_until = now;
    }
    omp2cl_cl.ReleaseEvent(in_flight[at].event);
  }
  in_flight_count = 0;
  return !a_command_was_lost;
}

bool omp2cl_drain_queue(void) {
  double start = in_flight_count ? omp2cl_now() : 0, busy = all_kernel_seconds;
  /* A second call tells a passing failure from a lost device. */
  if (omp2cl_cl.queue && omp2cl_cl.Finish(omp2cl_cl.queue))
    a_command_was_lost |= !omp2cl_succeeded(omp2cl_cl.Finish(omp2cl_cl.queue), "clFinish");
  bool is_whole = omp2cl_retire_commands();
  if (start > 0) {
    omp2cl_note_delay(omp2cl_now() - start - (all_kernel_seconds - busy));
    omp2cl_count_wait(start);
  }
  return is_whole;
}

bool omp2cl_finish(void) {
  if (!omp2cl_cl.context) return true;
  a_command_was_lost |= !omp2cl_map_outputs();
  return omp2cl_drain_queue();
}

bool omp2cl_queue_is_empty(void) { return !in_flight_count; }

cl_event *omp2cl_new_command(const char *what, const omp2cl_launch *launch) {
  if (in_flight_count >= MOST_IN_FLIGHT && !hold_event) omp2cl_drain_queue();
  if (in_flight_count == in_flight_room) {
    in_flight_room += MOST_IN_FLIGHT;
    in_flight = omp2cl_reallocate(in_flight, (size_t)in_flight_room, sizeof *in_flight);
  }
  command_in_flight *command = &in_flight[in_flight_count];
  *command = (command_in_flight){.what = what,
                                 .is_kernel = launch != NULL,
                                 .state = launch ? launch->state : NULL,
                                 .enqueued = omp2cl_now()};
  if (launch && omp2cl_get_settings()->trace)
    snprintf(command->name, sizeof command->name, "%s", launch->name);
  return &command->event;
}

bool omp2cl_was_queued(cl_int status, const char *function) {
  if (!omp2cl_succeeded(status, function)) return false;
  in_flight_count++;
  return true;
}

const cl_event *omp2cl_holding_event(void) { return hold_event ? &hold_event : NULL; }

bool omp2cl_hold_kernels(void) {
  a_command_was_lost |= !omp2cl_map_outputs();
  if (in_flight_count >= MOST_IN_FLIGHT) omp2cl_drain_queue();
  /* What is ahead of the held kernels must be able to end without them. */
  if (in_flight_count) omp2cl_flush();
  cl_int status;
  first_held = in_flight_count;
  hold_event = omp2cl_cl.CreateUserEvent(omp2cl_cl.context, &status);
  return omp2cl_succeeded(status, "clCreateUserEvent");
}

void omp2cl_let_kernels_go(void) {
  if (!hold_event) return;
  if (!omp2cl_succeeded(omp2cl_cl.SetUserEventStatus(hold_event, CL_COMPLETE),
                        "clSetUserEventStatus"))
    omp2cl_fatal("the device is stuck: %s", omp2cl_last_failure());
  omp2cl_cl.ReleaseEvent(hold_event);
  hold_event = NULL;
}

/* The kernels are left waiting for ever, and their queue is not touched again, even to release it.
 * Setting their event to an error would leave it to the driver what becomes of the whole context. */
void omp2cl_cancel_kernels(void) {
  if (!hold_event) return;
  if (in_flight_count == first_held) {
    omp2cl_let_kernels_go();
    return;
  }
  omp2cl_give_up_device(omp2cl_last_failure());
  in_flight_count = first_held;
  omp2cl_cl.queue = NULL;
  hold_event = NULL;
}
