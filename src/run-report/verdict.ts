// Whether a difference between the two paths' times is more than noise.
import { medianOf } from './measure.js';
import { factor } from './quantities.js';

export type Verdict = 'faster' | 'slower' | 'same';

/** Differences below these are taken for noise: with several runs of each path, and with one. */
const [LEAST_CHANGE, LEAST_UNREPEATED_CHANGE] = [1.03, 1.1];

export function verdictOf(
  original: readonly number[],
  automatic: readonly number[],
  ranKernels: boolean,
): Verdict {
  const median = (times: readonly number[]): number => medianOf(times, (it) => it);
  /** One slow run in several is an accident, or a first one that filled caches. */
  const beats = (fast: readonly number[], slow: readonly number[]): boolean =>
    median(slow) > median(fast) * (fast.length > 1 ? LEAST_CHANGE : LEAST_UNREPEATED_CHANGE) &&
    fast.filter((time) => time >= Math.min(...slow)).length <= (fast.length > 2 ? 1 : 0);
  if (ranKernels && beats(automatic, original)) return 'faster';
  return beats(original, automatic) ? 'slower' : 'same';
}

export function headlineOf({ verdict, speedUp }: { verdict: Verdict; speedUp: number }): string {
  if (verdict === 'same') return 'No clear change';
  return verdict === 'faster' ? `${factor(speedUp)} as fast` : `${factor(1 / speedUp)} as slow`;
}
