// Restates one loop in the variables and memories of the loop before it, wherever the two take the
// same thing from the host.

import type { Input, InputSource, ParallelLoop } from '../../ir/loop.js';
import type { Memory } from '../../ir/memory.js';
import type { Body, Reduction } from '../../ir/statement.js';
import { mapIndices, mapValues, rewriteBody, rewriteValue } from '../../ir/traverse.js';
import { accessesOf, loadsOf, memoriesWritten, variablesOf, variablesRead } from '../../ir/uses.js';
import { keyOf } from '../../ir/value-key.js';
import type { Value } from '../../ir/value.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import type { Variable } from '../../symbolic/variable.js';

function isSameSource(a: InputSource, b: InputSource): boolean {
  switch (a.kind) {
    case 'value':
    case 'address':
      return a.kind === b.kind && a.declaration === b.declaration;
    case 'length':
      return b.kind === 'length' && a.length === b.length;
    case 'computed':
      return b.kind === 'computed' && keyOf(a.value) === keyOf(b.value);
    default:
      return false;
  }
}

function hoistedLoads(inputs: readonly Input[]): Memory[] {
  const loads = inputs.flatMap(({ source }) =>
    source.kind === 'computed' ? loadsOf(source.value) : [],
  );
  return loads.map(({ memory }) => memory);
}

function variablesOfReduction({ target, start, length, fields, combine }: Reduction): Variable[] {
  const ofFields = fields.flatMap((field) => [
    (field.target ?? target).base,
    ...variablesOf(field.identity),
  ]);
  return [...ofFields, ...start.variables, ...length.variables, ...variablesRead(combine)];
}

export class Renaming {
  /** Those of the first loop, then those that only the second has. */
  readonly inputs: Input[];
  /** False if the second loop's inputs must wait for the first to run, or its reductions would change. */
  readonly isSound: boolean;
  private readonly variables = new Map<Variable, Variable>();
  private readonly byBase = new Map<Variable, Memory>();

  constructor(first: ParallelLoop, second: ParallelLoop) {
    this.inputs = [...first.inputs];
    for (const memory of [
      ...hoistedLoads(first.inputs),
      ...accessesOf([first.root]).map((each) => each.memory),
    ]) {
      if (memory.kind === 'host') this.byBase.set(memory.base, memory);
    }
    for (const input of second.inputs) this.adopt(input, first.inputs);
    const written = memoriesWritten([first.root]);
    this.isSound =
      !hoistedLoads(second.inputs).some((memory) => written.has(this.memory(memory))) &&
      !second.reductions.flatMap(variablesOfReduction).some((each) => this.variables.has(each));
  }

  private adopt(input: Input, earlier: readonly Input[]): void {
    const { variable, sharing } = input;
    const source =
      input.source.kind === 'computed'
        ? { ...input.source, value: this.value(input.source.value) }
        : input.source;
    const same = earlier.find(
      (each) =>
        each.sharing === sharing &&
        each.variable.type === variable.type &&
        isSameSource(each.source, source),
    );
    if (same) this.rename(variable, same.variable);
    else this.inputs.push({ ...input, source });
  }

  rename(variable: Variable, to: Variable): void {
    this.variables.set(variable, to);
  }

  memory(memory: Memory): Memory {
    if (memory.kind !== 'host') return memory;
    const base = this.variables.get(memory.base) ?? memory.base;
    const objectBytes = memory.objectBytes && this.index(memory.objectBytes);
    const isUnchanged =
      base === memory.base && (!objectBytes || objectBytes.key === memory.objectBytes?.key);
    const renamed =
      this.byBase.get(base) ?? (isUnchanged ? memory : { ...memory, base, objectBytes });
    this.byBase.set(base, renamed);
    return renamed;
  }

  index(index: Polynomial): Polynomial {
    return index.substitute((variable) => {
      const renamed = this.variables.get(variable);
      return renamed && poly(renamed);
    });
  }

  value(value: Value): Value {
    return rewriteValue(value, (node) => {
      if (node.kind === 'read')
        return { ...node, variable: this.variables.get(node.variable) ?? node.variable };
      if (node.kind === 'index') return { ...node, index: this.index(node.index) };
      return node.kind === 'load'
        ? { ...node, memory: this.memory(node.memory), offset: this.index(node.offset) }
        : node;
    });
  }

  body(body: Body): Body {
    return rewriteBody(body, (statement) => {
      const renamed = mapIndices(
        mapValues(statement, (each) => this.value(each)),
        (each) => this.index(each),
      );
      return renamed.kind === 'store'
        ? { ...renamed, memory: this.memory(renamed.memory) }
        : renamed;
    });
  }
}
