// Forward substitution: subscripts, bounds and guards become polynomials of counters and inputs.
//
//   at = i * n + j; if (at > 0) a[at - 1] = 0    becomes    if (i * n + j > 0) a[i * n + j - 1] = 0
//
// Arithmetic on data stays as the user wrote it. What is invariant and no polynomial moves to the host.

import { assign, compare, index, not, read, rebuild, when } from '../../ir/build.js';
import { decide } from '../../ir/conditions.js';
import { polynomialOf } from '../../ir/polynomial-of.js';
import type { Assign, Block, Body, For, If, Label, Statement } from '../../ir/statement.js';
import { mapIndices, mapOperands, mapValues } from '../../ir/traverse.js';
import { exitsOf, variablesOf, variablesWritten, writesOf } from '../../ir/uses.js';
import type { Comparison, Value } from '../../ir/value.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import { simplify } from '../../symbolic/simplify.js';
import { isInteger, type Variable } from '../../symbolic/variable.js';
import type { HostHoister } from './host-hoister.js';
import { Knowledge, LONGEST_KEY, overlaps } from './knowledge.js';
import { alwaysLeaves } from './tidy.js';
import type { Workspace } from './workspace.js';

export function propagate(body: Body, workspace: Workspace, hoister: HostHoister): Body {
  return new Propagation(workspace, hoister).body(body);
}

class Propagation {
  private known = new Knowledge();
  /** Whether the current point is reached whenever the loop has an iteration. */
  private certain = true;
  private readonly counters = new Set<Variable>();
  private readonly atExits = new Map<Label, Knowledge[]>();

  constructor(
    private readonly workspace: Workspace,
    private readonly hoister: HostHoister,
  ) {}

  body(body: Body): Body {
    const result: Statement[] = [];
    for (const statement of body) {
      result.push(...this.statement(statement));
      if (alwaysLeaves(result)) break;
    }
    return result;
  }

  private statement(statement: Statement): Body {
    switch (statement.kind) {
      case 'assign':
        return [this.assignment(statement)];
      case 'if':
        return this.branch(statement);
      case 'for':
        return this.countedLoop(statement);
      case 'forever':
        this.known.forget(variablesWritten(statement.body));
        return [{ ...statement, body: this.body(statement.body) }];
      case 'block':
        return [this.block(statement)];
      case 'exit':
        this.atExits.get(statement.label)?.push(this.known.copy());
        return [statement];
      case 'trap':
        this.certain = false;
        return [statement];
      default: {
        const placed = mapIndices(statement, (each) => this.known.simplified(each));
        this.known.forget(new Set(writesOf(statement)));
        return [mapValues(placed, (value) => this.value(value))];
      }
    }
  }

  private assignment({ variable, value: original }: Assign): Assign {
    let value = this.value(original, variable);
    let polynomial = this.polynomial(value);
    const hoisted = polynomial ? undefined : this.hoister.expression(value, variable);
    if (hoisted) [value, polynomial] = [read(hoisted), poly(hoisted)];
    this.known.forget(new Set([variable]));
    if (!polynomial) {
      if (value.kind === 'constant') this.known.constants.set(variable, value);
    } else if (!polynomial.mentions(variable) && polynomial.key.length < LONGEST_KEY) {
      this.known.integers.set(variable, polynomial);
    }
    return assign(
      variable,
      polynomial && this.isControl(polynomial) ? index(polynomial, variable.type) : value,
    );
  }

  private branch(statement: If): Body {
    const condition = this.value(statement.condition);
    if (condition.kind === 'constant') {
      return this.body(condition.value ? statement.whenTrue : statement.whenFalse);
    }
    const [before, certain] = [this.known, this.certain];
    const follow = (body: Body, assumed: Value): [Body, Knowledge] => {
      [this.known, this.certain] = [before.given(assumed), false];
      return [this.body(body), this.known];
    };
    const [whenTrue, afterTrue] = follow(statement.whenTrue, condition);
    const [whenFalse, afterFalse] = follow(statement.whenFalse, not(condition));
    const result = when(condition, whenTrue, whenFalse);
    const written = variablesWritten(result);
    const facts = before.facts.without((variable) => written.has(variable));
    const stillHolds = overlaps(variablesOf(condition), written) ? undefined : condition;
    if (alwaysLeaves(whenTrue)) this.known = afterFalse;
    else if (alwaysLeaves(whenFalse)) this.known = afterTrue;
    else this.known = afterTrue.meet(afterFalse, facts, stillHolds);
    this.certain = certain && exitsOf(result).size === 0;
    return result;
  }

