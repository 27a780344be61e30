// The search for one loop: which candidate to time next, given those timed so far.

import type { Settings } from '../ir/plan.js';
import type { Remembered } from './history.js';
import { closeness, ranker, type Observation, type Point } from './ranking.js';
import type { Candidate, Space } from './space.js';
import { fingerprintOf } from '../toolchain/formats/tuning-file.js';

export interface Timed {
  readonly candidate: Candidate;
  /** Infinite if it failed, or gave wrong results. */
  readonly seconds: number;
}

const MOST_REMEMBERED = 100;

export class Search {
  /** In the order tried, the default first. */
  readonly timed: Timed[];
  private readonly waiting = new Set<Candidate>();
  private readonly expanded = new Set<Candidate>();
  private readonly earlier: readonly Observation[];
  private first: Candidate | undefined;

  constructor(
    readonly space: Space,
    readonly baseline: Timed,
    history: readonly Remembered[],
  ) {
    this.timed = [baseline];
    const fingerprint = fingerprintOf(space.loop);
    this.earlier = history
      .map((row) => {
        const likeness = 0.3 + 0.4 * closeness(row.origin, baseline.candidate.vector);
        return { ...row, relevance: row.fingerprint === fingerprint ? 0.9 : likeness };
      })
      .sort((left, right) => left.relevance - right.relevance)
      .slice(-MOST_REMEMBERED);
  }

  get best(): Timed {
    return this.timed.reduce((best, next) => (next.seconds < best.seconds ? next : best));
  }

  /** Puts these settings at the head of the queue. */
  startWith(settings: Settings): void {
    this.first = this.space.open(settings);
  }

  /** Undefined when the space is exhausted. */
  next(): Candidate | undefined {
    const { first } = this;
    this.first = undefined;
    if (first) return first;
    const ranked = this.timed.toSorted((left, right) => left.seconds - right.seconds);
    for (const [place, { candidate }] of ranked.entries()) {
      if (place > 0 && this.waiting.size > 0) break;
      if (this.expanded.has(candidate)) continue;
      this.expanded.add(candidate);
      for (const neighbour of this.space.around(candidate)) this.waiting.add(neighbour);
    }
    const own = this.observations().map((each) => ({ ...each, relevance: 1 }));
    const promise = ranker([...this.earlier, ...own]);
    const [chosen] = [...this.waiting]
      .map((candidate) => ({ candidate, score: promise(this.pointOf(candidate)) }))
      .sort((left, right) => left.score - right.score);
    if (!chosen) return this.space.sample(Math.random);
    this.waiting.delete(chosen.candidate);
    return chosen.candidate;
  }

  /** What this search has measured, in the form that later ones read. */
  observations(): Remembered[] {
    const { candidate: origin, seconds: usual } = this.baseline;
    const fingerprint = fingerprintOf(this.space.loop);
    return this.timed.slice(1).map(({ candidate, seconds }) => ({
      ...this.pointOf(candidate),
      outcome: Math.log(Math.min(10, seconds / usual)),
      fingerprint,
      origin: origin.vector,
    }));
  }

  private pointOf({ changes, vector, cost }: Candidate): Point {
    const origin = this.baseline.candidate;
    const shift = vector.map((each, at) => each - (origin.vector[at] ?? 0));
    return { changes, shift, expected: cost - origin.cost };
  }
}
