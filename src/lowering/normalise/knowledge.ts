// What is known at one point of a body: the values of variables, and facts about the rest.

import { assumingTrue } from '../../ir/conditions.js';
import { extremeChosen } from '../../ir/polynomial-of.js';
import type { Constant, Value } from '../../ir/value.js';
import { spend } from '../../symbolic/budget.js';
import { Facts } from '../../symbolic/facts.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import { simplify } from '../../symbolic/simplify.js';
import type { Variable } from '../../symbolic/variable.js';

/** Repeated squaring, hashing and clamping would grow polynomials without limit. */
export const LONGEST_KEY = 600;

export class Knowledge {
  constructor(
    readonly integers = new Map<Variable, Polynomial>(),
    readonly constants = new Map<Variable, Constant>(),
    public facts = Facts.none,
  ) {}

  copy(): Knowledge {
    spend(this.integers.size + this.constants.size);
    return new Knowledge(new Map(this.integers), new Map(this.constants), this.facts);
  }

  given(condition: Value): Knowledge {
    const copy = this.copy();
    copy.facts = assumingTrue(this.facts, condition);
    return copy;
  }

  /** A polynomial over the values that its variables are known to have. */
  expand(index: Polynomial): Polynomial {
    return index.substitute((variable) => this.integers.get(variable));
  }

  simplified(index: Polynomial): Polynomial {
    return simplify(this.expand(index), this.facts);
  }

  forget(changed: ReadonlySet<Variable>): void {
    spend(this.integers.size);
    for (const variable of changed) this.constants.delete(variable);
    for (const [variable, value] of this.integers) {
      if (changed.has(variable) || overlaps(value.variables, changed))
        this.integers.delete(variable);
    }
    this.facts = this.facts.without((variable) => changed.has(variable));
  }

  /** What both paths agree on. `condition` is true on this path and false on the other. */
  meet(other: Knowledge, facts: Facts, condition?: Value): Knowledge {
    const met = new Knowledge(new Map(), new Map(), facts);
    for (const [variable, value] of this.constants) {
      if (Object.is(other.constants.get(variable)?.value, value.value))
        met.constants.set(variable, value);
    }
    for (const [variable, first] of this.integers) {
      const second = other.integers.get(variable) ?? poly(variable);
      const common = first.equals(second)
        ? first
        : condition && extremeChosen(condition, first, second);
      if (common && !common.mentions(variable) && common.key.length < LONGEST_KEY)
        met.integers.set(variable, common);
    }
    return met;
  }
}

export function overlaps<T>(some: Iterable<T>, others: ReadonlySet<T>): boolean {
  for (const each of some) if (others.has(each)) return true;
  return false;
}
