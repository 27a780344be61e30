/* The state that the runtime keeps for each loop. */
#include "report/statistics.h"
#include "report/constructs.h"
#include "report/trace.h"

static omp2cl_state *all_states, **end_of_states = &all_states;
static double seconds_copying;
static omp2cl_account device_waits, device_start_up;
static double last_kernel_end, last_wait_end;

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

void omp2cl_count_variant(omp2cl_totals *totals, const char *name, long long runs) {
  snprintf(totals->variant, sizeof totals->variant, "%s", name);
  omp2cl_variant_use **link = &totals->variants;
  while (*link && strcmp((*link)->name, totals->variant)) link = &(*link)->next;
  if (!*link) {
    *link = omp2cl_allocate(1, sizeof **link);
    snprintf((*link)->name, sizeof(*link)->name, "%s", totals->variant);
  }
  (*link)->runs += runs;
}

void omp2cl_count_kernel(omp2cl_state *state, double seconds, double end) {
  if (state) state->totals.kernel_seconds += seconds;
  last_kernel_end = end;
}

void omp2cl_count_wait(double start) {
  if (!is_reporting(omp2cl_get_settings())) return;
  last_wait_end = omp2cl_now();
  omp2cl_charge(&device_waits, last_wait_end - start);
}

void omp2cl_count_start_up(double start) {
  omp2cl_charge(&device_start_up, omp2cl_now() - start);
}

double omp2cl_start_up_seconds(void) { return seconds_in(&device_start_up); }

void omp2cl_settle_waits(void) {
  double kernels = 0;
  for (const omp2cl_state *state = all_states; state; state = state->next)
    kernels += state->totals.kernel_seconds;
  if (kernels <= 0) device_start_up.nanoseconds += device_waits.nanoseconds;
  for (omp2cl_state *state = all_states; state && kernels > 0; state = state->next) {
    double part = (double)device_waits.nanoseconds * state->totals.kernel_seconds / kernels;
    __atomic_fetch_add(&state->totals.time.nanoseconds, (long long)part, __ATOMIC_RELAXED);
  }
  device_waits.nanoseconds = 0;
}

void omp2cl_charge_copy(omp2cl_state *state, omp2cl_direction direction, const char *where,
                        double start) {
  if (!is_reporting(omp2cl_get_settings())) return;
  /* A copy that queued behind kernels spent its first part waiting for them. */
  double end = omp2cl_now(), uncounted = most(start, last_wait_end);
  double moving = most(uncounted, least(last_kernel_end, end));
  omp2cl_charge(&device_waits, moving - uncounted);
  omp2cl_charge(&state->totals.time, end - moving);
  find_cause(&state->totals, direction, where)->seconds += end - moving;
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
  omp2cl_charge_copy(state, direction, where, start);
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
    for (omp2cl_variant_use *use = state->totals.variants, *next; use; use = next) {
      next = use->next;
      free(use);
    }
    state->totals = (omp2cl_totals){0};
  }
  device_waits = device_start_up = (omp2cl_account){0};
  omp2cl_clear_constructs();
  omp2cl_restart_timing();
}
