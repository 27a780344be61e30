/* The state that the runtime keeps for each loop. */
#include "report/statistics.h"
#include "report/trace.h"

static omp2cl_state *all_states, **end_of_states = &all_states;
static double seconds_copying;

static omp2cl_state *new_state(const omp2cl_loop *loop) {
  omp2cl_state *state = omp2cl_allocate(1, sizeof *state);
  state->id = omp2cl_copy_text(loop->id);
  state->file = omp2cl_copy_text(loop->file);
  state->line = loop->line;
  state->reorders = (loop->flags & OMP2CL_LOOP_REORDERS) != 0;
  size_t room = strlen(loop->file) + 16 * (size_t)(2 + loop->part_count);
  state->place = omp2cl_allocate(room, 1);
  size_t used = (size_t)snprintf(state->place, room, "%s:%d", loop->file, loop->line);
  state->is_region = (loop->flags & OMP2CL_LOOP_REGION) != 0;
  state->part_count = loop->part_count;
  if (loop->part_count) state->parts = omp2cl_allocate((size_t)loop->part_count, sizeof(void *));
  for (int at = 0; at < loop->part_count; at++) {
    state->parts[at] = omp2cl_state_of(loop->parts[at]);
    if (at || state->is_region) used += (size_t)snprintf(state->place + used, room - used, "+%d", loop->parts[at]->line);
  }
  *end_of_states = state;
  end_of_states = &state->next;
  return state;
}

omp2cl_state *omp2cl_state_of(const omp2cl_loop *loop) {
  if (!*loop->state) __atomic_store_n(loop->state, new_state(loop), __ATOMIC_RELEASE);
  return *loop->state;
}

omp2cl_state *omp2cl_first_state(void) { return all_states; }

static omp2cl_cause *find_cause(omp2cl_totals *totals, omp2cl_direction direction,
                                const char *where) {
  omp2cl_cause **link = &totals->causes;
  for (; *link; link = &(*link)->next)
    if ((*link)->direction == direction && !strcmp((*link)->where, where)) return *link;
  *link = omp2cl_allocate(1, sizeof **link);
  (*link)->direction = direction;
  (*link)->where = omp2cl_copy_text(where);
  return *link;
}

void omp2cl_count_copy(omp2cl_state *state, omp2cl_direction direction, long long bytes,
                       const char *where, double start) {
  double end = omp2cl_now();
  seconds_copying += end - start;
  state->totals.copy_seconds += end - start;
  if (!is_reporting(omp2cl_get_settings())) return;
  state->totals.bytes[direction] += bytes;
  omp2cl_cause *cause = find_cause(&state->totals, direction, where);
  cause->copies++;
  cause->bytes += bytes;
  omp2cl_trace(TRACK_COPIES, direction == TO_DEVICE ? "to device" : "to host", where, start, end,
               bytes);
}

double omp2cl_all_copy_seconds(void) { return seconds_copying; }

double omp2cl_copy_seconds(const omp2cl_loop *loop) {
  return omp2cl_state_of(loop)->totals.copy_seconds;
}

void omp2cl_clear_statistics(void) {
  for (omp2cl_state *state = all_states; state; state = state->next) {
    for (omp2cl_cause *cause = state->totals.causes, *next; cause; cause = next) {
      next = cause->next;
      free(cause->where);
      free(cause);
    }
    state->totals = (omp2cl_totals){0};
  }
}
