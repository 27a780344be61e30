/* The rendezvous of a team. Waiting threads sleep here, not at an OpenMP barrier, where they would
 * spin on the cores that a CPU device needs. */
#include "team/rendezvous.h"
#include "team/throttle.h"

#include <omp.h>

enum { UNDECIDED = -1, PARKED = -2 };

struct omp2cl_rendezvous {
  int size, arrived, present, answer;
  omp2cl_float_modes float_modes;
  pthread_mutex_t mutex;
  pthread_cond_t decided;
  int task_count; /* So far. The latest is a call of `task` with `task_values`. */
  void (*task)(const omp2cl_value *);
  const omp2cl_value *task_values;
  void *broadcast;
  double woken; /* When thread 0 ended it, if the others were asleep. */
  const omp2cl_value *values[];
};

int omp2cl_team_size(int requested) {
  if (omp_get_active_level() >= omp_get_max_active_levels()) return 1;
  return (int)lesser(requested > 0 ? requested : omp_get_max_threads(), omp_get_thread_limit());
}

int omp2cl_threads_of(const omp2cl_loop *loop, const omp2cl_value *v) {
  if (loop->team_size) return (int)v[loop->team_size].i;
  return loop->flags & OMP2CL_LOOP_TEAM ? omp_get_num_threads() : omp2cl_team_size(0);
}

int omp2cl_runtime_chunk(void) {
  enum { WITHOUT_MODIFIERS = 0xffff };
  omp_sched_t kind;
  int chunk;
  omp_get_schedule(&kind, &chunk);
  return (kind & WITHOUT_MODIFIERS) == omp_sched_auto || chunk < 0 ? 0 : chunk;
}

static omp2cl_rendezvous *new_rendezvous(int size) {
  omp2cl_rendezvous *rendezvous =
      omp2cl_allocate(1, sizeof *rendezvous + (size_t)size * sizeof(omp2cl_value *));
  rendezvous->size = rendezvous->present = size;
  rendezvous->answer = UNDECIDED;
  pthread_mutex_init(&rendezvous->mutex, NULL);
  pthread_cond_init(&rendezvous->decided, NULL);
  return rendezvous;
}

static void leave_rendezvous(omp2cl_rendezvous *rendezvous) {
  if (__atomic_sub_fetch(&rendezvous->present, 1, __ATOMIC_ACQ_REL)) return;
  pthread_cond_destroy(&rendezvous->decided);
  pthread_mutex_destroy(&rendezvous->mutex);
  free(rendezvous);
}

omp2cl_rendezvous *omp2cl_join_rendezvous(const omp2cl_value *v, omp2cl_float_modes mode) {
  omp2cl_rendezvous *rendezvous = NULL;
  int thread = omp_get_thread_num(), spins = 0;
#pragma omp single copyprivate(rendezvous)
  rendezvous = new_rendezvous(omp_get_num_threads());
  rendezvous->values[thread] = v;
  __atomic_or_fetch(&rendezvous->float_modes, mode, __ATOMIC_RELAXED);
  __atomic_add_fetch(&rendezvous->arrived, 1, __ATOMIC_RELEASE);
  while (!thread && __atomic_load_n(&rendezvous->arrived, __ATOMIC_ACQUIRE) < rendezvous->size)
    keep_waiting(&spins);
  return rendezvous;
}

omp2cl_float_modes omp2cl_team_float_modes(const omp2cl_rendezvous *rendezvous) {
  return rendezvous->float_modes;
}

const omp2cl_value *omp2cl_values_of(const omp2cl_rendezvous *rendezvous, int thread) {
  return rendezvous->values[thread];
}

static bool values_agree(const omp2cl_agreed *agreed, const omp2cl_value *ours,
                         const omp2cl_value *theirs) {
  long long a = ours[agreed->slot].i, b = theirs[agreed->slot].i;
  if (a == b || !agreed->bytes) return a == b;
  omp2cl_reading(a, agreed->bytes, "a check that the threads of a team agree");
  return !memcmp(pointer_to(a), pointer_to(b), (size_t)agreed->bytes);
}

