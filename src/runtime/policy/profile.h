/* What the predictor has measured of each loop at each size, in this run and in earlier ones. These
 * functions need the runtime's lock. */
#pragma once

#include "memory/footprint.h"
#include "policy/machine.h"
#include "policy/model.h"
#include "report/statistics.h"

typedef enum { SIDE_HOST, SIDE_DEVICE, SIDE_SPLIT, SIDES } omp2cl_side;

/* The part of a profile that is stored between runs. Its layout is the file's format. */
typedef struct {
  uint64_t loop;  /* A hash of its id. */
  uint64_t group; /* Equal for loops that share data on a discrete device. */
  int size;       /* The binary exponent of the work. */
  double work;
  omp2cl_series rates[SIDES]; /* Seconds for each unit of work; for the device, in kernels alone. */
  double overhead;            /* The least seconds that a launch took beyond kernels and copies. */
  omp2cl_series waits;        /* Seconds that launches took beyond that. */
  omp2cl_series copies;       /* Seconds of copying for each execution, once data has settled. */
  omp2cl_series upkeep;       /* Seconds of checks in the host code after a launch, copies apart. */
  double move_seconds;        /* Of the copies and checks around a run's first launch. */
  double fraction;               /* The device's part when the loop is split. */
  double host_guess, speedup; /* Predictions, for sides that have not been timed. */
  double bytes, build_seconds;
  double past_calls[2]; /* Executions in the last two runs. */
  int failed_trials;
  int runs_unchecked; /* Since the device was last timed. */
  bool probed;      /* The host's rate is from a few iterations, or from another size. */
  bool compiled;    /* Its kernels are in the cache. */
  bool resides;     /* Its data can stay on the device between executions. */
  bool splits;      /* It may run on both sides at once. */
  bool indivisible; /* A split was refused: its partitions overlap, or it is too long. */
  bool failed;      /* The device could not run it last time. */
} omp2cl_history;

/* A fair trial of a side has this many timings, and outlasts the spinning of idle OpenMP threads.
 */
enum { TRIAL_TIMINGS = 3 };
#define TRIAL_LENGTH 0.02

typedef struct omp2cl_profile {
  omp2cl_history history;
  struct omp2cl_profile *next, *next_in_bucket;
  const omp2cl_loop *loop; /* Null until this run reaches it. Its library may be gone by exit. */
  int line;
  double attributes[ATTRIBUTE_COUNT], iterations;
  int native_bytes;      /* The vector width of its native kernels, or 0. */
  double native_gain;    /* How many times faster they are predicted to make the host; at least 1. */
  double calls, repeats; /* Executions so far, and how many the host code is sure to ask for. */
  double next_timed;     /* The execution to time next. */
  struct {
    double time, calls;
  } reviewed;
  omp2cl_series periods; /* Seconds from one execution to the next, all other code included. */
  int timings[SIDES];    /* In this run. */
  omp2cl_side side;
  struct {
    bool open;     /* The loop stays on `side` until that has been measured fairly. */
    bool doubtful; /* It was expected to lose. */
    int timings;
    double since, seconds;
  } trial;
  double moved_at; /* When it last changed sides in this run; 0 if it has not. */
  double switching_cost; /* Seconds spent on a change of side that has not yet paid off. */
  bool built;    /* This run has its kernels, from this size or another. */
  bool wants_rendezvous;  /* It should move, which takes a rendezvous of its team. */
  bool launched; /* At this size. */
  double first_rate;        /* Of this run's first launch. */
  double copied, copied_at; /* The loop's copying time, and `calls`, at its last timed launch. */
  omp2cl_traffic traffic;   /* From the latest inspection; for discrete devices only. */
  int inspections;
  double detour_bytes; /* What moves for each execution if it alone stays on the host. */
} omp2cl_profile;

/* The run as a whole. */
typedef struct {
  double spent; /* The switching costs, in seconds, that have not paid off. */
  double launch_seconds; /* The least overhead of any launch in this run. */
  bool compiler_is_loaded;
  double began;
  int threads;
} omp2cl_run_profile;

/* The entry for a loop at the size of `work`. The first call reads what earlier runs left. */
INTERNAL omp2cl_profile *omp2cl_profile_of(const omp2cl_loop *loop, double work);
/* All entries, linked by `next`. */
INTERNAL omp2cl_profile *omp2cl_profiles(void);
#define EACH_PROFILE(each) for (omp2cl_profile *each = omp2cl_profiles(); each; each = each->next)
INTERNAL omp2cl_run_profile *omp2cl_this_run(void);
/* Its change of side has paid off, so the cost no longer counts against the budget for trials. */
INTERNAL void omp2cl_refund(omp2cl_profile *entry);
/* Drops what was measured of one loop's kernels. */
INTERNAL void omp2cl_forget_kernels(omp2cl_history *history);
/* Drops all that was measured on a device, for the program now has a different one. */
INTERNAL void omp2cl_forget_device(void);
/* Whether `omp2cl train` is running this program: nothing is remembered, and all is timed. */
INTERNAL bool omp2cl_sampling(void);
