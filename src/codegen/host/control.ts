// Prints the IR's control flow as the host's C, around any kind of action.

import type { Structured } from '../../analysis/footprint/survey.js';
import type { Label } from '../../ir/statement.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import type { Variable } from '../../symbolic/variable.js';
import { infix } from '../code.js';
import { braced, cTypeOf, indented } from './text.js';
import type { HostPrinter } from './values.js';

type ControlKind = 'if' | 'for' | 'forever' | 'block' | 'exit';
type Control<Action> = Extract<Structured<Action>, { kind: ControlKind }>;

const CONTROL = new Set<string>(['if', 'for', 'forever', 'block', 'exit'] satisfies ControlKind[]);

export abstract class ControlPrinter<Action extends { readonly kind: string }> {
  /** How many loops enclose the step that is being printed. */
  protected depth = 0;
  protected abstract readonly values: HostPrinter;
  private readonly labels = new Map<Label, string>();

  protected abstract action(action: Action): string[];

  body(steps: readonly Structured<Action>[]): string[] {
    return steps.flatMap((step) =>
      CONTROL.has(step.kind) ? this.control(step as Control<never>) : this.action(step as Action),
    );
  }

  protected loopHead(counter: Variable, from: Polynomial, to: Polynomial): string {
    const { values } = this;
    const name = values.nameOf(counter);
    const start = values.polynomial(from, counter.type === 'ulong' ? 'ulong' : 'long');
    const [left, right] = values.comparable(poly(counter), to);
    const first = from.constant === undefined ? start : values.integer(from);
    return `for (${cTypeOf(counter.type)} ${name} = ${first.text}; ${infix(left, '<', right).text}; ${name}++)`;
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
        const head = step.kind === 'for' ? this.loopHead(step.counter, step.from, step.to) : 'for (;;)';
        this.depth++;
        const body = this.body(step.body);
        this.depth--;
        return braced(head, body);
      }
      case 'block': {
        const body = this.body(step.body);
        const label = this.labels.get(step.label);
        this.labels.delete(step.label);
        return [...braced('', body), ...(label ? [`${label}:;`] : [])];
      }
      case 'exit': {
        const label = this.labels.get(step.label) ?? this.values.names.fresh(`after_${step.label.name}`);
        this.labels.set(step.label, label);
        return [`goto ${label};`];
      }
    }
  }
}
