// Estimates how far apart the addresses of neighbouring lanes lie. Clamps and wrap-arounds are
// taken not to bind, and quotients not to change. Estimates steer speed, never meaning.

import type { Site } from '../../analysis/sites.js';
import { asIndex } from '../../ir/build.js';
import type { Body } from '../../ir/statement.js';
import { operandsOf, visitBody } from '../../ir/traverse.js';
import type { Value } from '../../ir/value.js';
import { poly, Polynomial, term, type Atom } from '../../symbolic/polynomial.js';
import type { Variable } from '../../symbolic/variable.js';
import { variablePart } from '../loops/forward.js';

/** The change from one lane to the next; undefined if it is irregular. */
type Slope = Polynomial | undefined;

const FLAT = poly(0);

export class Strides {
  private readonly sources = new Map<Variable, (Value | Polynomial | undefined)[]>();
  private readonly variables = new Map<Variable, Slope>();
  private readonly offsets = new Map<string, Slope>();

  constructor(lane: Variable, body: Body) {
    this.variables.set(lane, poly(1));
    const add = (variable: Variable, source?: Value | Polynomial): unknown =>
      this.sources.set(variable, [...(this.sources.get(variable) ?? []), source]);
    visitBody(body, (statement) => {
      if (statement.kind === 'assign') add(statement.variable, statement.value);
      else if (statement.kind === 'for') add(statement.counter, statement.from);
      else if (statement.kind === 'atomic') add(statement.old);
    });
  }

  /** In bytes. */
  ofSite({ access: { offset } }: Site): Slope {
    const key = variablePart(offset);
    if (!this.offsets.has(key)) this.offsets.set(key, this.ofPolynomial(offset));
    return this.offsets.get(key);
  }

  /** Whether a value depends on more than counters and inputs. */
  isComputed({ variables }: Polynomial): boolean {
    return [...variables].some((each) =>
      this.sources.get(each)?.some((source) => !(source instanceof Polynomial)),
    );
  }

  private ofPolynomial({ terms }: Polynomial): Slope {
    let sum = FLAT;
    for (const { coefficient, atoms } of terms) {
      const slopes = atoms.map((atom) => this.ofAtom(atom));
      const at = slopes.findIndex((slope) => !slope?.isZero);
      if (at < 0) continue;
      const slope = slopes[at];
      if (!slope || slopes.findLastIndex((each) => !each?.isZero) > at) return undefined;
      sum = sum.plus(slope.times(Polynomial.of([term(coefficient, atoms.toSpliced(at, 1))])));
    }
    return sum;
  }

  private ofAtom(atom: Atom): Slope {
    if (atom.kind === 'variable') return this.ofVariable(atom.variable);
    if (atom.kind === 'wrap') return this.ofPolynomial(atom.operand);
    const slope = either([this.ofPolynomial(atom.left), this.ofPolynomial(atom.right)]);
    return atom.kind === 'div' ? slope && FLAT : slope;
  }

  private ofVariable(variable: Variable): Slope {
    if (this.variables.has(variable)) return this.variables.get(variable);
    // A variable that is stepped in a loop keeps the slope that it starts with.
    this.variables.set(variable, FLAT);
    const slopes = (this.sources.get(variable) ?? []).map(
      (source) =>
        source && (source instanceof Polynomial ? this.ofPolynomial(source) : this.ofValue(source)),
    );
    this.variables.set(variable, either(slopes));
    return this.variables.get(variable);
  }

  private ofValue(value: Value): Slope {
    const plain = asIndex(value);
    if (plain) return this.ofPolynomial(plain);
    if (value.kind === 'read') return this.ofVariable(value.variable);
    if (value.kind === 'load') return this.ofPolynomial(value.offset)?.isZero ? FLAT : undefined;
    if (value.kind === 'convert') return this.ofValue(value.operand);
    if (value.kind === 'select')
      return either([value.whenTrue, value.whenFalse].map((arm) => this.ofValue(arm)));
    const slopes = operandsOf(value).map((operand) => this.ofValue(operand));
    if (slopes.every((slope) => slope?.isZero)) return FLAT;
    const [left, right] = slopes;
    if (value.kind !== 'binary' || !left || !right) return undefined;
    if (value.operator === '+') return left.plus(right);
    if (value.operator === '-') return left.minus(right);
    if (value.operator === '%' || value.operator === '&') return right.isZero ? left : undefined;
    const factor = asIndex(left.isZero ? value.left : value.right);
    const isScaled = value.operator === '*' && (left.isZero || right.isZero);
    return isScaled ? factor?.times(left.plus(right)) : undefined;
  }
}

/** Of alternatives, the one that follows the lanes. */
function either(slopes: readonly Slope[]): Slope {
  return slopes.includes(undefined)
    ? undefined
    : (slopes.findLast((slope) => !slope?.isZero) ?? FLAT);
}
