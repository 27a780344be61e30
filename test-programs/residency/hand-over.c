// Two threads take turns with one array, each time by another means. The second thread's function
// launches nothing, so it has no checks.
// expect: offload
#include "../show.h"
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>

enum { N = 700 };
static int shared[N], by_critical;
static atomic_int by_atomic;
static pthread_barrier_t turn;

static void bump(void) {
#pragma omp parallel for
  for (int i = 0; i < N; i++) shared[i] = (shared[i] * 7 + i) % 1009;
}

static void *partner(void *unused) {
  pthread_barrier_wait(&turn);
  shared[1] += shared[2];
  pthread_barrier_wait(&turn);
  while (by_atomic != 1) sched_yield();
  shared[3] += shared[4];
  by_atomic = 2;
  for (int done = 0; !done; sched_yield()) {
#pragma omp critical
    if (by_critical == 1) shared[5] += shared[6], by_critical = 2, done = 1;
  }
  return unused;
}

int main(void) {
  pthread_t other;
  pthread_barrier_init(&turn, NULL, 2);
  pthread_create(&other, NULL, partner, NULL);
  bump();
  pthread_barrier_wait(&turn);
  pthread_barrier_wait(&turn);
  bump();
  by_atomic = 1;
  while (by_atomic != 2) {}
  bump();
  for (int done = 0; !done;) {
#pragma omp critical
    done = by_critical == 2, by_critical += !by_critical;
  }
  bump();
#pragma omp parallel default(none) shared(shared)
  for (int step = 0; step < 3; step++) {
#pragma omp for
    for (int i = 0; i < N; i++) shared[i] += i % 3;
#pragma omp single
    shared[step] = shared[N - 1 - step];
  }
  pthread_join(other, NULL);
  SHOW(shared, N);
}
