/* Chooses where each execution of a loop runs, and learns from how that went. Everything but
 * omp2cl_negligible takes the runtime's lock itself. */
#pragma once

#include "device/device.h"

/* OpenMP does this much work in about the time that the quickest device takes to answer. */
#define NEGLIGIBLE_WORK 2e5

/* Pure, so all threads of a team agree. */
static inline bool omp2cl_negligible(const double *features) {
  return features[OMP2CL_F_AGREED] < NEGLIGIBLE_WORK;
}

typedef struct {
  double fraction; /* Of the iterations, for the device: 0 is OpenMP alone and 1 the device alone. */
  bool timed;   /* Run it with nothing else queued, wait for it, and report the times. */
  struct omp2cl_profile *profile;
  double work;
  bool needs_rendezvous; /* For the next execution, if a team runs the loop. */
  const char *why;       /* A literal, if the choice was reviewed just now. */
} omp2cl_choice;

typedef struct {
  bool failed;           /* The device could not run it, and nothing else here counts. */
  double seconds;        /* The whole execution by the wall clock, all that follows included. */
  bool was_native;       /* The host ran native kernels. */
  double inspection_seconds; /* Finding the bytes that it touches. */
  double build_seconds;  /* Building programs, or loading them from the cache. */
  double copy_seconds;   /* Moving data in either direction. */
  double kernel_seconds; /* From start to end of the kernels, by the device's own clock. */
  double host_seconds;   /* OpenMP's part of a split. */
  double lag_seconds;    /* From the end of that part to the end of the whole. */
} omp2cl_outcome;

/* Follows OMP2CL_OFFLOAD and OMP2CL_SPLIT too. It starts the device only once that is earned.
 * `native_bytes` is the vector width of the loop's native kernels, or 0 if it has none to run. */
INTERNAL omp2cl_choice omp2cl_decide(const omp2cl_loop *loop, omp2cl_value *v,
                                     const double *features, int native_bytes, bool in_team);
/* In place of omp2cl_decide, for an execution that a team runs on the host with no rendezvous. */
INTERNAL omp2cl_choice omp2cl_note_bypassed(const omp2cl_loop *loop, omp2cl_value *v,
                                           const double *features, int native_bytes);
/* After a timed execution on either side, and after any failure. */
INTERNAL void omp2cl_observe(const omp2cl_choice *choice, const omp2cl_outcome *outcome);
/* Whether to permute an array on the device for a loop that makes this many accesses to it. */
INTERNAL bool omp2cl_reorder_pays(const omp2cl_loop *loop, double elements, double accesses);
