/* Chooses where each execution of a loop runs. */
#include "decide.h"

omp2cl_choice omp2cl_decide(const omp2cl_loop *loop, omp2cl_value *v, const double *features) {
  const omp2cl_settings *settings = omp2cl_get_settings();
  omp2cl_choice choice = {0, false, NULL, features[OMP2CL_F_WORK]};
  (void)loop, (void)v;
  if (settings->offload == OFFLOAD_NEVER) return choice;
  if (settings->offload != OFFLOAD_AUTO || choice.work > 1e10)
    choice.share = settings->share < 0 ? 1 : settings->share;
  return choice;
}

void omp2cl_observe(const omp2cl_choice *choice, const omp2cl_outcome *outcome) {
  (void)choice, (void)outcome;
}

bool omp2cl_reorder_pays(const omp2cl_loop *loop, double elements, double accesses) {
  (void)loop;
  return accesses > elements;
}
