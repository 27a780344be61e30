// Runs programs on Oclgrind, dressed as a discrete GPU, and counts their sectors with meter.cpp.
import { readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { ParallelLoop } from '../../src/ir/loop.js';
import type { Settings } from '../../src/ir/plan.js';
import { translateUnit } from '../../src/pipeline.js';
import type { LoopReport } from '../../src/report.js';
import { loadUnit } from '../../src/toolchain/translator.js';
import { fingerprintOf, formatTuning } from '../../src/toolchain/formats/tuning-file.js';
import { scratch, sharedLibrary, testPrograms } from '../support/folders.js';
import { buildFile, type Program } from '../support/program.js';

const beside = (name: string) => fileURLToPath(new URL(name, import.meta.url));

export const EXAMPLES = beside('examples.c');
export const SIMULATED = { platform: 'oclgrind', discrete: true, timeoutSeconds: 900 } as const;
export const EXACT = ['-ffp-contract=off'];

export function translate(file: string) {
  return translateUnit(loadUnit(resolve(testPrograms, file), [`-I${testPrograms}`, ...EXACT]));
}

/** Builds a file with these GPU settings for each loop. */
export function buildScheduled(
  file: string,
  settingsOf: (loop: ParallelLoop, all: readonly ParallelLoop[]) => Settings,
  own: readonly string[] = [],
) {
  const { lowered } = translate(file);
  const entries = lowered.map((loop) => ({
    file: loop.span.file,
    line: loop.span.line,
    fingerprint: fingerprintOf(loop),
    device: 'Oclgrind Simulator',
    kind: 'gpu' as const,
    settings: settingsOf(loop, lowered),
  }));
  const tuning = join(scratch(), 'tuning.json');
  writeFileSync(tuning, formatTuning(entries));
  return buildFile(file, { flags: EXACT, own: ['--strict', '--tuning', tuning, ...own] });
}

/** Also checks the output against the original's. Looking for races doubles the time. */
export async function measure(
  program: Program,
  { args = [] as string[], reorder = 'always', findsRaces = false, env: given = {} } = {},
) {
  const log = join(scratch(), 'meter');
  const meter = sharedLibrary('c++', beside('meter.cpp'), [
    '-std=c++17',
    '-fno-rtti',
    '-loclgrind',
  ]);
  const env = {
    ...given,
    OCLGRIND_PLUGINS: meter,
    TEST_METER_LOG: log,
    OMP2CL_REORDER: reorder,
    OCLGRIND_DATA_RACES: findsRaces ? '1' : '0',
  };
  await program.check({ ...SIMULATED, args, env });
  const launches = readFileSync(log, 'utf8').trim().split('\n');
  const [sectors, ideal, requests, lanes] = [0, 1, 2, 3].map((column) =>
    launches.reduce((sum, line) => sum + Number(line.split(' ')[column]), 0),
  );
  const lastSectors = Number(launches.at(-1)?.split(' ')[0]);
  return { sectors, lastSectors, coalesced: ideal / sectors, lanes: lanes / requests };
}

/** Each loop's first choice on a GPU. */
export function firstVariants(loops: readonly LoopReport[]) {
  return loops.flatMap(
    (loop) => (loop.translated && loop.variants.find(({ device }) => device === 'gpu')) || [],
  );
}

/** The static model's coalesced fraction over one run of each loop. */
export function predictedCoalescing(loops: readonly LoopReport[]) {
  const variants = firstVariants(loops);
  const total = (shareOf: (variant: (typeof variants)[number]) => number) =>
    variants.reduce((sum, variant) => sum + (variant.sectors ?? 0) * shareOf(variant), 0);
  return total(({ coalesced = 0 }) => coalesced) / total(() => 1);
}
