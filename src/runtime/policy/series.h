/* The latest few measurements of one quantity, summarised so as to withstand noise. */
#pragma once

#include "core/base.h"

typedef struct {
  double values[5]; /* Newest first. */
  int count;
  int fresh;      /* How many values this run has added. */
  double best_median; /* The lowest that their median has been. */
} omp2cl_series;

INTERNAL void omp2cl_add_value(omp2cl_series *series, double value);
/* The lower median, since noise only ever adds time. All summaries are 0 if there is no value. */
INTERNAL double omp2cl_median(const omp2cl_series *series);
INTERNAL double omp2cl_lowest(const omp2cl_series *series);
/* For a cost that comes only now and then, which a median would miss. */
INTERNAL double omp2cl_mean(const omp2cl_series *series);
/* The lowest median of this run, which a burst of noise cannot spoil. */
INTERNAL double omp2cl_best_median(const omp2cl_series *series);
/* Leaves what the next run should start from. */
INTERNAL void omp2cl_settle(omp2cl_series *series);
