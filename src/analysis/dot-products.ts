// Finds loops that add up products of 8- or 16-bit integers, which processors have instructions for.
//
//   for (k = 0; k < n; k++) sum += w[k] * x[k];

import { read } from '../ir/build.js';
import type { Statement } from '../ir/statement.js';
import type { Load, Place, Value } from '../ir/value.js';
import { poly, type Polynomial } from '../symbolic/polynomial.js';
import { bytesOf, isInteger, type Variable } from '../symbolic/variable.js';

export interface DotProduct {
  readonly sum: Variable;
  readonly factors: readonly [Load, Load];
}

/** Shorter sums are mostly remainder. */
const LEAST_TRIPS = 16n;

export function dotProductOf(loop: Statement): DotProduct | undefined {
  if (loop.kind !== 'for' || (loop.to.minus(loop.from).constant ?? LEAST_TRIPS) < LEAST_TRIPS)
    return undefined;
  const last = loop.body.at(-1);
  if (last?.kind !== 'assign' || last.variable.type !== 'int') return undefined;
  const named = new Map<Variable, Load>();
  const loadOf = (value: Value): Load | undefined => {
    if (value.kind === 'convert')
      return bytesOf(value.type) >= 4 && isInteger(value.type) ? loadOf(value.operand) : undefined;
    if (value.kind === 'read') return named.get(value.variable);
    return value.kind === 'load' && isNarrowRun(value, loop.counter) ? value : undefined;
  };
  for (const each of loop.body.slice(0, -1)) {
    const source = each.kind === 'assign' && loadOf(each.value);
    if (!source) return undefined;
    named.set(each.variable, source);
  }
  const [first, second] = factorsAdded(last.value, last.variable).map(loadOf);
  const isFixed = ({ offset }: Place): boolean =>
    ![...named.keys(), last.variable].some((each) => offset.mentions(each));
  if (!first || !second || !isFixed(first) || !isFixed(second)) return undefined;
  return { sum: last.variable, factors: [first, second] };
}

function isNarrowRun({ memory, offset, type }: Load, counter: Variable): boolean {
  const fitsShort = type === 'char' || type === 'uchar' || type === 'short';
  return (
    fitsShort && memory.kind === 'host' && !!offset.linearIn(counter)?.slope.equals(bytesOf(type))
  );
}

/** The two factors of `sum + a * b`. */
function factorsAdded(value: Value, sum: Variable): readonly Value[] {
  if (value.kind === 'index') return factorsOf(value.index.minus(poly(sum)));
  if (value.kind !== 'binary' || value.operator !== '+') return [];
  const isSum = (each: Value): boolean => each.kind === 'read' && each.variable === sum;
  const added = isSum(value.left) ? value.right : isSum(value.right) ? value.left : undefined;
  if (added?.kind === 'index') return factorsOf(added.index);
  return added?.kind === 'binary' && added.operator === '*' ? [added.left, added.right] : [];
}

function factorsOf({ terms: [term, other] }: Polynomial): Value[] {
  if (other || term?.coefficient !== 1n || term.atoms.length !== 2) return [];
  return term.atoms.flatMap((atom) => (atom.kind === 'variable' ? read(atom.variable) : []));
}
