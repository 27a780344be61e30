// What calls of the C and OpenMP libraries do to the program's memory. Any other may do anything,
// which includes calling back, jumping away and synchronising with another thread.
import type { Expression, ExpressionOf } from '../frontend/tree.js';
import { isArithmetic } from '../frontend/types.js';

export type Extent =
  /** The product of these arguments, in bytes. */
  | readonly number[]
  /** One object of the type that the argument points to. */
  | 'pointee'
  /** Up to a zero byte. */
  | 'string';

export interface ArgumentUse {
  readonly argument: number;
  readonly mode: 'read' | 'write' | 'overwrite';
  readonly extent: Extent;
}

export type LibraryCall =
  | { readonly kind: 'uses'; readonly uses: readonly ArgumentUse[]; readonly timed: boolean }
  | { readonly kind: 'allocate' }
  | { readonly kind: 'free' }
  /** Runs exit handlers or jumps away, and does not come back. */
  | { readonly kind: 'leave' };

const SCALAR_ONLY = new RegExp(
  '^(?:c?(?:a?(?:sin|cos|tan)h?|exp(?:2|10|m1)?|log(?:2|10|1p|b)?|sqrt|pow|abs|arg|real|imag|proj)[fl]?' +
    '|(?:cbrt|fabs|erfc?|[lt]gamma|floor|ceil|trunc|l{0,2}round|l{0,2}rint|nearbyint|atan2|hypot|fmod|conj)[fl]?' +
    '|(?:remainder|fmin|fmax|fdim|fma|copysign|nextafter|ldexp|scalbl?n|ilogb|[jy][01n]|signbit)[fl]?' +
    '|l{1,2}abs|l{0,2}div|(?:clz|ctz|popcount|parity|ffs)l{0,2}|bswap\\d+|complex|expect|unreachable|trap' +
    '|(?:__)?(?:fpclassify|is(?:nan|inf|inf_sign|finite|normal|unordered|less|greater)\\w*)' +
    '|s?rand|s?random|[dlms]rand48|clock|u?sleep|abort|putchar|omp_get_\\w+|omp_in_parallel|omp_set_num_threads)$',
);

const READS_CLOCK = /^(?:omp_get_wtime|clock|clock_gettime|gettimeofday|time|timespec_get)$/;

const read = (argument: number, extent: Extent): ArgumentUse => ({
  argument,
  mode: 'read',
  extent,
});
const write = (argument: number, extent: Extent): ArgumentUse => ({
  argument,
  mode: 'write',
  extent,
});
const overwrite = (argument: number, extent: Extent): ArgumentUse => ({
  argument,
  mode: 'overwrite',
  extent,
});

const USES: readonly (readonly [RegExp, readonly ArgumentUse[]])[] = [
  [/^mem(?:cpy|move)$/, [read(1, [2]), overwrite(0, [2])]],
  [/^memset$/, [overwrite(0, [2])]],
  [/^memcmp$/, [read(0, [2]), read(1, [2])]],
  [/^(?:strlen|ato(?:i|l|ll|f)|puts)$/, [read(0, 'string')]],
  [/^strn?cmp$/, [read(0, 'string'), read(1, 'string')]],
  [/^(?:frexp|modf)[fl]?$|^clock_gettime$/, [write(1, 'pointee')]],
  [/^sincos[fl]?$/, [write(1, 'pointee'), write(2, 'pointee')]],
  [/^(?:time|timespec_get|rand_r|gettimeofday)$/, [write(0, 'pointee')]],
  [/^(?:add|sub|mul)_overflow$/, [write(2, 'pointee')]],
  [/^(?:__assert_fail|__assert_rtn|prefetch)$/, []],
];

/** These hold only while no stream keeps its bytes in the program's own memory. */
const STREAM_USES: readonly (readonly [RegExp, readonly ArgumentUse[]])[] = [
  [/^(?:fflush|fputc|putc)$/, []],
  [/^fputs$/, [read(0, 'string')]],
  [/^fwrite$/, [read(0, [1, 2])]],
  [/^fread$/, [write(0, [1, 2])]],
];
export const OPENS_MEMORY_STREAM =
  /^(?:fmemopen|open_w?memstream|fopencookie|funopen|setv?buf(?:fer)?)$/;

/** The position of each function's format. Fortified builds call the `_chk` forms. */
const FORMATS = new Map([
  ['printf', 0],
  ['fprintf', 1],
  ['__printf_chk', 1],
  ['__fprintf_chk', 2],
  ['snprintf', 2],
]);

function literalText(expression: Expression | undefined): string | undefined {
  if (expression?.kind === 'convert' || expression?.kind === 'decay')
    return literalText(expression.operand);
  return expression?.kind === 'string'
    ? Buffer.from(expression.units).toString('latin1')
    : undefined;
}

function formatUses(
  name: string,
  values: readonly Expression[],
  position: number,
): ArgumentUse[] | undefined {
  const format = literalText(values[position]);
  if (format === undefined || /%[^a-zA-Z%]*[hljzt]*n/.test(format)) return undefined;
  const strings = values.flatMap(({ type }, argument) =>
    argument > position && type.kind === 'pointer' ? read(argument, 'string') : [],
  );
  return name === 'snprintf' ? [...strings, write(0, [1])] : strings;
}

export function libraryCall(
  call: ExpressionOf<'call'>,
  plainStreams: boolean,
): LibraryCall | undefined {
  if (call.callee.kind !== 'function' || !call.callee.function.system) return undefined;
  const name = call.callee.function.name.replace(/^__builtin_/, '');
  if (/^(?:malloc|calloc|aligned_alloc)$/.test(name)) return { kind: 'allocate' };
  if (name === 'free') return { kind: 'free' };
  if (/^(?:exit|quick_exit|_?longjmp|siglongjmp|pthread_exit)$/.test(name))
    return { kind: 'leave' };
  const format = plainStreams ? FORMATS.get(name) : undefined;
  const scalar = SCALAR_ONLY.test(name) && call.arguments.every(({ type }) => isArithmetic(type));
  const uses =
    format !== undefined
      ? formatUses(name, call.arguments, format)
      : scalar
        ? []
        : [...USES, ...(plainStreams ? STREAM_USES : [])].find(([names]) => names.test(name))?.[1];
  return uses && { kind: 'uses', uses, timed: READS_CLOCK.test(name) };
}
