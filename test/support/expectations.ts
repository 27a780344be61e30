// Holds a program to its header, in every way of running it.
import { join } from 'node:path';
import { readRecord } from '../../src/toolchain/record.js';
import { scratch } from './folders.js';
import type { CheckOptions, Program } from './program.js';

function demand(holds: boolean, complaint: string) {
  if (!holds) throw new Error(complaint);
}

async function checkTranslation(program: Program) {
  const { placement, loops: fewest = 1 } = program.header;
  const loops = await program.explain();
  demand(loops.length >= fewest, `explain lists ${loops.length} of ${fewest} loops`);
  const refused = loops.filter(({ translated }) => !translated);
  if (placement === 'reasons') demand(refused.length > 0, 'no loop is refused');
  for (const { line, reason } of refused) {
    const mayStay = placement === 'reasons' || placement === 'either';
    demand(mayStay && Boolean(reason), `line ${line} is refused: ${String(reason)}`);
  }
}

/** A forced run, with the number of loops that went back to OpenMP in it. */
export async function checkForced(program: Program, options: CheckOptions = {}) {
  const record = join(scratch(), 'record');
  const offload = program.header.placement === 'offload' ? 'mandatory' : 'always';
  const env = { ...options.env, OMP2CL_RECORD: record };
  const run = await program.check({ ...options, offload, env });
  const returned = readRecord(record)?.loops.filter(({ fallbacks }) => fallbacks > 0) ?? [];
  for (const { line, reason } of returned) demand(Boolean(reason), `line ${line} gives no reason`);
  return { ...run, fallbacks: returned.length };
}

export async function checkExpectations(program: Program, { splits = true } = {}) {
  const { header } = program;
  demand(header.placement !== undefined, 'it has no expectation; see docs/testing.md');
  await checkTranslation(program);

  const discrete = await checkForced(program, { discrete: true, env: { OMP_NUM_THREADS: '3' } });
  for (const count of ['moved', 'launches', 'copies'] as const) {
    const bound = header[count] ?? Infinity;
    demand(discrete[count] <= bound, `${count} is ${discrete[count]}, over ${bound}`);
  }
  const shared = await checkForced(program);
  const alone = await checkForced(program, { env: { OMP_NUM_THREADS: '1' } });
  if (header.placement === 'fallback')
    demand(discrete.fallbacks + shared.fallbacks + alone.fallbacks > 0, 'no call fell back');
  if (splits) {
    await checkForced(program, { env: { OMP2CL_SPLIT: '30' } });
    await checkForced(program, { discrete: true, env: { OMP2CL_SPLIT: '50' } });
  }

  demand(!(await program.check({ offload: 'never' })).loaded, 'OpenCL started with offload off');
  await program.check({ offload: 'native', env: { OMP_NUM_THREADS: '3' } });
  await program.check({ offload: 'auto' });
  await program.check({ offload: 'always', platform: 'none' });
}
