/* The main function of each program that `omp2cl devices --check` runs. A program defines `prepare`,
 * which writes its inputs, and `compute`, which fills `result`. The results go to the file that the
 * argument names, and the median seconds of a round to standard output. */
#include <math.h>
#include <omp.h>
#include <stdio.h>
#include <string.h>

static void prepare(void);
static void compute(void);

/* From 0 up to 1, with all of a float's bits in use, so that any other rounding shows. */
static inline float noise(unsigned at) {
  at = (at ^ at >> 15) * 2654435761u + 1;
  at = (at ^ at >> 13) * 2246822519u;
  return (float)(at >> 8) / (1 << 24);
}

int main(int count, char **arguments) {
  static char kept[sizeof result];
  double seconds[4];
  /* The first round builds the kernels. Each starts and ends with the data on the host. */
  for (int round = 0; round < 4; round++) {
    prepare();
    double start = omp_get_wtime();
    compute();
    memcpy(kept, &result, sizeof kept);
    seconds[round] = omp_get_wtime() - start;
  }
  double low = fmin(seconds[1], seconds[2]), high = fmax(seconds[1], seconds[2]);
  printf("seconds %.9f\n", fmax(low, fmin(high, seconds[3])));
  FILE *file = count > 1 ? fopen(arguments[1], "wb") : NULL;
  return !file || fwrite(kept, sizeof kept, 1, file) != 1 || fclose(file) != 0;
}
