/* The entry points of a loop's site: from "shall this run on the device?" to the record of what
 * did. */
#include "core/process.h"
#include "launch/offload.h"
#include "launch/print_log.h"
#include "memory/result_block.h"
#include "native/comparison.h"
#include "native/native.h"
#include "policy/decide.h"
#include "policy/profile.h"
#include "report/trace.h"
#include "report/upkeep.h"
#include "team/float_modes.h"
#include "team/tables.h"

#include <omp.h>

/* What omp2cl_end needs in order to time or compare the OpenMP path. */
typedef struct omp2cl_watch {
  omp2cl_state *state;
  omp2cl_choice choice;
  omp2cl_comparison *comparison;
  double start;
  omp2cl_tables *tables; /* A comparison still refers to them. */
} omp2cl_watch;

/* One execution of a loop, as its leading thread sees it. */
typedef struct {
  omp2cl_call *call;
  const omp2cl_loop *loop;
  omp2cl_value *v;
  double *features; /* Kept apart, since clearing them would cost as much as deciding. */
  omp2cl_rendezvous *rendezvous; /* Null outside a team. */
  omp2cl_float_modes mode; /* The calling thread's, before its traps were held. */
  omp2cl_tables *tables;   /* Null until the loop may move, or if it has none. */
  bool needs_rendezvous;        /* Next time, even if this execution stays on the host. */
  bool leaves_to_parts; /* On the host, this fused loop runs and is counted as its parts. */
} site_call;

/* Values of omp2cl_call.watched. */
enum { UNWATCHED, WATCHED_ALONE, WATCHED_BY_TEAM };
/* What thread 0 tells its team. */
enum { RUN_ON_HOST, RUN_AND_COMPARE, ALREADY_RUN, RUN_APART };

static bool is_optional(const omp2cl_settings *settings) {
  return settings->offload == OFFLOAD_AUTO && !settings->compare && settings->fraction <= 0;
}

static bool compares_natively(const omp2cl_settings *settings) {
  return settings->offload == OFFLOAD_NATIVE && settings->compare;
}

static bool is_region(const omp2cl_loop *loop) { return loop->flags & OMP2CL_LOOP_REGION; }

static int native_bytes_of(const omp2cl_loop *loop) {
  return loop->native ? omp2cl_native_vector_bytes(loop->native) : 0;
}

static void watch_host(const site_call *it, omp2cl_choice choice, omp2cl_comparison *comparison) {
  omp2cl_watch *watch = it->call->watch = omp2cl_allocate(1, sizeof *watch);
  *watch = (omp2cl_watch){omp2cl_state_of(it->loop), choice, comparison, omp2cl_now(), NULL};
  it->call->watched = comparison && it->rendezvous ? WATCHED_BY_TEAM : WATCHED_ALONE;
}

/* `others_run` says that other threads of the team may be changing what an inspection would read.
 */
static void bring_data_home(const site_call *it, bool others_run) {
  const char *place = omp2cl_state_of(it->loop)->place;
  if (!omp2cl_resident || it->v[OMP2CL_END].i <= it->v[OMP2CL_BEGIN].i) return;
  if (is_region(it->loop)) return; /* Its parts may yet use the data where it is. */
  /* OpenMP's barriers would wait for threads that running kernels keep from their cores. */
  if (omp2cl_the_device.is_cpu) {
    omp2cl_withdraw(ALL_ADDRESSES, place);
    omp2cl_publish_residency();
    if (!omp2cl_resident) return;
  }
  /* The inspector skips the branch of a trap, which can do anything. */
  bool unknown = it->loop->flags & (OMP2CL_LOOP_TRAPS | (others_run ? OMP2CL_LOOP_CACHED : 0));
  omp2cl_footprint *footprint = unknown ? NULL : omp2cl_device_footprint(it->loop, it->v, true);
  /* Nothing would keep OpenMP within a window. */
  if (footprint && !footprint->refusal && !footprint->window_count)
    omp2cl_sync_footprint(footprint, place);
  else omp2cl_sync_all(place);
  omp2cl_publish_residency();
  if (footprint) omp2cl_release_footprint(footprint);
}

static void count_host_run(const site_call *it, omp2cl_choice choice) {
  omp2cl_state_of(it->loop)->totals.host_runs += !it->leaves_to_parts && !is_region(it->loop);
  if (choice.timed || is_reporting(omp2cl_get_settings())) watch_host(it, choice, NULL);
}

