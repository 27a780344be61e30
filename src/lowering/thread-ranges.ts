// A parallel region in which each thread works out its own range is lowered as a loop over the threads.
// That gives a device only as many work-items as the team has threads. Where a thread's iterations are
// proved independent, it is therefore divided among lanes:
//
//   parallel for t < threads               parallel for t < threads
//     first = ...; last = ...                parallel for lane < lanes
//     for first <= i < last                    first = ...; last = ...
//       work(i)                                for i = first + lane; i < last; i += lanes
//                                                work(i)
//
// Any number of lanes gives the same answer, so it is only an estimate of a range's length. Nothing
// depends on how the program computes its ranges.

import { asIndex, forEach, index } from '../ir/build.js';
import { isProgramData } from '../ir/memory.js';
import { Refusal } from '../ir/refusal.js';
import type { Assign, Body, For, Reduce, Statement } from '../ir/statement.js';
import { rewriteBody, someStatement, visitBody } from '../ir/traverse.js';
import * as uses from '../ir/uses.js';
import type { Value } from '../ir/value.js';
import { poly, type Polynomial } from '../symbolic/polynomial.js';
import { newVariable, type Variable } from '../symbolic/variable.js';
import type { Workspace } from './normalise/workspace.js';
import { mayRunInAnyOrder, scopeOf } from './sharing/independence.js';

/** For ranges that come from memory. */
const DEFAULT_LANES = 1024;
const MOST_LANES = 2 ** 24;

export function acrossLanes(threads: For, workspace: Workspace): For {
  checkNoWaiting(threads);
  const at = threads.body.findLastIndex(({ kind }) => kind === 'for');
  const [before, range, after] = [
    threads.body.slice(0, at),
    threads.body[at],
    threads.body.slice(at + 1),
  ];
  if (range?.kind !== 'for' || !isDivisible(threads, before, range, after, workspace))
    return threads;
  const trips = range.to.minus(range.from);
  const estimate = inFirstThread(trips, threads, before, workspace) ?? poly(DEFAULT_LANES);
  const most = index(estimate.min(MOST_LANES));
  const lanes =
    estimate.constant === undefined
      ? poly(workspace.computed(`lanes ${estimate.key}`, 'lanes', most, true)).max(1)
      : estimate.min(MOST_LANES).max(1);
  const [lane, turn] = [newVariable('lane', 'long'), newVariable('turn', 'long')];
  const counter = range.from.plus(lane).plus(lanes.times(turn));
  const work = uses.substitute(range.body, (each) =>
    each === range.counter ? counter : undefined,
  );
  const own = forEach(turn, 0, trips.minus(lane).ceilDiv(lanes), work);
  const inner = { ...forEach(lane, 0, lanes, [...before, own, ...after]), parallel: true };
  return { ...threads, body: [inner] };
}

/** Threads run at once, and work-items need not. */
function checkNoWaiting({ body, span }: For): void {
  const written = uses.memoriesWritten(body);
  const polls = (each: Statement): boolean =>
    each.kind === 'forever' &&
    uses
      .accessesOf(each.body)
      .some(({ kind, memory }) => kind !== 'store' && isProgramData(memory) && written.has(memory));
  if (!someStatement(body, polls)) return;
  const detail =
    'has an open-ended loop that reads what threads write, so one may be waiting for another';
  throw new Refusal('synchronisation', span, detail, 'Divide the work with `omp for`.');
}

/** Each lane repeats the code before and after the range. */
function isDivisible(
  threads: For,
  before: Body,
  range: For,
  after: Body,
  workspace: Workspace,
): boolean {
  const written = uses.memoriesWritten(threads.body);
  const isRepeatable =
    !someStatement(before, ({ kind }) => kind === 'reduce') &&
    ![...uses.memoriesAccessed(before)].some((each) => isProgramData(each) && written.has(each));
  // The other reductions break ties by the thread's number alone.
  const isOrdered = (each: Statement): boolean =>
    each.kind === 'reduce' && each.reduction.fields.length > 1;
  const sums = after.flatMap((each) =>
    each.kind === 'reduce' ? (partialSumOf(each, before, range, workspace) ?? []) : [],
  );
  if (!isRepeatable || sums.length < after.length || someStatement(range.body, isOrdered))
    return false;
  const withoutSums = rewriteBody(range.body, (each) =>
    each.kind === 'assign' && sums.includes(each.variable) ? asTerm(each) : each,
  );
  if (sums.some((each) => uses.variablesRead(withoutSums).has(each))) return false;
  const scope = scopeOf(workspace).inside(threads);
  const isProved = mayRunInAnyOrder([{ ...range, body: withoutSums }], scope, workspace);
  workspace.needsDistinct ||= isProved;
  return isProved;
}

