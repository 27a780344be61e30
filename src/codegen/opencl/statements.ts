// Statements in OpenCL C. Blocks and exits become break, continue and return where those fit.

import { not, place } from '../../ir/build.js';
import { assumingTrue } from '../../ir/conditions.js';
import { launchedPart, machine, type Kernel } from '../../ir/plan.js';
import type { Assign, Body, For, Forever, If, Label, Statement } from '../../ir/statement.js';
import { visitBody } from '../../ir/traverse.js';
import { variablesOf, writesOf } from '../../ir/uses.js';
import type { Value } from '../../ir/value.js';
import type { Facts } from '../../symbolic/facts.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import { isInteger, type Variable } from '../../symbolic/variable.js';
import { infix } from '../c/code.js';
import { flowOf, placeDeclarations } from '../c/declarations.js';
import { fits, within, type Interval } from '../c/interval.js';
import { printAtomic, unusedOldValues } from './atomics.js';
import { Names } from '../c/names.js';
import { ValuePrinter } from './values.js';
import { RARE_LOOP } from './vector-moves.js';

/** Sets of labels whose exits all lead to one point. */
interface Jumps {
  /** Where control goes anyway after this statement. */
  readonly next: readonly Label[];
  readonly break: readonly Label[];
  readonly continue: readonly Label[];
  readonly return: readonly Label[];
  /** Whether the kernel ends after this statement, or an iteration of the innermost loop does. */
  readonly ends: 'return' | 'continue' | undefined;
}

export class StatementPrinter extends ValuePrinter {
  private lines: string[] = [];
  private indent = '';
  /** What the innermost braces have declared, with any outer name. Blocks have no braces. */
  private declared = new Map<Variable, string | undefined>();
  private readonly labelNames = new Names();
  private readonly gotos = new Map<Label, string>();
  private readonly assignments = new Map<Variable, number>();
  /** Variables that may change while they are in scope, so that no fact about them lasts. */
  private readonly changing = new Set<Variable>();
  private groupSize: readonly number[] = [];

  /** The lines between a kernel's braces. Its parameters must be named already. */
  kernelBody({ body, groupSize }: Kernel): string[] {
    const { loop } = this.program;
    this.groupSize = groupSize;
    this.learn(() => launchedPart(loop).facts);
    const [low, high] = [this.intervalOf(loop.root.from)[0], this.intervalOf(loop.root.to)[1]];
    for (const end of [machine.begin, machine.end]) this.intervals.set(end, [low, high]);
    visitBody(body, (statement) => {
      for (const variable of writesOf(statement)) {
        this.assignments.set(variable, (this.assignments.get(variable) ?? 0) + 1);
      }
    });
    const unnamed = unusedOldValues(body).add(machine.vectorBytes);
    const own = [...flowOf(body).mentioned].filter(
      (variable) => !this.variableNames.has(variable) && !unnamed.has(variable),
    );
    this.braced(body, new Set(own), {
      next: [],
      break: [],
      continue: [],
      return: [],
      ends: 'return',
    });
    return this.lines;
  }

  line(text: string): void {
    this.lines.push(this.indent + text);
  }

  private braced(body: Body, undeclared: ReadonlySet<Variable>, jumps: Jumps): void {
    const { indent, declared } = this;
    this.indent = `${indent}  `;
    this.declared = new Map();
    this.names.scoped(() => this.body(body, undeclared, jumps));
    for (const [variable, outerName] of this.declared) this.restoreName(variable, outerName);
    [this.indent, this.declared] = [indent, declared];
  }

  private body(body: Body, undeclared: ReadonlySet<Variable>, jumps: Jumps): void {
    const { exposed } = flowOf(body);
    const midway: Jumps = { ...jumps, next: [], ends: undefined };
    placeDeclarations(body, undeclared).forEach(({ statement, before, inside }, at) => {
      let isPrinted = false;
      const own = statement.kind === 'assign' ? statement.variable : undefined;
      // The variable being assigned comes last, after any that its value reads.
      for (const variable of before.toSorted((a, b) => Number(a === own) - Number(b === own))) {
        if (this.declared.has(variable)) continue;
        isPrinted = variable === own && !exposed.has(variable);
        if (isPrinted && statement.kind === 'assign') this.definition(statement);
        else this.declaration(variable, exposed.has(variable));
      }
      if (!isPrinted) this.statement(statement, inside, at === body.length - 1 ? jumps : midway);
    });
  }

