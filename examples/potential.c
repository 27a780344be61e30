/* The electric potential of some charges on a plane, and its range. Plain OpenMP C. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

struct charge {
  double x, y, z, q;
};

static double potential_at(const struct charge *charges, int count, double x, double y) {
  double sum = 0;
  for (int k = 0; k < count; k++) {
    double dx = x - charges[k].x, dy = y - charges[k].y, dz = charges[k].z;
    sum += charges[k].q / sqrt(dx * dx + dy * dy + dz * dz);
  }
  return sum;
}

int main(int argc, char **argv) {
  int side = argc > 1 ? atoi(argv[1]) : 512, count = 2000;
  if (side < 1 || side > 8192) {
    fprintf(stderr, "usage: %s [points on a side, 1 to 8192]\n", argv[0]);
    return 2;
  }
  struct charge *charges = malloc(count * sizeof *charges);
  double *plane = malloc((size_t)side * side * sizeof *plane);
  if (!charges || !plane) return 1;
  for (int k = 0; k < count; k++)
    charges[k] = (struct charge){k % 41 / 41.0, k % 59 / 59.0, 0.05 + k % 7 / 70.0, k % 3 - 0.9};

#pragma omp parallel for
  for (int row = 0; row < side; row++)
    for (int column = 0; column < side; column++)
      plane[row * side + column] =
          potential_at(charges, count, (double)column / side, (double)row / side);

  double lowest = INFINITY, highest = -INFINITY;
#pragma omp parallel for reduction(min : lowest) reduction(max : highest)
  for (int i = 0; i < side * side; i++) {
    lowest = fmin(lowest, plane[i]);
    highest = fmax(highest, plane[i]);
  }

  printf("the potential of %d charges at %d points lies in [%.6f, %.6f]\n", count, side * side,
         lowest, highest);
  free(plane);
  free(charges);
  return 0;
}
