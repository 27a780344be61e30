// `omp2cl devices --check` reaches every kind of variant, and notices a device that is wrong.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CHECK_PROGRAMS, type CheckResult } from '../../src/compare/device-check.js';
import { layerVariables, type Device } from '../support/layer.js';
import { omp2cl, projectRoot, scratch } from '../support/index.js';

async function check(names: string[], device: Device = {}, env: Record<string, string> = {}) {
  const layer = layerVariables(device, join(scratch(), 'counters'));
  const args = ['devices', '--json', '--check', ...names];
  const { status, stdout } = await omp2cl(args, { env: { ...layer, ...env } });
  return { status, programs: JSON.parse(stdout).programs as CheckResult[] };
}

test('every shipped program is in the check', () => {
  const files = readdirSync(join(projectRoot, 'device-check')).filter((it) => it.endsWith('.c'));
  expect(CHECK_PROGRAMS.map(({ name }) => `${name}.c`).sort()).toEqual(files.sort());
});

test('a discrete GPU runs every GPU variant, and all agree', async () => {
  const { status, programs } = await check([], { discrete: true });
  expect(programs.filter(({ verdict }) => verdict !== 'agrees')).toEqual([]);
  expect(programs.flatMap(({ variants }) => variants)).toEqual(
    expect.arrayContaining(['gpu_transposed', 'gpu_reordered', 'gpu_staged', 'gpu', 'plain_gpu']),
  );
  expect(status).toBe(0);
});

test('a CPU device runs its own variants, and the report can be pasted', async () => {
  const { status, stdout } = await omp2cl(['devices', '--check', 'product', 'totals']);
  expect(stdout).toMatch(/^product +agrees +\d+\.\d\d +tiles$/m);
  expect(stdout).toMatch(/^totals +agrees +\d+\.\d\d +(?=.*vectors)(?=.*plain)/m);
  expect(stdout).toMatch(/```\nomp2cl: [^`]*\ncompiler: [^`]*\ndevice: [^`]*\ntotals [^`]*```\n$/);
  expect(status).toBe(0);
});

test('a wrong result is named, and fails the check', async () => {
  // A driver whose `exp` is `exp2`.
  const faulty = { POCL_EXTRA_BUILD_FLAGS: '-D_cl_exp=_cl_exp2', XDG_CACHE_HOME: scratch() };
  const { status, programs } = await check(['math'], { integrated: true }, faulty);
  expect(programs).toMatchObject([{ verdict: 'differs', speedUp: null }]);
  expect(programs[0]?.detail).toMatch(/^element \d+ is \S+, and \S+ on OpenMP$/);
  expect(status).toBe(1);
});

test('a loop that stays on OpenMP does not count as agreeing', async () => {
  const { status, programs } = await check(['doubles'], { noFp64: true });
  expect(programs).toMatchObject([{ verdict: 'stayed', variants: [], speedUp: null }]);
  expect(programs[0]?.detail).toMatch('no double precision');
  expect(status).toBe(1);
});

test('a device without subnormals is still checked', async () => {
  const { programs } = await check(['overlap', 'rounding'], { quirks: { noSubnormals: true } });
  expect(programs.map(({ verdict }) => verdict)).toEqual(['agrees', 'stayed']);
});

test('an unknown program is a wrong option', async () => {
  const { status, stderr } = await omp2cl(['devices', '--check', 'saxpy']);
  expect([status, stderr]).toEqual([2, expect.stringMatching(/no program saxpy; it has product/)]);
});
