#include "report/constructs.h"

#include "core/process.h"
#include "team/float_modes.h"

static omp2cl_construct_state *all_constructs, **end_of_constructs = &all_constructs;

static omp2cl_construct_state *new_construct_state(const omp2cl_construct *construct) {
  omp2cl_construct_state *state = omp2cl_allocate(1, sizeof *state);
  size_t room = strlen(construct->file) + 16;
  state->place = omp2cl_allocate(room, 1);
  snprintf(state->place, room, "%s:%d", construct->file, construct->line);
  state->file = omp2cl_copy_text(construct->file);
  state->line = construct->line;
  state->directive = omp2cl_copy_text(construct->directive);
  state->reason = omp2cl_copy_text(construct->reason);
  *end_of_constructs = state;
  end_of_constructs = &state->next;
  return state;
}

static omp2cl_construct_state *construct_state_of(omp2cl_construct *construct) {
  omp2cl_construct_state *state = __atomic_load_n(&construct->state, __ATOMIC_ACQUIRE);
  if (state) return state;
  omp2cl_lock();
  if (!construct->state)
    __atomic_store_n(&construct->state, new_construct_state(construct), __ATOMIC_RELEASE);
  omp2cl_unlock();
  return construct->state;
}

int omp2cl_time_construct(omp2cl_construct *construct, int starts) {
  if (!is_reporting(omp2cl_get_settings())) return 0;
  int saved_errno = errno;
  unsigned traps = hold_float_traps();
  omp2cl_construct_state *state = construct_state_of(construct);
  if (!starts) omp2cl_stop_timer(construct);
  else if (omp2cl_start_timer(construct, &state->time, construct->arrival))
    __atomic_fetch_add(&state->runs, 1, __ATOMIC_RELAXED);
  release_float_traps(traps);
  errno = saved_errno;
  return 1;
}

omp2cl_construct_state *omp2cl_first_construct(void) { return all_constructs; }

void omp2cl_clear_constructs(void) {
  for (omp2cl_construct_state *state = all_constructs; state; state = state->next) {
    state->runs = 0;
    state->time = (omp2cl_account){0};
  }
}
