// What the conversions of a `printf` format do with their arguments, by C23 and POSIX.
import type { Expression } from '../../frontend/tree/tree.js';

/** What a conversion does through a pointer. Numbers and `%p` do nothing. */
export interface PointerConversion {
  /** Counted from 0, after the format. */
  readonly argument: number;
  readonly use: 'string' | 'wide string' | 'count';
}

const CONVERSION =
  /%(?:(?<position>\d+)\$)?[-+ #0'I]*(?<width>\*(?:\d+\$)?|\d*)(?:\.(?<precision>\*(?:\d+\$)?|\d*))?(?<length>hh|ll|wf?\d+|[hlLqjzZt])?(?<letter>[^]?)/g;
const TAKES_NO_ARGUMENT = /^[%m]$/;
const TAKES_A_VALUE = /^[diouxXbBeEfFgGaAcCp]$/;

/** Undefined if the format has a conversion that is not standard. */
export function pointerConversions(format: string): PointerConversion[] | undefined {
  const found: PointerConversion[] = [];
  const [text = ''] = format.split('\0');
  let next = 0;
  for (const { groups = {} } of text.matchAll(CONVERSION)) {
    const { position, width, precision, length, letter = '' } = groups;
    next += Number(width === '*') + Number(precision === '*');
    if (TAKES_NO_ARGUMENT.test(letter)) continue;
    const argument = position ? Number(position) - 1 : next++;
    if (letter === 'n') found.push({ argument, use: 'count' });
    else if (letter === 's' && !length) found.push({ argument, use: 'string' });
    else if (letter === 's' || letter === 'S') found.push({ argument, use: 'wide string' });
    else if (!TAKES_A_VALUE.test(letter)) return undefined;
  }
  return found;
}

export function literalText(expression: Expression | undefined): string | undefined {
  if (expression?.kind === 'convert' || expression?.kind === 'decay')
    return literalText(expression.operand);
  return expression?.kind === 'string'
    ? Buffer.from(expression.units).toString('latin1')
    : undefined;
}

/** Whether it is a literal whose conversions read only numbers and narrow strings. */
export function isPlainFormat(expression: Expression): boolean {
  const text = literalText(expression);
  return (
    text !== undefined && pointerConversions(text)?.every(({ use }) => use === 'string') === true
  );
}
