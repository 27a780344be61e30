// Register blocking: one work-item runs several points of a band, and all the work-items of a
// group go through the loops that stage data together, even those with no point to run.
//
//   if (in) { s = 0; for (k ...) s += a[i][k] * b[k][j]; c[i][j] = s; }
//
// becomes, for two points,
//
//   if (in0) s0 = 0;  if (in1) s1 = 0;
//   for (k ...) { t = b[k][j]; s0 += a[i0][k] * t; s1 += a[i1][k] * t; }
//   if (in0) c[i0][j] = s0;  if (in1) c[i1][j] = s1;
//
// Each point keeps the order of its own operations, and points are independent.

import { hasUnsafeDivisor } from '../../analysis/speculation.js';
import { and, assign, constant, not, read, when } from '../../ir/build.js';
import type { Body, For, Statement } from '../../ir/statement.js';
import {
  rewriteBody,
  rewriteValue,
  rewriteValues,
  someNodeOf,
  someStatement,
  visitBody,
} from '../../ir/traverse.js';
import { substitute, variablesWritten, type Access } from '../../ir/uses.js';
import type { Load, Value } from '../../ir/value.js';
import type { Polynomial } from '../../symbolic/polynomial.js';
import { isInteger, newVariable, type Variable } from '../../symbolic/variable.js';
import { forwardValues } from '../loops/forward.js';
import { unrollSmallLoops } from '../loops/unroll.js';
import { renamed, withNewLabels } from '../../ir/copy.js';

/** One of a work-item's points. */
export interface Point {
  /** The value of each axis. */
  readonly counters: ReadonlyMap<Variable, Polynomial>;
  readonly isInside: Value;
}

export interface Cooperation {
  /** The loops that the group runs together. */
  readonly shared: ReadonlySet<Statement>;
  readonly loads: ReadonlyMap<Access, Load>;
  /** The variables that only found the addresses of those loads. */
  readonly unused: ReadonlySet<Variable>;
  /** Builds a shared loop around its body. */
  repeat(loop: For, body: Body): Body;
}

interface Copy {
  readonly active: Value;
  /** It is in a branch that it may not have taken, and its variables matter afterwards. */
  readonly isResting?: boolean;
  readonly counters: Point['counters'];
  readonly names: ReadonlyMap<Variable, Variable>;
}

const UNROLLED_TRIPS = 5;

/** The loops whose bounds are the same for all points, and that no exit or other loop hides. */
export function shareableLoops(body: Body, isUniform: (bound: Polynomial) => boolean): For[] {
  return body.flatMap((statement) => {
    if (statement.kind === 'if') {
      return shareableLoops([...statement.whenTrue, ...statement.whenFalse], isUniform);
    }
    if (statement.kind !== 'for' || !isUniform(statement.from) || !isUniform(statement.to))
      return [];
    if (hasUnsafeDivisor(statement.from) || hasUnsafeDivisor(statement.to)) return [];
    const { counter } = statement;
    const inner = shareableLoops(statement.body, (bound) => isUniform(bound.at(counter, 0)));
    return [statement, ...inner];
  });
}

export function inLockstep(body: Body, points: readonly Point[], group: Cooperation): Body {
  const counters = new Set<Variable>();
  visitBody(body, (each) => each.kind === 'for' && counters.add(each.counter));
  const variables = [...variablesWritten(body)].filter((each) => !counters.has(each));
  const copies = points.map(({ counters: own, isInside }) => ({
    active: isInside,
    counters: own,
    names: new Map(variables.map((each) => [each, newVariable(each.name, each.type)])),
  }));
  // A point outside the band runs harmless code too, so its variables need values.
  const cleared = copies.flatMap(({ names }) =>
    [...names.values()].map((each) => assign(each, constant(each.type, 0))),
  );
  return [...cleared, ...jam(body, copies, group, true)];
}

/** `isLast`: nothing runs after this body. */
function jam(body: Body, copies: readonly Copy[], group: Cooperation, isLast = false): Body {
  const holdsShared = (each: Statement): boolean =>
    someStatement([each], (s) => group.shared.has(s));
  const at = body.findIndex(holdsShared);
  const statement = body[at];
  if (!statement) return apart(body, copies, group);
  const [before, after] = [body.slice(0, at), body.slice(at + 1)];
  return [
    ...apart(before, copies, group),
    ...together(statement, copies, group, isLast && after.length === 0),
    ...jam(after, copies, group, isLast),
  ];
}

function together(
  statement: Statement,
  copies: readonly Copy[],
  group: Cooperation,
  isLast: boolean,
): Body {
  if (statement.kind === 'for') return group.repeat(statement, jam(statement.body, copies, group));
  if (statement.kind !== 'if') return [];
  const tests = copies.map((copy) => ({ copy, taken: newVariable('taken', 'bool') }));
  const condition = rewriteValue(statement.condition, (node) => staged(node, group));
  const isFinal = isLast && statement.whenFalse.length === 0;
  const branch = (body: Body, test: (taken: Value) => Value): Body =>
    jam(
      body,
      tests.map(({ copy, taken }) => ({
        ...copy,
        active: and(copy.active, test(read(taken))),
        isResting: !isFinal,
      })),
      group,
      isFinal,
    );
  return [
    ...tests.flatMap(({ copy, taken }) =>
      bodyFor([assign(taken, and(copy.active, condition))], copy),
    ),
    ...branch(statement.whenTrue, (taken) => taken),
    ...branch(statement.whenFalse, not),
  ];
}

/** Code without barriers, once for each point. */
function apart(original: Body, copies: readonly Copy[], group: Cooperation): Body {
  const needed = rewriteBody(original, (each) =>
    each.kind === 'assign' && group.unused.has(each.variable) ? [] : each,
  );
  const body = unrollSmallLoops(
    rewriteValues(needed, (node) => staged(node, group)),
    UNROLLED_TRIPS,
  );
  // Without guards, the points can share what they load.
  const unsafe = body.findIndex((each) => someStatement([each], (inner) => !isHarmless(inner)));
  const cut = copies.some((copy) => copy.isResting) ? 0 : unsafe < 0 ? body.length : unsafe;
  const free = copies.flatMap((copy) => bodyFor(body.slice(0, cut), copy));
  const rest = copies.flatMap((copy) => when(copy.active, bodyFor(body.slice(cut), copy)));
  return forwardValues([...free, ...rest]);
}

function staged(node: Value, { loads }: Cooperation): Value {
  return node.kind === 'load' ? (loads.get(node) ?? node) : node;
}

/** Whether a statement can neither fault nor be seen, whatever the variables hold. */
function isHarmless(statement: Statement): boolean {
  const isRisky = (node: Value): boolean => {
    if (node.kind === 'load') return node.memory.kind !== 'local';
    if (node.kind === 'index') return hasUnsafeDivisor(node.index);
    return node.kind === 'binary' && isInteger(node.type) && '/%'.includes(node.operator);
  };
  if (statement.kind === 'for') return statement.to.minus(statement.from).constant !== undefined;
  const isPure = statement.kind === 'assign' || statement.kind === 'if';
  return isPure && !someNodeOf(statement, isRisky);
}

function bodyFor(body: Body, { names, counters }: Copy): Body {
  return withNewLabels(substitute(renamed(body, names), (each) => counters.get(each)));
}
