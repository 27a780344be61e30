// C objects: where an lvalue lies, and how to read, write, copy and create what is there.

import type { Span } from '../../frontend/source/span.js';
import type { Expression, Initializer, Variable as CVariable } from '../../frontend/tree/tree.js';
import { sizeOf, type CType, type Field } from '../../frontend/tree/types.js';
import { assign, constant, forEach, index, load, read, store } from '../../ir/build.js';
import { Refusal } from '../../ir/refusal.js';
import type { Place, Value } from '../../ir/value.js';
import { UNRESOLVED } from '../normalise/workspace.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import { bytesOf, newVariable, type Scalar } from '../../symbolic/variable.js';
import { readBits, writeBits } from './bit-fields.js';
import { lowerComplex, writeComplex } from './complex.js';
import type { Binding, Lowering } from './context.js';
import { lowerAggregate, lowerScalar } from './expressions.js';
import { functionAddress } from './function-pointers.js';
import { runsOf, scalarFor, scalarOf, unsupportedType, type Run } from './representation.js';

export type Location = (Binding | BitField) & { readonly type: CType; readonly span: Span };

interface BitField {
  readonly kind: 'bits';
  readonly address: Polynomial;
  readonly bits: NonNullable<Field['bits']>;
}

/** Longer runs are copied by a loop. */
const LONGEST_UNROLLED = 32;

export function placeAt(address: Polynomial, type: Scalar, span: Span): Place {
  return { memory: UNRESOLVED, offset: address, type, span };
}

export function locate(lowering: Lowering, expression: Expression): Location {
  const { type, span } = expression;
  const at = (address: Polynomial): Location => ({ kind: 'memory', address, type, span });
  switch (expression.kind) {
    case 'variable':
      return { ...lowering.binding(expression.variable, span), type, span };
    case 'dereference':
      if (type.volatile) throw volatileAccess(span);
      return at(lowering.address(lowerScalar(lowering, expression.pointer)));
    case 'member': {
      const { object, field } = expression;
      if (object.type.kind === 'record' && object.type.record.layout?.packed && !field.bits) {
        throw new Refusal(
          'unsupported-type',
          span,
          'uses a packed struct, whose members devices cannot load',
        );
      }
      if (field.type.volatile) throw volatileAccess(span);
      const address = addressOf(lowering, object).plus(field.offset);
      return field.bits ? { kind: 'bits', address, bits: field.bits, type, span } : at(address);
    }
    case 'part':
      return at(
        addressOf(lowering, expression.operand).plus(
          expression.part === 'real' ? 0 : (sizeOf(type) ?? 0),
        ),
      );
    case 'compoundLiteral': {
      const literal = at(newObject(lowering, 'literal', type, span));
      initialise(lowering, literal, expression.initializer);
      return literal;
    }
    case 'string':
      return at(stringObject(lowering, expression));
    default:
      return at(lowerAggregate(lowering, expression));
  }
}

export function volatileAccess(span: Span): Refusal {
  return new Refusal('synchronisation', span, `uses the volatile \`${span.text}\``);
}

export function addressOf(lowering: Lowering, expression: Expression): Polynomial {
  const location = locate(lowering, expression);
  if (location.kind === 'memory') return location.address;
  throw new Refusal(
    'unsupported-construct',
    expression.span,
    `takes the address of \`${expression.span.text}\``,
  );
}

export function readScalar(lowering: Lowering, location: Location): Value {
  const type = scalarOf(location.type, location.span);
  switch (location.kind) {
    case 'variable':
      return read(location.variable);
    case 'value':
      return location.value;
    case 'bits':
      return readBits(location.address, location.bits, type, location.span);
    case 'function':
      return functionAddress(lowering, location.function);
    case 'memory': {
      const place = placeAt(location.address, type, location.span);
      return location.type.kind === 'pointer' ? loadPointer(lowering, place) : load(place);
    }
  }
}

/** A variable of its own marks the loaded value as an address. */
function loadPointer(lowering: Lowering, place: Place): Value {
  const pointer = lowering.workspace.newPointer(nameOfPointer(place.span?.text ?? ''));
  lowering.workspace.loadedPointers.add(pointer);
  lowering.emit(assign(pointer, load(place)));
  return read(pointer);
}

/** `grid[i]` is a `grid_row`, and `node->next` is a `next`. */
function nameOfPointer(text: string): string {
  const [, name, subscripts] = /(\w+)\s*((?:\[[^\]]*\]\s*)*)$/.exec(text.slice(-80)) ?? [];
  return name && !/^\d/.test(name) ? `${name}${subscripts ? '_row' : ''}` : 'row';
}

export function writeScalar(lowering: Lowering, location: Location, value: Value): void {
  const { span } = location;
  if (location.kind === 'variable') lowering.emit(assign(location.variable, value));
  else if (location.kind === 'memory')
    lowering.emit(store(placeAt(location.address, value.type, span), value));
  else if (location.kind === 'bits')
    writeBits(lowering, location.address, location.bits, value, span);
  else
    throw new Refusal(
      'unsupported-construct',
      span,
      `assigns \`${span.text}\`, which must not change here`,
    );
}

/** Evaluates an expression of any type into a location. */
export function evaluateInto(lowering: Lowering, location: Location, expression: Expression): void {
  const { type, span } = location;
  if (location.kind === 'memory' && type.kind === 'complex') {
    writeComplex(lowering, location.address, lowerComplex(lowering, expression), span);
  } else if (location.kind === 'memory' && type.kind === 'record') {
    copyRuns(lowering, location.address, addressOf(lowering, expression), runsOf(type, span), span);
  } else {
    writeScalar(lowering, location, lowerScalar(lowering, expression));
  }
}

