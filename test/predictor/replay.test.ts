// A subscript that a search finds takes its extent from its object, so the host replays no search.
import { expect, test } from 'vitest';
import { buildText } from '../support/index.js';

test.each(['w[best]', 'w[label[best]]'])('after a search, reading %s may gain', async (result) => {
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
  expect(speedup).toBeGreaterThan(1);
  await program.check();
});
