// A guarded write has a range that runs past its array, over blocks that change for other reasons.
import { expect, test } from 'vitest';
import { workspace } from '../toolchain/workspace.js';

const SOURCE = `#include <stdio.h>
#include <stdlib.h>
int main(int argc, char **argv) {
  int n = 200000 * argc;
  char *live = calloc(n, 1);
  int *out = calloc(100, sizeof *out);
  for (int i = 0; i < 100; i++) live[i] = 1;
  for (int step = 0; step < 4; step++) {
#pragma omp parallel for
    for (int i = 0; i < n; i++)
      if (live[i]) out[i] += i == 60 ? 424242 : i + step;
  }
  printf("%d\\n", out[99]);
  free(out), free(live);
}`;

test('only the array is restored and compared, and a wrong element in it is found', async () => {
  const { attempt, quietly, read, write } = workspace({ 'main.c': SOURCE });
  const compared = async () => {
    await quietly('omp2cl cc -fopenmp out.c');
    return JSON.parse((await attempt('omp2cl compare --json ./a.out')).stdout);
  };
  await attempt('omp2cl translate main.c -o out.c');
  expect(await compared()).toMatchObject({ verdict: 'equal' });

  // Stands for a faulty device: the number changes in the kernels, which are strings.
  write(
    'out.c',
    read('out.c').replace(/^\s*".*$/gm, (line) => line.replace('424242', '424243')),
  );
  expect(await compared()).toMatchObject({
    verdict: 'different',
    loops: [{ difference: { array: 'out', index: '[60]', count: 1 } }],
  });
});
