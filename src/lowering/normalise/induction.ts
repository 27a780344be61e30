// Finds the variables that step by a fixed amount, and with them the loops that count.
//
//   while (n-- > 0) *to++ = 0;    becomes    for (k = 0; k < n0; k++) to0[k] = 0;

import { and, assign, index, not, read, TRUE, when } from '../../ir/build.js';
import { conjunctsOf, inequalitiesOf } from '../../ir/conditions.js';
import { polynomialOf } from '../../ir/polynomial-of.js';
import type { Body, For, Forever, Statement } from '../../ir/statement.js';
import { mapBodies, someStatement } from '../../ir/traverse.js';
import { exitsOf, loadsOf, variablesOf, variablesWritten } from '../../ir/uses.js';
import type { Value } from '../../ir/value.js';
import { Facts } from '../../symbolic/facts.js';
import { poly, type Atom, type Polynomial } from '../../symbolic/polynomial.js';
import {
  bytesOf,
  isInteger,
  isUnsigned,
  newVariable,
  type Scalar,
  type Variable,
} from '../../symbolic/variable.js';
import { overlaps } from './knowledge.js';
import { hoistFromHead, hoistRowPointers } from './loop-invariants.js';
import type { Workspace } from './workspace.js';
import { conditionsAgainstWrap, mayBeHuge } from './wrapping.js';

/** A longer polynomial is a hash or a power, and no step. */
const LONGEST_KEY = 400;

interface Induction {
  readonly variable: Variable;
  /** Holds the value on entry to the loop. */
  readonly start: Variable;
  readonly step: Polynomial;
  readonly wraps: boolean;
}

/** How a 64-bit unsigned variable may have come to be 2^63 or more. */
type Hugeness = 'wrapped' | 'loaded';

/** `facts` give the ranges of the counters around `body`. `huge` holds what `mayBeHuge` found so far. */
export function countLoops(
  body: Body,
  workspace: Workspace,
  facts = Facts.none,
  huge = new Map<Variable, Hugeness>(),
): Body {
  return body.flatMap((original) => {
    if (original.kind === 'assign' && original.variable.type === 'ulong') {
      const { variable, value } = original;
      const isData =
        loadsOf(value).length > 0 || [...variablesOf(value)].some((each) => huge.has(each));
      if (mayBeHuge(value, facts, workspace)) huge.set(variable, 'wrapped');
      else if (isData && (value.kind !== 'convert' || !isUnsigned(value.operand.type)))
        huge.set(variable, 'loaded');
      else huge.delete(variable);
    }
    const inside =
      original.kind === 'for' ? facts.inLoop(original.counter, original.from, original.to) : facts;
    const statement = mapBodies(original, (inner) =>
      countLoops(inner, workspace, inside, 'label' in original ? huge : new Map(huge)),
    );
    if (statement.kind === 'for' && !statement.parallel) {
      const { before, loop } = hoistRowPointers(statement, workspace);
      return [...before, ...closeForms(loop, workspace)];
    }
    if (statement.kind !== 'forever') return statement;
    const { before, loop } = hoistFromHead(statement, workspace);
    return [...before, ...(counted(loop, workspace, { facts, huge }) ?? [loop])];
  });
}

/** The value of each assigned variable after `body`, in terms of values before it. */
function effectOf(body: Body): Map<Variable, Polynomial | undefined> {
  const values = new Map<Variable, Polynomial | undefined>();
  for (const statement of body) {
    if (statement.kind === 'assign') values.set(statement.variable, after(values, statement.value));
    else for (const variable of variablesWritten([statement])) values.set(variable, undefined);
  }
  return values;
}

function after(
  effect: ReadonlyMap<Variable, Polynomial | undefined>,
  value: Value,
): Polynomial | undefined {
  const result = polynomialOf(value);
  if (!result || result.key.length > LONGEST_KEY) return undefined;
  const isLost = [...result.variables].some((each) => effect.has(each) && !effect.get(each));
  const whole = isLost ? undefined : result.substitute((each) => effect.get(each));
  return whole && whole.key.length <= LONGEST_KEY ? whole : undefined;
}

function inductionsOf(loop: For | Forever, workspace: Workspace): Induction[] {
  const written = variablesWritten([loop]);
  return [...effectOf(loop.body)].flatMap(([variable, value]) => {
    const atom = value?.atom;
    const wraps = atom?.kind === 'wrap' && atom.type === variable.type;
    const added = (wraps ? atom.operand : value)?.minus(variable);
    if (!added || overlaps(added.variables, written)) return [];
    const step = wraps ? signedConstant(added, bytesOf(variable.type)) : added;
    const name = `${variable.name}_start`;
    const start = workspace.pointers.has(variable)
      ? workspace.newPointer(name)
      : newVariable(name, variable.type);
    return { variable, start, step, wraps };
  });
}

