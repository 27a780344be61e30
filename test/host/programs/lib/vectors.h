#pragma once
#include "real.h"
#include <math.h>
#if 0
int never(void);
#endif
static inline void axpy(int n, real a, const real *x, real *y) {
#pragma omp parallel for
  for (int i = 0; i < n; i++) y[i] += a * x[i] + __LINE__;
}
static inline void unused(void) {}
#define T int
#include "generic.h"
#undef T
#define T long
#include "generic.h"