static int stay_on_host(const site_call *it, omp2cl_choice choice) {
  bring_data_home(it, false);
  count_host_run(it, choice);
  return RUN_ON_HOST;
}

static int fall_back(const site_call *it, omp2cl_choice choice, const char *reason, bool is_fault) {
  if (it->loop->part_count) {
    if (choice.profile) omp2cl_observe(&choice, &(omp2cl_outcome){.failed = true});
    return RUN_APART;
  }
  omp2cl_state *state = omp2cl_state_of(it->loop);
  state->totals.fallbacks++;
  snprintf(state->totals.reason, sizeof state->totals.reason, "%s", reason);
  if (is_fault && omp2cl_get_settings()->offload == OFFLOAD_MANDATORY) {
    state->totals.host_runs++;
    omp2cl_report();
    omp2cl_fatal("%s: OMP2CL_OFFLOAD is mandatory, but this loop cannot run on the device: %s",
                 state->place, reason);
  }
  if (choice.profile) omp2cl_observe(&choice, &(omp2cl_outcome){.failed = true});
  return stay_on_host(it, (omp2cl_choice){0});
}

static omp2cl_job_status offload_and_time(omp2cl_execution *execution,
                                          const omp2cl_choice *choice) {
  omp2cl_state *state = omp2cl_state_of(execution->loop);
  omp2cl_finish();
  double start = omp2cl_now(), copying = omp2cl_all_copy_seconds();
  double building = state->totals.build_seconds, running = state->totals.kernel_seconds;
  omp2cl_job_status status = omp2cl_offload(execution);
  if (status != JOB_RAN) return status;
  omp2cl_finish();
  omp2cl_outcome outcome = {.seconds = omp2cl_now() - start,
                            .inspection_seconds = execution->inspection_seconds,
                            .build_seconds = state->totals.build_seconds - building,
                            .copy_seconds = omp2cl_all_copy_seconds() - copying,
                            .kernel_seconds = state->totals.kernel_seconds - running,
                            .host_seconds = execution->host_seconds};
  if (execution->was_split) outcome.lag_seconds = omp2cl_now() - execution->host_ended;
  if (!execution->was_split && outcome.build_seconds <= 0 && execution->work > 0)
    state->seconds_per_work = outcome.kernel_seconds / execution->work;
  omp2cl_observe(choice, &outcome);
  return status;
}

static int go_to_device(const site_call *it, omp2cl_choice choice) {
  omp2cl_execution execution = {.loop = it->loop,
                                .v = it->v,
                                .work = it->features[0],
                                .fraction = choice.fraction,
                                .keep = omp2cl_may_keep_data(it->loop),
                                .rendezvous = it->rendezvous};
  omp2cl_totals *totals = &omp2cl_state_of(it->loop)->totals;
  omp2cl_stop_metering();
  if (omp2cl_get_settings()->compare) {
    omp2cl_comparison *comparison = omp2cl_begin_comparison(&execution, omp2cl_device_candidate);
    if (!comparison) return fall_back(it, choice, execution.reason, false);
    totals->device_runs++;
    totals->host_runs++;
    watch_host(it, (omp2cl_choice){0}, comparison);
    return RUN_AND_COMPARE;
  }
  omp2cl_job_status status =
      choice.timed ? offload_and_time(&execution, &choice) : omp2cl_offload(&execution);
  if (status != JOB_RAN) return fall_back(it, choice, execution.reason, status != JOB_TRAPPED);
  /* A team that goes on would spin at its next barrier, on the device's own cores. */
  if (it->rendezvous && omp2cl_the_device.is_cpu) omp2cl_finish();
  totals->device_runs++;
  totals->split_runs += execution.was_split;
  totals->host_seconds += execution.host_seconds;
  return ALREADY_RUN;
}

static int compare_natively(const site_call *it, omp2cl_float_modes modes) {
  const omp2cl_choice none = {0};
  omp2cl_execution execution = {.loop = it->loop,
                                .v = it->v,
                                .work = it->features[OMP2CL_F_WORK],
                                .rendezvous = it->rendezvous,
                                .reason = omp2cl_why_not_native(it->loop, modes)};
  omp2cl_comparison *comparison =
      execution.reason ? NULL : omp2cl_begin_comparison(&execution, omp2cl_native_candidate);
  if (!comparison) return fall_back(it, none, execution.reason, false);
  omp2cl_totals *totals = &omp2cl_state_of(it->loop)->totals;
  totals->native_runs++;
  totals->host_runs++;
  watch_host(it, none, comparison);
  return RUN_AND_COMPARE;
}