/** The variable that a sum receives, perhaps scaled, if it starts at zero and the range adds to it. */
function partialSumOf(
  { reduction, element, values: [value] }: Reduce,
  before: Body,
  range: For,
  workspace: Workspace,
): Variable | undefined {
  if (reduction.operator !== '+' || !value || !workspace.isInvariant(element.variables))
    return undefined;
  const factors =
    value.kind === 'binary' && value.operator === '*' ? [value.left, value.right] : [value];
  const [factor, ...others] = factors.filter(
    (each) => !workspace.isInvariant(uses.variablesOf(each)) || uses.loadsOf(each).length > 0,
  );
  const sum = factor && others.length === 0 ? variableIn(factor) : undefined;
  if (!sum || range.from.mentions(sum) || range.to.mentions(sum)) return undefined;
  const starts = assignmentsTo(sum, before);
  const startsAtZero = starts.every((each) => each.value.kind === 'constant' && !each.value.value);
  const onlyAdds = assignmentsTo(sum, range.body).every((each) => termOf(each) !== undefined);
  return starts.length > 0 && startsAtZero && onlyAdds ? sum : undefined;
}

function variableIn(value: Value): Variable | undefined {
  return value.kind === 'read' ? value.variable : asIndex(value)?.variable;
}

function assignmentsTo(variable: Variable, body: Body): Assign[] {
  const found: Assign[] = [];
  visitBody(
    body,
    (each) => each.kind === 'assign' && each.variable === variable && found.push(each),
  );
  return found;
}

/** The `x` of `sum = sum + x`. */
function termOf({ variable, value }: Assign): Value | undefined {
  if (value.kind === 'index') {
    const rest = value.index.minus(variable);
    return rest.mentions(variable) ? undefined : { ...value, index: rest };
  }
  if (value.kind !== 'binary' || !['+', '-'].includes(value.operator)) return undefined;
  if (variableIn(value.left) === variable) return value.right;
  return value.operator === '+' && variableIn(value.right) === variable ? value.left : undefined;
}

/** Keeps what an addition reads, for dependence analysis. */
function asTerm(addition: Assign): Assign {
  const value = termOf(addition) ?? addition.value;
  return { ...addition, variable: newVariable('term', value.type), value };
}

/** A guess at a value in thread 0, on inputs alone. Of two choices it takes the less. */
function inFirstThread(
  value: Polynomial,
  threads: For,
  before: Body,
  { inputs }: Workspace,
): Polynomial | undefined {
  const known = new Map([[threads.counter, threads.from]]);
  const isSure = (variable: Variable): boolean => {
    const source = inputs.get(variable)?.source;
    return source !== undefined && source.kind !== 'computed';
  };
  const evaluated = (given: Polynomial | undefined): Polynomial | undefined => {
    const result = given?.substitute((each) => known.get(each));
    return result && [...result.variables].every(isSure) ? result : undefined;
  };
  const guess = (given: Value): Polynomial | undefined => {
    if (given.kind === 'convert') return guess(given.operand);
    if (given.kind !== 'select') return evaluated(asIndex(given));
    const [first, second] = [guess(given.whenTrue), guess(given.whenFalse)];
    return first && second && first.min(second);
  };
  visitBody(before, (each) => {
    if (each.kind !== 'assign') return;
    const [earlier, later] = [known.get(each.variable), guess(each.value)];
    if (later) known.set(each.variable, earlier?.min(later) ?? later);
  });
  return evaluated(value);
}
