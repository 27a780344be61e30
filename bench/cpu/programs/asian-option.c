// A Monte Carlo price: a 64-bit generator, Box-Muller normals and two sums.
#include "../checksum.h"
#include <math.h>
#include <stdint.h>
#include <stdlib.h>

static double uniform(uint64_t *state) {
  *state = *state * 6364136223846793005u + 1442695040888963407u;
  return ((*state >> 11) + 0.5) / 9007199254740992.0;
}

int main(void) {
  long paths = 1000000;
  int days = 90;
  double sum = 0, squares = 0;
#pragma omp parallel for reduction(+ : sum, squares)
  for (long path = 0; path < paths; path++) {
    uint64_t state = path * 0x9e3779b97f4a7c15u;
    double price = 100, mean = 0;
    for (int day = 0; day < days; day++) {
      double radius = sqrt(-2 * log(uniform(&state)));
      price *= exp(0.0001 + 0.012 * radius * cos(2 * M_PI * uniform(&state)));
      mean += price / days;
    }
    double payoff = fmax(mean - 100, 0);
    sum += payoff, squares += payoff * payoff;
  }
  printf("%.9g %.9g\n", sum / paths, squares / paths);
}
