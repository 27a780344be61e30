// Finds the interior of a loop, where tests for its boundaries always come out the same way.
//
//   for (i = 0; i < n; i++)                          for (i = 1; i < n - 1; i++)
//     b[i] = (i > 0 ? a[i - 1] : 0) + a[(i + 1) % n];    ->    b[i] = a[i - 1] + a[i + 1];
//
// It settles comparisons, clamps and wrap-arounds whose threshold lies near one end of the loop. The
// iterations outside the interior keep the original body. A subscript that an outer loop's boundary
// chooses, as in `y == 0 ? c : c - nx`, becomes `c` plus a shift that is the same in every iteration.

import { asIndex, assign, FALSE, index, logical, not, select, TRUE, when } from '../../ir/build.js';
import { polynomialOf } from '../../ir/polynomial-of.js';
import type { Assign, Body, For, Statement } from '../../ir/statement.js';
import { mapBodies, mapIndices, mapValues, rewriteValue } from '../../ir/traverse.js';
import {
  loadsOf,
  mapIndicesInValue,
  substituteInValue,
  variablesOf,
  variablesWritten,
} from '../../ir/uses.js';
import type { Comparison, Value } from '../../ir/value.js';
import { Facts } from '../../symbolic/facts.js';
import type { Atom, Polynomial } from '../../symbolic/polynomial.js';
import { newVariable, type Variable } from '../../symbolic/variable.js';

export interface Interior {
  /** The interior starts at the greatest of these, and ends before the least of those. */
  readonly starts: readonly Polynomial[];
  readonly ends: readonly Polynomial[];
  readonly body: Body;
}

/** A threshold that is further than this from both ends is no boundary. */
const WIDEST_BORDER = 64n;

/** `loop` must have the bounds that the program gave it. */
export function interiorOf(loop: For, isInput: (variable: Variable) => boolean): Interior {
  const peeler = new Peeler(loop, isInput);
  const body = peeler.body(loop.body, new Map(), Facts.none);
  const { starts, ends } = peeler;
  const isChanged = starts.length + ends.length > 0 || peeler.hasShifts;
  return { starts, ends, body: isChanged ? body : loop.body };
}

class Peeler {
  readonly starts: Polynomial[] = [];
  readonly ends: Polynomial[] = [];
  hasShifts = false;
  private readonly inner: ReadonlySet<Variable>;

  constructor(
    private readonly loop: For,
    private readonly isInput: (variable: Variable) => boolean,
  ) {
    this.inner = variablesWritten(loop.body);
  }

  /** `known` holds the variables that have turned out to be polynomials. It is kept up to date. */
  body(body: Body, known: Map<Variable, Polynomial>, facts: Facts): Body {
    const out: Statement[] = [];
    const settled = (index: Polynomial): Polynomial =>
      index.rewrite((atom) => this.atom(atom, facts));
    for (const original of body) {
      const statement = mapIndices(
        mapValues(original, (value) => {
          const direct = mapIndicesInValue(
            substituteInValue(value, (each) => known.get(each)),
            settled,
          );
          return rewriteValue(direct, (node) => this.folded(node, facts));
        }),
        (index) => settled(index.substitute((each) => known.get(each))),
      );
      if (statement.kind === 'if' && statement.condition.kind === 'constant') {
        out.push(
          ...this.body(
            when(statement.condition, statement.whenTrue, statement.whenFalse),
            known,
            facts,
          ),
        );
      } else {
        const written = variablesWritten([statement]);
        for (const [variable, value] of known) {
          if ([variable, ...value.variables].some((each) => written.has(each)))
            known.delete(variable);
        }
        const inside =
          statement.kind === 'for'
            ? facts.inLoop(statement.counter, statement.from, statement.to)
            : facts;
        out.push(mapBodies(statement, (inner) => this.body(inner, new Map(known), inside)));
        const isChoice = original.kind === 'assign' && original.value.kind === 'select';
        const value =
          statement.kind === 'assign'
            ? (asIndex(statement.value) ?? (isChoice && this.chosen(statement, out)))
            : undefined;
        if (statement.kind === 'assign' && value && !value.mentions(statement.variable)) {
          known.set(statement.variable, value);
        }
      }
      if (out.at(-1)?.kind === 'exit') break;
    }
    return out;
  }

