// What a second build repeats, counted by a compiler that logs its work.
import { chmodSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { SCALE, workspace } from './workspace.js';

const FILES = {
  'loop.c': `double twice(double);
${SCALE}void apply(int n, double *a) {
#pragma omp parallel for
  for (int i = 0; i < n; i++) a[i] = twice(a[i]);
}`,
  'twice.c': 'double twice(double x) { return FACTOR * x; }',
  'scale.c': `#include "scale.h"\n${SCALE.replace('2 *', 'TWO *')}`,
  'scale.h': '#define TWO 2',
  'main.c': `#include <stdio.h>
void scale(int n, double *a), apply(int n, double *a);
int main(void) {
  static double a[1000] = {[999] = 1};
  scale(1000, a);
  apply(1000, a);
  printf("%g\\n", a[999]);
}`,
  logged: `#!/bin/sh
case "$*" in *omp2cl-kernels.c) echo kernels;; *prefix-map*) echo host;; esac >> "$LOG"
exec cc "$@"`,
  // The translator's bundle is read only when it is needed.
  'watch.cjs': `const fs = require('fs'), read = fs.readFileSync;
fs.readFileSync = (path, ...rest) => {
  if (/translator.cjs$/.test(path)) fs.appendFileSync(process.env.LOG, 'translator\\n');
  return read(path, ...rest);
};`,
};

function project() {
  const place = workspace(FILES);
  chmodSync(place.path('logged'), 0o755);
  const env = {
    OMP2CL_CC: place.path('logged'),
    NODE_OPTIONS: `-r ${place.path('watch.cjs')}`,
    LOG: place.path('log'),
  };
  /** The steps that a command took, and what it said. */
  async function cc(args: string, more = {}) {
    place.write('log', '');
    const command = `omp2cl cc --no-native -fopenmp ${args}`;
    const { status, stderr } = await place.attempt(command, { ...env, ...more });
    expect(status, stderr).toBe(0);
    return { steps: place.read('log').split('\n').filter(Boolean).sort().join(' '), stderr };
  }
  return { ...place, cc, steps: async (args: string) => (await cc(args)).steps };
}

test('a file is translated again only if something that matters has changed', async () => {
  const { steps, cc, write, read } = project();
  expect(await steps('-c scale.c')).toBe('host kernels translator');
  const first = read('scale.o');
  expect(await steps('-c scale.c')).toBe('host');
  expect(read('scale.o') === first).toBe(true);

  write('scale.c', `${FILES['scale.c']}int serial(void) { return 1; }`);
  expect(await steps('-c scale.c')).toBe('host translator');
  write('scale.h', '#define TWO 3');
  expect(await steps('-c scale.c')).toBe('host kernels translator');
  expect(await steps('-c scale.c -O1')).toBe('host kernels translator');

  write('broken.model', 'no model');
  const warned = await cc('-c scale.c --model broken.model');
  expect(warned).toEqual({ steps: 'host translator', stderr: expect.stringContaining('broken') });
  expect(await cc('-c scale.c --model broken.model')).toEqual({ ...warned, steps: 'host' });
});

test('a link repeats nothing, until a function that a loop calls has changed', async () => {
  const { steps, offloaded, read } = project();
  await steps('-DFACTOR=2 -c main.c loop.c twice.c');
  const link = 'main.o loop.o twice.o';
  expect(await steps(link)).toContain('translator');
  const first = read('a.out');
  expect(await steps(link)).toBe('');
  expect(read('a.out') === first).toBe(true);

  await steps('-DFACTOR=3 -c twice.c');
  expect(await steps(link)).toContain('kernels');
  expect(await offloaded('a.out')).toBe('3003\n');
});

test('jobs that race, and damaged entries, give the same file', async () => {
  const { cc, read, path } = project();
  // Assembly needs no runtime, which an empty cache would have to compile.
  const compile = (name: string) => cc(`-S scale.c -o ${name}`, { XDG_CACHE_HOME: path('cache') });
  await Promise.all(['a.s', 'b.s'].map(compile));
  const folder = path('cache/omp2cl/translations');
  const [entry, another] = readdirSync(folder).map((name) => `${folder}/${name}`);
  expect(another).toBeUndefined();
  writeFileSync(`${entry}`, readFileSync(`${entry}`).fill(7, 50, 60));
  expect((await compile('c.s')).steps).toBe('host translator');
  expect((await compile('d.s')).steps).toBe('host');
  expect(new Set(['a.s', 'b.s', 'c.s', 'd.s'].map(read)).size).toBe(1);
});

test('a loop that nothing calls needs no library', async () => {
  const unused = `#include <math.h>\nstatic ${SCALE.replace('2 * a[i]', 'sin(a[i])')}int main(void) {}`;
  await workspace({ 'main.c': unused }).quietly('omp2cl cc -O1 -fopenmp main.c');
});
