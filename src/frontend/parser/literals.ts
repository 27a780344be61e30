// Numbers, characters and strings (C17 6.4.4 and 6.4.5).
import { wrapInteger } from '../tree/constant.js';
import { DOUBLE, fraction as exactFraction, rounded, SINGLE, toNumber } from '../tree/exact.js';
import { decodeUtf8 } from '../source/lexer.js';
import { integer } from './operators.js';
import { Unparsable, type Parser } from './parser.js';
import { isEnabled } from '../tree/semantics.js';
import type { Span } from '../source/span.js';
import type { Expression } from '../tree/tree.js';
import type { FloatingType, IntegerType } from '../tree/types.js';
import type { Target } from '../tree/unit.js';

const INTEGER = /^(0x[\da-f]+|0b[01]+|\d+)(u?l{0,2}|l{1,2}u)$/;
const DECIMAL = /^(\d*)\.?(\d*)(?:e([+-]?\d+))?(.*)$/;
const HEXADECIMAL = /^0x([\da-f]*)\.?([\da-f]*)p([+-]?\d+)(.*)$/;
const FLOATING_SUFFIXES = new Map<string, FloatingType['name']>([
  ['', 'double'],
  ['f', 'float'],
  ['l', 'long double'],
  ['q', '_Float128'],
  ['f16', '_Float16'],
  ['f32', 'float'],
  ['f64', 'double'],
  ['f32x', 'double'],
  ['f64x', 'long double'],
  ['f128', '_Float128'],
]);

function integerLiteral(digits: string, suffix: string, span: Span, target: Target): Expression {
  // Nearly every literal is such an `int`.
  if (suffix === '' && /^(0|[1-9]\d{0,3})$/.test(digits))
    return integer(BigInt(digits), target.integers.int, span);
  if (/^0\d*[89]/.test(digits)) throw new Unparsable(`the number \`${digits}\``);
  const value = BigInt(/^0\d/.test(digits) ? `0o${digits}` : digits);
  const unsigned = suffix.includes('u');
  const ranks = (['int', 'long', 'long long'] as const).slice(suffix.length - Number(unsigned));
  const type = ranks
    .flatMap((name) => [target.integers[name], target.integers[`unsigned ${name}`]])
    .filter(({ signed }) => (signed ? !unsigned : unsigned || digits.startsWith('0')))
    .find((candidate) => wrapInteger(value, candidate) === value);
  if (!type) throw new Unparsable(`the number \`${digits}\`, which is too large for its type`);
  return integer(value, type, span);
}

function floatingLiteral(text: string, span: Span, parser: Parser): Expression {
  const hexadecimal = HEXADECIMAL.exec(text);
  const [, whole = '', fraction = '', power = '0', suffix = ''] =
    hexadecimal ?? DECIMAL.exec(text) ?? [];
  let name = FLOATING_SUFFIXES.get(suffix.replace(/[ij]/, ''));
  if (!name || Math.abs(Number(power)) > 20000) throw new Unparsable(`the number \`${text}\``);
  // Clang accepts this flag and ignores it.
  const isGcc = parser.target.compiler === 'gcc';
  if (suffix === '' && isGcc && isEnabled(parser.unit.flags, 'single-precision-constant'))
    name = 'float';
  const digits = BigInt(`${hexadecimal ? '0x' : ''}0${whole}${fraction}`);
  const exponent = Number(power) - (hexadecimal ? 4 : 1) * fraction.length;
  const scale = (hexadecimal ? 2n : 10n) ** BigInt(Math.abs(exponent));
  const [top, bottom] = exponent < 0 ? [digits, scale] : [digits * scale, 1n];
  const exact = exactFraction(top, bottom);
  // Rounding to double first could round a float twice.
  const value = toNumber(exact, name === 'float' ? SINGLE : DOUBLE);
  const type = parser.target.floats[name];
  return /[ij]/.test(suffix)
    ? { kind: 'imaginary', value, type: { kind: 'complex', element: type }, span }
    : {
        kind: 'floating',
        value,
        ...(type.format && { exact: rounded(exact, type.format) }),
        type,
        span,
      };
}

export function parseNumber(parser: Parser): Expression {
  const text = parser.next().text.toLowerCase().replaceAll("'", '');
  const span = parser.spanFrom(parser.index - 1);
  const [, digits, suffix = ''] = INTEGER.exec(text) ?? [];
  if (digits !== undefined) return integerLiteral(digits, suffix, span, parser.target);
  if (!/[.ep]/.test(text)) throw new Unparsable(`the number \`${text}\``);
  return floatingLiteral(text, span, parser);
}

const ESCAPES: Readonly<Record<string, number>> = {
  a: 7,
  b: 8,
  t: 9,
  n: 10,
  v: 11,
  f: 12,
  r: 13,
  e: 27,
  E: 27,
};
const PIECES = /\\(?:[0-7]{1,3}|x[\da-fA-F]+|u[\da-fA-F]{4}|U[\da-fA-F]{8}|.)|[^\\]+/gs;

function encode(text: string, { size }: IntegerType): number[] {
  if (size === 1) return [...Buffer.from(text)];
  return (size === 2 ? text.split('') : [...text]).map((unit) => unit.codePointAt(0) ?? 0);
}

function codeUnits(literal: string, type: IntegerType): number[] {
  const pieces = literal.slice(literal.search(/["']/) + 1, -1).match(PIECES) ?? [];
  return pieces.flatMap((piece) => {
    if (!piece.startsWith('\\')) {
      return type.size === 1 ? [...Buffer.from(piece, 'latin1')] : encode(decodeUtf8(piece), type);
    }
    const [letter, code] = [piece.charAt(1), parseInt(piece.slice(2), 16)];
    if (/[0-7]/.test(letter)) return parseInt(piece.slice(1), 8);
    if (letter === 'x') return code || 0;
    if (/u/i.test(letter) && code <= 0x10ffff) return encode(String.fromCodePoint(code), type);
    return ESCAPES[letter] ?? letter.charCodeAt(0);
  });
}

function unitType(literal: string, target: Target): IntegerType {
  if (literal.startsWith('L')) return target.wcharType;
  if (literal.startsWith('U')) return target.integers['unsigned int'];
  return target.integers[/^u["']/.test(literal) ? 'unsigned short' : 'char'];
}

export function parseCharacter(parser: Parser): Expression {
  const { text } = parser.next();
  const span = parser.spanFrom(parser.index - 1);
  const type = unitType(text, parser.target);
  const units = codeUnits(text, type).map(BigInt);
  if (type.size > 1) return integer(wrapInteger(units.at(-1) ?? 0n, type), type, span);
  const { int } = parser.target.integers;
  const value = units.reduce((sum, unit) => (sum << 8n) | (unit & 255n), 0n);
  return integer(wrapInteger(value, units.length === 1 ? type : int), int, span);
}

export function stringOf(literals: readonly string[], span: Span, target: Target): Expression {
  const element = unitType(literals.find((text) => !text.startsWith('"')) ?? '', target);
  const units = [...literals.flatMap((text) => codeUnits(text, element)), 0];
  return { kind: 'string', units, type: { kind: 'array', element, length: units.length }, span };
}

export function parseString(parser: Parser): Expression {
  const first = parser.index;
  const literals: string[] = [];
  while (parser.peek().kind === 'string') literals.push(parser.next().text);
  return stringOf(literals, parser.spanFrom(first), parser.target);
}
