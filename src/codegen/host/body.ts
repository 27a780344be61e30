// Prints the body of a C function that has a loop's values in `v`: the IR's control flow and
// assignments, around any further kinds of action.

import { isProgramData, type DeviceMemory } from '../../ir/memory.js';
import type { Assign, Store, Structured } from '../../ir/statement.js';
import type { Value } from '../../ir/value.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import type { Variable } from '../../symbolic/variable.js';
import { infix } from '../c/code.js';
import type { Slots } from './slots.js';
import { StatementPrinter, type Counted, type Jumps } from '../c/statements.js';
import { cTypeOf } from '../c/text.js';
import type { HostPrinter } from '../c/host-values.js';

export abstract class BodyPrinter<
  Action extends { readonly kind: string },
> extends StatementPrinter<Action> {
  protected abstract override readonly values: HostPrinter;
  private readonly assigned = new Set<Variable>();

  constructor(protected readonly slots: Slots) {
    super();
  }

  /** The slots that the code printed so far reads. */
  get inputsRead(): Variable[] {
    const variables = [...this.values.named.keys()].filter((thing) => 'id' in thing);
    return variables.filter((variable) => this.slots.has(variable) && !this.assigned.has(variable));
  }

  /** What the code printed so far needs before it. */
  declarations(): string[] {
    const declared = (variable: Variable): string =>
      `${cTypeOf(variable.type)} ${this.values.nameOf(variable)}`;
    // Their sizes may read further inputs.
    const arrays = this.arrays.map((memory) => this.arrayDeclaration(memory));
    return [
      ...this.inputsRead.map((each) => `const ${declared(each)} = ${this.slots.read(each)};`),
      ...[...this.assigned].map((variable) => `${declared(variable)} = 0;`),
      ...arrays,
    ];
  }

  text(value: Value): string {
    return this.values.value(value).text;
  }

  body(steps: readonly Structured<Action>[]): string[] {
    return this.print(steps);
  }

  protected counted(loop: Counted<Action>, print: (head: string) => void): void {
    const { counter, from, to } = loop as Counted<never>;
    print(this.loopHead(counter, from, to));
  }

  /** Actions may declare constants, whose scope ends with their block. */
  protected override blockBody(steps: readonly Structured<Action>[], jumps: Jumps): void {
    this.line('{');
    this.nested(steps, jumps);
    this.line('}');
  }

  /** All variables are declared at the top, for C89. */
  protected declareNothing(): boolean {
    return true;
  }

  /** The private arrays that the code printed so far uses. */
  protected get arrays(): DeviceMemory[] {
    return [...this.values.named.keys()].flatMap((thing) =>
      'id' in thing || isProgramData(thing) ? [] : [thing],
    );
  }

  protected arrayDeclaration(memory: DeviceMemory): string {
    return `long long ${this.values.nameOf(memory)}[${memory.bytes.ceilDiv(8).max(1).toString()}] = {0};`;
  }

  protected update(action: Assign | Store): string[] {
    const text = this.text(action.value);
    if (action.kind === 'store') return [`${this.values.place(action).text} = ${text};`];
    const { variable } = action;
    const name = this.values.nameOf(variable);
    this.assigned.add(variable);
    if (text === name) return [];
    return [
      `${name} = ${text};`,
      ...(this.slots.has(variable) ? [this.slots.write(variable, name)] : []),
    ];
  }

  protected loopHead(counter: Variable, from: Polynomial, to: Polynomial): string {
    const { values } = this;
    const name = values.nameOf(counter);
    const start = values.polynomial(from, counter.type === 'ulong' ? 'ulong' : 'long');
    const [left, right] = values.comparable(poly(counter), to);
    const first = from.constant === undefined ? start : values.integer(from);
    // C89 allows no declaration here.
    this.assigned.add(counter);
    return `for (${name} = ${first.text}; ${infix(left, '<', right).text}; ${name}++)`;
  }
}
