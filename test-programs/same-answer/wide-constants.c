// Constant expressions of types that devices lack are folded, with each rounding that the host makes.
// expect: offload
#define _GNU_SOURCE
#include <float.h>
#include <math.h>
#include <stdio.h>
#define N 20
static const double tiny = DBL_MIN;
static double out[4][N];

int main(void) {
#pragma omp parallel for
  for (int i = 0; i < 4; i++) {
    double *next = out[i];
    *next++ = -DBL_MAX;
    *next++ = DBL_EPSILON;
    *next++ = DBL_TRUE_MIN;
    *next++ = tiny;
    *next++ = (double)M_PIl;
    *next++ = (float)(2 * M_PIl / 3);
    *next++ = (1.0L + LDBL_EPSILON - 1) * 0x1p63L;
    *next++ = 1.0L + LDBL_EPSILON / 2 - 1;
    *next++ = 0x1.00000000000008001p0L;
    *next++ = (float)0x1.000001000000001p0L;
    *next++ = LDBL_MAX;
    *next++ = -LDBL_MIN;
    *next++ = LDBL_MAX / 1e4900L;
    *next++ = -0.0L * 3;
    *next++ = -HUGE_VALL;
    *next++ = (long)9007199254740993.5L - 9007199254740990;
    *next++ = 0.1L == 0.1 ? 1 : 2;
    *next++ = LDBL_MIN ? !0.0L : 3;
    *next++ = (long)(((__int128)1 << 100) / ((__int128)3 << 70));
    *next++ = DBL_MAX > 1e308L;
  }
  // As integers, so that no tolerance applies.
  for (int k = 0; k < N; k++) {
    union { double value; unsigned short parts[4]; } bits = {out[3][k]};
    printf("%d %d %d %d\n", bits.parts[3], bits.parts[2], bits.parts[1], bits.parts[0]);
  }
}
