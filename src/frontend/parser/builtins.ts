// The types and functions that GCC and Clang know without a declaration.
import { constantValue } from '../tree/constant.js';
import { commonType, converted, pointerTo, unqualified, VOID } from './conversions.js';
import { declareFunction } from './declarations.js';
import { unparsed } from './operators.js';
import type { Parser } from './parser.js';
import type { Span } from '../source/span.js';
import type { Expression, FunctionDeclaration } from '../tree/tree.js';
import type { ComplexType, CType, FloatingType, FunctionType } from '../tree/types.js';
import type { Target } from '../tree/unit.js';

export function builtinTypes({ integers, floats }: Target): Map<string, CType> {
  const opaque = ['__builtin_va_list', '__builtin_ms_va_list', '__fp16', '__bf16', '__ibm128'];
  return new Map<string, CType>([
    ['__int128_t', integers.__int128],
    ['__uint128_t', integers['unsigned __int128']],
    ['_Float16', floats._Float16],
    ['_Float32', floats.float],
    ['_Float64', floats.double],
    ['_Float32x', floats.double],
    ['_Float64x', floats['long double']],
    ['__float80', floats['long double']],
    ['_Float128', floats._Float128],
    ['__float128', floats._Float128],
    ...opaque.map((description) => [description, { kind: 'opaque', description }] as const),
  ]);
}

const REAL_FUNCTIONS: readonly (readonly [arity: number, names: RegExp])[] = [
  [0, /^(inf|huge_val)([fl]?)$/],
  [
    1,
    /^(a?(?:sin|cos|tan)h?|exp(?:2|10|m1)?|log(?:2|10|1p|b)?|sqrt|cbrt|fabs|erfc?|[lt]gamma)([fl]?)$/,
  ],
  [1, /^(floor|ceil|trunc|round|rint|nearbyint)([fl]?)$/],
  [2, /^(pow|atan2|hypot|fmod|remainder|fmin|fmax|fdim|copysign|nextafter)([fl]?)$/],
  [3, /^(fma)([fl]?)$/],
];
/** These take any floating type as it is. */
const CLASSIFIERS =
  /^(?:fpclassify|signbit[fl]?|is(?:nan[fl]?|inf(?:[fl]|_sign)?|finite|normal|unordered|(?:less|greater)(?:equal)?|lessgreater))$/;

function floatingBySuffix(suffix: string | undefined, { floats }: Target): FloatingType {
  return suffix === 'f' ? floats.float : suffix === 'l' ? floats['long double'] : floats.double;
}

function signature(result: CType, parameters?: CType[]): FunctionType {
  return { kind: 'function', result, parameters, variadic: false };
}

/** The type of `__builtin_<name>`, which an undeclared library function has too. */
export function builtinSignature(name: string, target: Target): FunctionType | undefined {
  const { integers, sizeType } = target;
  for (const [arity, names] of REAL_FUNCTIONS) {
    const match = names.exec(name);
    const type = floatingBySuffix(match?.[2], target);
    if (match) return signature(type, new Array<CType>(arity).fill(type));
  }
  const [, count, longs] = /^(clz|ctz|popcount|parity|ffs|clrsb)(l{0,2})$/.exec(name) ?? [];
  if (count) {
    const rank = longs === '' ? 'int' : longs === 'l' ? 'long' : 'long long';
    const signed = count === 'ffs' || count === 'clrsb';
    return signature(integers.int, [integers[signed ? rank : (`unsigned ${rank}` as const)]]);
  }
  if (CLASSIFIERS.test(name)) return signature(integers.int);
  if (/^(?:add|sub|mul)_overflow$/.test(name)) return signature(integers._Bool);
  if (/^(?:unreachable|trap|abort|prefetch|assume|va_start|va_end|va_copy)$/.test(name))
    return signature(VOID);
  const pointer = pointerTo(VOID, target);
  const same = (type: CType): FunctionType => signature(type, [type]);
  return new Map([
    ['abs', same(integers.int)],
    ['labs', same(integers.long)],
    ['llabs', same(integers['long long'])],
    ['bswap16', same(integers['unsigned short'])],
    ['bswap32', same(integers['unsigned int'])],
    ['bswap64', same(integers[integers.long.size === 8 ? 'unsigned long' : 'unsigned long long'])],
    ['alloca', signature(pointer, [sizeType])],
    ['malloc', signature(pointer, [sizeType])],
    ['calloc', signature(pointer, [sizeType, sizeType])],
    ['memcpy', signature(pointer, [pointer, pointer, sizeType])],
    ['memmove', signature(pointer, [pointer, pointer, sizeType])],
    ['memset', signature(pointer, [pointer, integers.int, sizeType])],
  ]).get(name);
}

