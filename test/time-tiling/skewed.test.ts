// Skewed native kernels give the original's bits, with any team and any number of steps.
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { buildFile, buildText } from '../support/index.js';
import { randomStencils } from './random-stencils.js';
import { linesWithout, seedsToTry } from './tiled.js';

const FORMS = fileURLToPath(new URL('forms.c', import.meta.url));
const QUICK = ['-O1', '-march=native', '-ffp-contract=off'];
const natively = (threads: number, ...args: readonly (string | number)[]) =>
  ({ offload: 'native', args: args.map(String), env: { OMP_NUM_THREADS: `${threads}` } }) as const;

test('row pointers, members and ghost rows', async () => {
  const program = await buildFile(FORMS, { flags: QUICK });
  for (const threads of [1, 3])
    expect(await linesWithout('skewed', program, natively(threads))).toEqual([]);
  const lines = readFileSync(FORMS, 'utf8').split('\n');
  expect(await linesWithout('skewed', program, natively(2, 'shuffled'))).toEqual([
    lines.findIndex((line) => line.includes('/* rows */')) + 1,
  ]);
});

test.for(seedsToTry([3, 6]))('random stencils from seed %i', async (seeds) => {
  const program = await buildText(randomStencils(seeds), { flags: QUICK });
  expect(await linesWithout('skewed', program, natively(2, 61, 47, 12, 13))).toEqual([]);
  // Several chunks in a block; blocks along both axes; and too few steps to tile.
  await program.check(natively(1, 90, 80, 300, 11));
  await program.check(natively(3, 5000, 12, 11, 70));
  await program.check(natively(8, 31, 60, 12, 20));
  await program.check(natively(2, 20, 20, 12, 1));
});