/** Emits `visit` for each scalar of the runs, with its offset. */
export function forEachCell(
  lowering: Lowering,
  runs: readonly Run[],
  visit: (offset: Polynomial, run: Run) => void,
): void {
  for (const run of runs) {
    const at = (position: Polynomial): void =>
      visit(position.times(bytesOf(run.type)).plus(run.offset), run);
    if (run.count <= LONGEST_UNROLLED) {
      for (let position = 0; position < run.count; position++) at(poly(position));
    } else {
      const counter = newVariable('cell', 'long');
      lowering.emit(
        forEach(
          counter,
          0,
          run.count,
          lowering.body(() => at(poly(counter))),
        ),
      );
    }
  }
}

export function copyRuns(
  lowering: Lowering,
  to: Polynomial,
  from: Polynomial,
  runs: readonly Run[],
  span: Span,
): void {
  forEachCell(lowering, runs, (offset, { type, isPointer }) => {
    const source = placeAt(from.plus(offset), type, span);
    const value = isPointer ? loadPointer(lowering, source) : load(source);
    lowering.emit(store(placeAt(to.plus(offset), type, span), value));
  });
}

export function clearRuns(
  lowering: Lowering,
  address: Polynomial,
  runs: readonly Run[],
  span: Span,
): void {
  forEachCell(lowering, runs, (offset, { type }) =>
    lowering.emit(store(placeAt(address.plus(offset), type, span), constant(type, 0))),
  );
}

export function initialise(lowering: Lowering, location: Location, initializer: Initializer): void {
  const { type, span } = location;
  const [first] = initializer;
  if (location.kind !== 'memory') {
    if (first) evaluateInto(lowering, location, first.value);
    else writeScalar(lowering, location, constant(scalarOf(type, span), 0));
    return;
  }
  const given = new Set(
    initializer.flatMap((entry) =>
      entry.bits ? [] : cellKeys(runsOf(entry.type, span, entry.offset)),
    ),
  );
  const missing = runsOf(type, span).filter(
    (run) => run.count > given.size || !cellKeys([run]).every((key) => given.has(key)),
  );
  clearRuns(lowering, location.address, missing, span);
  for (const { offset, bits, type: entryType, value } of initializer) {
    const part = { address: location.address.plus(offset), type: entryType, span: value.span };
    evaluateInto(
      lowering,
      bits ? { kind: 'bits', bits, ...part } : { kind: 'memory', ...part },
      value,
    );
  }
}

function cellKeys(runs: readonly Run[]): string[] {
  return runs.flatMap(({ offset, type, count }) =>
    Array.from({ length: count }, (_, at) => `${type}@${offset + at * bytesOf(type)}`),
  );
}

export function bytesOfType(lowering: Lowering, type: CType, span: Span): Polynomial {
  const size = sizeOf(type);
  if (size !== undefined) return poly(size);
  if (type.kind !== 'array' || type.length === undefined) throw unsupportedType(type, span);
  const element = bytesOfType(lowering, type.element, span);
  if (typeof type.length === 'number') return element.times(type.length);
  const known = lowering.lengths.get(type.length) ?? lowering.outside.length(type.length);
  // What is left is the length in a cast, which is evaluated where it stands.
  return element.times(known ?? lowering.polynomial(lowerScalar(lowering, type.length.expression)));
}

export function newObject(lowering: Lowering, name: string, type: CType, span: Span): Polynomial {
  return newBytes(lowering, name, bytesOfType(lowering, type, span), span);
}

export function newBytes(
  lowering: Lowering,
  name: string,
  bytes: Polynomial,
  span: Span,
): Polynomial {
  const { workspace } = lowering;
  const address = workspace.addPrivateRoot(name, bytes);
  const memory = workspace.roots.get(address);
  if (memory && !workspace.isInvariant(bytes.variables)) {
    // Normalisation keeps this offset true, and its greatest value becomes the size.
    const record = { kind: 'temporary', name, bytes } as const;
    workspace.sizeRecords.set(record, memory);
    lowering.emit(
      store({ memory: record, offset: bytes, type: 'char', span }, constant('char', 0)),
    );
  }
  return poly(address);
}

/** Fresh storage for one iteration or one call: a variable if that will do. */
export function newStorage(
  lowering: Lowering,
  name: string,
  type: CType,
  span: Span,
  isAddressed = false,
): Binding {
  const scalar = scalarFor(type);
  if (!scalar || isAddressed)
    return { kind: 'memory', address: newObject(lowering, name, type, span) };
  const variable =
    type.kind === 'pointer' ? lowering.workspace.newPointer(name) : newVariable(name, scalar);
  return { kind: 'variable', variable };
}

/** Gives a C variable fresh storage, from here on. */
export function declare(lowering: Lowering, variable: CVariable): Location {
  const { name, type, span } = variable;
  const binding = newStorage(
    lowering,
    name,
    type,
    span,
    lowering.frame.mentions.addressed.has(variable),
  );
  lowering.bindings.set(variable, binding);
  return { ...binding, type, span };
}

function stringObject(
  lowering: Lowering,
  { type, span, units }: Expression & { kind: 'string' },
): Polynomial {
  const address = newObject(lowering, 'text', type, span);
  const unit = scalarOf(type.kind === 'array' ? type.element : type, span);
  for (const [at, code] of units.entries()) {
    lowering.emit(
      store(placeAt(address.plus(at * bytesOf(unit)), unit, span), constant(unit, code)),
    );
  }
  return address;
}

export function pointerValue(address: Polynomial): Value {
  return index(address, 'long');
}
