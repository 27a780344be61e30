// Lennard-Jones forces in a periodic box, with a cutoff and a sum of energies.
#include "../checksum.h"
#include <math.h>
#include <stdlib.h>

typedef struct {
  double position[3], force[3];
} Atom;

int main(void) {
  int n = 27000;
  double box = 33, cutoff = 9, energy = 0;
  Atom *atom = calloc(n, sizeof *atom);
  for (int i = 0; i < n; i++)
    for (int d = 0, cell = i; d < 3; d++, cell /= 30)
      atom[i].position[d] = 1.1 * (cell % 30) + 0.01 * (i % 13);
#pragma omp parallel for reduction(+ : energy)
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++) {
      if (j == i) continue;
      double gap[3], r2 = 0;
      for (int d = 0; d < 3; d++) {
        gap[d] = atom[i].position[d] - atom[j].position[d];
        gap[d] -= box * rint(gap[d] / box);
        r2 += gap[d] * gap[d];
      }
      if (r2 < cutoff * cutoff) {
        double r6 = 1 / (r2 * r2 * r2);
        energy += 2 * r6 * (r6 - 1);
        for (int d = 0; d < 3; d++) atom[i].force[d] += 48 * r6 * (r6 - 0.5) / r2 * gap[d];
      }
    }
  printf("%.9g %.9g\n", energy, fabs(atom[n / 2].force[0]));
}
