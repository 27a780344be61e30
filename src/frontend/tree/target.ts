// The host compiler's types and floating-point habits, from its predefined macros and its flags.
import { QUADRUPLE, type Format } from './exact.js';
import type { MacroTable } from '../source/macros.js';
import { readSemantics } from './semantics.js';
import type { FloatingType, IntegerName, IntegerType } from './types.js';
import type { Target } from './unit.js';

/** The name of the integer type that these keywords spell, in any order. */
export function integerName(words: readonly string[]): IntegerName {
  const sign = words.includes('unsigned') ? 'unsigned ' : '';
  if (words.includes('_Bool')) return '_Bool';
  if (words.includes('char')) return words.includes('signed') ? 'signed char' : `${sign}char`;
  if (words.includes('short')) return `${sign}short`;
  if (words.includes('__int128')) return `${sign}__int128`;
  const longs = words.filter((word) => word === 'long').length;
  return `${sign}${longs === 0 ? 'int' : longs === 1 ? 'long' : 'long long'}`;
}

/** glibc's differ by processor. Other libraries give the least `int` for both. */
function ilogbAnswers(macros: MacroTable): Target['ilogb'] {
  const greatest = 2 ** 31 - 1;
  const isLeast = (name: string): boolean =>
    macros.find(`__FP_${name}_IS_MIN`, Infinity)?.macro.definition !== '0';
  return {
    ofZero: isLeast('LOGB0') ? -greatest - 1 : -greatest,
    ofNaN: isLeast('LOGBNAN') ? -greatest - 1 : greatest,
  };
}

/** Undefined for POWER's pair of doubles, which rounds in no such way. */
function longDoubleFormat(macros: MacroTable): Format | undefined {
  const precision = Number(macros.predefined('__LDBL_MANT_DIG__'));
  const maxExponent = Number(macros.predefined('__LDBL_MAX_EXP__'));
  return [53, 64, 113].includes(precision) ? { precision, maxExponent } : undefined;
}
/** Each instruction set, and the predefined macros that promise it. */
const VECTOR_FEATURES = [
  ['sse2', 'x86_64__', 'SSE2__'],
  ['avx2', 'x86_64__', 'AVX2__', 'FMA__'],
  ['avx512', 'x86_64__', 'AVX512F__', 'AVX512VL__', 'AVX512BW__', 'AVX512DQ__'],
  ['neon', 'aarch64__', 'ARM_NEON'],
] as const;

function optimisationsOf(
  macros: MacroTable,
  flags: readonly string[],
): Pick<Target, 'vectorises' | 'canForbidFusing'> {
  const last = (pattern: RegExp): string => flags.findLast((flag) => pattern.test(flag)) ?? '';
  const isClang = macros.predefined('__clang__') !== undefined;
  const fuses = last(/^-ffp-(contract|model)=|^-ffast-math$|^-Ofast$/);
  return {
    vectorises: (isClang ? /^-O[2-9f]/ : /^-O[3-9f]/).test(last(/^-O/)),
    canForbidFusing: !isClang || !/fast(-math)?$/.test(fuses),
  };
}

/** Native kernels need `__builtin_convertvector`, and a compiler whose built-ins are GCC's or Clang's. */
function hasVectorExtensions(macros: MacroTable): boolean {
  const version = (name: string): number => Number(macros.predefined(name) ?? 0);
  const isOther = ['__INTEL_COMPILER', '__NVCOMPILER', '__PGI'].some(version);
  return !isOther && (version('__clang_major__') >= 10 || version('__GNUC__') >= 9);
}

export function readTarget(macros: MacroTable, flags: readonly string[]): Target {
  const size = (name: string, usual: number): number =>
    Number(macros.predefined(`__SIZEOF_${name}__`) ?? usual);
  const integer = (
    name: IntegerName,
    bytes: number,
    signed = !name.startsWith('unsigned'),
  ): IntegerType => ({
    kind: 'integer',
    name,
    size: bytes,
    signed,
  });
  const floating = (name: FloatingType['name'], bytes: number): FloatingType => ({
    kind: 'floating',
    name,
    size: bytes,
  });
  const integers: Target['integers'] = {
    _Bool: integer('_Bool', 1, false),
    char: integer('char', 1, macros.predefined('__CHAR_UNSIGNED__') === undefined),
    'signed char': integer('signed char', 1),
    'unsigned char': integer('unsigned char', 1),
    short: integer('short', size('SHORT', 2)),
    'unsigned short': integer('unsigned short', size('SHORT', 2)),
    int: integer('int', size('INT', 4)),
    'unsigned int': integer('unsigned int', size('INT', 4)),
    long: integer('long', size('LONG', 8)),
    'unsigned long': integer('unsigned long', size('LONG', 8)),
    'long long': integer('long long', size('LONG_LONG', 8)),
    'unsigned long long': integer('unsigned long long', size('LONG_LONG', 8)),
    __int128: integer('__int128', 16),
    'unsigned __int128': integer('unsigned __int128', 16),
  };
  const named = (name: string, usual: string): IntegerType =>
    integers[integerName((macros.predefined(`__${name}_TYPE__`) ?? usual).split(' '))];
  return {
    compiler: macros.predefined('__clang__') === undefined ? 'gcc' : 'clang',
    integers,
    floats: {
      _Float16: floating('_Float16', 2),
      float: floating('float', size('FLOAT', 4)),
      double: floating('double', size('DOUBLE', 8)),
      'long double': {
        ...floating('long double', size('LONG_DOUBLE', 16)),
        format: longDoubleFormat(macros),
      },
      _Float128: { ...floating('_Float128', 16), format: QUADRUPLE },
    },
    sizeType: named('SIZE', 'unsigned long'),
    ptrdiffType: named('PTRDIFF', 'long'),
    wcharType: named('WCHAR', 'int'),
    pointerSize: size('POINTER', 8),
    littleEndian: macros.predefined('__BYTE_ORDER__') !== '__ORDER_BIG_ENDIAN__',
    ilogb: ilogbAnswers(macros),
    ...optimisationsOf(macros, flags),
    isC89: Number.parseInt(macros.predefined('__STDC_VERSION__') ?? '0') < 199901,
    vectorFeatures: VECTOR_FEATURES.filter(
      ([, ...needs]) =>
        hasVectorExtensions(macros) &&
        needs.every((each) => macros.predefined(`__${each}`) !== undefined),
    ).map(([name]) => name),
    excessPrecision: /^(?:1|2|-1)$/.test(macros.predefined('__FLT_EVAL_METHOD__') ?? '0'),
    ...readSemantics(macros, flags),
  };
}
