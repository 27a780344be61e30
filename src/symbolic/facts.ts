// What is known of integer variables at one place in a program, and what follows from it.
// Every answer is sound; "not proved" says nothing.

import { spend } from './budget.js';
import { atomOf, operandsOfAtom, poly, Polynomial, type Atom, type Operand } from './polynomial.js';
import { isInteger, limitsOf, type Variable } from './variable.js';

/** Both ends are included. A missing end is unbounded. */
export interface Range {
  readonly low?: Polynomial | undefined;
  readonly high?: Polynomial | undefined;
}

export type Side = 'low' | 'high';

/** One bound of one atom, in terms of older variables. */
interface Bound {
  readonly atom: Atom;
  readonly side: Side;
  readonly limit: Polynomial;
}

/** Proofs branch over alternative bounds, so each gets a fixed number of steps. */
const STEPS_PER_PROOF = 120;

export class Facts {
  static readonly none = new Facts([]);

  private readonly proved = new Map<string, boolean>();
  private readonly depths = new Map<Variable, number>();
  private steps = 0;

  private constructor(private readonly bounds: readonly Bound[]) {
    spend(bounds.length);
  }

  /** Adds `low <= variable <= high`. The ends must not depend on the variable, even indirectly. */
  withRange(variable: Variable, range: Range): Facts {
    const atom = atomOf(variable);
    const added = (['low', 'high'] as const).flatMap((side) => {
      const limit = range[side];
      return limit ? [{ atom, side, limit }] : [];
    });
    return new Facts([...added, ...this.bounds]);
  }

  /** Adds what holds inside `for (counter = from; counter < to; counter++)`. */
  inLoop(counter: Variable, from: Polynomial, to: Polynomial): Facts {
    const last = to.minus(1);
    return this.assuming(last.minus(from)).withRange(counter, { low: from, high: last });
  }

  /** Adds `constraint >= 0`, as a bound on the atom that this relation says most about. */
  assuming(constraint: Polynomial): Facts {
    const atom = constraint.atom;
    if (atom?.kind === 'min') return this.assuming(atom.left).assuming(atom.right);
    const pivot = this.innermostAtom(constraint);
    if (!pivot) return this;
    const { quotient, remainder } = constraint.longDivision(Polynomial.ofAtom(pivot));
    const slope = quotient.constant;
    if (!slope) return this;
    const side = slope > 0n ? 'low' : 'high';
    const limit = solve(slope, remainder);
    if (!limit) return this;
    const known = new Facts([{ atom: pivot, side, limit }, ...this.bounds]);
    // A bound on a minimum or a maximum holds for both of its operands.
    if (pivot.kind !== (side === 'low' ? 'min' : 'max') || !('left' in pivot)) return known;
    return [pivot.left, pivot.right].reduce(
      (facts, operand) => facts.assuming(operand.times(slope).plus(remainder)),
      known,
    );
  }

  /** Drops everything that involves a variable whose value has changed. */
  without(isStale: (variable: Variable) => boolean): Facts {
    const kept = this.bounds.filter(
      ({ atom, limit }) => !involves(atom, isStale) && !limit.someVariable(isStale),
    );
    return kept.length === this.bounds.length ? this : new Facts(kept);
  }

  /** All that is known, as polynomials that are not negative. */
  get constraints(): Polynomial[] {
    return this.bounds.map(({ atom, side, limit }) => {
      const excess = Polynomial.ofAtom(atom).minus(limit);
      return side === 'low' ? excess : excess.negated();
    });
  }

  provesNonNegative(constraint: Polynomial): boolean {
    if (constraint.constant !== undefined) return constraint.constant >= 0n;
    let answer = this.proved.get(constraint.key);
    if (answer === undefined) {
      this.steps = STEPS_PER_PROOF;
      this.proved.set(constraint.key, (answer = this.prove(constraint)));
    }
    return answer;
  }

  provesAtMost(left: Operand, right: Operand): boolean {
    return this.provesNonNegative(poly(right).minus(left));
  }

  provesLess(left: Operand, right: Operand): boolean {
    return this.provesNonNegative(poly(right).minus(left).minus(1));
  }