/* The translator fused the loops on the assumption that no two of their pointers overlap. */
static bool may_fuse(const omp2cl_loop *loop, omp2cl_value *v) {
  const omp2cl_settings *settings = omp2cl_get_settings();
  if (!settings->fuse || settings->compare) return false;
  omp2cl_footprint *footprint = omp2cl_run_inspector(loop, v);
  bool may = !footprint->refusal && footprint->distinct;
  omp2cl_release_footprint(footprint);
  return may;
}

/* Parts that are long enough to repay their launches keep the kernels that were shaped for them. */
static bool region_suits_device(const site_call *it) {
  const double long_work = 3e7, clear_gain = 2;
  /* Only tuning gives a time loop kernels for a device. */
  if (it->loop->pass) return it->loop->variant_count > 0;
  return it->features[OMP2CL_F_WORK] < long_work * it->features[OMP2CL_F_EXECUTIONS] ||
         it->loop->gain_over_parts >= clear_gain;
}

static bool stays_fused(const site_call *it) {
  if (!it->loop->part_count) return true;
  if (is_region(it->loop) && !region_suits_device(it)) return false;
  return omp2cl_state_of(it->loop)->was_fusable = may_fuse(it->loop, it->v);
}

static omp2cl_float_modes float_modes_of_team(const site_call *it) {
  if (it->rendezvous) return omp2cl_team_float_modes(it->rendezvous);
  return omp2cl_pool_float_modes(it->loop, omp2cl_threads_of(it->loop, it->v), it->mode);
}

static int place_execution(site_call *it) {
  const omp2cl_settings *settings = omp2cl_get_settings();
  const omp2cl_choice none = {0};
  if (it->v[OMP2CL_END].i <= it->v[OMP2CL_BEGIN].i || omp2cl_is_exiting())
    return stay_on_host(it, none);
  if (it->rendezvous && !omp2cl_team_agrees(it->rendezvous, it->loop)) {
    omp2cl_sync_all(omp2cl_state_of(it->loop)->place);
    return fall_back(it, none, "the threads of its team hold different values", true);
  }
  it->tables = omp2cl_gather_tables(it->loop, it->v, it->rendezvous);
  /* The check runs the inspector, which an execution that stays on the host can do without. */
  bool checks_late = settings->offload == OFFLOAD_AUTO && omp2cl_state_of(it->loop)->was_fusable;
  if (!checks_late && !stays_fused(it)) return RUN_APART;
  omp2cl_choice choice = {.fraction = 1};
  if (!settings->compare)
    choice = omp2cl_decide(it->loop, it->v, it->features, native_bytes_of(it->loop),
                           it->rendezvous != NULL);
  it->needs_rendezvous = choice.needs_rendezvous;
  if (choice.why) omp2cl_state_of(it->loop)->totals.decision = choice.why;
  bool forced =
      settings->offload != OFFLOAD_AUTO && (settings->fraction < 0 || settings->fraction > 0);
  if (choice.fraction <= 0 && !forced) return stay_on_host(it, choice);
  if (checks_late && !stays_fused(it)) return RUN_APART;
  if (it->rendezvous) omp2cl_park_team(it->rendezvous);
  if (compares_natively(settings)) return compare_natively(it, float_modes_of_team(it));
  const char *mismatch = omp2cl_adopt_float_modes(it->loop, float_modes_of_team(it));
  if (mismatch) return fall_back(it, none, mismatch, true);
  if (!omp2cl_start_device()) return fall_back(it, none, omp2cl_device_problem(), true);
  return go_to_device(it, choice);
}

