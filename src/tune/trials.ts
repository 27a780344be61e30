// Runs builds of the program under tuning: times their loops, and checks them against OpenMP.

import { compareOutputs } from '../compare/outputs.js';
import type { Path } from '../compare/paths.js';
import { Runner, type Run } from '../compare/runner.js';
import type { ParallelLoop } from '../ir/loop.js';
import { InputError } from '../toolchain/system/errors.js';
import { scratchFolder } from '../toolchain/system/files.js';
import type { LoopRecord } from '../toolchain/record.js';
import type { Built } from './rebuild.js';

export interface Measured extends Run {
  readonly wallSeconds: number;
}

export interface TrialOptions {
  readonly input?: Buffer | undefined;
  /** Lines of output to leave out of checks, such as timings. */
  readonly ignore?: readonly RegExp[] | undefined;
  /** Whether to tune native kernels even where a program would use a device. */
  readonly native?: boolean | undefined;
}

/**
 * A loop that magnifies rounding, such as an iterated map, can differ from OpenMP whatever its
 * schedule. A candidate is therefore right if it agrees with OpenMP, or differs just as the default does.
 */
export class Trials {
  /** The default build, with each loop run both ways. That is slow, so it is done when needed. */
  private comparedDefault: Promise<Run> | undefined;

  private constructor(
    private readonly path: Path,
    private readonly run: Launch,
    private readonly ignore: readonly RegExp[],
    private readonly standard: Built,
    /** The default build's runs: on OpenMP, and of its kernels with cold and with warm caches. */
    readonly runs: Readonly<Record<'openmp' | 'cold' | 'warm', Measured>>,
  ) {}

  static async start(standard: Built, path: Path, options: TrialOptions): Promise<Trials> {
    const run = launcher(path, options);
    const openmp = await run(standard, 'on OpenMP');
    if (!openmp.record) {
      throw new InputError(
        openmp.ending === 'status 0'
          ? 'the program reached no translated loop'
          : `the program ended with ${openmp.ending}`,
      );
    }
    const [cold, warm] = [
      await run(standard, 'of its kernels'),
      await run(standard, 'of its kernels'),
    ];
    return new Trials(path, run, options.ignore ?? [], standard, { openmp, cold, warm });
  }

  time(built: Built, timeoutSeconds = 0): Promise<Measured> {
    return this.run(built, 'of its kernels', timeoutSeconds);
  }

  /** As `time`, with loops fused and regions joined as the program would have them. */
  timeJoined(built: Built, timeoutSeconds = 0): Promise<Measured> {
    return this.run(built, 'of its regions', timeoutSeconds);
  }

  /** Time in kernels. A loop that fell back to OpenMP, or whose run failed, has none to show. */
  secondsOf(run: Run, loop: ParallelLoop): number {
    const record = recordOf(run, loop);
    if (!record || this.path.runsOf(record) === 0 || this.path.obstacleOf(record)) return Infinity;
    return this.path.id === 'native' ? record.hostSeconds : record.deviceSeconds;
  }

  /** The loops that make the program print something else than on OpenMP, even by default. */
  async sensitiveLoops(loops: readonly ParallelLoop[]): Promise<ParallelLoop[]> {
    if (this.printsLike(this.runs.openmp, this.runs.warm)) return [];
    const run = await this.compareDefault();
    return loops.filter((loop) => recordOf(run, loop)?.difference);
  }

  /**
   * The loops that give wrong results. Equal output settles it cheaply. If the program is silent,
   * or its output differs, each loop is run both ways and all that it writes compared.
   */
  async wrongLoops(
    built: Built,
    run: Run,
    loops: readonly ParallelLoop[],
  ): Promise<ParallelLoop[]> {
    return this.printsKnownOutput(run) ? [] : this.differingLoops(built, loops);
  }

  async differingLoops(built: Built, loops: readonly ParallelLoop[]): Promise<ParallelLoop[]> {
    const run = await this.run(built, 'both ways');
    const hasDifference = loops.some((loop) => recordOf(run, loop)?.difference);
    const hasGap = loops.some((loop) => !recordOf(run, loop)?.compared);
    const usual = hasDifference || hasGap ? await this.compareDefault() : run;
    const isVouchedFor = hasGap && this.printsKnownOutput(await this.time(built));
    return loops.filter((loop) => {
      const [own, expected] = [recordOf(run, loop), recordOf(usual, loop)];
      if (own?.compared) return own.difference && textOf(own) !== textOf(expected);
      // Some native loops cannot be compared with any schedule, so the program's output must vouch.
      return this.path.id !== 'native' || !expected || expected.compared > 0 || !isVouchedFor;
    });
  }

  printsKnownOutput(run: Run): boolean {
    const isSilent = run.outputs.every(({ contents }) => !contents?.length);
    return !isSilent && [this.runs.openmp, this.runs.warm].some((it) => this.printsLike(it, run));
  }

  private compareDefault(): Promise<Run> {
    return (this.comparedDefault ??= this.run(this.standard, 'both ways'));
  }

  private printsLike(reference: Run, { ending, outputs }: Run): boolean {
    const rules = { tolerance: undefined, ignore: this.ignore };
    return (
      ending === reference.ending &&
      reference.outputs.every((it, at) => compareOutputs(it, outputs[at] ?? it, rules).length === 0)
    );
  }
}

/** Each completes "the run ..." in messages. */
type Way = 'on OpenMP' | 'of its kernels' | 'of its regions' | 'both ways';
type Launch = (built: Built, way: Way, timeoutSeconds?: number) => Promise<Measured>;

function launcher({ variables }: Path, { input }: TrialOptions): Launch {
  const ways = {
    'on OpenMP': { OMP2CL_OFFLOAD: 'never' },
    'of its kernels': { ...variables, OMP2CL_FUSE: 'never' },
    'of its regions': variables,
    'both ways': { ...variables, OMP2CL_COMPARE: 'default' },
  };
  // The candidates' binaries and timings stay out of the user's cache.
  const common = { XDG_CACHE_HOME: scratchFolder(), OMP2CL_SPLIT: '100' };
  return async ({ command }, way, timeoutSeconds = 0) => {
    const runner = new Runner(command, { input, timeoutSeconds });
    const start = performance.now();
    const run = await runner.run(way, { ...common, ...ways[way] });
    return { ...run, wallSeconds: (performance.now() - start) / 1000 };
  };
}

function textOf(record: LoopRecord | undefined): string {
  return JSON.stringify({ ...record?.difference, order: undefined });
}

function recordOf({ record }: Run, { span }: ParallelLoop): LoopRecord | undefined {
  return record?.loops.find(({ file, line }) => line === span.line && file === span.file);
}
