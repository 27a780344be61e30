// Folds assignments, and branches that only assign, into the values that use them.

import { asIndex, read, select } from '../../ir/build.js';
import type { Statement } from '../../ir/statement.js';
import { rewriteValue } from '../../ir/traverse.js';
import { substituteInValue } from '../../ir/uses.js';
import type { Value } from '../../ir/value.js';
import type { Variable } from '../../symbolic/variable.js';

export class Definitions {
  constructor(private readonly values = new Map<Variable, Value>()) {}

  /** The value in terms of what variables held at the start. A subscript takes only polynomials. */
  expand(value: Value): Value {
    return rewriteValue(value, (node) => {
      if (node.kind === 'read') return this.values.get(node.variable) ?? node;
      if (node.kind !== 'index' && node.kind !== 'load') return node;
      return substituteInValue(node, (variable) =>
        asIndex(this.values.get(variable) ?? read(variable)),
      );
    });
  }

  /** Returns false, with the state no longer of use, for a statement that does more than assign. */
  take(statement: Statement): boolean {
    if (statement.kind === 'assign') {
      this.values.set(statement.variable, this.expand(statement.value));
      return true;
    }
    if (statement.kind !== 'if') return false;
    const condition = this.expand(statement.condition);
    const [first, second] = [
      new Definitions(new Map(this.values)),
      new Definitions(new Map(this.values)),
    ];
    const isPure =
      statement.whenTrue.every((each) => first.take(each)) &&
      statement.whenFalse.every((each) => second.take(each));
    for (const variable of new Set([...first.values.keys(), ...second.values.keys()])) {
      const [whenTrue, whenFalse] = [first.values.get(variable), second.values.get(variable)];
      if (whenTrue !== whenFalse)
        this.values.set(
          variable,
          select(condition, whenTrue ?? read(variable), whenFalse ?? read(variable)),
        );
    }
    return isPure;
  }
}