  /** A bound on `value` that mentions no variable for which `varies` holds. */
  bound(
    value: Polynomial,
    side: Side,
    varies: (variable: Variable) => boolean,
  ): Polynomial | undefined {
    return this.eliminate(value, side, varies, 24);
  }

  range(value: Polynomial, varies: (variable: Variable) => boolean): Range {
    return { low: this.bound(value, 'low', varies), high: this.bound(value, 'high', varies) };
  }

  private prove(constraint: Polynomial): boolean {
    if (constraint.constant !== undefined) return constraint.constant >= 0n;
    const pivot = this.innermostAtom(constraint);
    if (!pivot || this.steps-- <= 0) return false;
    const { quotient: slope, remainder: rest } = constraint.longDivision(Polynomial.ofAtom(pivot));
    const at = (value: Polynomial): boolean => this.prove(slope.times(value).plus(rest));
    const anyOf = (side: Side): boolean => this.limits(pivot, side).some(at);
    const isExtreme = pivot.kind === 'min' || pivot.kind === 'max';
    const atBoth = (): boolean => isExtreme && at(pivot.left) && at(pivot.right);
    if (pivot.kind === 'div' && this.proveScaled(pivot.left, pivot.right, slope, rest)) return true;
    if (this.prove(slope)) return anyOf('low') || (pivot.kind === 'min' && atBoth());
    if (this.prove(slope.negated())) return anyOf('high') || (pivot.kind === 'max' && atBoth());
    return isExtreme ? atBoth() : anyOf('low') && anyOf('high');
  }

  /** Proves `slope * (dividend / divisor) + rest >= 0` by multiplying through by the divisor. */
  private proveScaled(
    dividend: Polynomial,
    divisor: Polynomial,
    slope: Polynomial,
    rest: Polynomial,
  ): boolean {
    if (slope.constant === undefined || !this.prove(divisor.minus(1))) return false;
    const slack = divisor.minus(1);
    let product = dividend.minus(slack);
    if (slope.constant < 0n) product = this.prove(dividend) ? dividend : dividend.plus(slack);
    // The constraint is an integer, so it is enough that it exceeds -1.
    return this.prove(slope.times(product).plus(rest.times(divisor)).plus(slack));
  }

  /** Bounds on one atom, the most recent first. */
  private limits(atom: Atom, side: Side): Polynomial[] {
    spend(this.bounds.length >> 2);
    const stated = this.bounds.filter(
      (bound) => bound.atom.key === atom.key && bound.side === side,
    );
    return [...stated.map((bound) => bound.limit), ...this.inherentLimits(atom, side)];
  }

  private inherentLimits(atom: Atom, side: Side): Polynomial[] {
    const isLow = side === 'low';
    switch (atom.kind) {
      case 'variable':
      case 'wrap': {
        const type = atom.kind === 'wrap' ? atom.type : atom.variable.type;
        return isInteger(type) ? [poly(limitsOf(type)[isLow ? 0 : 1])] : [];
      }
      case 'min':
        return isLow ? [] : [atom.left, atom.right];
      case 'max':
        return isLow ? [atom.left, atom.right] : [];
      case 'div':
        if (!this.prove(atom.right.minus(1)) || !this.prove(atom.left)) return [];
        return [isLow ? poly(0) : atom.left];
      case 'mod': {
        const isNatural = this.prove(atom.left);
        if (isLow && isNatural) return [poly(0)];
        // The divisor is not zero, or the program would have no meaning.
        const byDivisor = this.prove(atom.right) ? [atom.right.minus(1)] : [];
        if (isLow) return byDivisor.map((limit) => limit.negated());
        return isNatural ? [...byDivisor, atom.left] : byDivisor;
      }
    }
  }

  private eliminate(
    value: Polynomial,
    side: Side,
    varies: (variable: Variable) => boolean,
    depth: number,
  ): Polynomial | undefined {
    const pivot = this.innermostAtom(value, (atom) => involves(atom, varies));
    if (!pivot) return value;
    if (depth === 0) return undefined;
    const { quotient: slope, remainder: rest } = value.longDivision(Polynomial.ofAtom(pivot));
    const recurse = (part: Polynomial, end: Side): Polynomial | undefined =>
      this.eliminate(part, end, varies, depth - 1);
    const at = (end: Side): Polynomial | undefined => {
      const limit = this.firstLimit(pivot, end, recurse);
      return limit && recurse(slope.times(limit).plus(rest), side);
    };
    if (this.provesNonNegative(slope)) return at(side);
    if (this.provesNonNegative(slope.negated())) return at(opposite(side));
    const [first, second] = [at('low'), at('high')];
    return first && second && (side === 'low' ? first.min(second) : first.max(second));
  }

