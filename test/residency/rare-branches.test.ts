// What only a rare branch of a host loop touches stays on the device until that branch is taken.
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { buildFile } from '../support/index.js';

test('arrays come back only in the steps that take a branch', async () => {
  const file = fileURLToPath(new URL('programs/rare-branches.c', import.meta.url));
  const program = await buildFile(file, { own: ['--no-native'] });
  const run = (rare: string) =>
    program.check({ platform: 'oclgrind', discrete: true, args: [rare] });
  const [bothArrays, smallArrays] = [2 * 2000 * 8, 8 * 16 * 8];
  expect((await run('100')).fetched).toBeLessThanOrEqual(bothArrays + smallArrays);
  expect((await run('2')).fetched).toBeLessThanOrEqual(4 * bothArrays + smallArrays);
});
