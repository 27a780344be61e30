// Loops that print. With one thread, OpenMP prints in the order of the iterations, as kernels do.
// expect: offload
#include <stdio.h>

enum { N = 300 };
static char name[N][8];
static float height[N];

static void report(int i, int k) { printf("%3d.%-2d|%#x|%c|%hhd|%lu\n", i, k, i * k, 'a' + k, i, -1ul / (i + 1)); }

int main(void) {
  for (int i = 0; i < N; i++) snprintf(name[i], sizeof name[i], "%%n%.*s", i % 6, "%s%d!");
#pragma omp parallel for num_threads(1)
  for (int i = N - 1; i >= 0; i -= 3) {
    height[i] += i / 8.0f;
    for (int k = 0; k < i % 4; k++) report(i, k);
    fprintf(stdout, "%s \"%s\" %-9.3s|%.*s|%*.*f 100%% \\ ?? \xe9 %s\n", "50%d", name[i], name[i], i % 5 - 1,
            name[i], i % 19 - 9, i % 3, height[i], i % 2 ? "odd" : "even");
  }
#pragma omp parallel num_threads(1)
#pragma omp for collapse(2)
  for (int i = 0; i < 20; i++)
    for (int j = 9; j > 0; j--) {
#pragma omp critical
      {
        putchar('0' + j);
        fputs(name[i], stdout);
        fputc(' ', stdout);
        if (j == 1) puts(""), fflush(stdout);
      }
    }
#pragma omp parallel
  for (int step = 0; step < 3; step++) {
#pragma omp for
    for (int i = 0; i < N; i++)
      if (++height[i] > 0 && i == 100 * step) printf("step %d: %g\n", step, height[i]);
#pragma omp single
    printf("after %d\n", step);
  }
}
