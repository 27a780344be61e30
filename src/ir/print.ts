// Prints the IR for people. `a[8*i]:double` is the double at byte 8*i of memory `a`, a `v` before
// a type marks a vector, and things that share a name are told apart as `i`, `i'2`, `i'3`.

import { poly, type Polynomial } from '../symbolic/polynomial.js';
import type { Scalar } from '../symbolic/variable.js';
import type { Ir } from './passes.js';
import type { Body, Statement } from './statement.js';
import { bodiesOf, operandsOf } from './traverse.js';
import { nameOf } from './value-key.js';
import type { Place, Value } from './value.js';

export function printIr(ir: Ir): string {
  const printer = new Printer();
  if ('kernels' in ir) {
    const kernels = ir.kernels.flatMap(({ name, groups, groupSize, body }) => [
      `kernel ${ir.name}.${name}: ${groups.join(' x ')} groups of ${groupSize.join(' x ')}`,
      ...printer.lines(body, '  '),
    ]);
    return kernels.join('\n');
  }
  if (!('root' in ir)) return printer.lines(ir, '').join('\n');
  return [
    `loop ${ir.name}`,
    ...ir.inputs.map(({ variable, source }) => {
      const origin = source.kind === 'computed' ? ` = ${printer.value(source.value)}` : '';
      return `  input ${printer.name(variable)}:${variable.type}${origin}`;
    }),
    ...ir.conditions.map((each) => `  assume ${printer.value(each)}`),
    ...printer.lines([ir.root], '  '),
  ].join('\n');
}

const typeOf = (typed: { type: Scalar; isVector?: boolean | undefined }): string =>
  `${typed.isVector ? 'v' : ''}${typed.type}`;

export class Printer {
  private readonly namesakes = new Map<string, object[]>();

  lines(body: Body, indent: string): string[] {
    return body.flatMap((statement) => [
      indent + this.heading(statement),
      ...bodiesOf(statement).flatMap((inner, at) => [
        ...(at > 0 && inner.length > 0 ? [`${indent}else`] : []),
        ...this.lines(inner, `${indent}  `),
      ]),
    ]);
  }

  /** A statement without its bodies. */
  heading(it: Statement): string {
    switch (it.kind) {
      case 'assign':
        return `${this.name(it.variable)}:${typeOf(it.variable)} = ${this.value(it.value)}`;
      case 'store':
        return `${this.place(it)} = ${this.value(it.value)}`;
      case 'atomic':
        return `atomic ${this.place(it)} = ${this.name(it.old)} => ${this.value(it.value)}`;
      case 'if':
        return `if ${this.value(it.condition)}`;
      case 'for': {
        const range = `${this.index(it.from)} <= ${this.name(it.counter)} < ${this.index(it.to)}`;
        return `${it.parallel ? 'parallel ' : ''}${it.unrolled ? 'unrolled ' : ''}for ${range}`;
      }
      case 'block':
      case 'exit':
        return `${it.kind} ${this.name(it.label)}`;
      case 'reduce':
        return `reduce ${it.reduction.name}[${this.index(it.element)}] with ${this.list(it.values)}`;
      case 'scanRead':
        return `${it.variables.map((each) => this.name(each)).join(', ')} = scan ${it.reduction.name}`;
      case 'forever':
      case 'trap':
      case 'barrier':
        return it.kind;
    }
  }

  value(it: Value, isOperand = false): string {
    const grouped = (text: string): string =>
      isOperand && text.includes(' ') ? `(${text})` : text;
    if (it.kind === 'constant') return `${it.value}`;
    if (it.kind === 'read') return this.name(it.variable);
    if (it.kind === 'index') return grouped(this.index(it.index));
    if (it.kind === 'load') return this.place(it);
    if (it.kind === 'unary') return it.operator + this.value(it.operand, true);
    if ('left' in it)
      return grouped(`${this.value(it.left, true)} ${it.operator} ${this.value(it.right, true)}`);
    return `${it.kind === 'convert' ? it.type : nameOf(it)}(${this.list(operandsOf(it))})`;
  }

  name(thing: { readonly name: string }): string {
    const known = this.namesakes.get(thing.name) ?? [];
    this.namesakes.set(thing.name, known);
    const count = known.indexOf(thing) + 1 || known.push(thing);
    return count > 1 ? `${thing.name}'${count}` : thing.name;
  }

  private list(values: readonly Value[]): string {
    return values.map((each) => this.value(each)).join(', ');
  }

  private index(index: Polynomial): string {
    return index.substitute((each) => poly({ ...each, name: this.name(each) })).toString();
  }

  private place(place: Place): string {
    return `${place.memory.name}[${this.index(place.offset)}]:${typeOf(place)}`;
  }
}
