// Names the long parts of integer expressions, so that each is written and computed once:
//
//   f(min(i * n, j * n), min(i * n, j * n) + 8);      const long least = min(i * n, j * n);
//                                                     f(least, least + 8);
//
// A part is computed before its statement even if a condition there would skip it, so this is only for
// arithmetic that cannot trap.

import type { Atom, Operation } from '../../symbolic/polynomial.js';
import type { Variable } from '../../symbolic/variable.js';
import { primary, type Code } from './code.js';
import type { Names } from './names.js';

export type OperationAtom = Extract<Atom, { kind: Operation }>;

/** Shorter code reads better in place. */
const LEAST_LENGTH = 36;

const NOUNS: Readonly<Record<Operation, string>> = {
  div: 'quotient',
  mod: 'remainder',
  min: 'least',
  max: 'most',
};

export class SharedTerms {
  private readonly known = new Map<string, Code>();
  /** The keys of the terms that read each variable. */
  private readonly readers = new Map<Variable, string[]>();
  private scope: string[] = [];
  private readonly pending: string[] = [];

  /** `carried` are the variables that loops assign, and that a later line may so have changed. */
  constructor(
    private readonly names: Names,
    private readonly carried: ReadonlySet<Variable>,
  ) {}

  /** The code that `print` gives, or a name for it. A term has a name for each `form` it is printed in. */
  share<Printed extends Code>(
    atom: OperationAtom,
    form: string,
    print: () => Printed,
    typeOf: (code: Printed) => string,
  ): Printed {
    const key = form + atom.key;
    const earlier = this.known.get(key);
    if (earlier) return earlier as Printed;
    const code = print();
    const variables = [...atom.left.variables, ...atom.right.variables];
    if (code.text.length < LEAST_LENGTH || variables.some((each) => this.carried.has(each)))
      return code;
    const name = this.names.fresh(NOUNS[atom.kind]);
    this.pending.push(`const ${typeOf(code)} ${name} = ${code.text};`);
    const named = { ...code, ...primary(name) };
    this.known.set(key, named);
    this.scope.push(key);
    for (const variable of variables) {
      const keys = this.readers.get(variable);
      if (keys) keys.push(key);
      else this.readers.set(variable, [key]);
    }
    return named;
  }

  /** What must stand before the code that was printed since the last call. */
  takeDefinitions(): string[] {
    return this.pending.splice(0);
  }

  /** The variable gets a new value. */
  forget(variable: Variable): void {
    for (const key of this.readers.get(variable) ?? []) this.known.delete(key);
    this.readers.delete(variable);
  }

  /** Prints what stands between a pair of braces. */
  scoped(print: () => void): void {
    const outer = this.scope;
    this.scope = [];
    print();
    for (const key of this.scope) this.known.delete(key);
    this.scope = outer;
  }
}
