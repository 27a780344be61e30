// What calls of the C and OpenMP libraries do to the program's memory. Any other may do anything,
// which includes calling back, jumping away and synchronising with another thread.
import type { Expression, ExpressionOf } from '../../frontend/tree/tree.js';
import { isArithmetic } from '../../frontend/tree/types.js';
import { pointerConversions, type PointerConversion } from './formats.js';

export type Extent =
  /** The product of these arguments, in bytes. */
  | readonly number[]
  /** At most so many bytes. */
  | number
  /** One object of the type that the argument points to. */
  | 'pointee'
  /** Up to a zero byte. */
  | 'string'
  | 'unbounded';

export interface ArgumentUse {
  readonly argument: number;
  readonly mode: 'read' | 'write' | 'overwrite';
  readonly extent: Extent;
}

/** The argument that holds a call's `FILE *`, or else standard output. */
export type StreamUse = number | 'standard';

interface Uses {
  readonly uses: readonly ArgumentUse[];
  /** Where a stream keeps its bytes is known only at run time. */
  readonly stream?: StreamUse;
}

export type LibraryCall =
  | ({ readonly kind: 'uses'; readonly timed: boolean } & Uses)
  | { readonly kind: 'allocate' }
  | { readonly kind: 'free' }
  /** Runs exit handlers or jumps away, and does not come back. */
  | { readonly kind: 'leave' };

const SCALAR_ONLY = new RegExp(
  '^(?:c?(?:a?(?:sin|cos|tan)h?|exp(?:2|10|m1)?|log(?:2|10|1p|b)?|sqrt|pow)[fl]?' +
    '|(?:cabs|carg|creal|cimag|cproj|conj)[fl]?' +
    '|(?:cbrt|fabs|erfc?|[lt]gamma|floor|ceil|trunc|l{0,2}round|l{0,2}rint|nearbyint|atan2|hypot|fmod)[fl]?' +
    '|(?:remainder|fmin|fmax|fdim|fma|copysign|nextafter|ldexp|scalbl?n|ilogb|[jy][01n]|signbit)[fl]?' +
    '|l{0,2}abs|l{0,2}div|ffsl{0,2}' +
    '|(?:__)?(?:fpclassify|is(?:nan|inf|inf_sign|finite|normal|unordered|less|greater)\\w*)' +
    '|s?rand|s?random|[dlms]rand48|clock|u?sleep|abort|omp_get_\\w+|omp_in_parallel|omp_set_num_threads)$',
);
const SCALAR_BUILTIN =
  /^__builtin_(?:(?:clz|ctz|popcount|parity)l{0,2}|bswap\d+|complex|expect|unreachable|trap)$/;

const READS_CLOCK = /^(?:omp_get_wtime|clock|clock_gettime|gettimeofday|time|timespec_get)$/;

/** Once a unit names the first, the second may reach memory of the program's that it is not given. */
const HIDDEN_STATE: readonly (readonly [RegExp, RegExp])[] = [
  [/^signgam$/, /^lgamma[fl]?$/],
  [/^(?:init|set)state$/, /^s?rand(?:om)?$/],
  [/^register_printf_/, /printf/],
];

const accessing =
  (mode: ArgumentUse['mode']) =>
  (argument: number, extent: Extent): ArgumentUse => ({ argument, mode, extent });
const [read, write, overwrite] = [accessing('read'), accessing('write'), accessing('overwrite')];

const TIMEZONE_BYTES = 8;
const WIDEST_COUNT_BYTES = 8;