/** The same modulo a type of this size: adding `-4u` is a step back. */
function signedConstant(value: Polynomial, bytes: number): Polynomial {
  return value.minus(value.constantTerm).plus(BigInt.asIntN(8 * bytes, value.constantTerm));
}

function setAll(inductions: readonly Induction[], steps: Polynomial): Statement[] {
  return inductions.map(({ variable, start, step, wraps }) => {
    const value = step.times(steps).plus(start);
    const { type } = variable;
    return assign(variable, index(wraps && isInteger(type) ? value.wrap(type) : value, type));
  });
}

function saveAll(inductions: readonly Induction[]): Statement[] {
  return inductions.map(({ variable, start }) => assign(start, read(variable)));
}

/** Gives each induction variable of a counted loop its value from the counter. */
function closeForms(loop: For, workspace: Workspace): Body {
  const inductions = inductionsOf(loop, workspace);
  if (inductions.length === 0) return [loop];
  return [
    ...saveAll(inductions),
    { ...loop, body: [...setAll(inductions, poly(loop.counter).minus(loop.from)), ...loop.body] },
    ...setAll(inductions, loop.to.minus(loop.from).max(0)),
  ];
}

/** The loop as a `for`, if it opens with assignments and then a test of an induction variable. */
function counted(
  loop: Forever,
  workspace: Workspace,
  around: Pick<Stepping, 'facts' | 'huge'>,
): Body | undefined {
  const at = loop.body.findIndex((statement) => statement.kind !== 'assign');
  const test = loop.body[at];
  if (test?.kind !== 'if' || test.whenFalse.length > 0) return undefined;
  if (test.whenTrue.length !== 1 || test.whenTrue[0]?.kind !== 'exit') return undefined;
  const head = loop.body.slice(0, at);
  const inductions = inductionsOf(loop, workspace);
  const conjuncts = conjunctsOf(not(test.condition));
  const hasOtherEnd = conjuncts.length > 1 || mayEnd(loop.body.slice(at + 1));
  const counts = conjuncts.map((each, position) => {
    const count = tripCount(each, { head, inductions, loop, hasOtherEnd, ...around }, workspace);
    // A count is evaluated ahead of the tests that guarded it.
    return position > 0 && count?.trips.someAtom(mayDivideByZero) ? undefined : count;
  });
  const [first, ...further] = counts.filter((count) => count !== undefined);
  if (!first) return undefined;
  const { tested } = first;
  const trips = further.reduce((fewest, count) => fewest.min(count.trips), first.trips);
  const tests = conjuncts.filter((_, position) => !counts[position]);
  // A 64-bit counter that may pass through zero starts at no value that a bound can hold.
  const mayPassZero = tested.variable.type === 'ulong' && first.isModular;
  const isUnit = tested.step.equals(1) && !workspace.pointers.has(tested.variable) && !mayPassZero;
  const isNarrow =
    tested.variable.type === 'int' && !first.isModular && (isUnit || tested.step.equals(-1));
  const counter = newVariable(
    isUnit ? tested.variable.name : `${tested.variable.name}_step`,
    isNarrow ? 'int' : 'long',
  );
  const from = isUnit ? poly(tested.start) : poly(0);
  const body = [
    ...setAll(inductions, poly(counter).minus(from)),
    ...head,
    ...when(not(and(...tests)), test.whenTrue),
    ...loop.body.slice(at + 1),
  ];
  const counting: For = { ...loop, kind: 'for', counter, from, to: from.plus(trips), body };
  // Bounds are `long`, in which a huge start is negative, so the program's own test comes first.
  const isDoubtful = around.huge.has(tested.variable) && !first.isModular;
  if (isDoubtful && head.length > 0) return undefined;
  const entered = isDoubtful ? and(...conjuncts.filter((_, position) => counts[position])) : TRUE;
  return [
    ...saveAll(inductions),
    ...when(entered, [counting, ...setAll(inductions, trips.max(0))]),
    ...head,
    ...test.whenTrue,
  ];
}

interface Stepping {
  readonly head: Body;
  readonly inductions: readonly Induction[];
  readonly loop: Forever;
  /** Something besides the condition may end the loop. */
  readonly hasOtherEnd: boolean;
  readonly facts: Facts;
  readonly huge: ReadonlyMap<Variable, Hugeness>;
}

function mayEnd(body: Body): boolean {
  return exitsOf(body).size > 0 || someStatement(body, ({ kind }) => kind === 'trap');
}

function mayDivideByZero(atom: Atom): boolean {
  return (atom.kind === 'div' || atom.kind === 'mod') && !atom.right.constant;
}

