// Shared pages change through another address, through their file and in a loop that sees them twice.
// expect: either
#define _GNU_SOURCE
#include <stdio.h>
#include <sys/mman.h>
#include <sys/shm.h>
#include <unistd.h>

enum { N = 4096 };
static int out[N], table[2 * N];

static void gather(const int *index) {
#pragma omp parallel for
  for (int i = 0; i < N; i++) out[i] += table[index[i]];
}

static void increase(int *to, const int *from) {
#pragma omp parallel for
  for (int i = 0; i < N; i++) {
    to[i] += 3;
    out[i] = i % 2 ? from[i] : 1;
  }
}

static void fill(int *to, int value) {
#pragma omp parallel for
  for (int i = 0; i < N; i++) to[i] = value;
}

static void exercise(int *a, int *b) {
  for (int step = 0; step < 3; step++) {
    fill(a, step);
    printf("%d ", b[N - 1]);
    gather(a);
    b[N - 1] = N + step;
    gather(a);
    printf("%d ", out[N - 1]);
  }
  increase(a, b);
  printf("%d\n", a[N - 1]);
}

int main(void) {
  FILE *file = tmpfile();
  int segment = shmget(IPC_PRIVATE, sizeof out, 0600);
  if (ftruncate(fileno(file), sizeof out) || segment < 0) return 1;
  for (int i = 0; i < 2 * N; i++) table[i] = i;
  int *a = mmap(0, sizeof out, PROT_READ | PROT_WRITE, MAP_SHARED, fileno(file), 0);
  exercise(a, mmap(0, sizeof out, PROT_READ | PROT_WRITE, MAP_SHARED, fileno(file), 0));
  int *first = shmat(segment, 0, 0), *second = shmat(segment, 0, 0);
  shmctl(segment, IPC_RMID, 0);
  exercise(first, second);
  for (int value = 50; value < 53; value++) {
    gather(a);
    fwrite(&value, sizeof value, 1, file);
    fflush(file);
  }
  printf("%d %d %d\n", out[0], out[1], out[2]);
}
