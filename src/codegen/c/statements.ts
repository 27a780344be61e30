// Prints structured control flow as C, for kernels and host code alike. Blocks and exits become
// break, continue and return where those fit, and goto elsewhere.

import { not } from '../../ir/build.js';
import type { Label, Structured } from '../../ir/statement.js';
import type { Value } from '../../ir/value.js';
import type { ExpressionPrinter } from './expression.js';
import { Names } from './names.js';

/** Sets of labels whose exits all lead to one point. */
export interface Jumps {
  /** Where control goes anyway after this statement. */
  readonly next: readonly Label[];
  readonly break: readonly Label[];
  readonly continue: readonly Label[];
  readonly return: readonly Label[];
  /** Whether the function ends after this statement, or an iteration of the innermost loop does. */
  readonly ends: 'return' | 'continue' | undefined;
}

export const NO_JUMPS: Jumps = { next: [], break: [], continue: [], return: [], ends: undefined };

type Steps<Action> = readonly Structured<Action>[];
type Control<Action> = Exclude<Structured<Action>, Action>;
export type Branch<Action> = Extract<Structured<Action>, { kind: 'if'; condition: Value }>;
export type Counted<Action> = Extract<Structured<Action>, { kind: 'for'; counter: unknown }>;

const CONTROL = new Set(['if', 'for', 'forever', 'block', 'exit']);

/** An `Action` is any statement that is not control flow. Subclasses print those. */
export abstract class StatementPrinter<Action extends { readonly kind: string }> {
  protected abstract readonly values: ExpressionPrinter;
  /** How many loops enclose the statement that is being printed. */
  protected depth = 0;
  private lines: string[] = [];
  private indent = '';
  private readonly labelNames = new Names();
  private readonly gotos = new Map<Label, string>();

  protected abstract action(action: Action): readonly string[];

  /** Calls `print` with the head of the loop, such as `for (i = 0; i < n; i++)`. */
  protected abstract counted(loop: Counted<Action>, print: (head: string) => void): void;

  protected print(steps: Steps<Action>, jumps: Jumps = NO_JUMPS): string[] {
    this.lines = [];
    this.sequence(steps, jumps);
    return this.lines;
  }

  protected line(text: string): void {
    this.lines.push(this.indent + text);
  }

  /** The statements between a pair of braces. */
  protected nested(steps: Steps<Action>, jumps: Jumps): void {
    const { indent } = this;
    this.indent = `${indent}  `;
    this.sequence(steps, jumps);
    this.indent = indent;
  }

  protected sequence(steps: Steps<Action>, jumps: Jumps): void {
    steps.forEach((step, at) => this.statement(step, jumpsAt(at, steps, jumps)));
  }

  protected blockBody(steps: Steps<Action>, jumps: Jumps): void {
    this.sequence(steps, jumps);
  }

  /** Prints code that runs only where a condition holds. */
  protected under(_condition: Value, print: () => void): void {
    print();
  }

  /** Whether statements print with no declaration before them. */
  protected abstract declareNothing(steps: Steps<Action>): boolean;

  protected statement(given: Structured<Action>, jumps: Jumps): void {
    if (!CONTROL.has(given.kind)) return this.action(given as Action).forEach((t) => this.line(t));
    const step = given as Control<never>;
    switch (step.kind) {
      case 'if':
        return this.branch(step, jumps, 'if');
      case 'for':
        return this.counted(given as Counted<Action>, (head) => this.loop(head, step.body, jumps));
      case 'forever': {
        const [first, ...rest] = step.body;
        const leaves = first?.kind === 'if' && guardedExit(first);
        if (!leaves || !jumps.next.includes(leaves)) return this.loop('for (;;)', step.body, jumps);
        return this.loop(`while (${this.values.value(not(first.condition)).text})`, rest, jumps);
      }
      case 'block':
        return this.block(step.label, step.body, jumps);
      case 'exit':
        if (!jumps.next.includes(step.label)) this.line(this.jump(step.label, jumps));
    }
  }

  private loop(head: string, body: Steps<Action>, { next, return: returns }: Jumps): void {
    this.line(`${head} {`);
    this.depth++;
    this.nested(body, { ...NO_JUMPS, break: next, return: returns, ends: 'continue' });
    this.depth--;
    this.line('}');
  }

  private block(label: Label, body: Steps<Action>, jumps: Jumps): void {
    const ending = jumps.ends && { [jumps.ends]: [...jumps[jumps.ends], label] };
    this.blockBody(body, { ...jumps, ...ending, next: [...jumps.next, label] });
    const target = this.gotos.get(label);
    if (target !== undefined) this.line(`${target}:;`);
    this.gotos.delete(label);
  }

  private jump(label: Label, jumps: Jumps): string {
    const keyword = (['return', 'break', 'continue'] as const).find((k) =>
      jumps[k].includes(label),
    );
    if (keyword) return `${keyword};`;
    const name = this.gotos.get(label) ?? this.labelNames.fresh(`after_${label.name}`);
    this.gotos.set(label, name);
    return `goto ${name};`;
  }

  private branch(step: Branch<never>, jumps: Jumps, opening: string): void {
    const { condition, whenTrue, whenFalse } = step;
    const head = `${opening} (${this.values.value(condition).text})`;
    const leaves = opening === 'if' ? guardedExit(step) : undefined;
    if (leaves && !jumps.next.includes(leaves))
      return this.line(`${head} ${this.jump(leaves, jumps)}`);
    this.line(`${head} {`);
    this.under(condition, () => this.nested(whenTrue, jumps));
    const [only, other] = whenFalse;
    if (only?.kind === 'if' && !other && this.declareNothing(whenFalse)) {
      return this.under(not(condition), () => this.branch(only, jumps, '} else if'));
    }
    if (only) this.line('} else {');
    this.under(not(condition), () => this.nested(whenFalse, jumps));
    this.line('}');
  }
}

/** Only the last statement of a sequence is followed by what follows the sequence. */
export function jumpsAt(position: number, steps: readonly unknown[], jumps: Jumps): Jumps {
  return position === steps.length - 1 ? jumps : { ...jumps, next: [], ends: undefined };
}

/** The label of `if (c) exit;`. */
function guardedExit({ whenTrue: [only], whenFalse }: Branch<never>): Label | undefined {
  return only?.kind === 'exit' && whenFalse.length === 0 ? only.label : undefined;
}
