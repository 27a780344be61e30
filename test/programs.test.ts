// Holds every program in test-programs/ to the expectations in its own header.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'vitest';
import { buildFile, checkExpectations, testPrograms } from './support/index.js';

// The programs of speed/ are benchmarks. Deeper folders hold files that programs are built with.
const programs = readdirSync(testPrograms, { withFileTypes: true })
  .filter((entry) => entry.isDirectory() && entry.name !== 'speed')
  .flatMap(({ name }) => readdirSync(join(testPrograms, name)).map((file) => `${name}/${file}`))
  .filter((path) => path.endsWith('.c'));

test.concurrent.for(programs)('%s', { timeout: 300_000 }, async (path) => {
  await checkExpectations(await buildFile(path), { splits: !path.startsWith('gpu/') });
});