  private name(variable: Variable): string {
    const name = this.names.fresh(variable.name);
    this.declared.set(variable, this.variableNames.get(variable));
    this.variableNames.set(variable, name);
    return `${this.typeOfVariable(variable)} ${name}`;
  }

  private restoreName(variable: Variable, name: string | undefined): void {
    if (name === undefined) this.variableNames.delete(variable);
    else this.variableNames.set(variable, name);
  }

  /** A variable that might be read unset gets a value, so that the compiler draws no conclusions. */
  private declaration(variable: Variable, isExposed: boolean): void {
    this.changing.add(variable);
    this.line(`${this.name(variable)}${isExposed ? ' = 0' : ''};`);
  }

  private definition({ variable, value }: Assign): void {
    const { text } = this.assigned(value);
    this.line(`${this.name(variable)} = ${text};`);
    if (this.assignments.get(variable) !== 1) this.changing.add(variable);
    else if (isInteger(variable.type)) {
      const interval = this.intervalOfValue(value);
      if (interval && fits(interval, variable.type)) this.intervals.set(variable, interval);
    }
  }

  private statement(statement: Statement, inside: ReadonlySet<Variable>, jumps: Jumps): void {
    switch (statement.kind) {
      case 'assign': {
        const { value } = statement;
        if (value.kind === 'vector' && value.operation === 'insert') {
          return this.line(this.vectors.insertion(value));
        }
        const target = this.variable(statement.variable).text;
        return this.line(this.assignment(target, statement.value));
      }
      case 'store':
        if (statement.isVector) return this.line(this.vectors.store(statement, statement.value));
        return this.line(this.assignment(this.element(statement).text, statement.value));
      case 'if':
        return this.branch(statement, inside, jumps, 'if');
      case 'for':
        return this.counted(statement, inside, inLoop(jumps));
      case 'forever':
        return this.endless(statement, inside, inLoop(jumps));
      case 'block': {
        const { label, body } = statement;
        const ending = jumps.ends && { [jumps.ends]: [...jumps[jumps.ends], label] };
        this.body(body, inside, { ...jumps, ...ending, next: [...jumps.next, label] });
        const target = this.gotos.get(label);
        if (target !== undefined) this.line(`${target}:;`);
        return void this.gotos.delete(label);
      }
      case 'exit':
        if (!jumps.next.includes(statement.label)) this.line(this.jump(statement.label, jumps));
        return;
      case 'atomic':
        return printAtomic(statement, this).forEach((text) => this.line(text));
      case 'trap':
        return this.line(
          `atomic_or(${this.pointer(place(this.program.trapFlag, 0, 'int')).text}, 1);`,
        );
      case 'barrier': {
        const global = statement.fence === 'global' ? ' | CLK_GLOBAL_MEM_FENCE' : '';
        return this.line(`barrier(CLK_LOCAL_MEM_FENCE${global});`);
      }
      case 'reduce':
      case 'scanRead':
        throw new Error(`a ${statement.kind} statement was left in a kernel`);
    }
  }

