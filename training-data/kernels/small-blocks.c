// Many independent 5 x 5 products.
#include "../corpus.h"

static void kernel(int n, double c[n][5][5], double a[n][5][5], double b[n][5][5]) {
#pragma omp parallel for
  for (int i = 0; i < n; i++)
    for (int p = 0; p < 5; p++)
      for (int q = 0; q < 5; q++)
        c[i][p][q] -= a[i][p][0] * b[i][0][q] + a[i][p][1] * b[i][1][q] + a[i][p][2] * b[i][2][q] +
                      a[i][p][3] * b[i][3][q] + a[i][p][4] * b[i][4][q];
}

static void measure(int n) {
  void *c = doubles(25 * n);
  void *a = doubles(25 * n);
  void *b = doubles(25 * n);
  REPEAT kernel(n, c, a, b);
}

int main(void) { sweep(measure, 400, 160000); }
