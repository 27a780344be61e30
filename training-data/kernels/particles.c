// Moves an array of structs.
#include "../corpus.h"

typedef struct {
  double x, y, z, vx, vy, vz, mass, charge;
} Particle;

static void kernel(int n, Particle *p) {
#pragma omp parallel for
  for (int i = 0; i < n; i++) {
    p[i].vz -= 1e-3 * p[i].mass;
    p[i].x += 1e-3 * p[i].vx, p[i].y += 1e-3 * p[i].vy, p[i].z += 1e-3 * p[i].vz;
  }
}

static void measure(int n) {
  void *p = doubles(8 * n);
  REPEAT kernel(n, p);
}

int main(void) { sweep(measure, 9000, 1200000); }
