// Runs builds of the program under tuning: times their loops, and checks them against OpenMP.

import { compareOutputs } from '../compare/outputs.js';
import { Runner, type Run } from '../compare/runner.js';
import type { ParallelLoop } from '../ir/loop.js';
import { InputError } from '../toolchain/errors.js';
import { scratchFolder } from '../toolchain/files.js';
import type { LoopRecord } from '../toolchain/record.js';
import type { Built } from './rebuild.js';

export interface Measured extends Run {
  readonly wallSeconds: number;
}

export interface TrialOptions {
  readonly input?: Buffer | undefined;
  /** Lines of output to leave out of checks, such as timings. */
  readonly ignore?: readonly RegExp[] | undefined;
}

export class Trials {
  /** Keeps the candidates' binaries and timings out of the user's cache. */
  private readonly cache = scratchFolder();
  private reference: Measured | undefined;

  constructor(private readonly options: TrialOptions) {}

  /** How long a check loop by loop takes, beyond a run on the device. */
  get openmpSeconds(): number {
    return this.reference?.wallSeconds ?? 0;
  }

  /** Runs on OpenMP once, for what later runs must print. */
  async setReference(built: Built): Promise<void> {
    this.reference = await this.run(built, 'on OpenMP', { OMP2CL_OFFLOAD: 'never' }, 0);
    if (this.reference.record) return;
    const { ending } = this.reference;
    throw new InputError(
      ending === 'status 0'
        ? 'the program reached no translated loop'
        : `the program ended with ${ending}`,
    );
  }

  time(built: Built, timeoutSeconds = 0): Promise<Measured> {
    return this.run(
      built,
      'on the device',
      { OMP2CL_OFFLOAD: 'always', OMP2CL_FUSE: 'never' },
      timeoutSeconds,
    );
  }

  /**
   * The loops that give other results than OpenMP. Equal output settles it cheaply. If the program
   * is silent, or its output differs, each loop is run both ways and all that it writes compared.
   */
  async wrongLoops(
    built: Built,
    run: Run,
    loops: readonly ParallelLoop[],
  ): Promise<ParallelLoop[]> {
    return this.printsTheSame(run) ? [] : this.differingLoops(built, loops);
  }

  async differingLoops(built: Built, loops: readonly ParallelLoop[]): Promise<ParallelLoop[]> {
    const variables = { OMP2CL_OFFLOAD: 'always', OMP2CL_COMPARE: 'default' };
    const run = await this.run(built, 'both ways', variables, 0);
    return loops.filter((loop) => {
      const record = recordOf(run, loop);
      return !record?.compared || record.difference !== null;
    });
  }

  private printsTheSame({ ending, outputs }: Run): boolean {
    const { reference } = this;
    const rules = { tolerance: undefined, ignore: this.options.ignore ?? [] };
    return (
      ending === reference?.ending &&
      outputs.some(({ contents }) => contents?.length) &&
      reference.outputs.every((it, at) => compareOutputs(it, outputs[at] ?? it, rules).length === 0)
    );
  }

  private async run(
    { command }: Built,
    label: string,
    variables: Readonly<Record<string, string>>,
    timeoutSeconds: number,
  ): Promise<Measured> {
    const runner = new Runner(command, { input: this.options.input, timeoutSeconds });
    const start = performance.now();
    const run = await runner.run(label, {
      XDG_CACHE_HOME: this.cache,
      OMP2CL_SPLIT: '100',
      ...variables,
    });
    return { ...run, wallSeconds: (performance.now() - start) / 1000 };
  }
}

/** Time in kernels. A loop that fell back to OpenMP, or whose run failed, has none to show. */
export function secondsOf(run: Run, loop: ParallelLoop): number {
  const record = recordOf(run, loop);
  return record?.deviceRuns && !record.fallbacks ? record.deviceSeconds : Infinity;
}

function recordOf({ record }: Run, { span }: ParallelLoop): LoopRecord | undefined {
  return record?.loops.find(({ file, line }) => line === span.line && file === span.file);
}