/* `bypass` is null unless the team may skip the rendezvous in later executions. */
static int place_as_team(site_call *it, bool in_team, omp2cl_bypass *bypass) {
  it->rendezvous = in_team ? omp2cl_join_rendezvous(it->v, it->mode) : NULL;
  if (in_team && omp_get_thread_num()) {
    int answer = omp2cl_await_answer(it->rendezvous);
    if (answer == RUN_AND_COMPARE) it->call->watched = WATCHED_BY_TEAM;
    it->call->apart = answer == RUN_APART;
    return answer == ALREADY_RUN ? OMP2CL_FOLLOWED : OMP2CL_ON_HOST;
  }
  if (in_team)
    it->loop->prepare(it->v, it->features); /* The others may have been writing until now. */
  omp2cl_lock();
  omp2cl_clear_print_log();
  int answer = place_execution(it);
  omp2cl_printout printout = answer == ALREADY_RUN ? omp2cl_take_print_log() : (omp2cl_printout){0};
  if (answer == ALREADY_RUN) omp2cl_scatter_tables(it->tables);
  if (answer == RUN_AND_COMPARE) it->call->watch->tables = it->tables;
  else omp2cl_free_tables(it->tables);
  omp2cl_unlock();
  omp2cl_print(printout);
  if (bypass && answer == RUN_ON_HOST && !it->needs_rendezvous)
    omp2cl_open_bypass(bypass, 2 * it->features[OMP2CL_F_AGREED]);
  if (in_team) omp2cl_end_rendezvous(it->rendezvous, answer);
  it->call->apart = answer == RUN_APART;
  return answer == ALREADY_RUN ? OMP2CL_DONE : OMP2CL_ON_HOST;
}

/* For a loop that stays on the host. Each thread of a team comes on its own, with no barrier. */
static void run_without_decision(const site_call *it, bool in_team, const char *why) {
  bool counts = is_reporting(omp2cl_get_settings()) && !(in_team && omp_get_thread_num());
  if (!counts && !OMP2CL_RESIDENT) return;
  omp2cl_lock();
  bring_data_home(it, in_team);
  if (counts) {
    omp2cl_totals *totals = &omp2cl_state_of(it->loop)->totals;
    if (!totals->decision) totals->decision = why;
    count_host_run(it, (omp2cl_choice){0});
  }
  omp2cl_unlock();
}

/* Without a rendezvous, thread 0 still counts and times the loop, and asks for one if it should
 * move. */
static void skip_rendezvous(const site_call *it, omp2cl_bypass *bypass) {
  if (omp_get_thread_num()) {
    run_without_decision(it, true, NULL);
    return;
  }
  omp2cl_lock();
  omp2cl_choice choice = omp2cl_note_bypassed(it->loop, it->v, it->features, native_bytes_of(it->loop));
  if (choice.needs_rendezvous) omp2cl_request_rendezvous(bypass);
  if (choice.why) omp2cl_state_of(it->loop)->totals.decision = choice.why;
  bring_data_home(it, true);
  count_host_run(it, choice);
  omp2cl_unlock();
}

/* For a team that cannot hold a rendezvous. Each thread comes on its own. */
static void stay_without_rendezvous(const site_call *it, const char *reason, bool is_fault) {
  omp2cl_lock();
  omp2cl_sync_all(omp2cl_state_of(it->loop)->place);
  if (!omp_get_thread_num()) fall_back(it, (omp2cl_choice){0}, reason, is_fault);
  omp2cl_unlock();
}

/* Returns true if that meant waiting for a thread that was at work in the runtime. */
static bool outwait_runtime(void) {
  double start = omp2cl_now();
  omp2cl_lock();
  omp2cl_unlock();
  return omp2cl_now() - start > 1e-3;
}

/* The program may hold one thread back until another is past a `nowait` loop, as a pipeline does. A
 * rendezvous would then never end, so threads wait for each other only so long: when offloading is
 * optional, for a small part of the time that the loop takes. */
static bool team_gathers(const site_call *it, omp2cl_bypass *bypass, bool optional) {
  double patience = optional ? 0.05 + 1e-11 * it->features[OMP2CL_F_AGREED] : 3;
  double deadline = omp2cl_now() + patience;
  bool gives_up = false;
  omp2cl_arrivals arrivals;
  for (int spins = 0; (arrivals = omp2cl_poll_arrivals(bypass, gives_up)) == ARRIVALS_INCOMPLETE;) {
    keep_waiting(&spins);
    if (omp2cl_now() < deadline) continue;
    gives_up = !outwait_runtime();
    deadline = omp2cl_now() + patience;
  }
  if (arrivals == ARRIVALS_RELEASED) omp2cl_leave_bypass(bypass);
  return arrivals == ARRIVALS_COMPLETE;
}

static omp2cl_state *state_without_lock(const omp2cl_loop *loop) {
  omp2cl_state *state = __atomic_load_n(loop->state, __ATOMIC_ACQUIRE);
  if (!state) {
    omp2cl_lock();
    state = omp2cl_state_of(loop);
    omp2cl_unlock();
  }
  return state;
}

