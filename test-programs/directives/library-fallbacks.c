// What only shows at run time: a full log, a pointer to an unexpected function, a changed generator.
// expect: fallback
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>

enum { N = 2400 };
static long value[N];
static char padding[1000];

static int twice(int x) { return 2 * x; }

static void apply(int (*op)(int)) {
#pragma omp parallel for
  for (int i = 0; i < N; i++) value[i] += op(-i);
}

static void print(FILE *stream, int count) {
#pragma omp parallel for
  for (int i = 0; i < count; i++) fprintf(stream, "%ld%s\n", ++value[i], padding);
}

static void draw(void) {
#pragma omp parallel for
  for (int i = 0; i < N; i++) value[i] += nrand48((unsigned short[]){i, 1, 2}) % 100;
}

int main(void) {
  int (*table[2])(int) = {twice, (int (*)(int))dlsym(dlopen(NULL, RTLD_NOW), "abs")};
  apply(table[0]);
  apply(table[1]);
#pragma omp parallel for
  for (int i = 0; i < N; i++) value[i] += table[i == 77](-i);

  FILE *file = tmpfile();
  for (int at = 0; at < 999; at++) padding[at] = '.';
  print(file, N);
  print(file, 10);
  printf("%ld bytes\n", ftell(file));

  draw();
  lcong48((unsigned short[]){0, 0, 0, 5, 6, 7, 1});
  draw();
  long sum = 0;
  for (int i = 0; i < N; i++) sum += value[i] * (i % 7);
  printf("%ld\n", sum);
}
