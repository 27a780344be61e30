// What finding a loop's bytes costs is part of what offloading it costs.
import { expect, test } from 'vitest';
import { buildText } from '../support/index.js';

test.each([
  ['w[best]', true],
  ['w[label[best]]', false],
])('after a search, reading %s is expected to gain: %s', async (result, gains) => {
  const program = await buildText(`#include "show.h"
#include <stdlib.h>
int main(int argc, char **argv) {
  int n = 3000 * argc, *label = malloc(4 * n);
  float *x = malloc(4 * n), *w = malloc(4 * n), *out = malloc(4 * n);
  for (int i = 0; i < n; i++) x[i] = i * 7919 % 1009, w[i] = i % 13, label[i] = i % 50;
#pragma omp parallel for
  for (int i = 0; i < n; i++) {
    float least = 1e30f;
    int best = 0;
    for (int j = 0; j < n; j++) {
      float distance = (i - x[j]) * (i - x[j]);
      if (distance < least) least = distance, best = j;
    }
    out[i] = ${result};
  }
  printf("%f\\n", out[n / 7]);
}
`);
  const { stderr } = await program.check({
    offload: 'auto',
    env: { OMP2CL_LOG: 'decisions', OMP2CL_DEVICE: 'cpu' },
  });
  const speedup = Number(/speed-up ([\d.]+)/.exec(stderr)?.[1]);
  expect(speedup).toBeGreaterThan(0);
  expect(speedup > 1).toBe(gains);
  await program.check();
});