static int place_with_bypass(site_call *it, bool optional) {
  omp2cl_bypass *bypass = &state_without_lock(it->loop)->bypass;
  bool joins = omp2cl_needs_rendezvous(bypass, it->features[OMP2CL_F_AGREED]);
  if (joins && it->loop->flags & OMP2CL_LOOP_NOWAIT) joins = team_gathers(it, bypass, optional);
  if (joins) {
    int answer = place_as_team(it, true, optional ? bypass : NULL);
    omp2cl_leave_bypass(bypass);
    return answer;
  }
  if (optional) {
    skip_rendezvous(it, bypass);
  } else {
    stay_without_rendezvous(it, "the threads of its team do not reach it together", false);
    omp2cl_request_rendezvous(bypass);
  }
  return OMP2CL_ON_HOST;
}

/* Native kernels do what a CPU device could, with no start-up and no launch. So left to itself, a
 * program looks for a device only where there may be another kind. */
static bool leaves_device_out(const omp2cl_settings *settings) {
  if (settings->offload == OFFLOAD_NEVER || settings->offload == OFFLOAD_NATIVE) return true;
  return is_optional(settings) && !settings->device && !omp2cl_sampling() &&
         !omp2cl_may_have_accelerator();
}

static const char *why_device_is_passed(const omp2cl_settings *settings) {
  if (settings->offload != OFFLOAD_AUTO) return "OMP2CL_OFFLOAD leaves the device out";
  return leaves_device_out(settings) ? "this machine has no GPU" : "too little work for a device";
}

static int place_loop(site_call *it, const omp2cl_settings *settings) {
  bool optional = is_optional(settings);
  bool is_negligible = optional && omp2cl_negligible(it->features) && !omp2cl_sampling();
  bool passes = is_negligible || leaves_device_out(settings);
  /* A comparison needs the same rendezvous and bookkeeping as a launch. */
  if (compares_natively(settings) && (it->loop->part_count || native_bytes_of(it->loop))) passes = false;
  if (passes && !is_reporting(settings) && !OMP2CL_RESIDENT) return OMP2CL_ON_HOST;

  int saved_errno = errno, answer = OMP2CL_ON_HOST;
  bool in_team = it->loop->flags & OMP2CL_LOOP_TEAM && omp_get_num_threads() > 1;
  /* Even a small loop may do best to follow its data, but a team cannot agree on where that is. */
  if (passes && !in_team && OMP2CL_RESIDENT && !omp2cl_the_device.shared_memory) passes = false;
  if (passes) run_without_decision(it, in_team, why_device_is_passed(settings));
  else if (in_team && omp_get_cancellation())
    stay_without_rendezvous(it, "OMP_CANCELLATION lets threads leave its team", true);
  else if (in_team && (optional || it->loop->flags & OMP2CL_LOOP_NOWAIT))
    answer = place_with_bypass(it, optional);
  else answer = place_as_team(it, in_team, NULL);
  errno = saved_errno;
  return answer;
}

static void close_watch(omp2cl_watch *watch, bool was_native) {
  int saved_errno = errno;
  double end = omp2cl_now();
  omp2cl_lock();
  /* A region that declined has left the counting to its parts. */
  if (was_native || !watch->state->is_region) {
    watch->state->totals.host_runs += watch->state->is_region;
    watch->state->totals.host_seconds += end - watch->start;
    if (was_native) watch->state->totals.native_seconds += end - watch->start;
    omp2cl_trace(TRACK_OPENMP, watch->state->place, NULL, watch->start, end, 0);
  }
  if (watch->choice.timed)
    omp2cl_observe(&watch->choice, &(omp2cl_outcome){.seconds = end - watch->start, .was_native = was_native});
  if (watch->comparison) omp2cl_end_comparison(watch->comparison);
  omp2cl_free_tables(watch->tables);
  omp2cl_unlock();
  free(watch);
  errno = saved_errno;
}

static bool may_run_natively(const omp2cl_settings *settings) {
  return settings->widest_native >= 0 && !settings->compare &&
         (settings->offload == OFFLOAD_NATIVE || is_optional(settings));
}

static bool is_native_only_in_parts(const omp2cl_loop *loop) {
  for (int at = 0; !loop->native && at < loop->part_count; at++)
    if (loop->parts[at]->native) return true;
  return false;
}

