// Whether two executions of accesses to one memory can touch the same byte.

import type { Facts } from '../symbolic/facts.js';
import { operandsOfAtom, poly, Polynomial, type Atom } from '../symbolic/polynomial.js';
import { bytesOf, type Variable } from '../symbolic/variable.js';
import { combine, maybeSolvable, type Inequality } from '../symbolic/constraints.js';
import type { Scope } from './scope.js';
import { shapeOf, type Shape } from './shape.js';
import type { Site } from './sites.js';

/** How the second execution relates to the first. */
export interface Apart {
  /** The variables that may differ between the two. All others are equal. */
  readonly varying: ReadonlySet<Variable>;
  /** Counters that are greater in the second. */
  readonly later?: readonly Variable[];
  /** Counters that are smaller in the second. */
  readonly earlier?: readonly Variable[];
}

/** Beyond this, a coefficient has no exact double. */
const LARGEST = 2n ** 50n;

/** A negative answer may rely on conditions, which it records in the scope. */
export function mayOverlap(
  first: Site,
  second: Site,
  varying: ReadonlySet<Variable>,
  scope: Scope,
): boolean {
  if (first.access.memory !== second.access.memory) return false;
  const [from, to] = [first.access.offset, second.access.offset];
  const gap = to.minus(from).constant;
  if (gap !== undefined && ![...from.variables].some((each) => varying.has(each))) {
    return gap < bytesOf(first.access.type) && -gap < bytesOf(second.access.type);
  }
  const shape = shapeOf([first, second], varying, scope);
  if (mayMeet(first, second, shape, { varying })) return true;
  for (const constraint of shape.conditions) scope.assume(constraint);
  return false;
}

/** The test itself, given a shape that covers both sites. */
export function mayMeet(first: Site, second: Site, shape: Shape, apart: Apart): boolean {
  const [left, right] = [new Instance(apart.varying, ''), new Instance(apart.varying, "'")];
  const [from, to] = [shape.subscripts(first), shape.subscripts(second)];
  const rows: Inequality[] = [];
  const atLeast = (high: Inequality, low: Inequality, gap: number): void => {
    const row = combine(high, 1, low, -1);
    rows.push({ ...row, constant: row.constant - gap });
  };
  from.forEach((subscript, at) => {
    const [here, there] = [left.linear(subscript), right.linear(to[at] ?? subscript)];
    if (!here || !there) return;
    const isBytes = at === from.length - 1;
    atLeast(here, there, isBytes ? 1 - bytesOf(first.access.type) : 0);
    atLeast(there, here, isBytes ? 1 - bytesOf(second.access.type) : 0);
  });
  for (const counter of apart.later ?? []) atLeast(right.of(counter), left.of(counter), 1);
  for (const counter of apart.earlier ?? []) atLeast(left.of(counter), right.of(counter), 1);
  // Most pairs are told apart without their bounds, which cost more.
  if (!maybeSolvable(rows)) return false;
  return maybeSolvable([...rows, ...left.given(first.facts), ...right.given(second.facts)]);
}

/** One execution. Each product of atoms is an unknown, its own if any factor varies. */
class Instance {
  private readonly atoms = new Map<string, Atom>();

  constructor(
    private readonly varying: ReadonlySet<Variable>,
    private readonly mark: string,
  ) {}

  of(counter: Variable): Inequality {
    return { constant: 0, coefficients: new Map([[this.unknown(poly(counter), 0), 1]]) };
  }

  linear(value: Polynomial): Inequality | undefined {
    const coefficients = new Map<string, number>();
    for (const [at, { coefficient, atoms }] of value.terms.entries()) {
      if (coefficient > LARGEST || coefficient < -LARGEST) return undefined;
      if (atoms.length > 0) coefficients.set(this.unknown(value, at), Number(coefficient));
      for (const atom of atoms) if (atom.kind !== 'variable') this.atoms.set(atom.key, atom);
    }
    return { constant: Number(value.constantTerm), coefficients };
  }

  /** The facts, and the meaning of every atom met so far. */
  given(facts: Facts): Inequality[] {
    const rows = facts.constraints.flatMap((constraint) => this.linear(constraint) ?? []);
    // Atoms that this adds are visited in turn.
    for (const atom of this.atoms.values()) {
      rows.push(...meaningOf(atom, facts).flatMap((constraint) => this.linear(constraint) ?? []));
    }
    return rows;
  }

  private unknown(value: Polynomial, at: number): string {
    const { key = '', atoms = [] } = value.terms[at] ?? {};
    return atoms.some((atom) => this.varies(atom)) ? key + this.mark : key;
  }

  private varies(atom: Atom): boolean {
    if (atom.kind === 'variable') return this.varying.has(atom.variable);
    return operandsOfAtom(atom).some((operand) =>
      [...operand.variables].some((each) => this.varying.has(each)),
    );
  }
}

/** Polynomials that an atom's definition keeps from being negative. */
function meaningOf(atom: Atom, facts: Facts): Polynomial[] {
  if (atom.kind === 'variable' || atom.kind === 'wrap') return [];
  const { kind, left, right } = atom;
  const self = Polynomial.ofAtom(atom);
  if (kind === 'min') return [left.minus(self), right.minus(self)];
  if (kind === 'max') return [self.minus(left), self.minus(right)];
  if (!right.constant || right.constant < 0n) return [];
  const remainder = left.minus(left.div(right).times(right));
  if (kind === 'mod') return [self.minus(remainder), remainder.minus(self)];
  const slack = right.minus(1);
  return [
    slack.minus(remainder),
    facts.provesNonNegative(left) ? remainder : remainder.plus(slack),
  ];
}
