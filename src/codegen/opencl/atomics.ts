// Atomic updates: one built-in call where OpenCL 1.2 has it, and otherwise a compare-and-swap loop.

import { asIndex, constant, index } from '../../ir/build.js';
import type { Atomic, Body } from '../../ir/statement.js';
import { visitBody } from '../../ir/traverse.js';
import { accessesOf, readsOf, variablesOf, writesOf } from '../../ir/uses.js';
import type { Value } from '../../ir/value.js';
import { bytesOf, isInteger, type IntegerScalar, type Variable } from '../../symbolic/variable.js';
import { cast } from '../c/code.js';
import { addressSpace, type ValuePrinter } from './values.js';

/** The `old` variables that need no declaration: a built-in call updates, and nothing reads them. */
export function unusedOldValues(body: Body): Set<Variable> {
  const atomics = accessesOf(body).filter((access) => access.kind === 'atomic');
  const unused = new Set(atomics.map(({ old }) => old));
  if (unused.size === 0) return unused;
  visitBody(body, (statement) => {
    const isCall = statement.kind === 'atomic' && isOneCall(statement);
    for (const variable of [...readsOf(statement), ...writesOf(statement)]) {
      if (!isCall || variable !== statement.old) unused.delete(variable);
    }
  });
  return unused;
}

function isOneCall(atomic: Atomic): boolean {
  const isShared = addressSpace(atomic.memory) !== 'private';
  return isShared && bytesOf(atomic.type) >= 4 && nativeUpdate(atomic) !== undefined;
}

/** `old` must be declared already, unless it is unused. */
export function printAtomic(atomic: Atomic, printer: ValuePrinter): string[] {
  const old = printer.variableNames.get(atomic.old);
  if (addressSpace(atomic.memory) === 'private') {
    const element = printer.element(atomic).text;
    return [`${old} = ${element};`, `${element} = ${printer.assigned(atomic.value).text};`];
  }
  const bytes = bytesOf(atomic.type);
  if (bytes === 8) printer.program.needsAtomics64 = true;
  if (bytes < 4) return printer.names.scoped(() => swapWithinWord(atomic, printer));
  const native = nativeUpdate(atomic);
  if (!native) return printer.names.scoped(() => swapLoop(atomic, printer));
  const cell = cellOf(atomic, native.type, printer);
  const operand = printer.value(native.operand);
  const bits =
    native.operand.type === native.type ? operand.text : `as_${native.type}(${operand.text})`;
  const call = `${bytes === 8 ? 'atom' : 'atomic'}_${native.name}(${cell}, ${bits})`;
  if (old === undefined) return [`${call};`];
  return [`${old} = ${native.type === atomic.type ? call : `as_${atomic.type}(${call})`};`];
}

interface NativeUpdate {
  readonly name: string;
  readonly operand: Value;
  /** The integer type of the cell. */
  readonly type: IntegerScalar;
}

const OPERATIONS: Readonly<Record<string, string>> = {
  '+': 'add',
  '-': 'sub',
  '&': 'and',
  '|': 'or',
  '^': 'xor',
};

function nativeUpdate({ old, value, type: stored }: Atomic): NativeUpdate | undefined {
  const type = isInteger(stored) ? stored : bytesOf(stored) === 8 ? 'ulong' : 'uint';
  const isOld = (operand: Value): boolean => operand.kind === 'read' && operand.variable === old;
  const isFree = (operand: Value): boolean => !variablesOf(operand).has(old);
  if (isFree(value)) return { name: 'xchg', operand: value, type };
  if (isOld(value)) return { name: 'add', operand: constant(type, 0), type };
  if (!isInteger(stored)) return undefined;

  const exact = asIndex(value);
  const wrapped = exact?.atom?.kind === 'wrap' && exact.atom.type === type ? exact.atom : undefined;
  const linear = (wrapped?.operand ?? exact)?.linearIn(old);
  if (linear?.slope.constant === 1n) {
    return { name: 'add', operand: index(linear.rest.wrap(type), type), type };
  }
  const [name, left, right] = operationOf(value) ?? [];
  // The others on 64 bits need a further extension.
  if (!name || !left || !right || (bytesOf(type) === 8 && name !== 'add' && name !== 'sub')) {
    return undefined;
  }
  if (isOld(left) && isFree(right)) return { name, operand: right, type };
  return name !== 'sub' && isOld(right) && isFree(left) ? { name, operand: left, type } : undefined;
}

function operationOf(value: Value): readonly [string | undefined, Value?, Value?] | undefined {
  if (value.kind === 'binary') return [OPERATIONS[value.operator], value.left, value.right];
  const isExtreme = value.kind === 'call' && (value.name === 'min' || value.name === 'max');
  return isExtreme ? [value.name, value.operands[0], value.operands[1]] : undefined;
}

function cellOf(atomic: Atomic, type: IntegerScalar, printer: ValuePrinter): string {
  return cast(`volatile ${addressSpace(atomic.memory)} ${type} *`, printer.pointer(atomic)).text;
}

/** Even the first reading is atomic: a plain load would race with the other work-items. */
function swapLoop(atomic: Atomic, printer: ValuePrinter): string[] {
  const [word, family] =
    bytesOf(atomic.type) === 8 ? (['ulong', 'atom'] as const) : (['uint', 'atomic'] as const);
  const [cell, seen, expected] = ['cell', 'seen', 'expected'].map((n) => printer.names.fresh(n));
  const updated = `as_${word}(${printer.exactly(atomic.value).text})`;
  return [
    '{',
    `  volatile ${addressSpace(atomic.memory)} ${word} *${cell} = ${cellOf(atomic, word, printer)};`,
    `  ${word} ${seen} = ${family}_add(${cell}, (${word})0), ${expected};`,
    '  do {',
    `    ${expected} = ${seen};`,
    `    ${printer.variable(atomic.old).text} = as_${printer.typeName(atomic.type)}(${seen});`,
    `    ${seen} = ${family}_cmpxchg(${cell}, ${expected}, ${updated});`,
    `  } while (${seen} != ${expected});`,
    '}',
  ];
}

/** A byte or a short is swapped as part of the aligned word around it. */
function swapWithinWord(atomic: Atomic, printer: ValuePrinter): string[] {
  const wanted = ['bytes', 'skew', 'cell', 'word', 'seen', 'expected'];
  const [bytes, skew, cell, word, seen, expected] = wanted.map((name) => printer.names.fresh(name));
  const [space, size] = [addressSpace(atomic.memory), bytesOf(atomic.type)];
  const part = `${word}.parts[${size === 1 ? skew : `${skew} / ${size}`}]`;
  return [
    '{',
    `  ${space} char *${bytes} = ${cast(`${space} char *`, printer.pointer(atomic)).text};`,
    `  int ${skew} = (size_t)${bytes} % 4;`,
    `  volatile ${space} uint *${cell} = (volatile ${space} uint *)(${bytes} - ${skew});`,
    `  union { uint whole; ${atomic.type} parts[${4 / size}]; } ${word};`,
    `  uint ${seen} = atomic_add(${cell}, 0U), ${expected};`,
    '  do {',
    `    ${word}.whole = ${expected} = ${seen};`,
    `    ${printer.variable(atomic.old).text} = ${part};`,
    `    ${part} = ${printer.assigned(atomic.value).text};`,
    `    ${seen} = atomic_cmpxchg(${cell}, ${expected}, ${word}.whole);`,
    `  } while (${seen} != ${expected});`,
    '}',
  ];
}
