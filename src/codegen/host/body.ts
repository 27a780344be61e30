// Prints the body of a C function that has a loop's values in `v`: the IR's control flow and
// assignments, around any further kinds of action.

import type { Structured } from '../../analysis/footprint/survey.js';
import { isProgramData, type DeviceMemory } from '../../ir/memory.js';
import type { Assign, Label, Store } from '../../ir/statement.js';
import type { Value } from '../../ir/value.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import type { Variable } from '../../symbolic/variable.js';
import { infix } from '../c/code.js';
import type { Slots } from './slots.js';
import { braced, cTypeOf, indented } from '../c/text.js';
import type { HostPrinter } from './values.js';

type ControlKind = 'if' | 'for' | 'forever' | 'block' | 'exit';
type Control<Action> = Extract<Structured<Action>, { kind: ControlKind }>;

const CONTROL = new Set<string>(['if', 'for', 'forever', 'block', 'exit'] satisfies ControlKind[]);

export abstract class BodyPrinter<Action extends { readonly kind: string }> {
  /** How many loops enclose the step that is being printed. */
  protected depth = 0;
  protected abstract readonly values: HostPrinter;
  private readonly labels = new Map<Label, string>();

  private readonly assigned = new Set<Variable>();

  constructor(protected readonly slots: Slots) {}

  protected abstract action(action: Action): string[];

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
    return steps.flatMap((step) =>
      CONTROL.has(step.kind) ? this.control(step as Control<never>) : this.action(step as Action),
    );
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

  private control(step: Control<never>): string[] {
    switch (step.kind) {
      case 'if': {
        const head = `if (${this.values.value(step.condition).text})`;
        const [whenTrue, whenFalse] = [this.body(step.whenTrue), this.body(step.whenFalse)];
        if (whenFalse.length === 0) return braced(head, whenTrue);
        return [`${head} {`, ...indented(whenTrue), ...braced('} else', whenFalse)];
      }
      case 'for':
      case 'forever': {
        const head =
          step.kind === 'for' ? this.loopHead(step.counter, step.from, step.to) : 'for (;;)';
        this.depth++;
        const body = this.body(step.body);
        this.depth--;
        return braced(head, body);
      }
      case 'block': {
        const body = this.body(step.body);
        const label = this.labels.get(step.label);
        this.labels.delete(step.label);
        return label ? [...braced('', body), `${label}:;`] : braced('', body);
      }
      case 'exit': {
        const label =
          this.labels.get(step.label) ?? this.values.names.fresh(`after_${step.label.name}`);
        this.labels.set(step.label, label);
        return [`goto ${label};`];
      }
    }
  }
}
