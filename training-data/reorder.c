// The micro-benchmark for dynamic index reordering. `omp2cl train` times its three loops, in this
// order: a walk along rows, the same walk down the columns of a transposed copy, and a transpose.
// A walk makes argv[1] accesses for each element of the matrix, in sixteenths.
#include "corpus.h"

static int sixteenths;

static void walk_rows(int n, int passes, int length, float *out, float a[n][n]) {
#pragma omp parallel for
  for (int i = 0; i < n; i++) {
    float state = 0;
    for (int pass = 0; pass < passes; pass++)
      for (int j = 0; j < length; j++) state = 0.5f * state + a[i][j];
    out[i] = state;
  }
}

static void walk_columns(int n, int passes, int length, float *out, float a[n][n]) {
#pragma omp parallel for
  for (int i = 0; i < n; i++) {
    float state = 0;
    for (int pass = 0; pass < passes; pass++)
      for (int j = 0; j < length; j++) state = 0.5f * state + a[j][i];
    out[i] = state;
  }
}

static void transpose(int n, float out[n][n], float in[n][n]) {
#pragma omp parallel for
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++) out[i][j] = in[j][i];
}

static void measure(int n) {
  int passes = sixteenths > 16 ? sixteenths / 16 : 1, length = sixteenths > 16 ? n : n * sixteenths / 16;
  void *a = floats(n * n), *b = floats(n * n), *out = floats(n);
  REPEAT walk_rows(n, passes, length, out, a);
  REPEAT walk_columns(n, passes, length, out, b);
  REPEAT transpose(n, b, a);
}

int main(int argc, char **argv) {
  sixteenths = argc > 1 ? atoi(argv[1]) : 16;
  sweep(measure, 40, 2000);
}
