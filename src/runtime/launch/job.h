/* One attempt to run some iterations of a loop on the device. Needs the lock and a running device.
 */
#pragma once

#include "memory/buffers.h"
#include "memory/checkpoint.h"
#include "memory/residency.h"
#include "team/rendezvous.h"

/* ---- programs.c: the built form of a variant ---- */

typedef struct {
  omp2cl_kernel_handle handle;
  omp2cl_kernel_limits limits;
} omp2cl_built_kernel;

typedef struct omp2cl_program {
  bool tried, has_run;
  long long special; /* The value that it is specialised for, or 0. */
  omp2cl_program_handle handle; /* Null if it did not build. */
  int kernel_count;
  omp2cl_built_kernel *kernels;
} omp2cl_program;

/* Builds it on first use. Null if it does not build. */
INTERNAL omp2cl_program *omp2cl_program_of(const omp2cl_loop *loop, int variant,
                                           const omp2cl_value *v);
/* If it came from a cached binary, has its next use build it from source. */
INTERNAL bool omp2cl_rebuild_from_source(omp2cl_program *program);
INTERNAL void omp2cl_release_programs(void);

/* ---- job.c ---- */

/* Unless it is JOB_RAN, the loop's data is fit for running the same iterations again. */
typedef enum { JOB_RAN, JOB_TOO_LARGE, JOB_REFUSED, JOB_TRAPPED } omp2cl_job_status;

typedef struct {
  /* The request. */
  const omp2cl_loop *loop;
  omp2cl_value *v;
  const omp2cl_footprint *footprint;
  bool keep;                     /* Leave what it writes on the device. */
  bool delivers_late;            /* Its totals may wait for omp2cl_deliver_results. */
  bool takes_cores;              /* Wait for it, with OpenMP's idle threads asleep. */
  const omp2cl_value *host_part; /* Iterations for OpenMP to run meanwhile, or null. */
  omp2cl_rendezvous *rendezvous;       /* The team that would run them, or null. */

  /* The answer. */
  const char *reason; /* Why it did not run. */
  bool failed;        /* A call to the device did, in the last attempt. */
  bool host_part_ran;
  double host_seconds, host_ended;

  /* Its resources. */
  omp2cl_state *state;
  const omp2cl_variant *variant;
  omp2cl_program *program;
  omp2cl_buffer *temporaries, placeholder;
  int first_kernel; /* Those before it have left their work in the temporaries. */
} omp2cl_job;

#define OPERANDS(job) (&(omp2cl_operands){(job)->loop, (job)->v, (job)->footprint, (job)->variant})

/* A job must have its variant. */
static inline bool may_trap(const omp2cl_job *job) {
  return job->loop->flags & OMP2CL_LOOP_TRAPS ||
         (job->footprint->window_count && job->variant->trap >= 0);
}

INTERNAL omp2cl_job_status omp2cl_run_job(omp2cl_job *job);

/* variants.c: plans, builds and sets the best variant that can run; JOB_RAN if there is one. */
INTERNAL omp2cl_job_status omp2cl_choose_variant(omp2cl_job *job);

/* launch.c: the size of a kernel's work-groups in one dimension. `limits` is null until it is built. */
INTERNAL long long omp2cl_group_size(const omp2cl_kernel *kernel, const omp2cl_kernel_limits *limits,
                                     const omp2cl_value *v, int dimension);
/* Sets the arguments of one of the variant's kernels and enqueues it. */
INTERNAL bool omp2cl_launch_kernel(const omp2cl_job *job, int kernel);
INTERNAL bool omp2cl_takes_result(const omp2cl_job *job, int kernel);
/* Whether it is a result memory that no kernel takes, since the host folds into it. */
INTERNAL bool omp2cl_stays_on_host(const omp2cl_job *job, int memory);

/* reorder.c: why a planned variant should not have its layouts now, or null. */
INTERNAL const char *omp2cl_why_not_reorder(const omp2cl_job *job, int variant);

/* ---- recovery.c ---- */

/* The remedies that a job has tried. Each is tried once. */
typedef struct {
  bool made_room, rebuilt;
} omp2cl_remedies;

/* After an attempt has failed and been undone: whether another might now succeed. */
INTERNAL bool omp2cl_recover(omp2cl_job *job, omp2cl_remedies *tried);

/* ---- undo.c: what it takes to run a job's iterations again after its kernels have started ---- */

typedef struct {
  omp2cl_buffer_handle original;
  long long offset, size;
  omp2cl_buffer copy;
} omp2cl_backup;

typedef struct {
  bool possible;
  bool held;           /* No kernel starts until all are enqueued. */
  omp2cl_ranges fresh; /* Written ranges of which the host has the old contents. */
  omp2cl_checkpoint data;
  omp2cl_snapshot results;
  omp2cl_private_copy *private_copies;
  omp2cl_backup *backups;
  int backup_count;
} omp2cl_undo;

INTERNAL bool omp2cl_prepare_undo(omp2cl_undo *undo, const omp2cl_job *job);
/* `started` says whether any kernel was enqueued. Ends the program if data is lost. */
INTERNAL void omp2cl_arrivals_back(omp2cl_undo *undo, const omp2cl_job *job, bool started);
/* The job has run, and its kernels have finished if it has private copies. */
INTERNAL void omp2cl_commit(omp2cl_undo *undo);
INTERNAL void omp2cl_free_undo(omp2cl_undo *undo);
