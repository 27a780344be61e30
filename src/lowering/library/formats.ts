// Takes a `printf` format apart, and pairs its conversions with the arguments of a call.

import type { Expression } from '../../frontend/tree/tree.js';
import type { CType } from '../../frontend/tree/types.js';
import { withoutConversions } from '../../openmp/mentions.js';

/** What is recorded for one argument. */
export type Printed =
  | { readonly kind: 'number'; readonly argument: Expression }
  /** The precision `*` is the number before it. */
  | { readonly kind: 'string'; readonly argument: Expression; readonly precision?: number | '*' };

export interface Message {
  /** One character for each byte. */
  readonly format: string;
  readonly items: readonly Printed[];
}

/** src/runtime/launch/print_log.c reads the same conversions. */
const CONVERSION =
  /%[-+ #0']{0,6}(?<width>\*|\d{0,9})(?:\.(?<precision>\*|\d{0,9}))?(?<length>hh|ll|[hljzt])?(?<letter>[^]?)/g;

/** The bytes of a string literal, or of a constant that one initialises. */
export function literalText(expression: Expression): string | undefined {
  const bare = withoutConversions(expression);
  if (bare.kind === 'decay') return literalText(bare.operand);
  if (bare.kind === 'variable') {
    const { type, initializer } = bare.variable;
    const value = type.kind === 'pointer' && type.const ? initializer?.[0]?.value : undefined;
    return value && literalText(value);
  }
  if (bare.kind !== 'string') return undefined;
  const units = bare.units.slice(0, bare.units.indexOf(0));
  return units.map((unit) => String.fromCharCode(unit & 255)).join('');
}

/** Gives the text of the first conversion that cannot be recorded, if there is one. */
export function messageOf(given: string, operands: readonly Expression[]): Message | string {
  const remaining = [...operands];
  const items: Printed[] = [];
  const take = (fits: (type: CType) => boolean): Expression | undefined =>
    remaining[0] && fits(remaining[0].type) ? remaining.shift() : undefined;
  const takeNumber = (kind: 'integer' | 'floating', ...sizes: number[]): boolean => {
    const argument = take((type) => type.kind === kind && sizes.includes(type.size));
    if (argument) items.push({ kind: 'number', argument });
    return argument !== undefined;
  };
  /** The conversion as it is to be printed. */
  const translate = (text: string, parts: Partial<Record<string, string>>): string | undefined => {
    const { width, precision, length = '', letter = '' } = parts;
    if (text === '%%') return text;
    if (![width, precision].every((each) => each !== '*' || takeNumber('integer', 4))) return;
    const sizes = /^h*$/.test(length) ? [4, 8] : [8];
    if (/[diouxX]/.test(letter) || (letter === 'c' && !length))
      return takeNumber('integer', ...sizes) ? text : undefined;
    if (/[aAeEfFgG]/.test(letter) && /^l?$/.test(length))
      return takeNumber('floating', 8) ? text : undefined;
    const argument = letter === 's' && !length && take(({ kind }) => kind === 'pointer');
    if (!argument) return undefined;
    const literal = text === '%s' ? literalText(argument) : undefined;
    if (literal !== undefined) return literal.replaceAll('%', '%%');
    const limit =
      precision === undefined
        ? {}
        : { precision: precision === '*' ? ('*' as const) : Number(precision) };
    items.push({ kind: 'string', argument, ...limit });
    return text;
  };
  let [format, end] = ['', 0];
  for (const { 0: text, groups = {}, index } of given.matchAll(CONVERSION)) {
    const printed = translate(text, groups);
    if (printed === undefined) return text;
    format += given.slice(end, index) + printed;
    end = index + text.length;
  }
  // Arguments that no conversion takes are still evaluated.
  items.push(...remaining.map((argument) => ({ kind: 'number' as const, argument })));
  return { format: format + given.slice(end), items };
}
