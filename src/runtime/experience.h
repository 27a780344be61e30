/* What the predictor has measured of each loop at each size, in this run and in earlier ones. These
 * functions need the runtime's lock. */
#ifndef OMP2CL_EXPERIENCE_H
#define OMP2CL_EXPERIENCE_H

#include "machine.h"
#include "model.h"

/* The latest measurements, newest first. */
typedef struct {
  double values[5];
  int count;
} omp2cl_series;

INTERNAL void omp2cl_add_value(omp2cl_series *series, double value);
/* The lower median, since noise only ever adds time; 0 if there is no value. */
INTERNAL double omp2cl_median(const omp2cl_series *series);

typedef enum { SIDE_HOST, SIDE_DEVICE, SIDE_SPLIT, SIDES } omp2cl_side;

/* The part of an experience that outlives the run. */
typedef struct {
  uint64_t loop;  /* A hash of its id. */
  uint64_t group; /* Equal for loops that share data on a discrete device. */
  int size;       /* The binary exponent of the work. */
  double work;
  omp2cl_series rates[SIDES]; /* Seconds for each unit of work; for the device, in kernels alone. */
  double overhead;            /* The least seconds that a launch took beyond kernels and copies. */
  omp2cl_series copies;       /* Bytes copied for each execution, once data has settled. */
  double share;               /* The device's part when the loop is split. */
  double host_guess, speedup; /* Predictions, for sides that have not been timed. */
  double bytes, build_seconds;
  double past_calls[2]; /* Executions in the last two runs. */
  double regret;        /* Seconds that earlier runs would have saved with compiled kernels. */
  int failed_trials;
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
  double attributes[ATTRIBUTE_COUNT], estimated_speedup, iterations;
  double calls, repeats; /* Executions so far, and how many the host code is sure to ask for. */
  double next_timed;     /* The execution to time next. */
  int timings[SIDES];    /* In this run. */
  omp2cl_side side;
  struct {
    bool open;     /* The loop stays on `side` until that has been measured fairly. */
    bool doubtful; /* It was expected to lose. */
    int timings;
    double since, seconds;
  } trial;
  bool launched;
  double first_rate;        /* Of this run's first launch, if its kernels came from the cache. */
  double copied, copied_at; /* The loop's copying time, and `calls`, at its last timed launch. */
  omp2cl_traffic traffic;   /* The latest survey, made for discrete devices only. */
  int surveys;
} omp2cl_experience;

/* What is remembered of the program as a whole. */
typedef struct {
  double credit; /* Seconds that earlier runs have put aside for trials. */
  double spent;  /* Seconds that this run's trials have cost. */
  double began;
  int threads;
} omp2cl_ledger;

/* The entry for a loop at the size of `work`. The first call reads what earlier runs left. */
INTERNAL omp2cl_experience *omp2cl_experience_of(const omp2cl_loop *loop, double work);
/* All entries, linked by `next`. */
INTERNAL omp2cl_experience *omp2cl_experiences(void);
INTERNAL omp2cl_ledger *omp2cl_get_ledger(void);
/* Drops all that was measured on a device, for the program has met a different one. */
INTERNAL void omp2cl_forget_device(void);
/* Whether `omp2cl train` is running this program: nothing is remembered, and all is timed. */
INTERNAL bool omp2cl_sampling(void);

#endif