/** How often the condition holds before it first fails; not positive if it fails at once. */
function tripCount(
  condition: Value,
  { head, inductions, loop, hasOtherEnd, facts, huge }: Stepping,
  workspace: Workspace,
): { trips: Polynomial; tested: Induction; isModular?: boolean } | undefined {
  if (condition.kind !== 'comparison' || condition.operator === '==') return undefined;
  const effect = effectOf(head);
  const [left, right] = [condition.left, condition.right].map((side) => after(effect, side));
  if (!left || !right) return undefined;
  const isUnequal = condition.operator === '!=';
  const sides = {
    left: index(left, condition.left.type),
    right: index(right, condition.left.type),
  };
  let constraint = isUnequal ? right.minus(left) : inequalitiesOf({ ...condition, ...sides })?.[0];
  const moving = inductions.filter(({ variable }) => constraint?.mentions(variable));
  const [tested] = moving;
  if (
    !constraint ||
    !tested ||
    moving.some((each) => each.wraps && bytesOf(each.variable.type) < 4)
  )
    return undefined;
  const converted = constraint;
  constraint = withoutWidening(constraint, moving);
  const steps = newVariable('steps', 'long');
  const linear = constraint
    .substitute((each) =>
      moving
        .find(({ variable }) => variable === each)
        ?.step.times(steps)
        .plus(each),
    )
    .linearIn(steps);
  if (!linear || overlaps(linear.slope.variables, variablesWritten([loop]))) return undefined;
  const margin = linear.rest.substitute((each) => {
    const found = moving.find(({ variable }) => variable === each);
    return found && poly(found.start);
  });
  if (overlaps(margin.variables, variablesWritten([loop]))) return undefined;
  const fall = linear.slope.negated();
  if (isUnequal) {
    const isModular = constraint !== converted || moving.some(({ wraps }) => wraps);
    const trips = isModular
      ? modularTrips(margin, fall, condition.left.type, moving, hasOtherEnd)
      : tripsUntilZero(margin, fall, hasOtherEnd && !workspace.pointers.has(tested.variable));
    return trips && { trips, tested, isModular };
  }
  if (fall.constant === undefined ? !workspace.isInvariant(fall.variables) : fall.constant <= 0n)
    return undefined;
  if (moving.some(({ variable }) => huge.get(variable) === 'wrapped')) return undefined;
  const test = { constraint, isOnlyEnd: !hasOtherEnd && moving.length === 1, facts };
  const checks = moving.map((each) =>
    each.wraps ? conditionsAgainstWrap(each, test, workspace) : [],
  );
  if (!checks.every((each) => each !== undefined)) return undefined;
  for (const check of [fall.minus(1), ...checks.flat()]) workspace.require(check);
  return { trips: margin.plus(1).ceilDiv(fall), tested };
}

/** A `!=` test that its variable has passed, or steps over, ends nothing. */
function tripsUntilZero(
  margin: Polynomial,
  fall: Polynomial,
  hasOtherEnd: boolean,
): Polynomial | undefined {
  if (!fall.constant) return undefined;
  const trips = margin.div(fall);
  const isCertain = (fall.equals(1) || fall.equals(-1)) && Facts.none.provesNonNegative(trips);
  return isCertain || !hasOtherEnd ? trips : undefined;
}

/** The same for a test in `type` of variables that wrap, and so may meet their limit from behind. */
function modularTrips(
  margin: Polynomial,
  fall: Polynomial,
  type: Scalar,
  moving: readonly Induction[],
  hasOtherEnd: boolean,
): Polynomial | undefined {
  const isUnit = fall.equals(1) || fall.equals(-1);
  const wrapsAlike = moving.every(
    ({ variable, wraps }) => !wraps || bytesOf(variable.type) === bytesOf(type),
  );
  if (!fall.constant || !wrapsAlike) return undefined;
  if (bytesOf(type) === 4) return isUnit ? margin.div(fall).wrap('uint') : undefined;
  // A count that does not fit a `long` would never be reached.
  return hasOtherEnd ? undefined : signedConstant(margin.modulo64(), 8).wrap('long').div(fall);
}

/** In `for (int j = 0; j < size; j++)`, the conversion of `j` to unsigned changes nothing. */
function withoutWidening(constraint: Polynomial, moving: readonly Induction[]): Polynomial {
  return constraint.mapAtoms((atom) => {
    const variable = atom.kind === 'wrap' ? atom.operand.variable : undefined;
    const rising = moving.find(
      (each) => each.variable === variable && (each.step.constant ?? 0n) > 0n,
    );
    if (!variable || !rising || atom.kind !== 'wrap' || bytesOf(atom.type) < bytesOf(variable.type))
      return undefined;
    // A negative start converts to a large value, and the loop ends at once.
    return poly(variable).minus(rising.start).plus(poly(rising.start).wrap(atom.type));
  });
}
