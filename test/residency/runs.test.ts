// What programs with checks and fused loops report when they run. programs.test.ts holds the same
// programs to their output and to their bounds on bytes.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readRecord } from '../../src/toolchain/record.js';
import {
  buildFile,
  buildText,
  execute,
  omp2cl,
  projectRoot,
  run,
  scratch,
  testPrograms,
} from '../support/index.js';

const summary = { OMP2CL_LOG: 'summary' };

test('the summary names the host line behind each copy, and checks add no warning', async () => {
  const program = await buildText(
    `#include <stdio.h>
    static int cells[1000];
    int main(int argc, char **argv) {
      int *extra, step;
      if (argc > 1) extra = cells + *argv[1];
      for (step = 0; step < 3; step++) {
    #pragma omp parallel for
        for (int i = 0; i < 1000; i++) cells[i] += i;
        cells[7] = step;
        printf("%d\\n", cells[500]);
        for (int i = 0; i < 2; i++) if (argc > 1) extra[i] = 0;
      }
      return 0;
    }`,
    { flags: ['-Wall', '-Wextra', '-Wpedantic', '-Wshadow', '-Wconversion', '-Werror'] },
  );
  const { stderr } = await program.check({ discrete: true, env: summary });
  expect(stderr).toMatch(/sent 8 bytes in 2 copies: .*main\.c:9$/m);
  expect(stderr).toMatch(/fetched 12 bytes in 3 copies: .*main\.c:10$/m);
});

test('adjacent loops fuse where that is legal, and count as the loops that were written', async () => {
  const path = join(testPrograms, 'residency/adjacent-loops.c');
  const program = await buildFile(path);
  const lines = readFileSync(path, 'utf8').split('\n');
  const marked = (mark: RegExp) => lines.flatMap((line, at) => (mark.test(line) ? at + 1 : []));
  const fusedIn = (log: string) =>
    [...log.matchAll(/\.c:(\d+)\+\d+ +(\d+)/g)]
      .map(([, line, runs]) => [Number(line), Number(runs)])
      .sort(([left], [right]) => left - right);
  const record = join(scratch(), 'record');

  const fused = await program.check({ env: { ...summary, OMP2CL_RECORD: record } });
  // The second call of `update` has pointers that overlap.
  expect(fusedIn(fused.stderr)).toEqual(marked(/#pragma.* fused$/).map((line) => [line, 1]));
  const runs = readRecord(record)?.loops.map(({ line, deviceRuns }) => [line, deviceRuns]);
  expect(runs).toEqual(marked(/#pragma.* for/).map((line, at) => [line, at < 2 ? 2 : 1]));

  const apart = await program.check({ env: { ...summary, OMP2CL_FUSE: 'never' } });
  expect(fusedIn(apart.stderr)).toEqual([]);
  expect(apart.launches).toBeGreaterThan(fused.launches);
});

test('data stays on the device across objects that were compiled one by one', async () => {
  const cwd = scratch();
  const sources = ['across-files.c', 'solver/kernels.c', 'solver/log.c'];
  for (const source of sources)
    await omp2cl(['cc', '-fopenmp', '-c', join(testPrograms, 'residency', source)], { cwd });
  await execute('ar', ['rc', 'libsolver.a', 'kernels.o', 'log.o'], { cwd });
  const linked = await omp2cl(['cc', '-fopenmp', 'across-files.o', '-L.', '-lsolver'], { cwd });
  expect(linked).toMatchObject({ status: 0, stderr: '' });
  const [host, device] = [
    await run(join(cwd, 'a.out'), { offload: 'never' }),
    await run(join(cwd, 'a.out'), { discrete: true }),
  ];
  expect(device.stdout).toBe(host.stdout);
  expect(device.launches).toBe(30);
  expect(device.moved).toBeLessThan(250_000);
});

test('an interval holds every value that its expression can take', async () => {
  const cwd = scratch();
  const flags = [
    '-O1',
    '-fsanitize=undefined',
    '-fno-sanitize-recover',
    `-I${join(projectRoot, 'src/runtime')}`,
  ];
  expect(
    await execute('cc', [...flags, join(import.meta.dirname, 'intervals-check.c')], { cwd }),
  ).toMatchObject({ status: 0 });
  const { status, stdout, stderr } = await execute(join(cwd, 'a.out'), []);
  expect(status, stdout + stderr).toBe(0);
  expect(Number(stdout)).toBeGreaterThan(10_000);
});
