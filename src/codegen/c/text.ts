// Small pieces of C text.

import type { Scalar } from '../../symbolic/variable.js';

/** For each scalar type: its name in C, and the suffix of its names in vocabulary.h. */
const TYPES: Readonly<Record<Scalar, readonly [string, string]>> = {
  bool: ['int', 'i32'],
  char: ['signed char', 'i8'],
  uchar: ['unsigned char', 'u8'],
  short: ['short', 'i16'],
  ushort: ['unsigned short', 'u16'],
  int: ['int', 'i32'],
  uint: ['unsigned', 'u32'],
  long: ['long long', 'i64'],
  ulong: ['unsigned long long', 'u64'],
  float: ['float', 'f32'],
  double: ['double', 'f64'],
};

export const cTypeOf = (type: Scalar): string => TYPES[type][0];

/** A type that may alias anything, at any alignment. */
export const looseTypeOf = (type: Scalar): string => `omp2cl_${TYPES[type][1]}`;

export const typeTagOf = (type: Scalar): string => looseTypeOf(type).toUpperCase();

/** A literal of plain ASCII, whatever the text, with no trigraph. */
export function stringLiteral(text: string, encoding: BufferEncoding = 'utf8'): string {
  // Most are lines of kernels, which need no escape.
  if (!/[^ !#->@-[\]-~]/.test(text)) return `"${text}"`;
  const escaped = Buffer.from(text, encoding)
    .toString('latin1')
    .replace(/["\\]|(?<=\?)\?/g, '\\$&')
    .replace(/[^ -~]/g, (byte) => `\\${byte.charCodeAt(0).toString(8).padStart(3, '0')}`);
  return `"${escaped}"`;
}

export function indented(lines: readonly string[]): string[] {
  return lines.map((line) => (line.startsWith('#') || !line ? line : `  ${line}`));
}

export function braced(head: string, body: readonly string[], tail = ''): string[] {
  return [`${head} {`.trimStart(), ...indented(body), `}${tail}`];
}

/** A constant array as an expression, or a null pointer if it would be empty. */
export function arrayLiteral(type: string, items: readonly (string | number)[]): string {
  return items.length > 0 ? `(const ${type}[]){${items.join(', ')}}` : '0';
}
