// Random programs give the same bits on both paths. docs/testing.md says how to run many of them.
import { mkdirSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { readRecord } from '../../src/toolchain/record.js';
import { buildFile, scratch, type RunOptions } from '../support/index.js';
import { randomProgram } from './programs.js';

const longRun = /^(\d+)-(\d+)$/.exec(process.env.RANDOM_SEEDS ?? '');
const [first, last] = longRun ? [Number(longRun[1]), Number(longRun[2])] : [1, 2];
const seeds = Array.from({ length: last - first + 1 }, (_, at) => first + at);
const shape = longRun ? { loops: 64, scenarios: 72 } : { loops: 8, scenarios: 16 };

/** Oclgrind builds a kernel ten times faster than PoCL, so the installed device gets fewer seeds. */
const INSTALLED_EVERY = longRun ? 8 : 2;

/** The one fair reason to fall back: a call makes a written array alias one that steers accesses. */
const ALIASED_INDEX = 'its own addresses or bounds depend on';

function devicesFor(seed: number): Record<string, RunOptions> {
  const env = {
    OMP2CL_REORDER: seed % 5 < 3 ? 'always' : 'auto',
    // Looking for races takes Oclgrind several times as long.
    OCLGRIND_DATA_RACES: !longRun || seed % 8 === 4 ? '1' : '0',
    OCLGRIND_NUM_THREADS: '1',
  };
  // Once LLVM has optimised a masked load, Oclgrind may read lanes that are off.
  const unoptimised = { ...env, OCLGRIND_BUILD_OPTIONS: '-cl-opt-disable' };
  const vectorBytes = ([16, 32, 64] as const)[seed % 3] ?? 16;
  return {
    'Oclgrind as a CPU': { platform: 'oclgrind', processor: true, vectorBytes, env: unoptimised },
    'Oclgrind as a discrete GPU': { platform: 'oclgrind', discrete: true, env },
    ...(seed % INSTALLED_EVERY === 0 && {
      'the installed device': {},
      'the installed device as a discrete GPU': { discrete: true, env },
    }),
  };
}

/** What agreed with OpenMP on each device: loops, scenarios, and each loop's last variant. */
const totals: Record<string, Record<string, number>> = {};

function count(device: string, what: string, amount = 1) {
  const counts = (totals[device] ??= {});
  counts[what] = (counts[what] ?? 0) + amount;
}

async function faultsOf(source: string, seed: number) {
  const folder = scratch({ 'main.c': source });
  const flags = ['-O0', '-ffp-contract=off', '-w'];
  const program = await buildFile(join(folder, 'main.c'), { flags });
  const faults: string[] = [];
  let translated = Infinity;
  for (const [device, options] of Object.entries(devicesFor(seed))) {
    const env = { ...options.env, OMP2CL_RECORD: join(folder, device) };
    try {
      await program.check({ ...options, offload: 'always', env, timeoutSeconds: 900 });
    } catch (error) {
      faults.push(`on ${device}: ${String(error)}`);
      continue;
    }
    const loops = readRecord(env.OMP2CL_RECORD)?.loops ?? [];
    const ran = loops.filter(({ deviceRuns }) => deviceRuns > 0);
    if (ran.length < shape.loops) faults.push(`only ${ran.length} loops ran on ${device}`);
    for (const { line, reason } of loops.filter(({ fallbacks }) => fallbacks > 0)) {
      if (reason?.includes(ALIASED_INDEX)) count(device, 'with aliased calls on OpenMP');
      else faults.push(`line ${line} fell back on ${device}: ${reason}`);
    }
    translated = Math.min(translated, loops.length);
    count(device, 'loops', ran.length);
    count(device, 'scenarios', shape.scenarios);
    for (const { variant } of ran) count(device, `as ${variant}`);
  }
  // Translating again is slow, so reasons are asked for only if a loop is missing from the record.
  const isComplete = translated === source.match(/^#pragma omp parallel/gm)?.length;
  const left = isComplete ? [] : (await program.explain()).filter((loop) => !loop.translated);
  return [...faults, ...left.map(({ line, reason }) => `line ${line}: ${String(reason)}`)];
}

test.for(seeds)('random program %i', { timeout: 3_600_000 }, async (seed) => {
  const source = randomProgram(seed, shape);
  const faults = await faultsOf(source, seed).catch((error: unknown) => [String(error)]);
  const kept = join(tmpdir(), 'omp2cl-random', `${seed}.c`);
  if (faults.length > 0) {
    mkdirSync(join(kept, '..'), { recursive: true });
    writeFileSync(kept, source);
  }
  expect(faults.join('\n'), `the program is kept as ${kept}`).toBe('');
});

afterAll(() => {
  if (longRun) console.log('With no difference:', totals);
});
