// Runs a range of seeds, and keeps each case that fails or needlessly falls back as a small program.
import { mkdirSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { projectRoot } from '../support/index.js';
import { Builder } from './build.js';
import { judge, type Verdict } from './judge.js';
import { printProgram, reducedTo } from './program.js';
import { trialOf, type DeviceName, type Trial } from './seeds.js';
import { isNeedless, Totals } from './totals.js';

export interface Campaign {
  readonly first: number;
  readonly last: number;
  /** About how many each program has. */
  readonly loops: number;
  /** In place of each seed's own. */
  readonly device?: DeviceName;
  /** Runs only the case of this name, or the cases of this kind. */
  readonly only?: string;
  /** Fills each program with cases of this kind. */
  readonly kind?: string;
  /** The built checkout to test, if not this one. */
  readonly root?: string;
  /** Clang checks every variant of one seed in this many. */
  readonly auditEvery: number;
}

export const keptPrograms = join(tmpdir(), 'omp2cl-random');

function keep({ seed, program, compiler, flags, options }: Trial, name?: string) {
  const { source } = printProgram(name ? reducedTo(program, name) : program);
  const header = `// Built with ${compiler}, and run with ${JSON.stringify(options)}\n// flags: ${flags.join(' ')}\n`;
  mkdirSync(keptPrograms, { recursive: true });
  writeFileSync(join(keptPrograms, `${name ? `${seed}-${name}` : seed}.c`), header + source);
}

export async function runCampaign(campaign: Campaign, tell?: (progress: string) => void) {
  const { first, last, loops, device, only, kind, root = projectRoot, auditEvery } = campaign;
  const [builder, totals] = [new Builder(root), new Totals()];
  for (let seed = first; seed <= last; seed++) {
    const whole = trialOf(seed, loops, device, kind);
    const trial = only ? { ...whole, program: reducedTo(whole.program, only) } : whole;
    if (trial.program.parts.length === 0) continue;
    const verdict = await judge(trial, builder, seed % auditEvery === 0).catch(
      (error: unknown): Verdict => ({ faults: [{ description: String(error) }], loops: [] }),
    );
    totals.add(trial, verdict);
    for (const { part } of [...verdict.faults, ...verdict.loops.filter(isNeedless)])
      keep(trial, part?.name);
    const faults = verdict.faults.map(({ part }) => part?.name ?? 'the program');
    tell?.(
      `seed ${seed} on ${trial.device}: ${faults.length > 0 ? `FAULTS in ${faults.join(', ')}` : 'same'}`,
    );
  }
  return totals;
}
