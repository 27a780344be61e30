// Time tiles on a simulated GPU: their traffic, and how a tuning file asks for them.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import type { ParallelLoop } from '../../src/ir/loop.js';
import { translateUnit } from '../../src/pipeline.js';
import { loadUnit } from '../../src/toolchain/translator.js';
import { measure, SIMULATED } from '../gpu/simulator.js';
import { scratch, testPrograms } from '../support/index.js';
import { randomStencils } from './random-stencils.js';
import { buildTiled, linesWithout, seedsToTry } from './tiled.js';

const HEAT = fileURLToPath(new URL('heat.c', import.meta.url));

test('four steps in each tile halve the sectors of sixteen', async () => {
  const program = await buildTiled(HEAT, { timeSteps: 4 });
  const tiled = await measure(program);
  const apart = await measure(program, { env: { OMP2CL_FUSE: 'never' } });
  expect(tiled.sectors).toBeLessThan(apart.sectors / 2);
});

test.for(seedsToTry([3]))('random stencils from seed %i', async (seeds) => {
  const file = join(scratch({ 'main.c': randomStencils(seeds, { forGpus: true }) }), 'main.c');
  const program = await buildTiled(file, { timeSteps: 2, tile: 16 });
  const args = ['21', '19', '10', '7'];
  // Some need too much local memory, or may load their halos only under a condition.
  const apart = await linesWithout('overlapped', program, { ...SIMULATED, args });
  expect(apart.length).toBeLessThan(seeds.length);
});

test('a tuning file that asks for the impossible stops the build', () => {
  const ring = readFileSync(HEAT, 'utf8').replace('(i + 1) * n', '(i < n - 2 ? i + 1 : 1) * n');
  const unit = loadUnit(join(scratch({ 'main.c': ring }), 'main.c'), [`-I${testPrograms}`]);
  const tuning = ({ region }: ParallelLoop) => region && { gpu: { timeSteps: 4 } };
  expect(() => translateUnit(unit, { tuning })).toThrow(/is illegal: its grid is periodic/);
});
