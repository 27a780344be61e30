/* The meeting of a team. Waiting threads sleep here, not at an OpenMP barrier, where they would
 * spin on the cores that a CPU device needs. */
#include "team.h"

#include <omp.h>

enum { UNDECIDED = -1, RESTING = -2 };

struct omp2cl_meeting {
  int size, arrived, present, answer;
  omp2cl_float_modes float_modes;
  pthread_mutex_t mutex;
  pthread_cond_t decided;
  int errand_count; /* So far. The latest is a call of `errand` with `errand_values`. */
  void (*errand)(const omp2cl_value *);
  const omp2cl_value *errand_values;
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

static omp2cl_meeting *new_meeting(int size) {
  omp2cl_meeting *meeting =
      omp2cl_allocate(1, sizeof *meeting + (size_t)size * sizeof(omp2cl_value *));
  meeting->size = meeting->present = size;
  meeting->answer = UNDECIDED;
  pthread_mutex_init(&meeting->mutex, NULL);
  pthread_cond_init(&meeting->decided, NULL);
  return meeting;
}

static void leave_meeting(omp2cl_meeting *meeting) {
  if (__atomic_sub_fetch(&meeting->present, 1, __ATOMIC_ACQ_REL)) return;
  pthread_cond_destroy(&meeting->decided);
  pthread_mutex_destroy(&meeting->mutex);
  free(meeting);
}

omp2cl_meeting *omp2cl_meet(const omp2cl_value *v, omp2cl_float_modes mode) {
  omp2cl_meeting *meeting = NULL;
  int thread = omp_get_thread_num(), spins = 0;
#pragma omp single copyprivate(meeting)
  meeting = new_meeting(omp_get_num_threads());
  meeting->values[thread] = v;
  __atomic_or_fetch(&meeting->float_modes, mode, __ATOMIC_RELAXED);
  __atomic_add_fetch(&meeting->arrived, 1, __ATOMIC_RELEASE);
  while (!thread && __atomic_load_n(&meeting->arrived, __ATOMIC_ACQUIRE) < meeting->size)
    keep_waiting(&spins);
  return meeting;
}

omp2cl_float_modes omp2cl_team_float_modes(const omp2cl_meeting *meeting) {
  return meeting->float_modes;
}

const omp2cl_value *omp2cl_values_of(const omp2cl_meeting *meeting, int thread) {
  return meeting->values[thread];
}

static bool values_agree(const omp2cl_agreed *agreed, const omp2cl_value *ours,
                         const omp2cl_value *theirs) {
  long long a = ours[agreed->slot].i, b = theirs[agreed->slot].i;
  if (a == b || !agreed->bytes) return a == b;
  omp2cl_reading(a, agreed->bytes, "a check that the threads of a team agree");
  return !memcmp(pointer_to(a), pointer_to(b), (size_t)agreed->bytes);
}

bool omp2cl_team_agrees(const omp2cl_meeting *meeting, const omp2cl_loop *loop) {
  for (int thread = 1; thread < meeting->size; thread++)
    for (int at = 0; at < loop->agreed_count; at++)
      if (!values_agree(&loop->agreed[at], meeting->values[0], meeting->values[thread]))
        return false;
  return true;
}

void omp2cl_rest_team(omp2cl_meeting *meeting) {
  __atomic_store_n(&meeting->answer, RESTING, __ATOMIC_RELAXED);
}

void omp2cl_dismiss_team(omp2cl_meeting *meeting, int answer) {
  pthread_mutex_lock(&meeting->mutex);
  __atomic_store_n(&meeting->answer, answer, __ATOMIC_RELEASE);
  pthread_cond_broadcast(&meeting->decided);
  pthread_mutex_unlock(&meeting->mutex);
  leave_meeting(meeting);
}

static void run_errand(const omp2cl_meeting *meeting) {
  meeting->errand(meeting->errand_values);
#pragma omp barrier
}

void omp2cl_employ_team(omp2cl_meeting *meeting, void (*errand)(const omp2cl_value *),
                        const omp2cl_value *v) {
  pthread_mutex_lock(&meeting->mutex);
  omp2cl_rest_team(meeting);
  meeting->errand = errand;
  meeting->errand_values = v;
  meeting->errand_count++;
  pthread_cond_broadcast(&meeting->decided);
  pthread_mutex_unlock(&meeting->mutex);
  run_errand(meeting);
}

/* Returns the answer, or RESTING if there is a further errand. */
static int sleep_until_called(omp2cl_meeting *meeting, int errands_run) {
  pthread_mutex_lock(&meeting->mutex);
  while (meeting->answer == RESTING && meeting->errand_count == errands_run)
    pthread_cond_wait(&meeting->decided, &meeting->mutex);
  int answer = meeting->answer;
  pthread_mutex_unlock(&meeting->mutex);
  return answer;
}

int omp2cl_await_answer(omp2cl_meeting *meeting) {
  int answer, spins = 0;
  while ((answer = __atomic_load_n(&meeting->answer, __ATOMIC_ACQUIRE)) == UNDECIDED)
    keep_waiting(&spins);
  for (int errands_run = 0; answer == RESTING; errands_run++) {
    answer = sleep_until_called(meeting, errands_run);
    if (answer == RESTING) run_errand(meeting);
  }
  leave_meeting(meeting);
  return answer;
}
