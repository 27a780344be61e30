/* What the predictor has measured of each loop at each size, in this run and in earlier ones. These
 * functions need the runtime's lock. */
#ifndef OMP2CL_EXPERIENCE_H
#define OMP2CL_EXPERIENCE_H

#include "machine.h"
#include "model.h"

typedef enum { SIDE_HOST, SIDE_DEVICE, SIDE_SPLIT, SIDES } omp2cl_side;

/* The part of an experience that outlives the run. */
typedef struct {
  uint64_t loop;  /* A hash of its id. */
  uint64_t group; /* Equal for loops that share data on a discrete device. */
  int size;       /* The binary exponent of the work. */
  double work;
  omp2cl_series rates[SIDES]; /* Seconds for each unit of work; for the device, in kernels alone. */
  double overhead;            /* The least seconds that a launch took beyond kernels and copies. */
  omp2cl_series waits;        /* Seconds that launches took beyond that. */
  omp2cl_series copies;       /* Seconds of copying for each execution, once data has settled. */
  double share;               /* The device's part when the loop is split. */
  double host_guess, speedup; /* Predictions, for sides that have not been timed. */
  double bytes, build_seconds;
  double past_calls[2]; /* Executions in the last two runs. */
  double regret;        /* Seconds that earlier runs would have saved with compiled kernels. */
  int failed_trials;
  int runs_unchecked; /* Since the device was last timed. */
  bool probed;      /* The host's rate is from a few iterations, or from another size. */
  bool compiled;    /* Its kernels are in the cache. */
  bool resides;     /* Its data can stay on the device between executions. */
  bool splits;      /* It may run on both sides at once. */
  bool indivisible; /* A split was refused: its shares overlap, or it is too long. */
  bool failed;      /* The device could not run it last time. */
} omp2cl_lore;

/* A fair trial of a side has this many timings, and outlasts the spinning of idle OpenMP threads.
 */
enum { TRIAL_TIMINGS = 3 };
#define TRIAL_LENGTH 0.02

typedef struct omp2cl_experience {
  omp2cl_lore lore;
  struct omp2cl_experience *next, *next_in_bucket;
  const omp2cl_loop *loop; /* Null until this run reaches it. Its library may be gone by exit. */
  int line;
  double attributes[ATTRIBUTE_COUNT], iterations;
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
  double stake; /* Seconds put on a move that has not yet proved right. */
  bool built;    /* This run has its kernels, from this size or another. */
  bool recalls;  /* A review without its team has found that it should move. */
  bool launched; /* At this size. */
  double first_rate;        /* Of this run's first launch. */
  double copied, copied_at; /* The loop's copying time, and `calls`, at its last timed launch. */
  omp2cl_traffic traffic;   /* The latest inspector, made for discrete devices only. */
  int inspectors;
  double detour_bytes; /* What moves for each execution if it alone stays on the host. */
} omp2cl_experience;

/* The run as a whole. */
typedef struct {
  double spent; /* Seconds staked on moves that have not proved right. */
  double launch_seconds; /* The least overhead of any launch in this run. */
  bool compiler_is_loaded;
  double began;
  int threads;
} omp2cl_ledger;

/* The entry for a loop at the size of `work`. The first call reads what earlier runs left. */
INTERNAL omp2cl_experience *omp2cl_experience_of(const omp2cl_loop *loop, double work);
/* All entries, linked by `next`. */
INTERNAL omp2cl_experience *omp2cl_experiences(void);
INTERNAL omp2cl_ledger *omp2cl_get_ledger(void);
/* Its move has proved right, so its stake no longer counts as spent. */
INTERNAL void omp2cl_refund(omp2cl_experience *entry);
/* Drops what was measured of one loop's kernels. */
INTERNAL void omp2cl_forget_kernels(omp2cl_lore *lore);
/* Drops all that was measured on a device, for the program has met a different one. */
INTERNAL void omp2cl_forget_device(void);
/* Whether `omp2cl train` is running this program: nothing is remembered, and all is timed. */
INTERNAL bool omp2cl_sampling(void);

#endif
