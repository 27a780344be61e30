// Signals, and caches that are damaged or cannot be written.
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { projectRoot } from '../support/index.js';
import { MAIN, SCALE, workspace } from './workspace.js';

const launcher = join(projectRoot, 'bin', 'omp2cl.js');

/** Loaded into the command: the first compilation of translated text never returns. */
const STALL = `const children = require('node:child_process');
const real = children.spawnSync;
children.spawnSync = (program, args, options) => {
  const result = real(program, args, options);
  if (!args.includes('-iquote')) return result;
  require('node:fs').writeSync(1, 'busy');
  for (;;);
};`;

test.each([
  ['SIGINT', 'cc -fopenmp -c main.c'],
  ['SIGTERM', 'run main.c'],
] as const)('%s ends a busy `%s` and leaves nothing behind', async (signal, command) => {
  const { folder, path } = workspace({ 'main.c': MAIN + SCALE, 'stall.cjs': STALL });
  mkdirSync(path('tmp'));
  const child = execa(process.execPath, ['-r', './stall.cjs', launcher, ...command.split(' ')], {
    cwd: folder,
    env: { TMPDIR: path('tmp'), XDG_CACHE_HOME: path('cache') },
    reject: false,
    timeout: 60_000,
    killSignal: 'SIGKILL',
  });
  child.stdout.once('data', () => process.kill(child.pid!, signal));
  expect(await child).toMatchObject({ signal, stdout: 'busy', stderr: '' });
  expect(readdirSync(folder).sort()).toEqual(['cache', 'main.c', 'stall.cjs', 'tmp']);
  expect([...readdirSync(path('tmp')), ...readdirSync(path('cache/omp2cl/building'))]).toEqual([]);
});

test('SIGTERM ends `run` and the program that it started', async () => {
  const source = `#include <stdio.h>
#include <unistd.h>
int main(void) { puts("started"); fflush(stdout); sleep(600); }`;
  const { folder } = workspace({ 'main.c': source });
  const child = execa(process.execPath, [launcher, 'run', 'main.c'], {
    cwd: folder,
    reject: false,
  });
  child.stdout.once('data', () => process.kill(child.pid!, 'SIGTERM'));
  // The result waits for the program too, which holds the same pipes.
  expect((await child).signal).toBe('SIGTERM');
});

test('a damaged runtime object is built again, and a cache that takes no file is done without', async () => {
  const { quietly, offloaded, path } = workspace({ 'main.c': MAIN + SCALE });
  const env = { XDG_CACHE_HOME: path('cache') };
  await quietly('omp2cl cc -fopenmp -c main.c', env);
  const [name = ''] = readdirSync(path('cache/omp2cl/runtime'));
  const cached = path(`cache/omp2cl/runtime/${name}`);
  const damaged = readFileSync(cached).fill(0xcc, 100, 20_000);
  writeFileSync(cached, damaged);

  // Stands for a full disk: folders can be made, and files cannot be written.
  const full = `const fs = require('node:fs');
const real = fs.writeFileSync;
fs.writeFileSync = (path, ...rest) => {
  if (!String(path).startsWith(process.env.XDG_CACHE_HOME)) return real(path, ...rest);
  real(path, '');
  throw Object.assign(new Error('full'), { code: 'ENOSPC' });
};`;
  writeFileSync(path('full.cjs'), full);
  const build = [launcher, 'cc', '--strict', '-fopenmp', 'main.c'];
  await quietly([process.execPath, '-r', './full.cjs', ...build], env);
  expect(await offloaded('a.out')).toBe('1001\n');
  expect(readdirSync(path('cache/omp2cl/runtime'))).toEqual([name]);

  await quietly('omp2cl cc -fopenmp -c main.c', env);
  expect(readFileSync(cached).equals(damaged)).toBe(false);
});
