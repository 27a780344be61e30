#include "core/process.h"
#include "native/choice.h"
#include "native/kernels.h"
#include "native/native.h"
#include "native/processor.h"
#include "policy/forecast.h"
#include "report/statistics.h"
#include "team/tables.h"

#include <omp.h>

/* Less work would not repay a team's rendezvous. */
#define RENDEZVOUS_WORK 1e6
/* Unless a region saves so many barriers. */
#define RENDEZVOUS_BARRIERS 8

/* One execution, as the thread that decides for it sees it. */
typedef struct {
  const omp2cl_loop *loop;
  omp2cl_value *v;
  const double *features;
  omp2cl_native_profile *profile; /* Null if native kernels are forced. */
  omp2cl_native_job job;
  omp2cl_tables *tables;
  const char *refusal; /* Set if the job did not run after all. */
  bool is_counted;
} native_call;

static const char unusual_modes[] = "its threads' floating-point modes are not the usual ones";

static bool is_native_forced(void) {
  return omp2cl_get_settings()->offload == OFFLOAD_NATIVE || omp2cl_sampling();
}

int omp2cl_native_vector_bytes(const omp2cl_native *native) {
  int set = omp2cl_instruction_set_of(native);
  return set < 0 ? 0 : omp2cl_vector_bytes((omp2cl_instruction_set)set);
}

static double predicted_gain(const native_call *it) {
  if (it->loop->pass)
    return omp2cl_estimate_tiling_gain(it->loop, it->features, omp2cl_threads_of(it->loop, it->v));
  if (it->loop->flags & OMP2CL_LOOP_REGION)
    return omp2cl_estimate_region_gain(it->loop, it->features, omp2cl_threads_of(it->loop, it->v));
  double attributes[ATTRIBUTE_COUNT];
  double gain = omp2cl_predict_native(it->loop, it->features, omp2cl_threads_of(it->loop, it->v),
                                      omp2cl_native_vector_bytes(it->loop->native), attributes);
  return least(gain, attributes[ATTRIBUTE_advantage]);
}

static void count_native_run(const native_call *it, const char *refusal) {
  if (!it->is_counted || !is_reporting(omp2cl_get_settings())) return;
  omp2cl_lock();
  omp2cl_totals *totals = &omp2cl_state_of(it->loop)->totals;
  int set = omp2cl_instruction_set_of(it->loop->native);
  char name[sizeof totals->variant];
  snprintf(name, sizeof name, "native %s, %s", it->loop->native->name,
           omp2cl_instruction_set_name((omp2cl_instruction_set)set));
  if (refusal) snprintf(totals->native_refusal, sizeof totals->native_refusal, "%s", refusal);
  else omp2cl_count_variant(totals, name, 1);
  totals->native_runs += !refusal;
  omp2cl_unlock();
}

static bool refuse_native(const native_call *it, const char *refusal) {
  if (it->profile) omp2cl_note_native_refusal(it->profile);
  count_native_run(it, refusal);
  return false;
}

/* Lanes that are masked off would set off traps, and vector math rounds to nearest. Flushing is right
 * as long as each iteration runs in a thread of the same mode. */
const char *omp2cl_why_not_native(const omp2cl_loop *loop, omp2cl_float_modes modes) {
  bool are_usual =
      modes == only_mode(false, false, false, false) || modes == only_mode(false, false, true, true);
  return are_usual || !(loop->flags & OMP2CL_LOOP_FLOATS) ? NULL : unusual_modes;
}

/* Decides, and if the answer is yes, leaves a job to run. */
static bool prepare_native(native_call *it, omp2cl_call *call, double work, int threads,
                           omp2cl_float_modes modes, const omp2cl_rendezvous *rendezvous) {
  const omp2cl_loop *loop = it->loop;
  /* Nothing has brought a region's data home. */
  if (loop->flags & OMP2CL_LOOP_REGION && OMP2CL_RESIDENT) return false;
  if (!is_native_forced()) {
    it->profile = omp2cl_native_profile_of(loop, work);
    if (!it->profile) return false;
    if (!it->profile->executions) it->profile->predicted_gain = predicted_gain(it);
    if (!omp2cl_choose_native(it->profile, work)) {
      if (it->profile->began > 0) call->timed = it->profile;
      return false;
    }
  }
  if (omp2cl_why_not_native(loop, modes)) return refuse_native(it, unusual_modes);
  if (rendezvous && !omp2cl_team_agrees(rendezvous, loop))
    return refuse_native(it, "the threads of its team hold different values");
  it->tables = omp2cl_gather_tables(loop, it->v, rendezvous);
  const double spare_seconds =
      it->profile ? omp2cl_estimate_host(it->features, threads) / 2 : __builtin_inf();
  const char *refusal = omp2cl_plan_native_job(&it->job, loop, it->v, threads, spare_seconds);
  if (refusal) omp2cl_free_tables(it->tables);
  return !refusal || refuse_native(it, refusal);
}

/* For when all threads have run the job. False if the original must run after all. */
static bool finish_native(native_call *it) {
  if (it->job.trapped)
    it->refusal = it->loop->pass ? "its rows do not lie in order" : "an iteration fails an assertion or exits";
  if (!it->refusal) omp2cl_scatter_tables(it->tables);
  omp2cl_free_tables(it->tables);
  if (it->refusal) return refuse_native(it, it->refusal);
  if (it->profile && it->profile->began > 0) omp2cl_note_native_timing(it->profile);
  count_native_run(it, NULL);
  return true;
}

