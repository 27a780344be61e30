// Runs a program on OpenMP again, no more often than it takes to tell a difference between the paths
// from noise, and noise from a race.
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

export class Reruns {
  private readonly reruns: Rerun[] = [];
  private readonly serial: Run[] = [];
  noise: readonly NoisyNumber[] = [];

  constructor(
    private readonly runner: Runner,
    private readonly reference: Run,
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
    const run = await this.runner.run(`on ${label}`, { ...ON_OPENMP, ...team });
    this.reruns.push({ run, label, threads });
    this.learn();
  }

  async varyTeam(): Promise<void> {
    for (const threads of [...OTHER_TEAM_SIZES, undefined]) await this.repeat(threads);
  }

  /** The limit also binds a program that sets its own number of threads. */
  async repeatSerially(): Promise<void> {
    const alone = { ...ON_OPENMP, OMP_NUM_THREADS: '1', OMP_THREAD_LIMIT: '1' };
    while (this.serial.length < 2) this.serial.push(await this.runner.run('on one thread', alone));
    this.learn();
  }

  /** With the same number of threads, if there is such a one. */
  disagreement(): SelfDisagreement | undefined {
    const ordered = this.reruns.toSorted((a, b) => (a.threads ?? 0) - (b.threads ?? 0));
    for (const { run, label, threads } of ordered) {
      const checks = checkOutputs(this.reference, run, ['OpenMP', label], this.rules);
      const diff = checks.find((it) => it.diff)?.diff;
      if (diff) return { diff, byTeamSize: threads !== undefined };
    }
    return undefined;
  }

  private learn(): void {
    const { reference, serial, sums, given } = this;
    const reruns = this.reruns.map(({ run }) => run);
    this.noise = noiseIn(reference, { reruns, serial, sums }, given);
  }
}
