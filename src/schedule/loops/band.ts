// The parallel band of a nest: all the loops whose iterations can run in any order, as one box.
//
//   for (i ...) {                                axes i and j, with
//     t = x[i];                                    t = x[i];
//     for (k ...)                      becomes     for (k ...)
//       for (j = i; j < n; j++)                      if (j >= i)
//         c[i][j] += t * b[k][j];                      c[i][j] += t * b[k][j];
//
// A loop moves out through assignments, `if` without `else` and sequential loops. Any other
// statement beside it stops it; see distribute.ts. Its bounds must not depend on loaded data.

import { privatisedBy, whyNotParallel, whyNotSeparable } from '../../analysis/dependence.js';
import type { Scope } from '../../analysis/scope.js';
import { operandsOfExtreme } from '../../analysis/shape.js';
import { hasUnsafeDivisor } from '../../analysis/speculation.js';
import { and, forEach, holds, when } from '../../ir/build.js';
import type { Step } from '../../ir/plan.js';
import type { Body, For } from '../../ir/statement.js';
import {
  accessesOf,
  loadsOf,
  memoriesWritten,
  substitute,
  variablesOf,
  variablesWritten,
} from '../../ir/uses.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import { newVariable, type Variable } from '../../symbolic/variable.js';
import type { Nest } from '../kernels/mapping.js';

/** Its bounds are known at the launch. It may be empty, unless it is the outer loop. */
export interface Axis extends Pick<For, 'counter' | 'from' | 'to'> {
  /** For the outer loop, which a launch may cut short: its whole length, if that is a constant. */
  readonly usualExtent?: bigint | undefined;
  /** What the loop held when it became an axis: a source of hints. */
  readonly body?: Body;
}

export interface Band {
  /** In the program's order. The first is the outer loop. */
  readonly axes: readonly Axis[];
  /** What one point runs. It takes no variable and no private memory from another point. */
  readonly body: Body;
  /** The scope of the body. */
  readonly scope: Scope;
  readonly steps: readonly Step[];
}

/** A loop inside a band's body, and the statements that lead to it. */
interface Path {
  readonly loop: For;
  readonly scope: Scope;
  /** The band's body, with something else in place of the loop. */
  readonly around: (inner: Body) => Body;
  /** The sequential loops on the way. */
  readonly crossed: readonly Variable[];
}

export function parallelBand(root: For, scope: Scope): Band {
  const inside = scope.inside({ ...root, parallel: true });
  const isCut = (variable: Variable): boolean => !scope.isInput(variable);
  const usualExtent = scope.facts.bound(extentOf(root), 'high', isCut)?.constant;
  return widened({ axes: [{ ...root, usualExtent }], body: root.body, scope: inside, steps: [] });
}

/** The band with every further loop that can join it. */
export function widened(band: Band): Band {
  for (const path of pathsIn(band.body, band.scope, (inner) => inner, [])) {
    const wider = joined(band, path);
    if (wider) return widened(wider);
  }
  return band;
}

export function extentOf({ from, to }: Axis): Polynomial {
  return to.minus(from);
}

/** A counter and its bounds. */
export type Span = Pick<For, 'counter' | 'from' | 'to'>;

/** The axes as loops, in this order, for the mappings of mapping.ts. */
export function nestOf(axes: readonly Axis[], body: Body): Nest {
  return { loops: axes.map(({ counter, from, to }) => forEach(counter, from, to, [])), body };
}

function pathsIn(body: Body, scope: Scope, around: Path['around'], crossed: Variable[]): Path[] {
  const [prologue, last] = [body.slice(0, -1), body.at(-1)];
  if (!last || prologue.some(({ kind }) => kind !== 'assign')) return [];
  const here = (inner: Body): Body => around([...prologue, ...inner]);
  if (last.kind === 'if' && last.whenFalse.length === 0) {
    const guarded = (whenTrue: Body): Body => here([{ ...last, whenTrue }]);
    return pathsIn(last.whenTrue, scope.within(last, last.whenTrue), guarded, crossed);
  }
  if (last.kind !== 'for') return [];
  const repeated = (inner: Body): Body => here([{ ...last, body: inner, parallel: false }]);
  const deeper = pathsIn(last.body, scope.inside(last), repeated, [...crossed, last.counter]);
  return [{ loop: last, scope, around: here, crossed }, ...deeper];
}