bool omp2cl_team_agrees(const omp2cl_rendezvous *rendezvous, const omp2cl_loop *loop) {
  for (int thread = 1; thread < rendezvous->size; thread++)
    for (int at = 0; at < loop->agreed_count; at++)
      if (!values_agree(&loop->agreed[at], rendezvous->values[0], rendezvous->values[thread]))
        return false;
  return true;
}

void omp2cl_park_team(omp2cl_rendezvous *rendezvous) {
  __atomic_store_n(&rendezvous->answer, PARKED, __ATOMIC_RELAXED);
}

void omp2cl_end_rendezvous(omp2cl_rendezvous *rendezvous, int answer) {
  pthread_mutex_lock(&rendezvous->mutex);
  if (rendezvous->answer == PARKED) rendezvous->woken = omp2cl_now();
  __atomic_store_n(&rendezvous->answer, answer, __ATOMIC_RELEASE);
  pthread_cond_broadcast(&rendezvous->decided);
  pthread_mutex_unlock(&rendezvous->mutex);
  leave_rendezvous(rendezvous);
}

static void run_task(const omp2cl_rendezvous *rendezvous) {
  rendezvous->task(rendezvous->task_values);
#pragma omp barrier
}

/* Has every thread of the team call `task`, and waits for them. */
static void run_on_team(omp2cl_rendezvous *rendezvous, void (*task)(const omp2cl_value *),
                        const omp2cl_value *v) {
  pthread_mutex_lock(&rendezvous->mutex);
  omp2cl_park_team(rendezvous);
  rendezvous->task = task;
  rendezvous->task_values = v;
  rendezvous->task_count++;
  pthread_cond_broadcast(&rendezvous->decided);
  pthread_mutex_unlock(&rendezvous->mutex);
  run_task(rendezvous);
}

/* Returns the answer, or RESTING if there is a further task. */
static int sleep_until_called(omp2cl_rendezvous *rendezvous, int tasks_run) {
  pthread_mutex_lock(&rendezvous->mutex);
  while (rendezvous->answer == PARKED && rendezvous->task_count == tasks_run)
    pthread_cond_wait(&rendezvous->decided, &rendezvous->mutex);
  int answer = rendezvous->answer;
  pthread_mutex_unlock(&rendezvous->mutex);
  return answer;
}

int omp2cl_await_answer(omp2cl_rendezvous *rendezvous) {
  int answer, spins = 0;
  while ((answer = __atomic_load_n(&rendezvous->answer, __ATOMIC_ACQUIRE)) == UNDECIDED)
    keep_waiting(&spins);
  for (int tasks_run = 0; answer == PARKED; tasks_run++) {
    answer = sleep_until_called(rendezvous, tasks_run);
    if (answer == PARKED) run_task(rendezvous);
  }
  if (rendezvous->woken > 0) omp2cl_note_delay(omp2cl_now() - rendezvous->woken);
  leave_rendezvous(rendezvous);
  return answer;
}

void *omp2cl_broadcast_to_team(omp2cl_rendezvous *rendezvous, void *pointer) {
  if (!omp_get_thread_num()) rendezvous->broadcast = pointer;
#pragma omp barrier
  void *given = rendezvous->broadcast;
  leave_rendezvous(rendezvous);
  return given;
}

void omp2cl_run_partition(const omp2cl_loop *loop, const omp2cl_value *v,
                          omp2cl_rendezvous *rendezvous) {
  if (rendezvous) {
    run_on_team(rendezvous, loop->run_partition, v);
  } else {
#pragma omp parallel num_threads(omp2cl_threads_of(loop, v))
    loop->run_partition(v);
  }
}

int omp2cl_thread_count(void) { return omp_get_num_threads(); }

void *omp2cl_scratch(long long bytes) { return omp2cl_allocate(bytes > 0 ? (size_t)bytes : 1, 1); }
