// Predicts how a schedule will do from those measured before it, to choose what to try next.
// Schedules are neighbours when their static features are close or they turn the same knobs. The
// prediction is a Gaussian process: a weighted mean of neighbours, with a measure of its own doubt.

import type { Settings } from '../ir/plan.js';

/** A schedule, relative to the default one of its loop. */
export interface Point {
  readonly changes: Settings;
  /** Its static features, less the default's. */
  readonly shift: readonly number[];
  /** What the static cost model expects of `outcome`. */
  readonly expected: number;
}

export interface Observation extends Point {
  /** The logarithm of its time over the default's. */
  readonly outcome: number;
  /** 1 for the loop in hand, and less as the loop that it was measured on is less like it. */
  readonly relevance: number;
}

/** Variances, in squared log time. */
const SAME_KNOB = 0.02;
const SAME_VALUE = 0.04;
const NEAR_FEATURES = 0.06;
/** Negative between opposite steps: if smaller tiles hurt, larger ones are worth a try. */
const SAME_DIRECTION = 0.04;
const NOISE = 0.004;

/** Static models get the direction right more often than the size. */
const TRUST_IN_MODEL = 0.3;

/** How much slower a bad schedule is says little about good ones. */
const WORST_OUTCOME = 0.6;

/** Gives each point an optimistic estimate of its outcome. The lowest is the one to try. */
export function ranker(observations: readonly Observation[]): (point: Point) => number {
  // What an observation of another loop does not share with this one counts as noise.
  const matrix = observations.map((row, i) =>
    observations.map((column, j) =>
      i === j
        ? covariance(row, row) + NOISE
        : covariance(row, column) * row.relevance * column.relevance,
    ),
  );
  const factor = cholesky(matrix);
  const surprises = observations.map((each) => Math.min(each.outcome, WORST_OUTCOME) - prior(each));
  const weights = solveLower(factor, surprises);
  return (point) => {
    const links = solveLower(
      factor,
      observations.map((each) => covariance(point, each) * each.relevance),
    );
    const doubt = Math.sqrt(Math.max(0, covariance(point, point) - dot(links, links)));
    return prior(point) + dot(links, weights) - doubt / 2;
  };
}

/** From 1 for equal features down towards 0. */
export function closeness(left: readonly number[], right: readonly number[] = []): number {
  const gaps = left.map((each, at) => each - (right[at] ?? 0));
  return Math.exp(-dot(gaps, gaps) / 2);
}

function prior({ expected }: Point): number {
  return TRUST_IN_MODEL * Math.max(-1, Math.min(2, expected));
}

/** It is zero at the default, whose outcome is known to be zero. */
function covariance(left: Point, right: Point): number {
  const near = closeness(left.shift, right.shift) - closeness(left.shift) * closeness(right.shift);
  return Object.entries(left.changes).reduce(
    (sum, [name, value]) =>
      sum +
      (name in right.changes ? SAME_KNOB : 0) +
      (right.changes[name] === value ? SAME_VALUE : 0),
    NEAR_FEATURES * near + SAME_DIRECTION * dot(direction(left.shift), direction(right.shift)),
  );
}

/** Nearly a unit vector, unless the shift is too small to mean anything. */
function direction(shift: readonly number[]): number[] {
  const length = Math.hypot(0.05, ...shift);
  return shift.map((each) => each / length);
}

/** The rows of the lower triangular L for which L times its transpose is the matrix. */
function cholesky(matrix: readonly (readonly number[])[]): number[][] {
  const rows: number[][] = [];
  for (const [at, given] of matrix.entries()) {
    const row = solveLower(rows, given);
    rows.push([...row, Math.sqrt(Math.max(NOISE, (given[at] ?? 0) - dot(row, row)))]);
  }
  return rows;
}

function solveLower(rows: readonly (readonly number[])[], right: readonly number[]): number[] {
  const solution: number[] = [];
  for (const [at, row] of rows.entries()) {
    solution.push(((right[at] ?? 0) - dot(solution, row)) / (row[at] ?? 1));
  }
  return solution;
}

function dot(left: readonly number[], right: readonly number[]): number {
  return left.reduce((sum, each, at) => sum + each * (right[at] ?? 0), 0);
}