  private assignment(target: string, value: Value): string {
    if (value.kind === 'binary' && isPlain(value.left) && this.value(value.left).text === target) {
      const { operator, right } = value;
      const isStep = '+-'.includes(operator) && right.kind === 'constant' && right.value === 1n;
      if (isStep && !target.startsWith('*')) return `${target}${operator}${operator};`;
      return `${target} ${operator}= ${this.value(right).text};`;
    }
    return `${target} = ${this.assigned(value).text};`;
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

  private branch(
    statement: If,
    inside: ReadonlySet<Variable>,
    jumps: Jumps,
    opening: string,
  ): void {
    const { condition, whenTrue, whenFalse } = statement;
    const head = `${opening} (${this.value(condition).text})`;
    const leaves = opening === 'if' ? guardedExit(statement) : undefined;
    if (leaves && !jumps.next.includes(leaves))
      return this.line(`${head} ${this.jump(leaves, jumps)}`);
    this.line(`${head} {`);
    this.under(condition, () => this.braced(whenTrue, inside, jumps));
    const [only] = whenFalse;
    const [placed] = whenFalse.length === 1 ? placeDeclarations(whenFalse, inside) : [];
    if (only?.kind === 'if' && placed?.before.length === 0) {
      return this.under(not(condition), () => this.branch(only, inside, jumps, '} else if'));
    }
    if (only) this.line('} else {');
    this.under(not(condition), () => this.braced(whenFalse, inside, jumps));
    this.line('}');
  }

  private counted(loop: For, inside: ReadonlySet<Variable>, jumps: Jumps): void {
    const { counter, from, to } = loop;
    const { facts } = this;
    const outerName = this.variableNames.get(counter);
    this.names.scoped(() => {
      const [start, limit] = [this.integer(from), this.integer(to)];
      const name = this.names.fresh(counter.name);
      this.variableNames.set(counter, name);
      const type = isInteger(counter.type) ? counter.type : 'long';
      const [left, right] = this.comparable(poly(counter), to);
      if (loop.unrolled) this.line('#pragma unroll');
      else if (loop.isRare) this.line(RARE_LOOP);
      else if (loop.isScalar) this.line('#pragma clang loop vectorize(disable)');
      this.line(
        `for (${type} ${name} = ${start.text}; ${infix(left, '<', right).text}; ${name}++) {`,
      );
      if (start.type !== 'ulong' && limit.type !== 'ulong') {
        this.intervals.set(counter, within([start.interval[0], limit.interval[1] - 1n], type));
      }
      if (this.lasts(from) && this.lasts(to))
        this.learn((known) => known.inLoop(counter, from, to));
      const undeclared = new Set(inside);
      undeclared.delete(counter);
      this.braced(loop.body, undeclared, jumps);
      this.line('}');
    });
    this.facts = facts;
    this.intervals.delete(counter);
    this.restoreName(counter, outerName);
  }

  private endless({ body }: Forever, inside: ReadonlySet<Variable>, jumps: Jumps): void {
    const [first] = body;
    const leaves = first?.kind === 'if' ? guardedExit(first) : undefined;
    const isWhile = first?.kind === 'if' && leaves && jumps.break.includes(leaves);
    this.line(isWhile ? `while (${this.value(not(first.condition)).text}) {` : 'for (;;) {');
    this.braced(isWhile ? body.slice(1) : body, inside, jumps);
    this.line('}');
  }

  private under(condition: Value, print: () => void): void {
    const { facts } = this;
    if (![...variablesOf(condition)].some((variable) => this.changing.has(variable))) {
      this.learn((known) => assumingTrue(known, condition));
    }
    print();
    this.facts = facts;
  }

  private learn(extend: (known: Facts) => Facts): void {
    const earlier = this.facts;
    let extended: Facts | undefined;
    this.facts = () => (extended ??= extend(earlier()));
  }

  private lasts(value: Polynomial): boolean {
    return ![...value.variables].some((variable) => this.changing.has(variable));
  }

  private intervalOfValue(value: Value): Interval | undefined {
    if (value.kind === 'index') return this.intervalOf(value.index);
    if (value.kind === 'read') return this.intervals.get(value.variable);
    if (value.kind !== 'workItem') return undefined;
    const size = BigInt(this.groupSize[value.dimension] ?? 1);
    return [0n, value.query === 'local_id' ? size - 1n : 1n << 62n];
  }
}

function inLoop(jumps: Jumps): Jumps {
  return { next: [], break: jumps.next, continue: [], return: jumps.return, ends: 'continue' };
}

/** The label of `if (c) exit;`. */
function guardedExit({ whenTrue, whenFalse }: If): Label | undefined {
  const [only] = whenTrue;
  return only?.kind === 'exit' && whenFalse.length === 0 ? only.label : undefined;
}

function isPlain({ kind }: Value): boolean {
  return kind === 'read' || kind === 'load';
}
