/* An array of structs, which a device with its own memory holds as an array for each member. */
enum { N = 300007, STEPS = 40 };
static struct { float x, y, vx, vy, colour[4]; } result[N];
#include "check.h"

static void prepare(void) {
  for (int i = 0; i < N; i++) {
    result[i].x = result[i].y = result[i].colour[i % 4] = noise(i);
    result[i].vx = result[i].vy = noise(~i);
  }
}

static void compute(void) {
  for (int step = 0; step < STEPS; step++) {
#pragma omp parallel for
    for (int i = 0; i < N; i++) {
      result[i].vy -= 0.01f;
      result[i].x += result[i].vx;
      result[i].y += result[i].vy;
    }
  }
}
