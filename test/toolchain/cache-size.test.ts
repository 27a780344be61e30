// The cache's size limit, as the command and the runtime each keep it.
import { existsSync, mkdirSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { KINDS } from '../../src/toolchain/cache/contents.js';
import { projectRoot } from '../support/index.js';
import { workspace } from './workspace.js';

const HASH = '0123456789abcdef';
const OWN = KINDS.map(({ folder, prefix }) => join(folder, prefix + HASH));
const FOREIGN = [
  'omp2cl.model',
  `${HASH}.model`,
  'history-of-runs',
  'kernels/notes.txt',
  `mine/${HASH}`,
];

/** Files of 64 KiB. The user's are the oldest, and then ours in order. */
function filledCache(files: Record<string, string> = {}) {
  const place = workspace(files);
  const inCache = (name: string) => place.path(join('cache/omp2cl', name));
  for (const [at, name] of [...FOREIGN, ...OWN].entries()) {
    mkdirSync(dirname(inCache(name)), { recursive: true, mode: 0o700 });
    writeFileSync(inCache(name), Buffer.alloc(1 << 16));
    utimesSync(inCache(name), 1000 + at, 1000 + at);
  }
  const left = () => [...FOREIGN, ...OWN].filter((name) => existsSync(inCache(name)));
  return { ...place, inCache, left, env: { XDG_CACHE_HOME: place.path('cache') } };
}

test('the runtime drops what was used longest ago, of every kind, and nothing of the user', async () => {
  const { quietly, left, env, inCache } = filledCache({
    'write.c': `#include "core/base.h"
int main(int count, char **words) {
  static char bytes[60000];
  size_t size;
  if (count > 2) free(omp2cl_cache_read(words[1], &size));
  else omp2cl_cache_write(words[1], bytes, sizeof bytes);
}`,
  });
  const runtime = join(projectRoot, 'src/runtime');
  const parts = ['base', 'cache', 'cache_limit'].map((name) => `${runtime}/core/${name}.c`);
  const unused = ['-ffunction-sections', '-Wl,--gc-sections'];
  await quietly([
    'cc',
    '-fsanitize=address,undefined',
    ...unused,
    `-I${runtime}`,
    'write.c',
    ...parts,
  ]);
  const [first = '', second = '', third = ''] = [1, 2, 3].map((it) => `program-${it}-${HASH}`);
  const write = (name: string, size: string) =>
    quietly(`./a.out ${name}`, { ...env, OMP2CL_CACHE_SIZE: size });

  await write(first, '');
  expect(left()).toEqual([...FOREIGN, ...OWN]);
  await write(second, '300KiB');
  expect(left()).toEqual([...FOREIGN, ...OWN.slice(-2)]);

  utimesSync(inCache(first), 1, 1);
  utimesSync(inCache(second), 2, 2);
  await quietly(`./a.out ${first} read`, env);
  await write(third, '140k');
  expect(left()).toEqual(FOREIGN);
  expect([first, second, third].map((it) => existsSync(inCache(it)))).toEqual([true, false, true]);
});

test('a build keeps the limit, and `cache` shows and clears only our own', async () => {
  const { quietly, attempt, left, env, path, write } = filledCache();
  write(
    'main.c',
    'void g(void);\nvoid f(void) {\n#pragma omp parallel for\nfor (int i = 0; i < 9; i++) g();\n}',
  );
  const shown = async (more = {}) =>
    JSON.parse(await quietly('omp2cl cache --json', { ...env, ...more })) as { bytes: number };
  expect(await shown()).toMatchObject({ limit: 2 ** 30, bytes: OWN.length << 16 });

  const small = { ...env, OMP2CL_CACHE_SIZE: '300k' };
  await quietly('omp2cl cc -fopenmp -c main.c', small);
  expect(left()).toEqual([...FOREIGN, ...OWN.slice(-4)]);

  symlinkSync(path('main.c'), path(`cache/omp2cl/program-1-${HASH}`));
  expect(await quietly('omp2cl cache', env)).toMatch(
    /of at most 1 GiB[^]*OpenCL binaries +2 files +128 KiB/,
  );
  expect(await quietly('omp2cl cache --clear', env)).toMatch(/^Removed \d+ files/);
  expect(left()).toEqual(FOREIGN);
  expect(await shown()).toMatchObject({ bytes: 0, kinds: [] });
  expect(await attempt('omp2cl cache', { ...env, OMP2CL_CACHE_SIZE: 'lots' })).toMatchObject({
    status: 0,
    stderr: expect.stringContaining('OMP2CL_CACHE_SIZE=lots is not a size'),
  });
});