const USES: readonly (readonly [RegExp, readonly ArgumentUse[], StreamUse?])[] = [
  [/^mem(?:cpy|move)$/, [read(1, [2]), overwrite(0, [2])]],
  [/^memset$/, [overwrite(0, [2])]],
  [/^memcmp$/, [read(0, [2]), read(1, [2])]],
  [/^(?:strlen|ato(?:i|l|ll|f))$/, [read(0, 'string')]],
  [/^strn?cmp$/, [read(0, 'string'), read(1, 'string')]],
  [/^(?:frexp|modf)[fl]?$|^clock_gettime$/, [write(1, 'pointee')]],
  [/^sincos[fl]?$/, [write(1, 'pointee'), write(2, 'pointee')]],
  [/^(?:time|timespec_get|rand_r)$/, [write(0, 'pointee')]],
  [/^gettimeofday$/, [write(0, 'pointee'), write(1, TIMEZONE_BYTES)]],
  [/^__builtin_(?:add|sub|mul)_overflow$/, [write(2, 'pointee')]],
  [/^(?:__assert_fail|__assert_rtn|__builtin_prefetch)$/, []],
  [/^putchar$/, [], 'standard'],
  [/^puts$/, [read(0, 'string')], 'standard'],
  [/^fflush$/, [], 0],
  [/^f?putc$/, [], 1],
  [/^fputs$/, [read(0, 'string')], 1],
  [/^fwrite$/, [read(0, [1, 2])], 3],
  [/^fread$/, [write(0, [1, 2])], 3],
];

/** The position of each function's format, and its other uses. Fortified builds call `_chk` forms. */
const FORMATTING = new Map<string, Uses & { readonly format: number }>([
  ['printf', { format: 0, uses: [], stream: 'standard' }],
  ['fprintf', { format: 1, uses: [], stream: 0 }],
  ['__printf_chk', { format: 1, uses: [], stream: 'standard' }],
  ['__fprintf_chk', { format: 2, uses: [], stream: 0 }],
  ['snprintf', { format: 2, uses: [write(0, [1])] }],
]);

/** Whether checks rely on what a function of this name does, the allocator's apart. */
export function isModelled(name: string): boolean {
  return SCALAR_ONLY.test(name) || FORMATTING.has(name) || USES.some(([names]) => names.test(name));
}

/** The functions that cannot be relied on in a unit that names this function or variable. */
export function unreliableBeside(name: string): RegExp | undefined {
  return HIDDEN_STATE.find(([revealing]) => revealing.test(name))?.[1];
}

function literalText(expression: Expression | undefined): string | undefined {
  if (expression?.kind === 'convert' || expression?.kind === 'decay')
    return literalText(expression.operand);
  return expression?.kind === 'string'
    ? Buffer.from(expression.units).toString('latin1')
    : undefined;
}

/** A precision only shortens what is read, and the runtime finds a string's end without faulting. */
function conversionUse({ argument, use }: PointerConversion, first: number): ArgumentUse {
  if (use === 'count') return write(first + argument, WIDEST_COUNT_BYTES);
  return read(first + argument, use === 'string' ? 'string' : 'unbounded');
}

function usesOf(fullName: string, name: string, values: readonly Expression[]): Uses | undefined {
  const formatting = FORMATTING.get(name);
  if (formatting) {
    const { format, uses } = formatting;
    const text = literalText(values[format]);
    const conversions = text === undefined ? undefined : pointerConversions(text);
    const converted = conversions?.map((conversion) => conversionUse(conversion, format + 1));
    return converted && { ...formatting, uses: [...converted, ...uses] };
  }
  if (SCALAR_ONLY.test(name) || SCALAR_BUILTIN.test(fullName))
    return values.every(({ type }) => isArithmetic(type)) ? { uses: [] } : undefined;
  const [, uses, stream] = USES.find(([names]) => names.test(name) || names.test(fullName)) ?? [];
  return uses && { uses, ...(stream !== undefined && { stream }) };
}

export function libraryCall(call: ExpressionOf<'call'>): LibraryCall | undefined {
  if (call.callee.kind !== 'function' || !call.callee.function.system) return undefined;
  const fullName = call.callee.function.name;
  const name = fullName.replace(/^__builtin_/, '');
  if (/^(?:malloc|calloc|aligned_alloc)$/.test(name)) return { kind: 'allocate' };
  if (name === 'free') return { kind: 'free' };
  if (/^(?:exit|quick_exit|_?longjmp|siglongjmp|pthread_exit)$/.test(name))
    return { kind: 'leave' };
  const uses = usesOf(fullName, name, call.arguments);
  return uses && { kind: 'uses', ...uses, timed: READS_CLOCK.test(name) };
}
