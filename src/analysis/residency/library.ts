// What calls of libraries do to the program's memory. Any other may do anything, which includes
// calling back, jumping away and synchronising with another thread.
import type { Expression, ExpressionOf } from '../../frontend/tree/tree.js';
import { isArithmetic, type CType } from '../../frontend/tree/types.js';
import { literalText, pointerConversions, type PointerConversion } from './formats.js';
import { messagePassingUses } from './mpi.js';
import { overwrite, read, release, write, type ArgumentUse, type Uses } from './uses.js';

export type LibraryCall =
  | ({ readonly kind: 'uses'; readonly timed: boolean } & Uses)
  | { readonly kind: 'free' }
  /** Runs exit handlers or jumps away, and does not come back. */
  | { readonly kind: 'leave' };

const SCALAR_ONLY = new RegExp(
  '^(?:c?(?:a?(?:sin|cos|tan)h?|exp(?:2|10|m1)?|log(?:2|10|1p|b)?|sqrt|pow)[fl]?' +
    '|(?:cabs|carg|creal|cimag|cproj|conj)[fl]?' +
    '|(?:cbrt|fabs|erfc?|[lt]gamma|floor|ceil|trunc|l{0,2}round|l{0,2}rint|nearbyint|atan2|hypot|fmod)[fl]?' +
    '|(?:remainder|fmin|fmax|fdim|fma|copysign|nextafter|ldexp|scalbl?n|ilogb|[jy][01n]|signbit)[fl]?' +
    '|l{0,2}abs|l{0,2}div|ffsl{0,2}|difftime|hton[sl]|ntoh[sl]' +
    '|(?:__)?(?:fpclassify|is(?:nan|inf|inf_sign|finite|normal|unordered|less|greater)\\w*)' +
    '|is(?:alnum|alpha|blank|cntrl|x?digit|graph|lower|print|punct|space|upper)|to(?:lower|upper)' +
    '|getp?pid|getpagesize|sysconf|isatty|sched_(?:yield|getcpu)|strerror' +
    '|s?rand|s?random|[dlms]rand48|clock|u?sleep|abort|omp_get_\\w+|omp_in_parallel|omp_set_num_threads)$',
);
const SCALAR_BUILTIN =
  /^__builtin_(?:(?:clz|ctz|popcount|parity)l{0,2}|bswap\d+|complex|expect|unreachable|trap|huge_val[fl]?|inf[fl]?)$/;

const READS_CLOCK =
  /^(?:omp_get_wtime|MPI_Wtime|clock|clock_gettime|gettimeofday|times?|timespec_get|getrusage)$/;

/** Once a unit names the first, the second may reach memory of the program's that it is not given. */
const HIDDEN_STATE: readonly (readonly [RegExp, RegExp])[] = [
  [/^signgam$/, /^lgamma[fl]?$/],
  [/^(?:init|set)state$/, /^s?rand(?:om)?$/],
  [/^register_printf_/, /printf/],
  [/^putenv$/, /^getenv$/],
];

const TIMEZONE_BYTES = 8;
const WIDEST_COUNT_BYTES = 8;

const text = (argument: number): ArgumentUse => read(argument, 'string');
const only = (...uses: ArgumentUse[]): Uses => ({ uses });
const onStream = (stream: Uses['stream'] & {}, ...uses: ArgumentUse[]): Uses => ({ uses, stream });
const allocating = (...uses: ArgumentUse[]): Uses => ({ uses, allocates: true });

