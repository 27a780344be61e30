// Runs one trial, and says which cases went wrong and where each loop ran.
import { mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import type { LoopReport } from '../../src/report.js';
import { readRecord, type LoopRecord } from '../../src/toolchain/record.js';
import { closeAudit } from '../support/audit.js';
import { execute, heapChecks, run, scratch } from '../support/index.js';
import type { Builder } from './build.js';
import { casesOf, printProgram, type Part } from './program.js';
import type { Trial } from './seeds.js';

/** A wrong answer, a crash, a race, an internal error, or code that does not build. */
export interface Fault {
  readonly part?: Part | undefined;
  readonly description: string;
}

export interface LoopOutcome {
  readonly part: Part;
  /** The last variant that ran, if the loop ever ran as a kernel. */
  readonly variant: string | undefined;
  /** The native kernel that ran, if any. */
  readonly native: string | undefined;
  /** Why it stayed on OpenMP, in some call or in all. */
  readonly reason: string | undefined;
}

export interface Verdict {
  readonly faults: readonly Fault[];
  readonly loops: readonly LoopOutcome[];
}

type PartAt = (line: number) => Part | undefined;

/** Oclgrind's log has a paragraph for each complaint, and a kernel's name holds its loop's line. */
function complaintsIn(log: string, partAt: PartAt): Fault[] {
  const byPart = new Map<Part | undefined, string>();
  for (const complaint of log
    .split(/\n(?=\S)/)
    .filter((it) => it && !it.includes('suppressing further'))) {
    const part = partAt(Number(/Kernel: \w+?_(\d+)(?:_|\s)/.exec(complaint)?.[1]));
    if (!byPart.has(part)) byPart.set(part, complaint.split('\n')[0] ?? '');
  }
  return [...byPart].map(([part, text]) => ({ part, description: `Oclgrind: ${text}` }));
}

/** After a crash, the run goes on from the next case. */
async function runCases(
  trial: Trial,
  binary: string,
  offload: 'always' | 'native',
  expected: string[],
  partAt: PartAt,
) {
  const cases = casesOf(trial.program);
  const record = `${binary}.${offload}`;
  const env = { ...trial.options.env, ...heapChecks(), OMP2CL_RECORD: record };
  const faults: Fault[] = [];
  for (let skip = 0; skip < cases.length; skip++) {
    const args = [String(skip)];
    const options = { ...trial.options, env, args, timeoutSeconds: 600 };
    const actual = await run(binary, { ...options, offload });
    for (const line of actual.stdout.split('\n').slice(0, -1)) {
      if (line !== expected[skip])
        faults.push({ part: cases[skip], description: `wrong answer with ${offload}` });
      skip++;
    }
    faults.push(...complaintsIn(actual.complaints, partAt));
    if (actual.failedBuilds) faults.push({ description: 'a variant did not build' });
    if (actual.status !== 0 || skip < cases.length) {
      const description = `ended with ${actual.status} ${actual.stderr.trim().slice(-200)}`;
      faults.push({ part: cases[skip], description });
    }
  }
  return { faults, records: readRecord(record)?.loops ?? [] };
}

function outcomeOf(loop: LoopReport, records: readonly LoopRecord[], part: Part): LoopOutcome {
  const own = records.filter(({ line }) => line === loop.line);
  const native = own.find(({ nativeRuns }) => nativeRuns)?.variant ?? undefined;
  const reason = loop.translated
    ? own.find(({ fallbacks }) => fallbacks > 0)?.reason
    : `${loop.reasonId}: ${loop.reason}`;
  const variant = own.find(({ deviceRuns, launches }) => deviceRuns && launches)?.variant;
  return { part, variant: variant ?? undefined, native, reason: reason ?? undefined };
}

export async function judge(
  trial: Trial,
  builder: Builder,
  everyVariant: boolean,
): Promise<Verdict> {
  const { source, partAt } = printProgram(trial.program);
  const folder = scratch();
  const audit = join(folder, 'audit');
  mkdirSync(audit);
  process.env.OMP2CL_AUDIT = audit;
  const { original, translated, loops } = await builder.build(trial, source, folder);
  const findings = await closeAudit(audit, { variants: everyVariant });

  const expected = await execute(original, [], { env: { ...trial.options.env, ...heapChecks() } });
  if (expected.status !== 0) throw new Error(`the original ended with ${expected.status}`);
  const lines = expected.stdout.split('\n');
  const onDevice = await runCases(trial, translated, 'always', lines, partAt);
  const natively = await runCases(trial, translated, 'native', lines, partAt);
  const faults = [...onDevice.faults, ...natively.faults];
  const records = [...onDevice.records, ...natively.records];
  rmSync(folder, { recursive: true });
  return {
    faults: [...findings.map((description) => ({ description })), ...faults],
    loops: loops.flatMap((loop) => {
      const part = partAt(loop.line);
      return part ? [outcomeOf(loop, records, part)] : [];
    }),
  };
}
