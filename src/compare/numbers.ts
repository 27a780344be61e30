// When two numbers, printed or raw, count as the same.

/** Two numbers agree if they are within any one of these. */
export interface Tolerance {
  readonly absolute?: number | undefined;
  readonly relative?: number | undefined;
  readonly ulps?: number | undefined;
}

export type Precision = 'f32' | 'f64';

/** What rounding in another order does to a long sum in each precision. */
const DEFAULT_RELATIVE = { f32: 1e-4, f64: 1e-9 } as const;

/** The most that the order of a sum is believed to change it, however long it is. */
const WIDEST_RELATIVE = { f32: 0.02, f64: 1e-6 } as const;

/** What printf writes for `%d`, `%f`, `%e`, `%g` and `%a`, unless it is the tail of a word. */
export const PRINTED_NUMBER =
  /((?:[-+]|(?<![\w.]))(?:0x[\da-f]+\.?[\da-f]*p[-+]?\d+|(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|(?:nan|inf(?:inity)?)\b))/i;

const bits = new DataView(new ArrayBuffer(8));

/** The number's place in the order of all those of its precision; both zeros are at 0. */
function rank(value: number, precision: Precision): bigint {
  if (precision === 'f32') bits.setFloat32(0, Math.abs(value));
  else bits.setFloat64(0, Math.abs(value));
  const magnitude = precision === 'f32' ? BigInt(bits.getUint32(0)) : bits.getBigUint64(0);
  return value < 0 ? -magnitude : magnitude;
}

export function valuesAgree(
  a: number,
  b: number,
  precision: Precision,
  tolerance?: Tolerance,
): boolean {
  if (a === b || (Number.isNaN(a) && Number.isNaN(b))) return true;
  if (!Number.isFinite(a) || !Number.isFinite(b)) return false;
  const {
    absolute = 0,
    relative = 0,
    ulps = 0,
  } = tolerance ?? { relative: DEFAULT_RELATIVE[precision] };
  if (Math.abs(a - b) <= Math.max(absolute, relative * Math.max(Math.abs(a), Math.abs(b))))
    return true;
  return ulps > 0 && Math.abs(Number(rank(a, precision) - rank(b, precision))) <= ulps;
}

export function valueOf(text: string): number {
  const sign = text.startsWith('-') ? -1 : 1;
  if (/inf/i.test(text)) return sign * Infinity;
  const [, whole, fraction = '', exponent] = /0x(\w+?)\.?((?<=\.)\w*)?p(.+)/i.exec(text) ?? [];
  if (whole === undefined) return Number(text);
  return sign * (parseInt(whole + fraction, 16) / 16 ** fraction.length) * 2 ** Number(exponent);
}

function lastPlaceOf(text: string): number {
  const [, decimals = '', exponent = '0'] = /^[-+]?\d*\.?(\d*)(?:e(.+))?$/i.exec(text) ?? [];
  return /x/i.test(text) ? 0 : 10 ** (Number(exponent) - decimals.length);
}

/** Whether printing some `float` could give these digits. */
function couldBeFloat(text: string, value: number): boolean {
  const parsingError = Math.abs(value) * Number.EPSILON;
  return Math.abs(Math.fround(value) - value) <= lastPlaceOf(text) / 2 + parsingError;
}

/** How far apart rounding alone could put these printings of one sum. */
export function roundingLimit(texts: readonly string[]): number {
  const precision = texts.every((text) => couldBeFloat(text, valueOf(text))) ? 'f32' : 'f64';
  return WIDEST_RELATIVE[precision] * Math.min(...texts.map((text) => Math.abs(valueOf(text))));
}

export interface NumberRules {
  readonly tolerance: Tolerance | undefined;
  /** Values that all but agree may have been rounded to neighbouring last digits. */
  readonly lastDigitMayDiffer?: boolean;
}

export function printedAgree(
  a: string,
  b: string,
  { tolerance, lastDigitMayDiffer }: NumberRules,
): boolean {
  if (a === b) return true;
  if (/^[-+]?\d+$/.test(a) && /^[-+]?\d+$/.test(b)) {
    // Counts and checksums are exact, beyond 2^53 too, unless the user allows a distance.
    const { absolute = 0, relative = 0 } = tolerance ?? {};
    const distance = Math.abs(Number(BigInt(a) - BigInt(b)));
    return (
      distance <= Math.max(absolute, relative * Math.max(Math.abs(Number(a)), Math.abs(Number(b))))
    );
  }
  const [x, y] = [valueOf(a), valueOf(b)];
  const lastPlace = Math.min(lastPlaceOf(a), lastPlaceOf(b));
  if (lastDigitMayDiffer && Math.abs(x - y) < 1.5 * lastPlace) return true;
  return valuesAgree(x, y, couldBeFloat(a, x) && couldBeFloat(b, y) ? 'f32' : 'f64', tolerance);
}
