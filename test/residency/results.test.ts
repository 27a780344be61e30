// A reduction costs one read and no write, and results that are needed together come in one.
// Most run on Oclgrind, which builds their many kernels far faster than PoCL does.
import { fileURLToPath } from 'node:url';
import { beforeAll, describe, expect, test } from 'vitest';
import { buildFile, buildText, type Program } from '../support/index.js';

const build = (name: string) =>
  buildFile(fileURLToPath(new URL(`programs/${name}`, import.meta.url)), { own: ['--no-native'] });
const platform = 'oclgrind';

test('a step of nine reducing loops costs six reads and no write', async () => {
  const program = await build('results-together.c');
  const run = (steps: string) => program.check({ platform, discrete: true, args: [steps] });
  const [two, four] = [await run('2'), await run('4')];
  expect(four.copies - two.copies).toBe(2 * 6);
  expect(four).toMatchObject({ sent: two.sent, unreleased: 0 });
});

test('no code sees a result before it has arrived', async () => {
  const program = await build('results-needed.c');
  await program.check({ platform, discrete: true });
  await program.check({ offload: 'never' });
});

describe('a total that waits on the device', () => {
  let program: Program;
  beforeAll(async () => {
    const source = `#include <stdio.h>
    #include <stdlib.h>
    int main(int argc, char **argv) {
      static double x[300];
      int *next = malloc(300 * sizeof *next), *other = calloc(300, sizeof *other);
      int shift = atoi(argv[1]) ? next - (other + 1) : 0;
      for (int i = 0; i < 300; i++) x[i] = i % 7, next[i] = i / 2;
      for (int step = 0; step < 2; step++) {
        double a = 1, b = 2;
        const int *from = next - shift;
        #pragma omp parallel for reduction(+ : a)
        for (int i = 0; i < 300; i++) a += x[i];
        #pragma omp parallel for reduction(+ : b)
        for (int i = 0; i < 200; i++)
          for (int at = i; at > 0; at = from[at + shift]) b += at;
        printf("%g %g\\n", a, b);
      }
    }`;
    program = await buildText(source, { own: ['--no-native'] });
  });

  test.each([{ discrete: true, platform } as const, { integrated: true }])(
    'survives the next loop failing to launch: %j',
    async (device) => {
      const fail = { call: 'clEnqueueNDRangeKernel', nth: 7, onwards: true };
      const options = { ...device, offload: 'always', args: ['0'], fail } as const;
      expect((await program.check(options)).faults).toBeGreaterThan(0);
    },
  );

  test('survives the next loop failing a bounds check', async () => {
    const options = { platform, discrete: true, offload: 'always' } as const;
    const inside = await program.check({ ...options, args: ['0'] });
    const outside = await program.check({ ...options, args: ['1'] });
    expect(inside.launches).toBe(8);
    expect(outside.launches).toBeGreaterThan(8);
  });
});
