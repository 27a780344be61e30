// Pragmas in places where a block cannot simply be put before them.
#include "show.h"

#define N 40
#define PARALLEL _Pragma("omp parallel for")
#define EACH(i) PARALLEL for (int i = 0; i < N; i++)

static double a[N];

int main(int argc, char **argv) {
  int rounds = 0;
  EACH(i) { a[i] = __LINE__ + i; } printf("%d\n", __LINE__);
  if (argc > 5) rounds = 9;
  else
#pragma omp parallel for /* a comment
    on two lines */ schedule(static) // and another
    for (int i = 0; i < N; i++) if (i) a[i] += 3; else a[i] = 0;
again:
#ifdef _OPENMP
#  if _OPENMP > 200000
#    pragma omp parallel for simd
#  else
#    pragma omp parallel for
#  endif
#endif
  for (int i = 0; i < N; i++)
#ifdef ABSENT
    a[i] += 5;
#else
    a[i] += 6;
#endif
  if (++rounds < 2) goto again;
#pragma omp parallel default(none) shared(a, argc)
#pragma omp for
  for (int i = 0; i < N; i++) a[i] += argc;
#pragma omp parallel
#pragma omp single
  for (int k = 0; k < 2; k++) {
#pragma omp task default(none) firstprivate(k) shared(a)
#pragma omp parallel for
    for (int i = 0; i < N / 2; i++) a[k * N / 2 + i] += k;
  }
#pragma omp target map(tofrom : a)
#pragma omp parallel for
  for (int i = 0; i < N; i++) a[i] += 1;
#line 500 "grammar.y"
#pragma omp parallel for
  for (int i = 0; i < N; i++) a[i] += __LINE__;
  printf("%s %d\n", __FILE__, __LINE__);
  SHOW(a, N);
}
