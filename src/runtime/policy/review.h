/* Compares a loop's projected costs, and says on which side it should run. Needs the lock. */
#pragma once

#include "policy/projection.h"

typedef struct {
  omp2cl_side side;
  const char *why;
  double switching_cost;  /* Seconds that the run loses if this move proves wrong. */
  bool is_trial; /* The side is expected to lose, and is only being tried. */
  bool alone;    /* The loops of its group stay where they are. */
} omp2cl_decision;

INTERNAL omp2cl_decision omp2cl_review(const omp2cl_profile *entry);
/* Seconds that the run may still lose to trials. */
INTERNAL double omp2cl_trial_budget(void);
/* Whether a loop that moves with the entry is on the device, wholly or in part. */
INTERNAL bool omp2cl_has_offloaded_companion(const omp2cl_profile *entry);
