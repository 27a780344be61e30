// Time tiles on a simulated GPU: their traffic, and how a tuning file asks for them.
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { measure } from '../gpu/simulator.js';
import { buildTiled } from './tiled.js';

const HEAT = fileURLToPath(new URL('heat.c', import.meta.url));

test('four steps in each tile halve the sectors of sixteen', async () => {
  const program = await buildTiled(HEAT, { timeSteps: 4 });
  const tiled = await measure(program, { findsRaces: true });
  const apart = await measure(program, { env: { OMP2CL_FUSE: 'never' } });
  expect(tiled.sectors).toBeLessThan(apart.sectors / 2);
});
