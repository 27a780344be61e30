/* Lets a team pass a loop without meeting, for as long as the loop stays on the host. A meeting is a
 * barrier, and one before a `nowait` loop can cost a pipelined program half its speed. All threads
 * must get the same answer for the same execution, though they come at different times. None of
 * these needs the runtime's lock. */
#ifndef OMP2CL_GATE_H
#define OMP2CL_GATE_H

#include "base.h"

/* All zeros is a gate at which every team meets. */
typedef struct {
  bool locked;
  double ceiling; /* Executions with less work pass. */
  int meeting;    /* Threads that have been told to meet, and have not left. */
  bool recalled;  /* The ceiling should drop to zero as soon as that is safe. */
  bool irregular; /* More than one set of threads has come, so it never will be. */
  bool released;  /* Every execution passes, because a thread gave up waiting. */
  int failed_roll_calls; /* In a row. */
  int size;
  struct omp2cl_seat *seats; /* For each thread number. */
} omp2cl_gate;

/* Every thread calls this, with a `work` on which they agree. If it must meet, it later leaves. */
INTERNAL bool omp2cl_must_meet(omp2cl_gate *gate, double work);
INTERNAL void omp2cl_leave_gate(omp2cl_gate *gate);
typedef enum { ROLL_INCOMPLETE, ROLL_COMPLETE, ROLL_RELEASED } omp2cl_roll;
/* For a thread that must meet: has its team come? A thread that `gives_up` on an incomplete team
 * releases all of it from this meeting and later ones, until it is recalled. */
INTERNAL omp2cl_roll omp2cl_call_roll(omp2cl_gate *gate, bool gives_up);
/* For thread 0, during a meeting: later executions with less work than this may pass. */
INTERNAL void omp2cl_open_gate(omp2cl_gate *gate, double ceiling);
/* Asks that the team meet again. */
INTERNAL void omp2cl_recall_team(omp2cl_gate *gate);

#endif
