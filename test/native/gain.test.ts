// A loop gets a native kernel where that should beat the compiler's own code, and only there.
import { expect, test } from 'vitest';
import { omp2cl, scratch } from '../support/index.js';

const SOURCE = `void quantised(int rows, int n, int size, const signed char *w, const signed char *x,
               const float *scale, float *out) {
  #pragma omp parallel for
  for (int i = 0; i < rows; i++) {
    float sum = 0;
    for (int group = 0; group < n / size; group++) {
      int dot = 0;
      for (int k = 0; k < size; k++) dot += w[i * n + group * size + k] * x[group * size + k];
      sum += dot * scale[group];
    }
    out[i] = sum;
  }
}
void add(int n, const float *restrict a, float *restrict b) {
  #pragma omp parallel for
  for (int i = 0; i < n; i++) b[i] += a[i];
}
`;

test.runIf(process.arch === 'x64')('against a compiler that vectorises', async () => {
  const args = ['explain', '--json', 'main.c', '--', '-O3', '-march=skylake-avx512'];
  const { stdout } = await omp2cl(args, { cwd: scratch({ 'main.c': SOURCE }) });
  const loops: { native?: unknown }[] = JSON.parse(stdout).loops;
  expect(loops.map(({ native }) => Boolean(native))).toEqual([true, false]);
});
