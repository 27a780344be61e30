// A translated program, split between the two sides and on a device that fails.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { buildFile, projectRoot, scratch, type Program } from '../support/index.js';
import type { CheckOptions } from '../support/program.js';

const ARRAY_BYTES = 20_000 * 8;
let program: Program;

beforeAll(async () => {
  program = await buildFile(join(projectRoot, 'test/runtime/steps.c'));
});

async function split(percent: number, options: CheckOptions = {}) {
  const path = join(scratch(), 'record');
  const env = { OMP2CL_SPLIT: `${percent}`, OMP2CL_RECORD: path, OMP_NUM_THREADS: '3' };
  Object.assign(env, options.env);
  const result = await program.check({ offload: 'always', ...options, env });
  const loops: { splitRuns: number; deviceRuns: number }[] = JSON.parse(
    readFileSync(path, 'utf8'),
  ).loops;
  return { ...result, loops, splitRuns: loops.map((loop) => loop.splitRuns) };
}

describe.each([0, 30, 50, 100])('with %i percent on the device', (percent) => {
  const runs = percent % 100 === 0 ? 0 : 6;

  it('keeps its output on shared memory', async () => {
    const { splitRuns, launches } = await split(percent);
    expect(splitRuns).toEqual([runs, runs]);
    expect(launches > 0).toBe(percent > 0);
  });

  // Every element is right, and only this part came from the device: OpenMP made the rest.
  it('fetches just that part of its results from a discrete device', async () => {
    const { fetched, splitRuns } = await split(percent, { discrete: true });
    expect(splitRuns).toEqual([runs, runs]);
    expect(fetched).toBeGreaterThanOrEqual((2 * (ARRAY_BYTES - 32) * percent) / 100);
    expect(fetched).toBeLessThanOrEqual((2 * 7 * ARRAY_BYTES * percent) / 100);
  });
});

it('gives the same bits for the same share', async () => {
  expect((await split(30)).stdout).toBe((await split(30)).stdout);
});

it('does not split a loop whose shares would write among each other', async () => {
  const { loops } = await split(50, { args: ['scatter'] });
  expect(loops[2]).toMatchObject({ deviceRuns: 1, splitRuns: 0 });
});

it('leaves the loop of a team that may be cancelled on OpenMP', async () => {
  const { loops } = await split(100, { discrete: true, env: { OMP_CANCELLATION: 'true' } });
  expect(loops).toMatchObject([{ deviceRuns: 6 }, { deviceRuns: 0, fallbacks: 6 }]);
});

it.each([
  ['clEnqueueNDRangeKernel', 5, 50],
  ['clEnqueueNDRangeKernel', 6, 50],
  ['clEnqueueNDRangeKernel', 5, 100],
  ['clEnqueueWriteBuffer', 3, 30],
  ['clCreateBuffer', 3, 100],
  ['clBuildProgram', 2, 100],
])('survives %s failing from call %i on, with %i percent', async (call, nth, percent) => {
  const fail = { call, nth, onwards: true };
  expect((await split(percent, { discrete: true, fail })).faults).toBeGreaterThan(0);
});
