// <ctype.h> as it is in the "C" locale and in most that use UTF-8. The host checks its own.
// glibc's macros read tables: `isdigit(c)` is `(*__ctype_b_loc())[c] & _ISdigit`, and gives that bit.

import { constantValue } from '../../frontend/tree/constant.js';
import type { Expression } from '../../frontend/tree/tree.js';
import {
  and,
  assign,
  binary,
  compare,
  constant,
  convert,
  or,
  read,
  select,
} from '../../ir/build.js';
import type { Value } from '../../ir/value.js';
import { calleeName, withoutConversions, type Call } from '../../openmp/mentions.js';
import { newVariable } from '../../symbolic/variable.js';
import type { Lowering } from '../c/context.js';
import { lowerScalar } from '../c/expressions.js';
import { scalarOf } from '../c/representation.js';
import { requireOfHost } from './host-library.js';
import { onlySignOf } from './signs.js';

/** Each class's bit in glibc's table, and the first and last character of each of its ranges. */
const CLASSES = [
  { name: 'isupper', bit: 0x100, ranges: 'AZ' },
  { name: 'islower', bit: 0x200, ranges: 'az' },
  { name: 'isalpha', bit: 0x400, ranges: 'AZaz' },
  { name: 'isdigit', bit: 0x800, ranges: '09' },
  { name: 'isxdigit', bit: 0x1000, ranges: '09AFaf' },
  { name: 'isspace', bit: 0x2000, ranges: '\t\r  ' },
  { name: 'isprint', bit: 0x4000, ranges: ' ~' },
  { name: 'isgraph', bit: 0x8000, ranges: '!~' },
  { name: 'isblank', bit: 0x1, ranges: '\t\t  ' },
  { name: 'iscntrl', bit: 0x2, ranges: '\x00\x1f\x7f\x7f' },
  { name: 'ispunct', bit: 0x4, ranges: '!/:@[`{~' },
  { name: 'isalnum', bit: 0x8, ranges: '09AZaz' },
];

const CASES = new Map([
  ['toupper', { ranges: 'az', shift: -32 }],
  ['tolower', { ranges: 'AZ', shift: 32 }],
]);

export const CHARACTER_FUNCTIONS = [...CLASSES.map(({ name }) => name), ...CASES.keys()];

const int = (value: number): Value => constant('int', value);

function isBetween(c: Value, low: number, high: number): Value {
  return and(compare('>=', c, int(low)), compare('<=', c, int(high)));
}

function isIn(c: Value, ranges: string): Value {
  const pairs = ranges.match(/../gs) ?? [];
  return or(...pairs.map((pair) => isBetween(c, pair.charCodeAt(0), pair.charCodeAt(1))));
}

function character(lowering: Lowering, operand: Expression): Value {
  requireOfHost(lowering, 'CHARACTERS');
  return lowering.save(convert('int', lowerScalar(lowering, operand)), 'c');
}

/** glibc makes a negative `char` unsigned, unless it equals EOF. */
function changeCase(lowering: Lowering, name: string, operand: Expression): Value | undefined {
  const change = CASES.get(name);
  if (!change) return undefined;
  const c = character(lowering, operand);
  const otherwise = select(isBetween(c, -128, -2), int(256), int(0));
  return binary('+', c, select(isIn(c, change.ranges), int(change.shift), otherwise));
}

export function lowerCharacterCall(
  lowering: Lowering,
  name: string,
  { arguments: [operand], span }: Call,
): Value | undefined {
  const tested = CLASSES.find((each) => each.name === name);
  if (!operand || !tested) return operand && changeCase(lowering, name, operand);
  const result = newVariable(name, 'int');
  lowering.emit(assign(result, convert('int', isIn(character(lowering, operand), tested.ranges))));
  onlySignOf(lowering, result, name, span);
  return read(result);
}

/** The name and the subscript in `(*__ctype_NAME_loc())[subscript]`. */
function tableLookup(expression: Expression): { table: string; subscript: Expression } | undefined {
  if (expression.kind !== 'dereference' || expression.pointer.kind !== 'offset') return undefined;
  const { pointer, index } = expression.pointer;
  const located = pointer.kind === 'dereference' ? calleeName(pointer.pointer) : undefined;
  const [, table] = /^__ctype_(\w+)_loc$/.exec(located ?? '') ?? [];
  return table ? { table, subscript: index } : undefined;
}

/** Undefined unless one of glibc's macros expands to the expression. */
export function lowerCharacterMacro(lowering: Lowering, expression: Expression): Value | undefined {
  const direct = tableLookup(expression);
  if (direct) return changeCase(lowering, direct.table, direct.subscript);
  if (expression.kind !== 'binary' || expression.operator !== '&') return undefined;
  const masked = tableLookup(withoutConversions(expression.left));
  if (masked?.table !== 'b') return undefined;
  const tested = CLASSES.find(({ bit }) => BigInt(bit) === constantValue(expression.right));
  if (!tested) return undefined;
  const isMember = isIn(character(lowering, masked.subscript), tested.ranges);
  const type = scalarOf(expression.type, expression.span);
  return select(isMember, constant(type, tested.bit), constant(type, 0));
}
