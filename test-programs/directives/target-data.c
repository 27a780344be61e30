// What a `target` region copies, what its teams and threads see, and the tasks that it waits for.
// expect: offload, loops >= 16
#include "../show.h"
#include <omp.h>

enum { N = 1000 };
static int a[N], b[N];

static void scalars(void) {
  int lost = 1, kept = 1, sum = 5, unmapped = 5, teamed = 5, last = 0, mapped = 0;
#pragma omp target teams distribute parallel for map(tofrom : kept) lastprivate(last)
  for (int i = 0; i < N; i++) {
#pragma omp atomic
    lost += i;
#pragma omp atomic
    kept += i;
    last = a[i] = 3 * i;
  }
#pragma omp target teams distribute reduction(+ : sum)
  for (int i = 0; i < N; i++) sum += a[i];
#pragma omp target
#pragma omp teams distribute parallel for reduction(+ : unmapped)
  for (int i = 0; i < N; i++) unmapped += b[i] = a[i] + 1;
#pragma omp target teams num_teams(3) reduction(+ : teamed)
  {
#pragma omp distribute parallel for reduction(+ : teamed)
    for (int i = 0; i < N; i++) teamed += b[i];
  }
#pragma omp target parallel for defaultmap(tofrom : scalar)
  for (int i = 0; i < N; i++)
    if (i == 77) mapped = b[i];
  printf("%d %d %d %d %d %d %d\n", lost, kept, sum, unmapped, teamed, last, mapped);
}

static void numbers(int teams) {
  int counts[8] = {0};
#pragma omp target teams distribute num_teams(teams)
  for (int i = 0; i < N; i++) a[i] = 10 * omp_get_team_num() + omp_get_num_teams();
  SHOW(a, N);
#pragma omp target teams distribute num_teams(teams) dist_schedule(static, 7)
  for (int i = 0; i < N; i++) a[i] = i * omp_get_team_num(), counts[omp_get_team_num()] += i;
  SHOW(a, N);
  SHOW(counts, 8);
#pragma omp target teams distribute parallel for num_teams(teams) thread_limit(2) num_threads(3)
  for (int i = 0; i < N; i++)
    a[i] = i * (100 * omp_get_team_num() + 10 * omp_get_thread_num() + omp_get_num_threads());
  SHOW(a, N);
#pragma omp teams distribute num_teams(2)
  for (int i = 0; i < N; i++) a[i] = i * omp_get_team_num() + omp_is_initial_device();
  SHOW(a, N);
}

static void bump(int *x) {
#pragma omp parallel for
  for (int i = 0; i < N; i++) x[i] += i % 3;
}

static void nested(int scale) {
  bump(a);
#pragma omp target
  bump(a);
  SHOW(a, N);
#pragma omp target teams
  {
    int offset = 2 * scale;
#pragma omp distribute parallel for num_threads(2)
    for (int i = 0; i < N; i++) a[i] = i + offset + omp_get_num_teams();
  }
#pragma omp target parallel
  {
#pragma omp loop
    for (int i = 0; i < N; i++) b[i] = a[N - 1 - i];
#pragma omp for
    for (int i = 0; i < N; i++) a[i] = b[N - 1 - i] * scale;
  }
#pragma omp target simd
  for (int i = 0; i < N; i++) b[i] += a[i];
  SHOW(b, N);
}

static void dependences(void) {
#pragma omp parallel
#pragma omp single
  {
#pragma omp task depend(out : a)
    for (int i = 0; i < N; i++) a[i] = i % 7;
#pragma omp target teams distribute nowait depend(in : a) depend(out : b)
    for (int i = 0; i < N; i++) b[i] = a[i] * 2;
#pragma omp target teams distribute nowait depend(inout : b)
    for (int i = 0; i < N; i++) b[i] += i;
#pragma omp taskwait
  }
  SHOW(b, N);
}

static void tasks(void) {
  int copied[4] = {1, 2, 3, 4}, i, last = 0;
  long sum = 0;
  // Outside a parallel region, tasks write to their own copies of a local array.
#pragma omp taskloop lastprivate(last)
  for (i = 0; i < N; i++) copied[0] = i, last = a[i] = copied[0] + 1;
#pragma omp parallel
#pragma omp master taskloop simd reduction(+ : sum) num_tasks(5)
  for (int k = 0; k < N; k++) sum += a[k] * copied[k % 4];
#pragma omp parallel loop
  for (i = 0; i < N; i++) b[i] = a[i];
  printf("%d %d %ld %d\n", copied[0], last, sum, i);
}

int main(void) {
  scalars();
  numbers(3);
  nested(4);
  dependences();
  tasks();
  return 0;
}
