// Random programs give the same bits on both paths. docs/testing.md says how to run many of them.
import { mkdirSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { readRecord } from '../../src/toolchain/record.js';
import { buildFile, scratch } from '../support/index.js';
import { randomProgram } from './programs.js';

const longRun = /^(\d+)-(\d+)$/.exec(process.env.RANDOM_SEEDS ?? '');
const [first, last] = longRun ? [Number(longRun[1]), Number(longRun[2])] : [1, 1];
const seeds = Array.from({ length: last - first + 1 }, (_, at) => first + at);
const shape = longRun ? { loops: 18, scenarios: 32 } : { loops: 7, scenarios: 16 };
const totals = { files: 0, loops: 0, scenarios: 0 };

async function check(source: string) {
  const folder = scratch({ 'main.c': source });
  const program = await buildFile(join(folder, 'main.c'), { flags: ['-ffp-contract=off', '-w'] });
  const left = (await program.explain()).filter(({ translated }) => !translated);
  const ran = [];
  for (const discrete of [false, true]) {
    const env = { OMP2CL_RECORD: join(folder, `record-${discrete}`) };
    await program.check({ offload: 'mandatory', discrete, env, timeoutSeconds: 900 });
    ran.push(
      readRecord(env.OMP2CL_RECORD)?.loops.filter(({ deviceRuns }) => deviceRuns > 0).length ?? 0,
    );
  }
  expect(left.map(({ line, reason }) => `${line}: ${String(reason)}`)).toEqual([]);
  return Math.min(...ran);
}

test.for(seeds)('random program %i', { timeout: 2_000_000 }, async (seed) => {
  const source = randomProgram(seed, shape);
  try {
    const loops = await check(source);
    expect(loops).toBeGreaterThanOrEqual(shape.loops);
    totals.files++;
    totals.loops += loops;
    totals.scenarios += shape.scenarios;
  } catch (error) {
    const kept = join(tmpdir(), 'omp2cl-random');
    mkdirSync(kept, { recursive: true });
    writeFileSync(join(kept, `${seed}.c`), source);
    throw new Error(`${join(kept, `${seed}.c`)}: ${String(error)}`, { cause: error });
  }
});

afterAll(() => {
  if (longRun) console.log(`No difference in ${JSON.stringify(totals)}`);
});
