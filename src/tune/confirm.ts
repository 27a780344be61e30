// The fastest of many noisy timings flatters itself, so winners must win again on fresh runs.

import type { Search } from './search.js';
import type { Choices, Session } from './session.js';
import type { Measured } from './trials.js';

export interface Verdict {
  /** Medians of the fresh runs. */
  readonly defaultSeconds: number;
  readonly tunedSeconds: number;
  /** Why the default stays. */
  readonly rejected?: string | undefined;
}

export const CONFIRMING_RUNS = 5;

/** A smaller gain than this could be noise. */
export const LEAST_GAIN = 1.03;

/** Layouts and shared data can move time out of kernels, so the whole run must not suffer. */
const WALL_SLACK = 1.05;

export async function confirm(session: Session, winners: Choices): Promise<Map<Search, Verdict>> {
  const { trials, standard } = session;
  const built = await session.build(winners);
  const wrong = await trials.differingLoops(
    built,
    [...winners.keys()].map(({ space }) => space.loop),
  );
  // The two builds take turns, so that a change in the machine's load meets both.
  const pairs: (readonly [Measured, Measured])[] = [];
  while (pairs.length < CONFIRMING_RUNS)
    pairs.push([await trials.time(standard), await trials.time(built)]);
  const fastest = (side: 0 | 1): number => Math.min(...pairs.map((pair) => pair[side].wallSeconds));
  const slowsTheRest = fastest(1) > WALL_SLACK * fastest(0) + 0.02;

  const verdictOn = ({ space: { loop } }: Search): Verdict => {
    const times = pairs.map(
      ([usual, tuned]) => [trials.secondsOf(usual, loop), trials.secondsOf(tuned, loop)] as const,
    );
    const defaultSeconds = median(times.map(([usual]) => usual));
    const tunedSeconds = median(times.map(([, tuned]) => tuned));
    const losses = times.filter(([usual, tuned]) => tuned >= usual).length;
    const objections = [
      wrong.includes(loop) && 'the fastest schedule gave other results than OpenMP',
      (losses > 1 || defaultSeconds < LEAST_GAIN * tunedSeconds) &&
        'the gain did not hold on fresh runs',
      slowsTheRest && 'the program as a whole became slower',
    ];
    return { defaultSeconds, tunedSeconds, rejected: objections.find((each) => each !== false) };
  };
  return new Map([...winners.keys()].map((search) => [search, verdictOn(search)]));
}

export function median(values: readonly number[]): number {
  return values.toSorted((left, right) => left - right)[values.length >> 1] ?? NaN;
}