/* For a loop that no device takes. */
static int place_on_host(const site_call *it) {
  omp2cl_call *call = it->call;
  if (!it->loop->native) return OMP2CL_ON_HOST;
  int saved_errno = errno;
  int answer = omp2cl_begin_natively(call, it->loop, it->v, it->features, it->mode);
  if (answer != OMP2CL_ON_HOST && call->watch) close_watch(call->watch, true);
  if (call->timed && !call->watched) call->watched = WATCHED_ALONE;
  errno = saved_errno;
  return answer;
}

static bool start_site_timer(const omp2cl_call *call, const omp2cl_loop *loop) {
  int saved_errno = errno;
  omp2cl_account *account = &state_without_lock(loop)->totals.time;
  errno = saved_errno;
  return omp2cl_start_timer(call, account, loop->flags & OMP2CL_LOOP_TEAM ? OMP2CL_WITH_TEAM : OMP2CL_ALONE);
}

/* The timer runs on until omp2cl_end if the site's own code is to run the loop. */
static void leave_site_timer(omp2cl_call *call, const omp2cl_loop *loop, int answer) {
  call->is_timed = answer == OMP2CL_ON_HOST && !call->apart && !is_region(loop);
  if (!call->is_timed) omp2cl_stop_timer(call);
  else if (!call->watched) call->watched = WATCHED_ALONE;
}

int omp2cl_begin(omp2cl_call *call, const omp2cl_loop *loop, omp2cl_value *v) {
  const omp2cl_settings *settings = omp2cl_get_settings();
  *call = (omp2cl_call){.watched = UNWATCHED};
  if (settings->offload == OFFLOAD_NEVER && !is_reporting(settings)) return OMP2CL_ON_HOST;
  omp2cl_float_modes mode = own_float_mode();
  unsigned traps = hold_float_traps();
  double features[OMP2CL_FEATURES];
  site_call it = {.call = call, .loop = loop, .v = v, .features = features, .mode = mode};
  call->is_timed = is_reporting(settings) && start_site_timer(call, loop);
  loop->prepare(v, features);
  it.leaves_to_parts = may_run_natively(settings) && is_native_only_in_parts(loop);
  bool stays_apart = it.leaves_to_parts || (loop->part_count && !settings->fuse);
  call->apart = stays_apart && leaves_device_out(settings);
  int answer = call->apart ? OMP2CL_ON_HOST : place_loop(&it, settings);
  if (answer == OMP2CL_ON_HOST) call->apart |= it.leaves_to_parts;
  if (answer == OMP2CL_ON_HOST && may_run_natively(settings) && !call->apart)
    answer = place_on_host(&it);
  if (call->is_timed) leave_site_timer(call, loop, answer);
  release_float_traps(traps);
  return answer;
}

int omp2cl_wants_region(const omp2cl_loop *loop) {
  const omp2cl_settings *settings = omp2cl_get_settings();
  /* Training and comparing are about the loops as they are written. */
  if (!settings->fuse || settings->compare || omp2cl_sampling()) return false;
  return !leaves_device_out(settings) || (loop->native && may_run_natively(settings));
}

int omp2cl_decline(omp2cl_call *call, const omp2cl_loop *loop, omp2cl_value *v) {
  *call = (omp2cl_call){.watched = UNWATCHED};
  if (!OMP2CL_RESIDENT) return OMP2CL_ON_HOST;
  int saved_errno = errno;
  unsigned traps = hold_float_traps();
  double features[OMP2CL_FEATURES];
  site_call it = {.call = call, .loop = loop, .v = v, .features = features};
  loop->prepare(v, features);
  omp2cl_lock();
  bring_data_home(&it, false);
  omp2cl_unlock();
  release_float_traps(traps);
  errno = saved_errno;
  return OMP2CL_ON_HOST;
}

void omp2cl_await_results(void) {
  if (!omp2cl_results_are_due()) return; /* As after native kernels. */
  int saved_errno = errno;
  unsigned traps = hold_float_traps();
  omp2cl_lock();
  omp2cl_deliver_results();
  omp2cl_unlock();
  release_float_traps(traps);
  errno = saved_errno;
}

static void await_team(const omp2cl_call *call) {
  if (call->watched != WATCHED_BY_TEAM) return;
#pragma omp barrier
}

void omp2cl_end(omp2cl_call *call) {
  if (call->timed) omp2cl_end_original(call);
  await_team(call);
  if (call->watch) close_watch(call->watch, false);
  await_team(call);
  if (call->is_timed) omp2cl_stop_timer(call);
}
