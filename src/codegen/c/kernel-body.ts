// Prints the body of a kernel. Each variable is declared in the narrowest scope that holds its uses,
// and what is known of its range there picks the types of the arithmetic on it.

import { exposedVariables } from '../../analysis/liveness.js';
import { assumingTrue } from '../../ir/conditions.js';
import type { ParallelLoop } from '../../ir/loop.js';
import { launchedPart, machine, type Kernel } from '../../ir/plan.js';
import type { Assign, Body, For, Statement, Structured } from '../../ir/statement.js';
import { visitBody } from '../../ir/traverse.js';
import { variablesOf, writesOf } from '../../ir/uses.js';
import type { Value } from '../../ir/value.js';
import type { Facts } from '../../symbolic/facts.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import { isInteger, type Variable } from '../../symbolic/variable.js';
import { infix } from './code.js';
import { mentionedIn, placeDeclarations } from './declarations.js';
import type { ExpressionPrinter } from './expression.js';
import { fits, within, type Interval } from './interval.js';
import type { Names } from './names.js';
import { jumpsAt, StatementPrinter, type Jumps } from './statements.js';

export type KernelAction = Exclude<Statement, Structured<never> | { body: Body } | { kind: 'if' }>;

export interface KernelValues extends ExpressionPrinter {
  readonly names: Names;
  /** Those in scope. */
  readonly variableNames: Map<Variable, string>;
  typeOfVariable(variable: Variable): string;
  /** An initialiser. */
  zeroOf(variable: Variable): string;
}

export abstract class KernelBodyPrinter extends StatementPrinter<KernelAction> {
  protected abstract override readonly values: KernelValues;
  /** What the statement that is being printed must declare inside itself. */
  private undeclared: ReadonlySet<Variable> = new Set();
  /** What the innermost braces have declared, with any outer name. Blocks have no braces. */
  private declared = new Map<Variable, string | undefined>();
  private readonly assignments = new Map<Variable, number>();
  /** Variables that may change while they are in scope, so that no fact about them lasts. */
  private readonly changing = new Set<Variable>();

  constructor(protected readonly kernel: Kernel) {
    super();
  }

  /** Prints what precedes a loop's head, such as a pragma, and gives the head's first clause. */
  protected abstract openLoop(loop: For, counter: string, start: string): string;

  /** The lines of the body. Parameters must be named already, and `implicit` ones need no name. */
  protected bodyLines(loop: ParallelLoop, implicit: ReadonlySet<Variable>, jumps: Jumps): string[] {
    const { values } = this;
    const { body } = this.kernel;
    this.learn(() => launchedPart(loop).facts);
    const [low, high] = [values.intervalOf(loop.root.from)[0], values.intervalOf(loop.root.to)[1]];
    for (const end of [machine.begin, machine.end]) values.intervals.set(end, [low, high]);
    visitBody(body, (statement) => {
      for (const variable of writesOf(statement)) {
        this.assignments.set(variable, (this.assignments.get(variable) ?? 0) + 1);
      }
    });
    const own = body
      .flatMap(mentionedIn)
      .filter((variable) => !values.variableNames.has(variable) && !implicit.has(variable));
    this.undeclared = new Set(own);
    return this.print(body, jumps);
  }

  /** `target = value;`, in C's shorter forms where those fit. */
  protected assignment(target: string, value: Value): string {
    const { values } = this;
    if (
      value.kind === 'binary' &&
      isPlain(value.left) &&
      values.value(value.left).text === target
    ) {
      const { operator, right } = value;
      const isStep = '+-'.includes(operator) && right.kind === 'constant' && right.value === 1n;
      if (isStep && !target.startsWith('*')) return `${target}${operator}${operator};`;
      return `${target} ${operator}= ${values.value(right).text};`;
    }
    return `${target} = ${values.assigned(value).text};`;
  }

  protected override nested(body: Body, jumps: Jumps): void {
    const { declared } = this;
    this.declared = new Map();
    this.values.names.scoped(() => super.nested(body, jumps));
    for (const [variable, outerName] of this.declared) this.restoreName(variable, outerName);
    this.declared = declared;
  }