function joined(band: Band, path: Path): Band | undefined {
  const { loop, scope, around, crossed } = path;
  if (whyNotSeparable(loop, scope)) return undefined;
  const written = memoriesWritten(loop.body);
  const privates = [...written].filter(({ kind }) => kind === 'private');
  if (privates.length > 0 && privatisedBy(loop, scope).size < privates.length) return undefined;
  const box = boxed(loop, scope);
  if (!box) return undefined;
  const isVouched =
    loop.parallel &&
    crossed.length === 0 &&
    !accessesOf(around([])).some(({ memory }) => written.has(memory));
  const outermost = { ...box, body: around(box.body), parallel: isVouched };
  if (whyNotParallel(withoutFixedLead(outermost), band.scope)) return undefined;
  const { name } = loop.counter;
  const step =
    crossed.length > 0
      ? {
          rewrite: 'interchange',
          detail: `${name} out of ${crossed.map((c) => c.name).join(', ')}`,
        }
      : { rewrite: 'parallelise', detail: name };
  return {
    axes: [...band.axes, outermost],
    body: outermost.body,
    scope: band.scope.inside({ ...outermost, parallel: true }),
    steps: [...band.steps, step],
  };
}

/** Leading assignments that give every iteration the same value, as a row pointer does, tie none. */
function withoutFixedLead(loop: For): For {
  const [first, ...rest] = loop.body;
  if (first?.kind !== 'assign') return loop;
  const [changing, stored] = [variablesWritten([{ ...loop, body: rest }]), memoriesWritten(rest)];
  const isFixed =
    ![first.variable, ...variablesOf(first.value)].some((each) => changing.has(each)) &&
    !variablesOf(first.value).has(first.variable) &&
    !loadsOf(first.value).some(({ memory }) => stored.has(memory));
  return isFixed ? withoutFixedLead({ ...loop, body: rest }) : loop;
}

/** The loop over bounds that are known at the launch, with a guard where those are wider. */
export function boxed(loop: For, scope: Scope): For | undefined {
  const { counter, from, to, body } = loop;
  if (hasUnsafeDivisor(from) || hasUnsafeDivisor(to)) return undefined;
  if (scope.isKnownAtLaunch(from) && scope.isKnownAtLaunch(to)) return loop;
  const varies = (variable: Variable): boolean => !scope.isKnownAtLaunch(poly(variable));
  const isCounter = (variable: Variable): boolean =>
    scope.facts.constraints.some((constraint) => constraint.mentions(variable));
  if (![...from.variables, ...to.variables].filter(varies).every(isCounter)) return undefined;
  const longest = operandsOfExtreme(to, 'min')
    .flatMap((end) => operandsOfExtreme(from, 'max').map((start) => end.minus(start)))
    .map((trips) => scope.facts.bound(trips, 'high', varies))
    .reduce((left, right) => {
      // A constant is a block's size, which later rewrites need to see.
      if (!left || !right || Boolean(left.constant) === Boolean(right.constant))
        return left && right ? left.min(right) : (left ?? right);
      return left.constant ? left : right;
    });
  const [first, end] = [
    scope.facts.bound(from, 'low', varies),
    scope.facts.bound(to, 'high', varies),
  ];
  if (!longest || !first || !end) return undefined;
  const isTriangle = scope.isKnownAtLaunch(from) || scope.isKnownAtLaunch(to);
  if (isTriangle) {
    const limits = [
      ...(first.equals(from) ? [] : [holds(counter, '>=', from)]),
      ...(end.equals(to) ? [] : [holds(counter, '<', to)]),
    ];
    return { ...loop, from: first, to: end, body: when(and(...limits), body) };
  }
  // A sliding window would fill little of its bounding box, so it is counted from its start.
  const step = newVariable(counter.name, counter.type);
  const shifted = substitute(body, (each) => (each === counter ? from.plus(step) : undefined));
  const limits = operandsOfExtreme(to, 'min')
    .filter((limit) => !scope.facts.provesAtMost(from.plus(longest), limit))
    .map((limit) => holds(from.plus(step), '<', limit));
  const inside = when(and(...limits), shifted);
  return { ...loop, counter: step, from: poly(0), to: longest, body: inside };
}
