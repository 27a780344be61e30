// Strip-mines a chosen loop into vectors, with scalar code for its borders and its remainder.
//
//   for (i = 0; i < n; i++) S     becomes     for (each 4 vectors) S, jammed;  for (each vector) S;
//                                             for (the rest) S
//
// Several vectors run side by side where one alone would wait on its own results. A loop whose
// inner loops walk down columns goes in wide strips instead, so that it reads whole runs of each row.

import { sitesOf } from '../../analysis/sites.js';
import { assign, forEach, index } from '../../ir/build.js';
import type { Step } from '../../ir/plan.js';
import type { Body, For, Statement } from '../../ir/statement.js';
import { rewriteBody } from '../../ir/traverse.js';
import { substitute } from '../../ir/uses.js';
import { Facts } from '../../symbolic/facts.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import { bytesOf, newVariable } from '../../symbolic/variable.js';
import { tripsOf } from '../kernels/mapping.js';
import { isRepeatable, skewAt } from './alignment.js';
import type { Choice } from './choose.js';
import { copiesToJam } from './gangs.js';
import type { Iterations } from './vectors/divergence.js';
import { jam, sharedLoops } from './vectors/jam.js';
import { lanes, type LaneBytes } from './vectors/lanes.js';
import { Definitions } from './vectors/work-distribution.js';
import { vectorise } from './vectors/vectorise.js';

export interface StripSizes {
  readonly laneBytes: LaneBytes;
  /** Vectors side by side; 0 leaves it to the cost model. */
  readonly vectors: number;
  /** The iterations in a wide strip; 0 for none. */
  readonly strip: number;
  /** An iteration may then read what it writes under another name, and must not run twice. */
  readonly mayOverlap: boolean;
}

/** The fewest vectors for which aligning pays: by overlapping them, and by scalar code. */
const ALIGNED_OVERLAPPING = 8;
const ALIGNED_PEELED = 32;
/** A column walk this short stays in the cache by itself. */
const SHORT_WALK = 16n;

/** Rewrites the loops of one kernel, and collects what the kernel needs around them. */
export class Stripper {
  readonly before: Statement[] = [];
  readonly after: Statement[] = [];
  readonly steps: Step[] = [];

  constructor(private readonly sizes: StripSizes) {}

  walksColumns({ iterations, divergence, interior, keepsLast }: Choice): boolean {
    const { counter, body, own } = iterations;
    if (this.sizes.strip === 0 || own.size > 0 || keepsLast || iterations.serial) return false;
    if (interior.starts.length + interior.ends.length > 0) return false;
    const shared = sharedLoops(body, [counter]);
    return sitesOf(body, Facts.none).some(({ access: { offset, type }, loops }) => {
      const inner = loops.at(-1);
      if (!inner || !shared.includes(inner) || !divergence.strideOf(offset)?.equals(bytesOf(type)))
        return false;
      const slope = offset.linearIn(inner.counter)?.slope;
      const isLong = (tripsOf(inner).constant ?? SHORT_WALK + 1n) > SHORT_WALK;
      return isLong && slope !== undefined && (slope.constant ?? 4096n) ** 2n >= 512n ** 2n;
    });
  }

  /** How many vectors run side by side. */
  vectorsFor({ iterations, divergence, masks }: Choice): number {
    const isShared = sharedLoops(iterations.body, [iterations.counter]).length > 0;
    if (!isShared || iterations.serial) return 1;
    if (this.sizes.vectors > 0) return this.sizes.vectors;
    return masks === 'always'
      ? 1
      : copiesToJam({ iterations, divergence, laneBytes: this.sizes.laneBytes });
  }

  /** `loop` may have other bounds than it had when it was chosen. */
  rewritten(loop: For, choice: Choice): Body {
    const { name } = loop.counter;
    if (this.walksColumns(choice)) {
      this.note('vectorise', name);
      this.note('jam', `strips of ${this.sizes.strip} iterations of ${name}`);
      return this.inStrips(loop);
    }
    const { interior, iterations, turnsRows, keepsLast } = choice;
    const vectors = this.vectorsFor(choice);
    this.note('vectorise', name);
    if (interior.starts.length + interior.ends.length > 0)
      this.note('peel', `the borders of ${name}`);
    if (turnsRows) this.note('transpose', `the rows that lanes of ${name} walk along`);
    if (vectors > 1) this.note('jam', `${vectors} vectors of ${name}`);
    const ends = keepsLast ? [...interior.ends, loop.to.minus(1)] : interior.ends;
    if (iterations.serial) this.note('separate', `the recurrences of ${name}, lane by lane`);
    if (choice.masks === 'always' && vectors === 1)
      return [this.masked(iterations, loop.from, loop.to)];
    return this.inVectors(
      loop,
      iterations,
      interior.starts,
      ends,
      vectors,
      choice.masks !== 'never',
    );
  }

  note(rewrite: string, detail: string): void {
    if (!this.steps.some((step) => step.rewrite === rewrite && step.detail === detail)) {
      this.steps.push({ rewrite, detail });
    }
  }

