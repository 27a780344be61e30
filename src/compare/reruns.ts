// Runs a program on OpenMP again, no more often than it takes to tell a difference between the paths
// from noise, and noise from a race.
import { InputError } from '../toolchain/system/errors.js';
import { noiseIn, type Evidence, type NoisyNumber } from './noise.js';
import { checkOutputs, type Rules } from './outputs.js';
import type { Run, Runner } from './runner.js';

export const ON_OPENMP = { OMP2CL_OFFLOAD: 'never' };
/** A race may give one wrong answer every time, until the iterations are shared out differently. */
const OTHER_TEAM_SIZES = [1, 7];

interface Rerun {
  readonly run: Run;
  readonly label: string;
  /** Undefined if it is the reference's. */
  readonly threads: number | undefined;
}

export interface SelfDisagreement {
  readonly diff: string;
  /** Whether it took another number of threads, which a correct program may notice too. */
  readonly byTeamSize: boolean;
}

/** The runs on OpenMP so far, which serve the examination of every kind of kernel. */
export class OpenMpRuns {
  private readonly made = new Map<string, Run>();

  private constructor(
    private readonly runner: Runner,
    readonly reference: Run,
  ) {}

  static async start(runner: Runner): Promise<OpenMpRuns> {
    const reference = await runner.run('on OpenMP', ON_OPENMP);
    const missing = reference.outputs.find((output) => !output.contents);
    if (missing)
      throw new InputError(
        `the program did not write ${missing.name}; it ended with ${reference.ending}`,
      );
    return new OpenMpRuns(runner, reference);
  }

  /** Runs with one label are told apart by their `position`. */
  async run(label: string, position: number, variables: Record<string, string>): Promise<Run> {
    const key = `${label} ${position}`;
    const run =
      this.made.get(key) ?? (await this.runner.run(label, { ...ON_OPENMP, ...variables }));
    this.made.set(key, run);
    return run;
  }
}

export class Reruns {
  private readonly reruns: Rerun[] = [];
  private readonly serial: Run[] = [];
  noise: readonly NoisyNumber[] = [];

  constructor(
    private readonly openMp: OpenMpRuns,
    private readonly given: Rules,
    private readonly sums: Evidence['sums'],
  ) {}

  /** The given rules, with leeway for the noise found so far. */
  get rules(): Rules {
    return { ...this.given, leeway: this.noise };
  }

  async repeat(threads?: number): Promise<void> {
    const label = threads ? `OpenMP with OMP_NUM_THREADS=${threads}` : 'OpenMP again';
    const team: Record<string, string> = threads ? { OMP_NUM_THREADS: String(threads) } : {};
    const position = this.reruns.filter((each) => each.label === label).length;
    const run = await this.openMp.run(`on ${label}`, position, team);
    this.reruns.push({ run, label, threads });
    this.learn();
  }

  async varyTeam(): Promise<void> {
    for (const threads of [...OTHER_TEAM_SIZES, undefined]) await this.repeat(threads);
  }

  /** The limit also binds a program that sets its own number of threads. */
  async repeatSerially(): Promise<void> {
    const alone = { OMP_NUM_THREADS: '1', OMP_THREAD_LIMIT: '1' };
    while (this.serial.length < 2)
      this.serial.push(await this.openMp.run('on one thread', this.serial.length, alone));
    this.learn();
  }

  /** With the same number of threads, if there is such a one. */
  disagreement(): SelfDisagreement | undefined {
    const ordered = this.reruns.toSorted((a, b) => (a.threads ?? 0) - (b.threads ?? 0));
    for (const { run, label, threads } of ordered) {
      const checks = checkOutputs(this.openMp.reference, run, ['OpenMP', label], this.rules);
      const diff = checks.find((it) => it.diff)?.diff;
      if (diff) return { diff, byTeamSize: threads !== undefined };
    }
    return undefined;
  }

  private learn(): void {
    const { openMp, serial, sums, given } = this;
    const reruns = this.reruns.map(({ run }) => run);
    this.noise = noiseIn(openMp.reference, { reruns, serial, sums }, given);
  }
}
