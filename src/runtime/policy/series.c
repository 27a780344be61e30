#include "policy/series.h"

/* With this many new values, the median no longer depends on those of earlier runs. */
enum { MAJORITY = 3 };

void omp2cl_add_value(omp2cl_series *series, double value) {
  memmove(series->values + 1, series->values, sizeof series->values - sizeof value);
  series->values[0] = value;
  if (series->count < COUNT_OF(series->values)) series->count++;
  if (series->fresh <= MAJORITY) series->fresh++;
  if (series->fresh <= MAJORITY) series->best_median = omp2cl_median(series);
  else if (series->count >= MAJORITY)
    series->best_median = least(series->best_median, omp2cl_median(series));
}

double omp2cl_median(const omp2cl_series *series) {
  double median = 0;
  for (int k = 0; k < series->count; k++) {
    int smaller = 0;
    for (int j = 0; j < series->count; j++) smaller += series->values[j] < series->values[k];
    if (2 * smaller < series->count) median = most(median, series->values[k]);
  }
  return median;
}

double omp2cl_lowest(const omp2cl_series *series) {
  double lowest = series->count > 0 ? series->values[0] : 0;
  for (int k = 1; k < series->count; k++) lowest = least(lowest, series->values[k]);
  return lowest;
}

double omp2cl_mean(const omp2cl_series *series) {
  double mean = 0;
  for (int k = 0; k < series->count; k++) mean += series->values[k] / series->count;
  return mean;
}

double omp2cl_best_median(const omp2cl_series *series) {
  return series->fresh > 0 && series->count > 0 ? series->best_median : omp2cl_median(series);
}

void omp2cl_settle(omp2cl_series *series) {
  if (series->fresh >= MAJORITY && series->count > 0)
    *series = (omp2cl_series){.values = {series->best_median}, .count = 1};
  series->fresh = 0;
}
