// Calls to the C library and to compiler built-ins.

import type { Expression, ExpressionOf, FunctionDeclaration } from '../../frontend/tree/tree.js';
import { call, constant, convert, negate, store } from '../../ir/build.js';
import type { Value } from '../../ir/value.js';
import { ATOMIC_BUILTINS, lowerAtomicBuiltin } from './atomic-builtins.js';
import { CHARACTER_FUNCTIONS, lowerCharacterCall } from './characters.js';
import { definedFunctionNames, lowerDefinedCall } from './defined-functions.js';
import { lowerPrint, PRINTING_FUNCTIONS } from './printing.js';
import { COMPLEX_FUNCTIONS } from './complex-library.js';
import { lowerComplex, saved, type Complex } from '../c/complex.js';
import { TEAM_QUERIES, type LibraryResult, type Lowering } from '../c/context.js';
import { lowerEffect, lowerScalar } from '../c/expressions.js';
import {
  binaryExponent,
  classify,
  FLOATING_CONSTANTS,
  FLOATING_FUNCTIONS,
  fractionalPart,
  INTEGER_FUNCTIONS,
  integerLogarithm,
} from './math-library.js';
import { lowerAllocation, lowerMemoryCall, MEMORY_FUNCTIONS } from './memory-library.js';
import { placeAt } from '../c/objects.js';
import { scalarOf } from '../c/representation.js';

/** What a call that returns nothing gives. */
const NOTHING = constant('int', 0);

/** What kernels can call. A `float` version is not listed beside its `double` one. */
export function libraryFunctionNames(): string[] {
  const tables = [FLOATING_FUNCTIONS, INTEGER_FUNCTIONS, COMPLEX_FUNCTIONS, MEMORY_FUNCTIONS];
  return [
    ...tables.flatMap((table) => [...table.keys()]),
    ...['ilogb', 'frexp', 'modf', 'sincos', 'fpclassify'],
    ...['malloc', 'calloc', 'aligned_alloc', 'alloca', 'free'],
    ...definedFunctionNames(),
    ...CHARACTER_FUNCTIONS,
    ...PRINTING_FUNCTIONS,
    ...ATOMIC_BUILTINS,
    ...TEAM_QUERIES,
  ];
}

/** The call's result, before conversion to its type; undefined if the function is not known. */
export function lowerLibraryCall(
  lowering: Lowering,
  { name: spelt, system }: FunctionDeclaration,
  site: ExpressionOf<'call'>,
  isUsed: boolean,
): LibraryResult | undefined {
  const name = spelt.replace(/^__builtin_/, '').replace(/^__(\w+)_chk$/, '$1');
  const known = lowerKnownCall(lowering, name, site);
  // Programs have functions of their own with names such as `div`, perhaps in a file not seen here.
  if (known || !system) return known;
  if (lowerPrint(lowering, spelt.replace(/^__builtin_/, ''), site, isUsed)) return NOTHING;
  return lowerCharacterCall(lowering, name, site) ?? lowerDefinedCall(lowering, name, site);
}

/** Those that compilers know without a header. */
function lowerKnownCall(
  lowering: Lowering,
  name: string,
  site: ExpressionOf<'call'>,
): Value | Complex | undefined {
  const heapCall = lowering.heapCalls.get(site);
  if (heapCall)
    return heapCall === 'free' ? NOTHING : lowerAllocation(lowering, heapCall, site.span);
  const stem = name.replace(/f$/, '');
  const [first, second, third] = site.arguments;
  const operands = (): Value[] => site.arguments.map((each) => reusable(lowering, each));
  const special = FLOATING_CONSTANTS.get(name) ?? FLOATING_CONSTANTS.get(stem);
  if (special !== undefined) return constant(scalarOf(site.type, site.span), special);
  if (!first) return lowerAtomicBuiltin(lowering, name, site);

  const pure =
    INTEGER_FUNCTIONS.get(name) ?? FLOATING_FUNCTIONS.get(name) ?? FLOATING_FUNCTIONS.get(stem);
  if (pure) {
    const [x = NOTHING, y = x, z = x] = operands();
    return pure(x, y, z);
  }
  const complex = COMPLEX_FUNCTIONS.get(name) ?? COMPLEX_FUNCTIONS.get(stem);
  if (complex) {
    const z = saved(lowering, lowerComplex(lowering, first));
    return complex(lowering, z, second ? saved(lowering, lowerComplex(lowering, second)) : z);
  }
  if (MEMORY_FUNCTIONS.has(name) && second && third)
    return lowerMemoryCall(lowering, name, [first, second, third], site.span);

  const deliver = (pointer: Expression | undefined, value: Value): void => {
    if (!pointer) return;
    const address = lowering.address(lowerScalar(lowering, pointer));
    lowering.emit(store(placeAt(address, value.type, pointer.span), value));
  };
  switch (['modf', 'prefetch'].includes(name) ? name : stem) {
    case 'ilogb':
      return integerLogarithm(reusable(lowering, first), lowering.outside.target.ilogb);
    case 'frexp': {
      const x = reusable(lowering, first);
      const exponent = lowering.save(binaryExponent(x), 'exponent');
      deliver(second, exponent);
      return call('ldexp', x.type, x, negate(exponent));
    }
    case 'modf': {
      const x = lowering.save(lowerScalar(lowering, first), 'x');
      deliver(second, call('trunc', x.type, x));
      return fractionalPart(x);
    }
    case 'sincos': {
      const x = lowering.save(lowerScalar(lowering, first), 'angle');
      deliver(second, call('sin', x.type, x));
      deliver(third, call('cos', x.type, x));
      return NOTHING;
    }
    case 'fpclassify': {
      const values = operands();
      return classify(values[5] ?? NOTHING, values, 'int');
    }
    case 'expect':
    case 'expect_with_probability':
    case 'assume_aligned':
      return lowerScalar(lowering, first);
    case 'prefetch':
      lowerEffect(lowering, first);
      return NOTHING;
    case 'assume':
      return NOTHING;
    default:
      return lowerAtomicBuiltin(lowering, name, site);
  }
}

/** Plain reads and loads stay in place, so that `m = fmax(m, x)` still looks like an update. */
function reusable(lowering: Lowering, operand: Expression): Value {
  const value = lowerScalar(lowering, operand);
  const bare = value.kind === 'convert' ? value.operand : value;
  return ['read', 'load', 'constant'].includes(bare.kind)
    ? convert(value.type, bare)
    : lowering.save(value, 'x');
}