/* A `parallel for`, or a team of one. */
static int run_in_new_team(native_call *it, omp2cl_call *call, double work, omp2cl_float_modes mode) {
  const int threads = omp2cl_threads_of(it->loop, it->v);
  if (!prepare_native(it, call, work, threads, mode, NULL)) return OMP2CL_ON_HOST;
  if (it->loop->flags & OMP2CL_LOOP_TEAM) {
    omp2cl_run_native_job(&it->job);
  } else {
    /* Asking the other threads costs a barrier, so only executions that are timed do. */
    const bool asks = it->loop->flags & OMP2CL_LOOP_FLOATS && (!it->profile || it->profile->began > 0);
    bool differs = false;
#pragma omp parallel num_threads(threads)
    {
      if (asks) {
        if (own_float_mode() != mode) __atomic_store_n(&differs, true, __ATOMIC_RELAXED);
#pragma omp barrier
      }
      if (!__atomic_load_n(&differs, __ATOMIC_RELAXED)) omp2cl_run_native_job(&it->job);
    }
    if (differs) it->refusal = unusual_modes;
  }
  return finish_native(it) ? OMP2CL_DONE : OMP2CL_ON_HOST;
}

/* The iterations that a static schedule gives this thread. The first threads take one more. */
static int run_own_block(native_call *it, omp2cl_call *call, double work, omp2cl_float_modes mode) {
  const long long threads = omp_get_num_threads(), thread = omp_get_thread_num();
  const omp2cl_value begin = it->v[OMP2CL_BEGIN], end = it->v[OMP2CL_END];
  const long long shortest = (end.i - begin.i) / threads, longer = (end.i - begin.i) % threads;
  it->v[OMP2CL_BEGIN].i += thread * shortest + lesser(thread, longer);
  it->v[OMP2CL_END].i = it->v[OMP2CL_BEGIN].i + shortest + (thread < longer);
  it->is_counted = !thread;
  bool runs = (shortest || thread < longer) && prepare_native(it, call, work, 1, mode, NULL);
  if (runs) omp2cl_run_native_job(&it->job);
  it->v[OMP2CL_BEGIN] = begin;
  it->v[OMP2CL_END] = end;
  return runs && finish_native(it) ? OMP2CL_DONE : OMP2CL_ON_HOST;
}

static int run_after_rendezvous(native_call *it, omp2cl_call *call, omp2cl_float_modes mode) {
  omp2cl_rendezvous *rendezvous = omp2cl_join_rendezvous(it->v, mode);
  const bool leads = !omp_get_thread_num();
  omp2cl_native_job *job = NULL;
  if (leads) {
    double features[OMP2CL_FEATURES];
    it->loop->prepare(it->v, features); /* The others may have been writing until now. */
    if (it->v[OMP2CL_END].i > it->v[OMP2CL_BEGIN].i &&
        prepare_native(it, call, features[OMP2CL_F_WORK], omp_get_num_threads(),
                       omp2cl_team_float_modes(rendezvous), rendezvous))
      job = &it->job;
  }
  job = omp2cl_broadcast_to_team(rendezvous, job);
  if (!job) return OMP2CL_ON_HOST;
  omp2cl_run_native_job(job);
  /* Every kernel but the first follows a barrier, and only the first can trap. */
  const bool trapped = __atomic_load_n(&job->trapped, __ATOMIC_RELAXED);
#pragma omp barrier
  if (leads) finish_native(it);
  /* Each site copies its thread's variables back as soon as it returns. */
  if (it->loop->table_count) {
#pragma omp barrier
  }
  return trapped ? OMP2CL_ON_HOST : leads ? OMP2CL_DONE : OMP2CL_FOLLOWED;
}

int omp2cl_begin_natively(omp2cl_call *call, const omp2cl_loop *loop, omp2cl_value *v,
                          const double *features, omp2cl_float_modes mode) {
  if (omp2cl_instruction_set_of(loop->native) < 0) return OMP2CL_ON_HOST;
  native_call it = {.loop = loop, .v = v, .features = features, .is_counted = true};
  const double work = features[OMP2CL_F_WORK];
  const bool in_team = loop->flags & OMP2CL_LOOP_TEAM && omp_get_num_threads() > 1;
  if (in_team && !loop->native->runs_apart) {
    /* Every thread must come to the same answer here. */
    bool repays = is_native_forced() || features[OMP2CL_F_AGREED] >= RENDEZVOUS_WORK ||
                  features[OMP2CL_F_EXECUTIONS] >= RENDEZVOUS_BARRIERS;
    return repays && !omp_get_cancellation() ? run_after_rendezvous(&it, call, mode) : OMP2CL_ON_HOST;
  }
  bool is_empty = v[OMP2CL_END].i <= v[OMP2CL_BEGIN].i;
  if (is_empty || (work < OMP2CL_LEAST_WORK && !is_native_forced())) return OMP2CL_ON_HOST;
  return in_team ? run_own_block(&it, call, work, mode) : run_in_new_team(&it, call, work, mode);
}

void omp2cl_end_original(omp2cl_call *call) {
  omp2cl_note_native_timing(call->timed);
}
