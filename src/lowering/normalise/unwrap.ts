// Unsigned subscripts and bounds wrap in principle, and almost never in fact. This takes the wraps
// out, so that they are affine, and has the host check that no value leaves its type's range.

import { not } from '../../ir/build.js';
import { assumingTrue } from '../../ir/conditions.js';
import type { Body, Statement } from '../../ir/statement.js';
import { mapBodies, mapIndices, mapOperands, mapValues } from '../../ir/traverse.js';
import { variablesWritten } from '../../ir/uses.js';
import type { Value } from '../../ir/value.js';
import { Facts } from '../../symbolic/facts.js';
import type { Atom, Polynomial } from '../../symbolic/polynomial.js';
import { bytesOf, limitsOf, type Variable } from '../../symbolic/variable.js';
import type { Workspace } from './workspace.js';

/** A larger factor marks a hash, which wraps on purpose. */
const LARGEST_STRIDE = 1n << 24n;
/** Sizes below this cannot overflow the host's 64-bit arithmetic in a sum. */
export const LARGEST_SIZE = 1n << 60n;

interface Position {
  readonly facts: Facts;
  /** Under a condition, a subscript may be in range for a reason that the facts do not hold. */
  readonly guarded: boolean;
  /** Outside the body of the outer loop. */
  readonly isOutermost?: boolean;
  /** The most iterations that each inner loop around here has, in terms of inputs. */
  readonly tripCounts: readonly Polynomial[];
}

export function unwrap(body: Body, workspace: Workspace): Body {
  const varies = (variable: Variable): boolean => !workspace.inputs.has(variable);
  const inBody = (statements: Body, position: Position): Body =>
    statements.map((each) => inStatement(each, position));
  const under = ({ facts, tripCounts }: Position, condition: Value): Position => ({
    tripCounts,
    facts: assumingTrue(facts, condition),
    guarded: true,
  });

  function inStatement(original: Statement, outer: Position): Statement {
    const written =
      'body' in original || original.kind === 'if' ? variablesWritten([original]) : undefined;
    const isAddress = original.kind !== 'for';
    const placed = mapIndices(original, (each) => inIndex(each, outer, isAddress));
    const statement = mapValues(placed, (value) => inValue(value, outer));
    const settled = ({ facts, guarded, tripCounts }: Position): Position => ({
      tripCounts,
      facts: facts.without((variable) => written?.has(variable) ?? false),
      guarded,
    });
    if (statement.kind === 'if') {
      const whenTrue = inBody(statement.whenTrue, settled(under(outer, statement.condition)));
      const whenFalse = inBody(
        statement.whenFalse,
        settled(under(outer, not(statement.condition))),
      );
      return { ...statement, whenTrue, whenFalse };
    }
    if (statement.kind !== 'for')
      return mapBodies(statement, (inner) => inBody(inner, { ...outer, guarded: true }));
    const facts = outer.facts.inLoop(statement.counter, statement.from, statement.to);
    const most = outer.facts.bound(statement.to.minus(statement.from), 'high', varies);
    const mayBeEmpty = most && !outer.isOutermost && !outer.facts.provesLess(0, most);
    const tripCounts = mayBeEmpty ? [...outer.tripCounts, most] : outer.tripCounts;
    return {
      ...statement,
      body: inBody(statement.body, { facts, guarded: outer.guarded, tripCounts }),
    };
  }

  function inValue(value: Value, position: Position): Value {
    if (value.kind === 'load') return { ...value, offset: inIndex(value.offset, position, true) };
    const isLazy = value.kind === 'select' || value.kind === 'logical';
    return mapOperands(value, (each) =>
      inValue(each, isLazy ? { ...position, guarded: true } : position),
    );
  }

  function inIndex(index: Polynomial, position: Position, isAddress: boolean): Polynomial {
    return index.mapAtoms((atom) => {
      if (atom.kind === 'min' || atom.kind === 'max' || (atom.kind === 'div' && !isAddress)) {
        return inIndex(atom.left, position, false)[atom.kind](inIndex(atom.right, position, false));
      }
      if (atom.kind !== 'wrap' || bytesOf(atom.type) < 4) return undefined;
      // Addresses are computed modulo 2^64 anyway.
      if (isAddress && bytesOf(atom.type) === 8) return inIndex(atom.operand, position, true);
      return checked({ ...atom, operand: inIndex(atom.operand, position, false) }, position);
    });
  }

  function checked(
    { type, operand }: Atom & { kind: 'wrap' },
    { facts, guarded, isOutermost, tripCounts }: Position,
  ): Polynomial | undefined {
    if (operand.terms.some(({ coefficient }) => coefficient > LARGEST_STRIDE)) return undefined;
    const { low, high } = facts.range(operand, varies);
    if (!low || !high) return undefined;
    const [least, greatest] = limitsOf(type);
    const constraints = bytesOf(type) < 8 ? [high.negated().plus(greatest)] : [];
    if (!facts.provesAtMost(least, operand)) {
      // In a bound, a wrap to 64 bits would read as negative, so that one is always checked.
      if (guarded && type === 'uint') return undefined;
      if (least > -LARGEST_SIZE) constraints.push(low.minus(least));
    }
    if (constraints.some((constraint) => (constraint.constant ?? 0n) < 0n)) return undefined;
    for (const constraint of constraints)
      if (!Facts.none.provesNonNegative(constraint))
        workspace.require(constraint, isOutermost, tripCounts);
    return operand;
  }

  return inBody(body, { facts: Facts.none, guarded: false, isOutermost: true, tripCounts: [] });
}
