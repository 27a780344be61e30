// Unrolls a time loop until its buffers are back in place, so that each access has one memory again.
//
//   for (t ...) { b = f(a); swap(a, b); }    becomes    for (each two steps) { b = f(a); if (more) a = f(b); }
//                                                       for (t ...) swap(a, b);     // for the results
//
// The same serves rotations of three buffers, `a[t % 2]`, and an index such as `now = 1 - now`.

import { exposedVariables } from '../../analysis/liveness.js';
import { holdsLongLoop, sliceFor } from '../../analysis/stencil/sweeps.js';
import { constantValue } from '../../frontend/tree/constant.js';
import { assign, forEach, holds, index, rebuild, when } from '../../ir/build.js';
import { renamed, withNewLabels } from '../../ir/copy.js';
import type { Illegal } from '../../ir/plan.js';
import { polynomialOf } from '../../ir/polynomial-of.js';
import type { Body, For } from '../../ir/statement.js';
import { rewriteBody, rewriteValue, someStatement } from '../../ir/traverse.js';
import { visitBody, visitIndicesIn } from '../../ir/traverse.js';
import { substitute, substituteInValue, variablesWritten } from '../../ir/uses.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import { isInteger, newVariable, type Variable } from '../../symbolic/variable.js';
import type { Workspace } from '../normalise/workspace.js';
import { withFlatLoopsNested } from './flat-loops.js';

/** Every step of a period is compiled by itself. */
const PERIODS = [1, 2, 3, 4, 6];
/** A serial loop over so few stages or colours is written out. */
const MOST_STAGES = 4n;

type Values = ReadonlyMap<Variable, Polynomial>;

export interface Unrolled {
  /** Its first loop counts periods. */
  readonly body: Body;
  readonly stepsPerPeriod: number;
}

export function unrolledToPeriod(
  before: Body,
  time: For,
  after: Body,
  workspace: Workspace,
): Unrolled | Illegal {
  const results = sliceFor([...before, time], after);
  if (!results || results.some((each) => each.kind === 'for' && holdsLongLoop(each.body)))
    return { illegal: 'a variable that lives on depends on whole arrays' };
  const step = withStagesUnrolled(withFlatLoopsNested(time.body, workspace), workspace);
  const exposed = exposedVariables(step);
  const carried = [...variablesWritten(step)].filter((each) => exposed.has(each));
  const given = valuesAfter(before, new Map(), workspace);
  const start = new Map(
    carried.flatMap((each) => {
      const value = given.get(each);
      return value
        ? [[each, workspace.pointers.has(each) ? value : guessed(value, workspace)]]
        : [];
    }),
  );
  const moduli = moduliOf(step, time.counter);
  const [best] = PERIODS.filter((period) => moduli.every((each) => period % each === 0))
    .map((period) => ({ period, returning: returningAfter(period, step, start, workspace) }))
    .toSorted((left, right) => right.returning.size - left.returning.size);
  const { period = 1, returning = new Map<Variable, Polynomial>() } = best ?? {};
  for (const [variable, value] of returning) {
    const error = value.minus(given.get(variable) ?? value);
    for (const side of [error, error.negated()]) workspace.require(side);
  }

  // A remainder of the counter is known only if that of its start is.
  const isAligned = moduli.length > 0 && time.from.constant === undefined;
  if (isAligned)
    for (const each of [time.from, time.from.mod(period).negated()]) workspace.require(each);
  const counter = newVariable(time.counter.name, 'long');
  const first = isAligned ? time.from.div(period).max(0) : poly(0);
  const stepAt = (phase: number): Polynomial =>
    poly(counter)
      .times(period)
      .plus(phase)
      .plus(isAligned ? 0 : time.from);
  const stepsFrom = (phase: number): Body => [
    ...copyOf(step, time.counter, stepAt(phase), workspace),
    ...(phase + 1 < period
      ? when(holds(stepAt(phase + 1), '<', time.to), stepsFrom(phase + 1))
      : []),
  ];
  const resets = [...returning].map(([each, value]) => assign(each, index(value, each.type)));
  const end = first.plus(time.to.minus(time.from).ceilDiv(period));
  const periods = forEach(counter, first, end, [...resets, ...stepsFrom(0)]);
  return { body: [...before, periods, ...results, ...after], stepsPerPeriod: period };
}

