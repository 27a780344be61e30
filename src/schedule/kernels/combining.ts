// Statements that apply a reduction's combiner, for two-stage reductions and for scans.

import {
  and,
  assign,
  binary,
  forEach,
  holds,
  index,
  load,
  place,
  read,
  store,
  when,
} from '../../ir/build.js';
import type { DeviceMemory } from '../../ir/memory.js';
import type { Body, Reduction, ReductionField } from '../../ir/statement.js';
import { mapIndices, mapValues, rewriteBody, rewriteValue, visitValue } from '../../ir/traverse.js';
import { variablesOf } from '../../ir/uses.js';
import type { Place, Value } from '../../ir/value.js';
import { poly, type Operand, type Polynomial } from '../../symbolic/polynomial.js';
import { bytesOf, newVariable, type Variable } from '../../symbolic/variable.js';
import { BARRIER } from './barriers.js';

/** Where each field of one element is kept. */
export type Cells = (field: ReductionField) => Place;

/** One element of a reduction, held in variables. */
export class Accumulator {
  private readonly parts: readonly { field: ReductionField; variable: Variable }[];

  constructor(
    readonly reduction: Reduction,
    suffix = '',
  ) {
    const { fields, name } = reduction;
    this.parts = fields.map((field, at) => ({
      field,
      variable: newVariable(`${name}${suffix}${fields.length > 1 ? `_${at}` : ''}`, field.type),
    }));
  }

  get values(): Value[] {
    return this.parts.map(({ variable }) => read(variable));
  }

  reset(): Body {
    return this.parts.map(({ field, variable }) => assign(variable, field.identity));
  }

  load(cells: Cells): Body {
    return this.parts.map(({ field, variable }) => assign(variable, load(cells(field))));
  }

  store(cells: Cells): Body {
    return this.parts.map(({ field, variable }) => store(cells(field), read(variable)));
  }

  absorbFrom(cells: Cells): Body {
    return this.absorb(this.parts.map(({ field }) => load(cells(field))));
  }

  /** Combines a total with an element of the reduction's target, and leaves the result there. */
  deliver(element: Operand): Body {
    const target = targetCells(this.reduction, element);
    return this.reduction.isTargetLast
      ? [...this.absorbFrom(target), ...this.store(target)]
      : absorbInto(this.reduction, target, this.values);
  }

  absorb(values: readonly Value[]): Body {
    const renaming = new Map(this.parts.map(({ field, variable }) => [field.into, variable]));
    const combine = renamed(this.reduction.combine, renaming);
    const [[only], [part], [value]] = [combine, this.parts, values];
    if (combine.length === 1 && values.length === 1 && only?.kind === 'assign' && part && value) {
      const inlined = withValue(only.value, part.field.from, value);
      if (inlined) return [assign(only.variable, inlined)];
    }
    const given = this.parts.map(({ field }, at) =>
      assign(field.from, values[at] ?? field.identity),
    );
    return [...given, ...combine];
  }
}

/** Combines values into an element that lies in memory. */
export function absorbInto(reduction: Reduction, cells: Cells, values: readonly Value[]): Body {
  const [[only], [field], [value]] = [reduction.combine, reduction.fields, values];
  const isOneStep = reduction.combine.length === 1 && values.length === 1;
  if (isOneStep && only?.kind === 'assign' && field && value) {
    const given = withValue(only.value, field.from, value);
    const whole = given && withValue(given, field.into, load(cells(field)));
    if (whole) return [store(cells(field), whole)];
  }
  const updated = new Accumulator(reduction, '_updated');
  return [...updated.load(cells), ...updated.absorb(values), ...updated.store(cells)];
}

export function targetCells(reduction: Reduction, element: Operand): Cells {
  return ({ target = reduction.target, stride = reduction.elementBytes, offset, type }) =>
    place(target, reduction.start.plus(poly(element).times(stride)).plus(offset), type);
}

/** Room for elements of a reduction, as one array for each field. */
export function fieldArrays(
  reduction: Reduction,
  kind: DeviceMemory['kind'],
  suffix: string,
  length: Polynomial,
): (position: Operand) => Cells {
  const memories = new Map<ReductionField, DeviceMemory>();
  return (position) => (field) => {
    const size = bytesOf(field.type);
    const bytes = length.max(1).times(size);
    const memory = memories.get(field) ?? { kind, name: reduction.name + suffix, bytes };
    memories.set(field, memory);
    return place(memory, poly(position).times(size), field.type);
  };
}

/** The bytes that one element takes in `fieldArrays`. */
export function packedBytes({ fields }: Reduction): number {
  return fields.reduce((sum, { type }) => sum + bytesOf(type), 0);
}

/** Leaves the combination over a whole group in lane 0, by a tree in local memory. */
export function acrossGroup(sums: readonly Accumulator[], lane: Polynomial, size: number): Body {
  if (size === 1 || sums.length === 0) return [];
  const shared = sums.map((sum) => ({
    sum,
    at: fieldArrays(sum.reduction, 'local', '_lanes', poly(size)),
  }));
  const levels = Math.ceil(Math.log2(size));
  const [level, gap] = [newVariable('level', 'int'), newVariable('gap', 'int')];
  const partner = lane.plus(gap);
  const isWhole = size === 2 ** levels;
  const pairs = and(holds(lane, '<', gap), ...(isWhole ? [] : [holds(partner, '<', size)]));
  return [
    ...shared.flatMap(({ sum, at }) => sum.store(at(lane))),
    BARRIER,
    forEach(level, 0, levels, [
      assign(gap, binary('>>', index(2 ** (levels - 1), 'int'), read(level))),
      ...when(
        pairs,
        shared.flatMap(({ sum, at }) => [...sum.absorbFrom(at(partner)), ...sum.store(at(lane))]),
      ),
      BARRIER,
    ]),
  ];
}

function renamed(body: Body, renaming: ReadonlyMap<Variable, Variable>): Body {
  const inIndex = (value: Polynomial): Polynomial =>
    value.substitute((variable) => {
      const other = renaming.get(variable);
      return other && poly(other);
    });
  const inNode = (node: Value): Value => {
    if (node.kind === 'read') return read(renaming.get(node.variable) ?? node.variable);
    if (node.kind === 'load') return { ...node, offset: inIndex(node.offset) };
    return node.kind === 'index' ? { ...node, index: inIndex(node.index) } : node;
  };
  return rewriteBody(body, (statement) => {
    const mapped = mapIndices(
      mapValues(statement, (value) => rewriteValue(value, inNode)),
      inIndex,
    );
    if (mapped.kind !== 'assign') return mapped;
    return { ...mapped, variable: renaming.get(mapped.variable) ?? mapped.variable };
  });
}

/** `whole` with `value` in place of a variable, if that is read just once. */
function withValue(whole: Value, variable: Variable, value: Value): Value | undefined {
  const isIt = (node: Value): boolean => node.kind === 'read' && node.variable === variable;
  let reads = 0;
  visitValue(whole, (node) => (reads += Number(isIt(node))));
  if (reads !== 1) return undefined;
  const result = rewriteValue(whole, (node) => (isIt(node) ? value : node));
  return variablesOf(result).has(variable) ? undefined : result;
}