/** Declares a built-in function on its first use. One that is not known gives an opaque value. */
export function builtinFunction(
  parser: Parser,
  name: string,
  span: Span,
): FunctionDeclaration | undefined {
  const [, family, stem = ''] = /^__(builtin|atomic|sync|c11_atomic)_(.*)/.exec(name) ?? [];
  if (!family) return undefined;
  const library = family === 'builtin' ? parser.unit.file.find(stem) : undefined;
  const type =
    builtinSignature(stem, parser.target) ??
    (library?.kind === 'function' && library.system ? library.type : undefined) ??
    signature({ kind: 'opaque', description: `the result of ${name}` });
  const attributes = new Set(/^(?:unreachable|trap|abort|exit)$/.test(stem) ? ['noreturn'] : []);
  return declareFunction(parser, { name, type, span, attributes, system: true });
}

/** The type in which <tgmath.h> works on these arguments: integers count as `double`. */
export function genericType(
  values: readonly Expression[],
  target: Target,
): FloatingType | ComplexType {
  const operands = values.map((value) =>
    value.type.kind === 'integer' ? converted(value, target.floats.double, target) : value,
  );
  const [first] = operands;
  const type =
    first &&
    operands.reduce(
      (left, right) => converted(left, commonType(left, right, target), target),
      first,
    ).type;
  if (type?.kind === 'complex') return { kind: 'complex', element: type.element };
  return target.floats[type?.kind === 'floating' ? type.name : 'double'];
}

/** Captures the operation as its first group if the old value is returned, and else as its second. */
export const FETCH_BUILTINS =
  /^__(?:sync|atomic|c11_atomic)_(?:fetch_(?:and_)?([a-z]+)|([a-z]+)_(?:and_)?fetch)$/;

/** The type of an atomic built-in that loads, stores or swaps an object. */
function exchangeResult(
  name: string,
  object: CType | undefined,
  target: Target,
): CType | undefined {
  if (/^__(sync_bool_compare_and_swap|(c11_)?atomic_compare_exchange\w*)$/.test(name))
    return target.integers._Bool;
  if (/^__(atomic_(load|exchange|store|store_n)|c11_atomic_store)$/.test(name)) return VOID;
  const givesOld =
    /^__(sync_(val_compare_and_swap|lock_test_and_set)|atomic_(load|exchange)_n|c11_atomic_(load|exchange))$/;
  return object && givesOld.test(name) ? unqualified(object) : undefined;
}

/** A call that folds, or that is typed by its arguments; undefined for any other. */
export function builtinCall(
  { target }: Parser,
  callee: Expression,
  values: readonly Expression[],
  span: Span,
): Expression | undefined {
  if (callee.kind !== 'function') return undefined;
  const object = values[0]?.type.kind === 'pointer' ? values[0].type.target : undefined;
  if (object?.kind === 'integer' && FETCH_BUILTINS.test(callee.function.name))
    return { kind: 'call', callee, arguments: values, type: target.integers[object.name], span };
  const exchanged = exchangeResult(callee.function.name, object, target);
  if (exchanged) return { kind: 'call', callee, arguments: values, type: exchanged, span };
  if (!callee.function.name.startsWith('__builtin_')) return undefined;
  const name = callee.function.name.slice('__builtin_'.length);
  const [first, ...rest] = values;
  const [, special, suffix] = /^(inf|huge_val|nan)([fl]?)$/.exec(name) ?? [];
  if (special) {
    if (first && !(first.kind === 'string' && first.units.length === 1)) {
      return unparsed('a NaN with a payload', span);
    }
    const value = special === 'nan' ? NaN : Infinity;
    return { kind: 'floating', value, type: floatingBySuffix(suffix, target), span };
  }
  const call = (type: CType): Expression => ({
    kind: 'call',
    callee,
    arguments: values,
    type,
    span,
  });
  if (CLASSIFIERS.test(name)) return call(target.integers.int);
  if (name === 'complex' && first?.type.kind === 'floating') {
    return call({ kind: 'complex', element: target.floats[first.type.name] });
  }
  const hinted = name.startsWith('expect')
    ? target.integers.long
    : name === 'assume_aligned' && pointerTo(VOID, target);
  if (!first || !hinted) return undefined;
  const foldable = rest.every((value) => constantValue(value) !== undefined);
  return foldable ? { ...converted(first, hinted, target), span } : call(hinted);
}