  /** The preferred bound on one atom. The limits of a wide type say nothing useful. */
  private firstLimit(
    atom: Atom,
    side: Side,
    recurse: (part: Polynomial, side: Side) => Polynomial | undefined,
  ): Polynomial | undefined {
    if (atom.kind === 'min' || atom.kind === 'max') {
      const [left, right] = [recurse(atom.left, side), recurse(atom.right, side)];
      if (left && right) return left[atom.kind](right);
      return (atom.kind === 'min') === (side === 'high') ? (left ?? right) : undefined;
    }
    const isFixed = (part: Polynomial): boolean => recurse(part, side) === part;
    if (atom.kind === 'div' && isFixed(atom.right) && this.provesNonNegative(atom.right)) {
      return recurse(atom.left, side)?.div(atom.right);
    }
    this.steps = STEPS_PER_PROOF;
    const useful = this.limits(atom, side).filter(
      ({ constant }) =>
        constant === undefined || (constant > -0x8000_0000n && constant < 0x7fff_ffffn),
    );
    const tighter = (best: Polynomial, next: Polynomial): Polynomial =>
      (side === 'low' ? this.provesAtMost(best, next) : this.provesAtMost(next, best))
        ? next
        : best;
    return useful.length > 0 ? useful.reduce(tighter) : undefined;
  }

  /** The atom to eliminate first: one that no bound of the others mentions. */
  private innermostAtom(
    value: Polynomial,
    accepts: (atom: Atom) => boolean = () => true,
  ): Atom | undefined {
    let best: Atom | undefined;
    let bestRank = -1;
    for (const { atoms } of value.terms) {
      for (const atom of atoms) {
        const rank = accepts(atom) ? this.rankOf(atom) : -1;
        if (rank <= bestRank) continue;
        best = atom;
        bestRank = rank;
      }
    }
    return best;
  }

  private rankOf(atom: Atom): number {
    if (atom.kind === 'variable') return this.rankOfVariable(atom.variable);
    let rank = 0;
    for (const operand of operandsOfAtom(atom)) {
      for (const each of operand.variables) rank = Math.max(rank, this.rankOfVariable(each));
    }
    return rank + Math.min(0.9, atom.key.length / 1024);
  }

  private rankOfVariable(variable: Variable): number {
    return this.depthOf(variable) * 2 ** 32 + variable.id;
  }

  /** The length of the longest chain of bounds that starts at a variable. */
  private depthOf(variable: Variable): number {
    let depth = this.depths.get(variable);
    if (depth !== undefined) return depth;
    spend(this.bounds.length >> 2);
    this.depths.set(variable, (depth = 0));
    for (const bound of this.bounds) {
      if (bound.atom.kind !== 'variable' || bound.atom.variable !== variable) continue;
      for (const other of bound.limit.variables) {
        depth = Math.max(depth, this.depthOf(other) + 1);
      }
    }
    this.depths.set(variable, depth);
    return depth;
  }
}

export function opposite(side: Side): Side {
  return side === 'low' ? 'high' : 'low';
}

/** The bound on `x` that `slope * x + rest >= 0` gives, where it is a polynomial. */
function solve(slope: bigint, rest: Polynomial): Polynomial | undefined {
  const size = slope < 0n ? -slope : slope;
  const whole = rest.minus(rest.constantTerm).dividedExactly(size);
  const remainder = ((rest.constantTerm % size) + size) % size;
  const floor = whole?.plus((rest.constantTerm - remainder) / size);
  return slope > 0n ? floor?.negated() : floor;
}

function involves(atom: Atom, test: (variable: Variable) => boolean): boolean {
  if (atom.kind === 'variable') return test(atom.variable);
  return operandsOfAtom(atom).some((operand) => operand.someVariable(test));
}
