/* A review times a few executions of the side in use. If the run can afford what the other side may
 * lose, that one is then timed too, and the faster stays. Reviews come ever more rarely. */
#include "native/choice.h"
#include "report/timing.h"

enum { REVIEW_TIMINGS = 3, REVIEW_SPACING = 8 };

/* With a lower prediction a loop starts as the original, since its first execution may be its last. */
#define TRUSTED_GAIN 2
#define TILING_GAIN 1.1  /* A time loop seldom runs twice, and its tiles compute as its parts would. */
#define LIKELY_GAIN 1.3  /* With this much, native kernels are tried in the second execution. */
#define TRIAL_SHARE 0.02 /* Of the time that the program has run. */
#define CLEAR_LOSS 1.5   /* A trial that is this much slower, once warm, ends early. */

static void begin_timings(omp2cl_native_profile *profile, bool is_native) {
  profile->is_native = is_native;
  profile->timings_left = REVIEW_TIMINGS;
  profile->rates[is_native] = 0;
}

static void end_review(omp2cl_native_profile *profile, int spacing) {
  profile->is_on_trial = false;
  profile->timings_left = 0;
  profile->next_review = profile->executions * spacing;
}

bool omp2cl_choose_native(omp2cl_native_profile *profile, double work) {
  if (!profile->executions)
    profile->is_native = profile->predicted_gain >= (profile->loop->pass ? TILING_GAIN : TRUSTED_GAIN);
  if (!profile->timings_left && profile->executions >= profile->next_review)
    begin_timings(profile, profile->is_native);
  if (!profile->executions && !profile->is_native && profile->predicted_gain >= LIKELY_GAIN)
    profile->timings_left = 1;
  profile->executions++;
  profile->work = work;
  profile->began = profile->timings_left ? omp2cl_now() : 0;
  return profile->is_native;
}

static bool affords_trial(const omp2cl_native_profile *profile, double now) {
  double own = profile->rates[profile->is_native], other = profile->rates[!profile->is_native];
  if (profile->executions == 1 && profile->predicted_gain >= LIKELY_GAIN) return true;
  /* An estimate may be far out, so no trial is put off as if it cost more than one execution. */
  if (other <= 0) other = own * (profile->is_native ? least(profile->predicted_gain, 2) : 2);
  return (REVIEW_TIMINGS - 1) * (other - own) * profile->work <= TRIAL_SHARE * (now - omp2cl_process_start());
}

static void log_choice(const omp2cl_native_profile *profile) {
  if (!omp2cl_get_settings()->log_decisions) return;
  omp2cl_say("%s:%d: execution %lld: %s; native %.3g ms, original %.3g ms", profile->loop->file,
             profile->loop->line, profile->executions, profile->is_native ? "native" : "original",
             1e3 * profile->rates[1] * profile->work, 1e3 * profile->rates[0] * profile->work);
}

void omp2cl_note_native_timing(omp2cl_native_profile *profile) {
  double now = omp2cl_now(), rate = (now - profile->began) / profile->work;
  double *own = &profile->rates[profile->is_native];
  const double other = profile->rates[!profile->is_native];
  /* Noise only ever adds time, and so do a first execution's page faults. */
  if (*own <= 0 || rate < *own) *own = rate;
  profile->began = 0;
  profile->timings_left--;
  bool has_lost = profile->is_on_trial && profile->timings_left == 1 && *own > CLEAR_LOSS * other;
  if (profile->timings_left && !has_lost) return;
  if (profile->is_on_trial) {
    profile->is_native = profile->rates[1] < profile->rates[0];
    end_review(profile, REVIEW_SPACING);
    log_choice(profile);
  } else if (affords_trial(profile, now)) {
    begin_timings(profile, !profile->is_native);
    profile->is_on_trial = true;
  } else {
    end_review(profile, 2);
  }
}

void omp2cl_note_native_refusal(omp2cl_native_profile *profile) {
  profile->began = 0;
  /* Other arguments may pass. Once a review has met a refusal, the checks are not worth repeating. */
  if (!profile->timings_left) return;
  profile->is_native = false;
  profile->rates[1] = 0;
  end_review(profile, 2);
}