  /** The polynomial that was chosen, if any. It adds what defines that to `out`. */
  private chosen({ variable, value }: Assign, out: Statement[]): Polynomial | undefined {
    const plain = (arm: Value): Polynomial | undefined => {
      const found = polynomialOf(arm);
      return found?.isPlain && !found.mentions(variable) ? found : undefined;
    };
    if (value.kind !== 'select') return plain(value);
    const [first, second] = [plain(value.whenTrue), plain(value.whenFalse)];
    if (!first?.mentions(this.loop.counter) || !second) return undefined;
    const difference = first.minus(second);
    const deciding = [...difference.variables, ...variablesOf(value.condition)];
    const changes = (each: Variable): boolean => each === this.loop.counter || this.inner.has(each);
    if (deciding.some(changes) || loadsOf(value.condition).length > 0) return undefined;
    const shift = newVariable(`${variable.name}_shift`, 'long');
    out.push(assign(shift, select(value.condition, index(difference), index(0))));
    this.hasShifts = true;
    return second.plus(shift);
  }

  private folded(node: Value, facts: Facts): Value {
    if (node.kind === 'logical') return logical(node.operator, node.left, node.right);
    if (node.kind === 'select') return select(node.condition, node.whenTrue, node.whenFalse);
    if (node.kind === 'unary' && node.operator === '!') return not(node.operand);
    const truth = node.kind === 'comparison' ? this.comparison(node, facts) : undefined;
    return truth === undefined ? node : truth ? TRUE : FALSE;
  }

  private comparison({ left, operator, right }: Comparison, facts: Facts): boolean | undefined {
    const [first, second] = [asIndex(left), asIndex(right)];
    if (!first || !second) return undefined;
    const gap = first.minus(second);
    if (operator === '>=') return this.settle(gap, facts);
    if (operator === '>') return this.settle(gap.minus(1), facts);
    if (operator === '<=') return this.settle(gap.negated(), facts);
    if (operator === '<') return this.settle(gap.negated().minus(1), facts);
    const isAbove = this.settle(gap.minus(1), facts);
    const differs = isAbove === false ? this.settle(gap, facts) === false : isAbove;
    return differs ? operator === '!=' : undefined;
  }

  private atom(atom: Atom, facts: Facts): Polynomial | undefined {
    if (atom.kind === 'min' || atom.kind === 'max') {
      const isLeftGreater = this.settle(atom.left.minus(atom.right), facts);
      if (isLeftGreater === undefined) return undefined;
      return isLeftGreater === (atom.kind === 'max') ? atom.left : atom.right;
    }
    if (
      atom.kind !== 'mod' ||
      (atom.right.constant !== undefined && atom.right.constant <= WIDEST_BORDER)
    )
      return undefined;
    return [atom.left, atom.left.minus(atom.right)].find(
      (reduced) =>
        this.settle(reduced, facts, true) &&
        this.settle(atom.right.minus(reduced).minus(1), facts, true),
    );
  }

  /** Whether `constraint >= 0` in the interior, which is narrowed until that has one answer. */
  private settle(constraint: Polynomial, facts: Facts, wanted?: true): boolean | undefined {
    const { counter, from, to } = this.loop;
    const linear = constraint.linearIn(counter);
    const slope = linear?.slope.constant;
    if (!linear || (slope !== 1n && slope !== -1n)) return undefined;
    // The constraint has one truth below this value of the counter, and the other from there on.
    const threshold = slope > 0n ? linear.rest.negated() : linear.rest.plus(1);
    const isInner = (variable: Variable): boolean => this.inner.has(variable);
    const isNear = (end: Polynomial, bound: Polynomial): boolean => {
      const { constantTerm, variables } = end.minus(bound);
      const isWidth = (each: Variable): boolean =>
        this.isInput(each) && !from.mentions(each) && !to.mentions(each);
      return constantTerm * constantTerm <= WIDEST_BORDER ** 2n && [...variables].every(isWidth);
    };
    const [low, high] = [
      facts.bound(threshold, 'low', isInner),
      facts.bound(threshold, 'high', isInner),
    ];
    if (high && isNear(high, from) && (!wanted || slope > 0n)) {
      if (!this.starts.some((each) => each.equals(high))) this.starts.push(high);
      return slope > 0n;
    }
    if (low && isNear(low, to) && (!wanted || slope < 0n)) {
      if (!this.ends.some((each) => each.equals(low))) this.ends.push(low);
      return slope < 0n;
    }
    return undefined;
  }
}
