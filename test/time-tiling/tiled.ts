// Builds programs whose time loops have kernels for a GPU, and tells which variants ran.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { ParallelLoop } from '../../src/ir/loop.js';
import type { Settings } from '../../src/ir/plan.js';
import { fingerprintOf, formatTuning } from '../../src/toolchain/formats/tuning-file.js';
import { readRecord } from '../../src/toolchain/record.js';
import { EXACT, translate } from '../gpu/simulator.js';
import { buildFile, scratch, type Program } from '../support/index.js';
import type { CheckOptions } from '../support/program.js';

export function buildTiled(
  file: string,
  settings: Settings,
  isTiled: (loop: ParallelLoop) => boolean = () => true,
) {
  const entries = translate(file)
    .timeLoops.filter(isTiled)
    .map((loop) => ({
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