  private countedLoop(loop: For): Body {
    const written = variablesWritten([loop]);
    const [from, to] = [loop.from, loop.to].map((bound) => {
      const expanded = this.known.simplified(bound);
      return overlaps(expanded.variables, written) ? bound : expanded;
    }) as [Polynomial, Polynomial];
    if (!loop.parallel && this.known.facts.provesAtMost(to, from)) return [];
    this.known.forget(written);
    const [outside, certain] = [this.known, this.certain];
    const runs = this.counters.size === 0 || outside.facts.provesLess(from, to);
    this.known = outside.copy();
    this.known.facts = outside.facts.inLoop(loop.counter, from, to);
    this.certain &&= runs;
    this.counters.add(loop.counter);
    const body = this.body(loop.body);
    this.counters.delete(loop.counter);
    [this.known, this.certain] = [outside, certain && exitsOf(body).size === 0];
    return [{ ...loop, from, to, body }];
  }

  private block(block: Block): Block {
    const [{ facts }, certain] = [this.known, this.certain];
    const arrivals: Knowledge[] = [];
    this.atExits.set(block.label, arrivals);
    const result = { ...block, body: this.body(block.body) };
    if (!alwaysLeaves(result.body)) arrivals.push(this.known);
    const written = variablesWritten(result.body);
    const kept = facts.without((variable) => written.has(variable));
    this.known = arrivals.reduce((met, next) => met.meet(next, kept), arrivals[0] ?? this.known);
    // The counters of loops that an exit left have no value out here.
    const inner = new Set<Variable>();
    for (const each of written) if (this.hoister.isCounter(each)) inner.add(each);
    this.known.forget(inner);
    this.certain = certain && exitsOf([result]).size === 0;
    return result;
  }

  /** `target` is the variable that the whole value is assigned to. */
  private value(value: Value, target?: Variable): Value {
    switch (value.kind) {
      case 'read':
      case 'index': {
        if (value.kind === 'read' && !isInteger(value.type)) {
          return this.known.constants.get(value.variable) ?? value;
        }
        const known = this.polynomial(value);
        const isPlain = known && (known.variable ?? this.isControl(known));
        return known && (isPlain || value.kind === 'index') ? index(known, value.type) : value;
      }
      case 'load': {
        const placed = { ...value, offset: this.known.simplified(value.offset) };
        const hoisted = this.hoister.load(placed, target, this.certain);
        return hoisted ? read(hoisted) : placed;
      }
      case 'logical': {
        const left = this.value(value.left);
        const right = this.lazily(value.right, value.operator === '&&' ? left : not(left));
        return rebuild({ ...value, left, right });
      }
      case 'select': {
        const condition = this.value(value.condition);
        const whenTrue = this.lazily(value.whenTrue, condition);
        return rebuild({
          ...value,
          condition,
          whenTrue,
          whenFalse: this.lazily(value.whenFalse, not(condition)),
        });
      }
      default: {
        const result = rebuild(mapOperands(value, (operand) => this.value(operand)));
        return result.kind === 'comparison' ? this.comparison(result) : result;
      }
    }
  }

  private lazily(value: Value, assumed: Value): Value {
    const [known, certain] = [this.known, this.certain];
    if (assumed.kind !== 'constant') [this.known, this.certain] = [known.given(assumed), false];
    const result = this.value(value);
    [this.known, this.certain] = [known, certain];
    return result;
  }

  private comparison(original: Comparison): Value {
    const [left, right] = [this.polynomial(original.left), this.polynomial(original.right)];
    if (!left || !right || !this.isControl(left) || !this.isControl(right)) return original;
    const { type } = original.left;
    const result = compare(original.operator, index(left, type), index(right, type));
    const answer = decide(this.known.facts, result);
    return answer === undefined
      ? result
      : { kind: 'constant', type: 'bool', value: BigInt(answer) };
  }

  private polynomial(value: Value): Polynomial | undefined {
    const { known } = this;
    const result = polynomialOf(value, { facts: known.facts, known: (each) => known.expand(each) });
    return result && result.key.length < 4 * LONGEST_KEY
      ? simplify(result, known.facts)
      : undefined;
  }

  /** Whether a polynomial is made of what analyses understand, and is safe in 64-bit arithmetic. */
  private isControl(value: Polynomial): boolean {
    const { inputs, pointers } = this.workspace;
    return !value.someAtom((atom) => {
      if (atom.kind !== 'variable') return atom.kind === 'wrap';
      const { variable } = atom;
      if (variable.type === 'ulong' && !this.hoister.isSize(variable))
        return value.variable !== variable;
      return !(this.counters.has(variable) || inputs.has(variable) || pointers.has(variable));
    });
  }
}
