// Builds programs whose time loops have kernels for a GPU, and tells which variants ran.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Settings } from '../../src/ir/plan.js';
import { fingerprintOf, formatTuning } from '../../src/toolchain/formats/tuning-file.js';
import { readRecord } from '../../src/toolchain/record.js';
import { EXACT, translate } from '../gpu/simulator.js';
import { buildFile, scratch, type Program } from '../support/index.js';
import type { CheckOptions } from '../support/program.js';

export function buildTiled(file: string, settings: Settings) {
  const entries = translate(file).timeLoops.map((loop) => ({
    file: loop.span.file,
    line: loop.span.line,
    fingerprint: fingerprintOf(loop),
    device: 'Oclgrind Simulator',
    kind: 'gpu' as const,
    settings,
  }));
  const tuning = join(scratch(), 'tuning.json');
  writeFileSync(tuning, formatTuning(entries));
  return buildFile(file, { flags: EXACT, own: ['--strict', '--tuning', tuning] });
}

/** Checks a run against the original, and gives the lines of the loops that ran in no such variant. */
export async function linesWithout(variant: string, program: Program, options: CheckOptions) {
  const path = join(scratch(), 'record');
  await program.check({ ...options, env: { ...options.env, OMP2CL_RECORD: path } });
  return (readRecord(path)?.loops ?? [{ line: 0, variants: [] }])
    .filter(({ variants }) => !variants.some(({ name }) => name.includes(variant)))
    .map(({ line }) => line);
}

const SEEDS_PER_PROGRAM = 8;

/** The seeds of each program: the usual few, or the range in TEST_STENCIL_SEEDS, such as `1-80`. */
export function seedsToTry(usual: number[]) {
  const [first, last = first] = process.env.TEST_STENCIL_SEEDS?.split('-').map(Number) ?? [];
  if (!first || !last) return [usual];
  const seeds = Array.from({ length: last - first + 1 }, (_, at) => first + at);
  return seeds.flatMap((_, at) =>
    at % SEEDS_PER_PROGRAM ? [] : [seeds.slice(at, at + SEEDS_PER_PROGRAM)],
  );
}
