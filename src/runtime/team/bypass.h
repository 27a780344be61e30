/* Lets a team skip the rendezvous for as long as a loop stays on the host. A rendezvous is a
 * barrier, and one before a `nowait` loop can halve the speed of a pipelined program. All threads
 * get the same answer for the same execution, though they come at different times. Nothing here
 * needs the runtime's lock. */
#pragma once

#include "core/base.h"

/* With all zeros, every execution has a rendezvous. */
typedef struct {
  bool locked;
  double ceiling; /* Executions with less work skip the rendezvous. */
  int waiting;    /* Threads that were sent to the rendezvous and have not left. */
  bool rendezvous_requested;  /* The ceiling should drop to zero as soon as that is safe. */
  bool irregular; /* Different teams have come, so that will never be safe. */
  bool released;  /* Every execution skips it, because a thread gave up waiting. */
  int timeouts; /* In a row. */
  int size;
  struct omp2cl_member *members; /* For each thread number. */
} omp2cl_bypass;

/* Every thread calls this with the same `work`. If it returns true, call omp2cl_leave_bypass
 * later. */
INTERNAL bool omp2cl_needs_rendezvous(omp2cl_bypass *bypass, double work);
INTERNAL void omp2cl_leave_bypass(omp2cl_bypass *bypass);
typedef enum { ARRIVALS_INCOMPLETE, ARRIVALS_COMPLETE, ARRIVALS_RELEASED } omp2cl_arrivals;
/* Whether the rest of the team has arrived. A thread that `gives_up` on an incomplete team cancels
 * this rendezvous and later ones, until omp2cl_request_rendezvous. */
INTERNAL omp2cl_arrivals omp2cl_poll_arrivals(omp2cl_bypass *bypass, bool gives_up);
/* For thread 0, in a rendezvous: later executions with less work than this may skip it. */
INTERNAL void omp2cl_open_bypass(omp2cl_bypass *bypass, double ceiling);
/* Ends the bypass as soon as that is safe. */
INTERNAL void omp2cl_request_rendezvous(omp2cl_bypass *bypass);