  private inStrips(loop: For): Body {
    const { counter, from, to } = loop;
    const most = this.sizes.strip;
    const [strip, position] = [newVariable('strip', 'long'), newVariable(counter.name, 'long')];
    const names = new Definitions();
    const start = names.name(`${counter.name}_strip`, from.plus(poly(strip).times(most)));
    const count = names.name('strip_length', to.minus(start).min(most));
    const shifted = substitute(loop.body, (each) =>
      each === counter ? start.plus(position) : undefined,
    );
    const { body, loops } = jam(
      shifted,
      [{ counter: position, count, most, unrolled: false }],
      new Set(),
    );
    const copies = new Set([...loops].map((each) => each.kind === 'for' && each.counter));
    const vectorised = rewriteBody(body, (each) =>
      each.kind === 'for' && copies.has(each.counter)
        ? this.inVectors(each, { ...each, own: new Set() }, [], [], 1)
        : each,
    );
    return [forEach(strip, 0, tripsOf(loop).ceilDiv(most), [...names.body, ...vectorised])];
  }

  private inVectors(
    loop: For,
    iterations: Iterations,
    starts: readonly Polynomial[],
    ends: readonly Polynomial[],
    vectors: number,
    masksEnd = false,
  ): Body {
    const { counter, from, to } = loop;
    const names = new Definitions();
    const named = (suffix: string, value: Polynomial): Polynomial =>
      names.name(`${counter.name}_${suffix}`, value);
    const inner = starts.reduce((latest, each) => latest.max(each), from);
    const first = inner.equals(from) ? from : named('inner', inner.min(to).max(from));
    const end = ends.reduce((earliest, each) => earliest.min(each), to);
    const overlaps =
      !iterations.serial && !masksEnd && !this.sizes.mayOverlap && isRepeatable(iterations);
    const least = poly(lanes).times(overlaps ? ALIGNED_OVERLAPPING : ALIGNED_PEELED);
    const isLong = end.minus(first).div(least).max(0).min(1);
    const skew = masksEnd || iterations.serial ? undefined : skewAt(iterations, first);
    const back = skew && overlaps ? named('skew', skew.times(isLong)) : poly(0);
    const start =
      skew && !overlaps
        ? named('aligned', first.plus(poly(lanes).minus(skew).mod(lanes).times(isLong)))
        : first;
    const count = named('vectors', end.minus(start).div(lanes).max(0));

    const gangs = (
      number: Polynomial,
      each: Iterations,
      at: (gang: Polynomial) => Polynomial,
    ): For => {
      const [gang, lowest] = [newVariable('gang', 'long'), newVariable(counter.name, 'long')];
      const { before, body, after } = vectorise(each, lowest, this.sizes.laneBytes);
      this.before.push(...before);
      this.after.push(...after);
      return forEach(gang, 0, number, [
        assign(lowest, index(at(poly(gang).times(lanes)))),
        ...body,
      ]);
    };
    const whole = vectors > 1 ? count.div(vectors) : poly(0);
    const next = start.plus(whole.times(vectors).times(lanes));
    const jammed =
      vectors > 1
        ? [gangs(whole, sideBySide(iterations, vectors), (at) => start.plus(at.times(vectors)))]
        : [];
    const single = overlaps
      ? gangs(
          named('gangs', end.minus(next).plus(back).ceilDiv(lanes).times(count.min(1))),
          iterations,
          (at) => {
            const lowest = next.plus(at).minus(back);
            return (back.isZero ? lowest : lowest.max(start)).min(end.minus(lanes));
          },
        )
      : gangs(count.minus(whole.times(vectors)), iterations, (at) => next.plus(at));
    const rest = start.plus(overlaps ? end.minus(start).times(count.min(1)) : count.times(lanes));
    if (masksEnd && vectors > 1)
      return [...names.body, ...jammed, this.masked(iterations, next, to)];
    const others = masksEnd ? this.masked(iterations, rest, to) : scalarEnds(loop, start, rest);
    return [...names.body, ...jammed, single, others];
  }

  /** Runs any number of iterations, in vectors that each have a mask. */
  private masked(iterations: Iterations, from: Polynomial, to: Polynomial): For {
    const [gang, lowest] = [
      newVariable('gang', 'long'),
      newVariable(iterations.counter.name, 'long'),
    ];
    const count = to.minus(lowest).min(lanes);
    const { before, body, after } = vectorise(iterations, lowest, this.sizes.laneBytes, count);
    this.before.push(...before);
    this.after.push(...after);
    return forEach(gang, 0, to.minus(from).ceilDiv(lanes), [
      assign(lowest, index(from.plus(poly(gang).times(lanes)))),
      ...body,
    ]);
  }
}

/** The iterations before `start` and from `rest` on, in one copy of the body. */
function scalarEnds(loop: For, start: Polynomial, rest: Polynomial): For {
  const scalar = { ...loop, parallel: false, isRare: true };
  if (start.equals(loop.from)) return { ...scalar, from: rest };
  const side = newVariable('side', 'long');
  const between = (low: Polynomial, high: Polynomial): Polynomial =>
    low.plus(high.minus(low).times(side));
  const both = { ...scalar, from: between(loop.from, rest), to: between(start, loop.to) };
  return { ...forEach(side, 0, 2, [both]), isRare: true };
}

function sideBySide({ counter, body, own }: Iterations, vectors: number): Iterations {
  const copy = newVariable('v', 'long');
  const shifted = substitute(body, (each) =>
    each === counter ? poly(copy).times(lanes).plus(counter) : undefined,
  );
  const jammed = jam(
    shifted,
    [{ counter: copy, count: poly(vectors), most: vectors, unrolled: true }],
    own,
  );
  return { counter, body: jammed.body, own: jammed.memories };
}