  protected override sequence(body: Body, jumps: Jumps): void {
    const exposed = exposedVariables(body);
    const { undeclared } = this;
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
      this.undeclared = inside;
      if (!isPrinted) this.statement(statement, jumpsAt(at, body, jumps));
    });
    this.undeclared = undeclared;
  }

  protected declareNothing(body: Body): boolean {
    return placeDeclarations(body, this.undeclared).every(({ before }) => before.length === 0);
  }

  protected counted(loop: For, print: (head: string) => void): void {
    const { counter, from, to } = loop;
    const { values } = this;
    const { facts } = values;
    const outerName = values.variableNames.get(counter);
    values.names.scoped(() => {
      const [start, limit] = [values.integer(from), values.integer(to)];
      const name = values.names.fresh(counter.name);
      values.variableNames.set(counter, name);
      const [left, right] = values.comparable(poly(counter), to);
      const first = this.openLoop(loop, name, start.text);
      if (start.type !== 'ulong' && limit.type !== 'ulong') {
        const type = isInteger(counter.type) ? counter.type : 'long';
        values.intervals.set(counter, within([start.interval[0], limit.interval[1] - 1n], type));
      }
      if (this.lasts(from) && this.lasts(to))
        this.learn((known) => known.inLoop(counter, from, to));
      this.undeclared = new Set([...this.undeclared].filter((each) => each !== counter));
      print(`for (${first}; ${infix(left, '<', right).text}; ${name}++)`);
    });
    values.facts = facts;
    values.intervals.delete(counter);
    this.restoreName(counter, outerName);
  }

  protected override under(condition: Value, print: () => void): void {
    const { facts } = this.values;
    if (![...variablesOf(condition)].some((variable) => this.changing.has(variable))) {
      this.learn((known) => assumingTrue(known, condition));
    }
    print();
    this.values.facts = facts;
  }

  private declarator(variable: Variable): string {
    const { values } = this;
    const name = values.names.fresh(variable.name);
    this.declared.set(variable, values.variableNames.get(variable));
    values.variableNames.set(variable, name);
    return `${values.typeOfVariable(variable)} ${name}`;
  }

  private restoreName(variable: Variable, name: string | undefined): void {
    if (name === undefined) this.values.variableNames.delete(variable);
    else this.values.variableNames.set(variable, name);
  }

  /** A variable that might be read unset gets a value, so that the compiler draws no conclusions. */
  private declaration(variable: Variable, isExposed: boolean): void {
    this.changing.add(variable);
    const initialiser = isExposed ? ` = ${this.values.zeroOf(variable)}` : '';
    this.line(`${this.declarator(variable)}${initialiser};`);
  }

  private definition({ variable, value }: Assign): void {
    const { text } = this.values.assigned(value);
    this.line(`${this.declarator(variable)} = ${text};`);
    if (this.assignments.get(variable) !== 1) this.changing.add(variable);
    else if (isInteger(variable.type)) {
      const interval = this.intervalOfValue(value);
      if (interval && fits(interval, variable.type)) this.values.intervals.set(variable, interval);
    }
  }

  private learn(extend: (known: Facts) => Facts): void {
    const earlier = this.values.facts;
    let extended: Facts | undefined;
    this.values.facts = () => (extended ??= extend(earlier()));
  }

  private lasts(value: Polynomial): boolean {
    return ![...value.variables].some((variable) => this.changing.has(variable));
  }

  private intervalOfValue(value: Value): Interval | undefined {
    if (value.kind === 'index') return this.values.intervalOf(value.index);
    if (value.kind === 'read') return this.values.intervals.get(value.variable);
    if (value.kind !== 'workItem') return undefined;
    const size = BigInt(this.kernel.groupSize[value.dimension] ?? 1);
    return [0n, value.query === 'local_id' ? size - 1n : 1n << 62n];
  }
}

function isPlain({ kind }: Value): boolean {
  return kind === 'read' || kind === 'load';
}
