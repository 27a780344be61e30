// The version of the runtime's interface: when it must rise, and that every symbol carries it.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { INTERFACE_VERSION, versioned } from '../../src/toolchain/runtime-source.js';
import { projectRoot } from '../support/index.js';
import { SCALE, workspace } from '../toolchain/workspace.js';

/** The latest release. A new one replaces this with what the first test below prints. */
const RELEASED = { package: '0.1.0', interface: 1, header: '566e731fca1573cf' };

const read = (path: string) => readFileSync(join(projectRoot, path), 'utf8');

const now = {
  package: JSON.parse(read('package.json')).version as string,
  interface: INTERFACE_VERSION,
  header: createHash('sha256')
    .update(
      ['omp2cl', 'vocabulary', 'native_vocabulary']
        .map((name) => read(`src/runtime/${name}.h`))
        .join(''),
    )
    .digest('hex')
    .slice(0, 16),
};

test('a release records its interface', () => {
  expect(RELEASED.package, `set RELEASED to ${JSON.stringify(now)}`).toBe(now.package);
});

test('a header that differs from the released one has the next version', () => {
  const advice = 'raise INTERFACE_VERSION, or update RELEASED.header if old objects cannot tell';
  expect(now.interface, advice).toBe(RELEASED.interface + Number(now.header !== RELEASED.header));
});

test('every global symbol of the runtime, and its group, carries the version', async () => {
  const { quietly } = workspace({ 'scale.c': SCALE });
  await quietly('omp2cl cc -fopenmp -c scale.c');
  const symbols = (await quietly('nm -g --defined-only -P scale.o')).trim().split('\n');
  // A file's own kernels are weak, and named after a hash of their text.
  const others = symbols.filter((line) => !/^omp2cl_scale_\w+_[\da-f]{16} [VW] /.test(line));
  const names = others.map((line) => line.split(' ')[0]);
  expect(names.filter((name) => !name.endsWith(versioned('')))).toEqual(['scale']);
  expect(await quietly('readelf -g scale.o')).toContain(`[${versioned('omp2cl_begin')}]`);
});