const USES: readonly (readonly [RegExp, Uses])[] = [
  [/^mem(?:cpy|move)$/, only(read(1, [2]), overwrite(0, [2]))],
  [/^memset$/, only(overwrite(0, [2]))],
  [/^bzero$/, only(overwrite(0, [1]))],
  [/^memcmp$/, only(read(0, [2]), read(1, [2]))],
  [/^memchr$/, only(read(0, [2]))],
  [/^(?:strn?len|strr?chr|ato(?:i|l|ll|f)|getenv|access|nanf?)$/, only(text(0))],
  [/^str(?:n?(?:case)?cmp|str|c?spn|pbrk)$/, only(text(0), text(1))],
  [/^st[rp]cpy$/, only(text(1), write(0, { stringAt: 1 }))],
  [/^strncpy$/, only(text(1), write(0, [2]))],
  [/^strn?cat$/, only(text(1), write(0, 'unbounded'))],
  [/^strto(?:u?ll?|f|l?d)$/, { ...only(text(0), write(1, 'pointee')), keeps: true }],
  [/^qsort$/, { ...only(write(0, [1, 2])), comparator: 3, keeps: true }],

  [/^(?:malloc|calloc|aligned_alloc|memalign|valloc)$/, allocating()],
  [/^strn?dup$/, allocating(text(0))],
  [/^realloc$/, allocating(release(0, 'unbounded'))],
  [/^posix_memalign$/, allocating(write(0, 'pointee'))],

  [/^(?:frexp|modf)[fl]?$|^(?:clock_get(?:time|res)|getrusage)$/, only(write(1, 'pointee'))],
  [/^sincos[fl]?$/, only(write(1, 'pointee'), write(2, 'pointee'))],
  [/^(?:times?|timespec_get|rand_r)$/, only(write(0, 'pointee'))],
  [/^[ejn]rand48$/, only(write(0, 6))],
  [/^gettimeofday$/, only(write(0, 'pointee'), write(1, TIMEZONE_BYTES))],
  [/^(?:nanosleep|(?:local|gm)time_r)$/, only(read(0, 'pointee'), write(1, 'pointee'))],
  [/^gethostname$/, only(write(0, [1]))],
  [/^__builtin_(?:add|sub|mul)_overflow$/, only(write(2, 'pointee'))],
  [/^(?:__assert_fail|__assert_rtn|__builtin_(?:prefetch|va_start|va_end))$/, only()],

  [/^(?:put|get)char$/, onStream('standard')],
  [/^(?:puts|perror)$/, onStream('standard', text(0))],
  [/^(?:fflush|fclose|f?getc|fseeko?|ftello?|rewind|feof|ferror|clearerr|fileno)$/, onStream(0)],
  [/^(?:f?putc|ungetc)$/, onStream(1)],
  [/^fputs$/, onStream(1, text(0))],
  [/^fgets$/, onStream(2, write(0, [1]))],
  [/^fwrite$/, onStream(3, read(0, [1, 2]))],
  [/^fread$/, onStream(3, write(0, [1, 2]))],
  [/^(?:fopen|rename)$/, only(text(0), text(1))],
  [/^(?:remove|unlink|mkdir)$/, only(text(0))],
  [/^open$/, only(text(0))],
  [/^stat$/, only(text(0), write(1, 'pointee'))],
  [/^fstat$/, only(write(1, 'pointee'))],
  [/^p?read$/, only(write(1, [2]))],
  [/^p?write$/, { ...only(read(1, [2])), descriptor: 0 }],
  [/^(?:close|lseek|fsync)$/, { ...only(), descriptor: 0 }],
];

type Formatted = Uses & { readonly format: number };

/** The position of each function's format, and its other uses. Fortified builds call `_chk` forms. */
const PRINTING = new Map<string, Formatted>([
  ['printf', { format: 0, ...onStream('standard') }],
  ['fprintf', { format: 1, ...onStream(0) }],
  ['__printf_chk', { format: 1, ...onStream('standard') }],
  ['__fprintf_chk', { format: 2, ...onStream(0) }],
  ['sprintf', { format: 1, ...only(write(0, 'unbounded')) }],
  ['snprintf', { format: 2, ...only(write(0, [1])) }],
]);
const SCANNING = new Map<string, Formatted>([
  ['scanf', { format: 0, ...onStream('standard') }],
  ['fscanf', { format: 1, ...onStream(0) }],
  ['sscanf', { format: 1, ...only(text(0)) }],
]);

/** Whether checks rely on what a function of this name does, the allocator's apart. */
export function isModelled(name: string): boolean {
  const isListed = USES.some(([names, { allocates }]) => !allocates && names.test(name));
  const formats = PRINTING.has(name.replace(/^v/, '')) || SCANNING.has(name);
  return SCALAR_ONLY.test(name) || formats || isListed;
}