function withStagesUnrolled(body: Body, workspace: Workspace): Body {
  return rewriteBody(body, (each) => {
    if (each.kind !== 'for' || each.isWorksharing) return each;
    const trips = each.to.minus(each.from).constant ?? MOST_STAGES + 1n;
    const isStaged = someStatement(each.body, (it) => it.kind === 'for' && !!it.isWorksharing);
    if (!isStaged || trips > MOST_STAGES) return each;
    return Array.from({ length: Number(trips) }, (_, trip) =>
      copyOf(each.body, each.counter, each.from.plus(trip), workspace),
    ).flat();
  });
}

/** One iteration of a loop, with its own counters, labels and row pointers. */
function copyOf(body: Body, counter: Variable, value: Polynomial, workspace: Workspace): Body {
  const own = new Set<Variable>();
  visitBody(body, (each) => {
    if (each.kind === 'for') own.add(each.counter);
    if (each.kind === 'for' && each.isWorksharing) {
      const exposed = exposedVariables(each.body);
      for (const it of variablesWritten(each.body))
        if (workspace.pointers.has(it) && !exposed.has(it)) own.add(it);
    }
  });
  const outliving = exposedVariables(
    rewriteBody(body, (each) => (each.kind === 'for' && each.isWorksharing ? [] : each)),
  );
  const names = new Map(
    [...own]
      .filter((each) => !outliving.has(each))
      .map((each) => [each, twinOf(each, workspace)] as const),
  );
  const counted = rewriteBody(renamed(body, names), (each) =>
    each.kind === 'for' ? { ...each, counter: names.get(each.counter) ?? each.counter } : each,
  );
  return withNewLabels(substitute(counted, (each) => (each === counter ? value : undefined)));
}

function twinOf(variable: Variable, workspace: Workspace): Variable {
  const twin = newVariable(variable.name, variable.type);
  for (const kind of [workspace.pointers, workspace.loadedPointers, workspace.temporaries])
    if (kind.has(variable)) kind.add(twin);
  return twin;
}

/** The variables that so many steps bring back to their start, whatever the others hold. */
function returningAfter(period: number, step: Body, start: Values, workspace: Workspace): Values {
  let values = start;
  for (let at = 0; at < period; at++) values = valuesAfter(step, values, workspace);
  const returning = new Map([...start].filter(([each, value]) => values.get(each)?.equals(value)));
  return returning.size === start.size ? start : returningAfter(period, step, returning, workspace);
}

/** The integers and pointers that code is sure to leave with a value in terms of inputs. */
function valuesAfter(body: Body, given: Values, workspace: Workspace): Values {
  const values = new Map(given);
  for (const statement of body) {
    const isPlain = statement.kind === 'assign' && isInteger(statement.variable.type);
    const known = isPlain && substituteInValue(statement.value, (each) => values.get(each));
    const value = known && polynomialOf(rewriteValue(known, rebuild));
    for (const each of variablesWritten([statement])) {
      if (value && workspace.isInvariant(value.variables)) values.set(each, value);
      else values.delete(each);
    }
  }
  return values;
}

/** An index of the current buffer most likely has the value that its declaration gives it. */
function guessed(value: Polynomial, { inputs }: Workspace): Polynomial {
  const source = value.variable && inputs.get(value.variable)?.source;
  if (!source) return value;
  const loaded = source.kind === 'computed' && source.value.kind === 'load' && source.value.memory;
  const holder = loaded && loaded.kind === 'host' ? inputs.get(loaded.base)?.source : source;
  const declaration = holder && 'declaration' in holder ? holder.declaration : undefined;
  const [initial] = declaration?.kind === 'variable' ? (declaration.initializer ?? []) : [];
  const constant = initial && constantValue(initial.value);
  return poly(typeof constant === 'bigint' ? constant : 0n);
}

/** The small constants by which subscripts and tests divide the counter. */
function moduliOf(body: Body, counter: Variable): number[] {
  const found = new Set<number>();
  const note = (value: Polynomial): boolean =>
    value.someAtom((atom) => {
      const isOfCounter = atom.kind === 'mod' && atom.left.mentions(counter);
      const divisor = isOfCounter ? Number(atom.right.constant) : NaN;
      if (divisor > 1 && divisor <= MOST_STAGES) found.add(divisor);
      return false;
    });
  visitIndicesIn(body, note);
  return [...found];
}
