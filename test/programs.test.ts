// Holds every program in test-programs/ to the expectations in its own header.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'vitest';
import { buildFile, testPrograms } from './support/index.js';

// The programs of speed/ are benchmarks. Deeper folders hold files that programs are built with.
const programs = readdirSync(testPrograms, { withFileTypes: true })
  .filter((entry) => entry.isDirectory() && entry.name !== 'speed')
  .flatMap(({ name }) => readdirSync(join(testPrograms, name)).map((file) => `${name}/${file}`))
  .filter((path) => path.endsWith('.c'));

test.concurrent.for(programs)('%s', { timeout: 300_000 }, async (path, { expect }) => {
  const program = await buildFile(path);
  const { header } = program;
  const offload = header.offload ? 'mandatory' : 'always';

  expect((await program.check({ offload: 'never' })).loaded).toBe(0);
  await program.check({ offload: 'auto' });
  await program.check({ offload: 'always', platform: 'none' });
  await program.check({ offload });
  const discrete = await program.check({ offload, discrete: true, env: { OMP_NUM_THREADS: '3' } });
  if (header.moved !== undefined) expect(discrete.moved).toBeLessThanOrEqual(header.moved);
  if (!path.startsWith('gpu/')) {
    await program.check({ offload, env: { OMP2CL_SPLIT: '30' } });
    await program.check({ offload, discrete: true, env: { OMP2CL_SPLIT: '50' } });
  }

  if (!header.offload && !header.reasons) return;
  const left = (await program.explain()).filter((loop) => !loop.translated);
  if (header.offload) expect(left).toEqual([]);
  else expect(left).not.toEqual([]);
  for (const loop of left) expect(loop.reason, `line ${loop.line}`).toBeTruthy();
});