/** The functions that cannot be relied on in a unit that names this function or variable. */
export function unreliableBeside(name: string): RegExp | undefined {
  return HIDDEN_STATE.find(([revealing]) => revealing.test(name))?.[1];
}

function pointersFrom(first: number, values: readonly Expression[]): [number, CType][] {
  return values.flatMap(({ type }, at) =>
    at >= first && type.kind === 'pointer' ? [[at, type.target]] : [],
  );
}

/** Whatever a format that holds no `%n` and no `%ls` may do with the arguments from `first` on. */
export function printedStrings(first: number, values: readonly Expression[]): ArgumentUse[] {
  return pointersFrom(first, values).map(([at]) => text(at));
}

/** A precision only shortens what is read, and the runtime finds a string's end without faulting. */
function conversionUse({ argument, use }: PointerConversion, first: number): ArgumentUse {
  if (use === 'count') return write(first + argument, WIDEST_COUNT_BYTES);
  return read(first + argument, use === 'string' ? 'string' : 'unbounded');
}

function printingUses({ format, ...rest }: Formatted, values: readonly Expression[]): Uses {
  const literal = literalText(values[format]);
  const conversions = literal === undefined ? undefined : pointerConversions(literal);
  const converted = conversions?.map((conversion) => conversionUse(conversion, format + 1));
  return converted
    ? { ...rest, uses: [...converted, ...rest.uses] }
    : { ...rest, uses: [...printedStrings(format + 1, values), ...rest.uses], format };
}

function scanningUses({ format, ...rest }: Formatted, values: readonly Expression[]): Uses {
  const literal = literalText(values[format]);
  const isPlain = literal !== undefined && !/%[\d$]*(?:m|l[sc[]|[SC])/.test(literal);
  const stores = pointersFrom(format + 1, values).map(([at, target]) => {
    const isScalar = isArithmetic(target) && 'size' in target && target.size > 1;
    return write(at, isPlain && isScalar ? 'pointee' : 'unbounded');
  });
  return { ...rest, uses: [text(format), ...stores, ...rest.uses], allocates: !isPlain };
}

function systemUses(
  fullName: string,
  name: string,
  values: readonly Expression[],
): Uses | undefined {
  const [printing, scanning] = [PRINTING.get(name), SCANNING.get(name)];
  const listed = name.startsWith('v') ? PRINTING.get(name.slice(1)) : undefined;
  if (printing) return printingUses(printing, values);
  if (scanning) return scanningUses(scanning, values);
  if (listed) return { ...listed, list: listed.format + 1 };
  if (SCALAR_ONLY.test(name) || SCALAR_BUILTIN.test(fullName))
    return values.every(({ type }) => isArithmetic(type)) ? only() : undefined;
  return USES.find(([names]) => names.test(name) || names.test(fullName))?.[1];
}

/** By the user's word, it touches only the objects that its arguments point into. */
function promisedUses({ arguments: values }: ExpressionOf<'call'>): Uses | undefined {
  const pointers = pointersFrom(0, values);
  if (pointers.some(([, target]) => target.kind === 'function')) return undefined;
  const uses = pointers.map(([at, target]) => (target.const ? read : write)(at, 'object'));
  return { uses, keeps: true };
}

/** For a function that the unit does not define. `promised` names those that touch only their arguments. */
export function libraryCall(
  call: ExpressionOf<'call'>,
  promised: (name: string) => boolean,
): LibraryCall | undefined {
  if (call.callee.kind !== 'function') return undefined;
  const { name: fullName, system, attributes } = call.callee.function;
  const name = fullName.replace(/^__(?:builtin|isoc\d\d)_/, '');
  if (system && name === 'free') return { kind: 'free' };
  if (system && /^(?:exit|quick_exit|_?longjmp|siglongjmp|pthread_exit)$/.test(name))
    return { kind: 'leave' };
  const uses =
    (system ? systemUses(fullName, name, call.arguments) : undefined) ??
    messagePassingUses(name, call.arguments) ??
    (attributes.has('const') ? { uses: [], keeps: true } : undefined) ??
    (promised(name) ? promisedUses(call) : undefined);
  return uses && { kind: 'uses', ...uses, timed: READS_CLOCK.test(name) };
}
