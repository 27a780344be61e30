// Holds every program in test-programs/ to the expectations in its own header.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import {
  buildFile,
  checkExpectations,
  checkForced,
  testPrograms,
  type Program,
} from './support/index.js';

// The programs of speed/ are benchmarks. Deeper folders hold files that programs are built with.
const programs = readdirSync(testPrograms, { withFileTypes: true })
  .filter((entry) => entry.isDirectory() && entry.name !== 'speed')
  .flatMap(({ name }) => readdirSync(join(testPrograms, name)).map((file) => `${name}/${file}`))
  .filter((path) => path.endsWith('.c'));

/** Set by scripts/check-implementations.js: for each name, its OCL_ICD_VENDORS. */
const others = Object.entries<string>(JSON.parse(process.env.TEST_IMPLEMENTATIONS ?? '{}'));

/** Forced runs on each other implementation, as it is and as both kinds of GPU. */
async function faultsElsewhere(program: Program) {
  const faults: string[] = [];
  for (const [name, vendors] of others) {
    // The warmer compiles for the installed implementation only.
    const env = { OCL_ICD_VENDORS: vendors, TEST_LAYER_WARMER: '' };
    for (const device of [{}, { discrete: true }, { integrated: true }]) {
      await checkForced(program, { ...device, env }).catch((error) =>
        faults.push(`${name}: ${String(error)}`),
      );
    }
  }
  return faults;
}

test.concurrent.for(programs)('%s', async (path) => {
  const program = await buildFile(path);
  if (others.length > 0) expect((await faultsElsewhere(program)).join('\n')).toBe('');
  else await checkExpectations(program, { splits: !path.startsWith('gpu/') });
});
