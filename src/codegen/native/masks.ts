// Making masks, testing them, and choosing lanes by them.

import type { Relation } from '../../ir/value.js';
import { bytesOf, integerScalar, isFloating, isUnsigned } from '../../symbolic/variable.js';
import type { Scalar } from '../../symbolic/variable.js';
import { invoke, primary, type Code } from '../c/code.js';
import { suffixOf, type Registers } from './registers.js';

/** A name, and AVX-512's predicates for floats and for integers. Only `!=` holds of a NaN. */
const RELATIONS: Readonly<Record<Relation, readonly [string, number, number]>> = {
  '==': ['equal', 0x00, 0],
  '<': ['less', 0x11, 1],
  '<=': ['at_most', 0x12, 2],
  '!=': ['unequal', 0x04, 4],
  '>=': ['at_least', 0x1d, 5],
  '>': ['greater', 0x1e, 6],
};

export function isRelation(operation: unknown): operation is Relation {
  return typeof operation === 'string' && operation in RELATIONS;
}

export function compared(
  registers: Registers,
  relation: Relation,
  operand: Scalar,
  allLanes: number,
  operands: readonly Code[],
): Code {
  const [name, ofFloats, ofIntegers] = RELATIONS[relation];
  const type = registers.laneType(operand, allLanes);
  const operation = { name, result: 'bool', operands: [type, type] } as const;
  return registers.primitive(operation, allLanes, operands, (lanes) => {
    if (!registers.hasMaskRegisters)
      return `__builtin_convertvector(a ${relation} b, ${registers.type('bool', lanes)})`;
    const builtin = `__builtin_ia32_${isUnsigned(type) ? 'u' : ''}cmp${x86Suffix(type, lanes)}_mask`;
    const signed = registers.vector(signedLike(type), lanes);
    if (!isFloating(type)) return `${builtin}((${signed})a, (${signed})b, ${ofIntegers}, -1)`;
    return `${builtin}(a, b, ${ofFloats}, -1${bytesOf(type) * lanes === 64 ? ', 4' : ''})`;
  });
}

/** The operands are a mask, the lanes for where it is set, and those for where it is clear. */
export function selected(
  registers: Registers,
  operand: Scalar,
  allLanes: number,
  operands: readonly Code[],
): Code {
  const type = operand === 'bool' ? operand : registers.laneType(operand, allLanes);
  const operation = { name: 'select', result: type, operands: ['bool', type, type] } as const;
  return registers.primitive(operation, allLanes, operands, (lanes) => {
    if (type === 'bool') return '(a & b) | (~a & c)';
    const whole = registers.type(type, lanes);
    if (registers.hasMaskRegisters) {
      const [kind, bits] = [x86Kind(type), 8 * bytesOf(type) * lanes];
      const plain = registers.vector(isFloating(type) ? type : signedLike(type), lanes);
      return `(${whole})OMP2CL_BLEND(${kind}_${bits}, a, (${plain})b, (${plain})c)`;
    }
    const bits = registers.vector(signedLike(type), lanes);
    const mask = `const ${bits} m = __builtin_convertvector(a, ${bits});`;
    if (registers.set.name !== 'avx2')
      return [mask, `return (${whole})((m & (${bits})b) | (~m & (${bits})c));`];
    const real = floatingLike(type);
    const plain = registers.vector(real, lanes);
    const builtin = `__builtin_ia32_blendv${x86Kind(real)}${bytesOf(type) * lanes === 32 ? 256 : ''}`;
    return [mask, `return (${whole})${builtin}((${plain})c, (${plain})b, (${plain})m);`];
  });
}

/** An integer with a bit for each lane, the first lowest. */
export function maskBits(registers: Registers, lanes: number, mask: Code): Code {
  const body = (): string => {
    if (registers.hasMaskRegisters) return 'a';
    if (registers.set.name === 'neon')
      return Array.from({ length: lanes }, (_, at) => `(a[${at}] & ${1 << at})`).join(' | ');
    const real = floatingLike(registers.laneType('bool', lanes));
    const width = registers.set.name === 'avx2' ? 256 : '';
    return `__builtin_ia32_movmsk${x86Kind(real)}${width}((${registers.vector(real, lanes)})a)`;
  };
  const parameters = [`${registers.type('bool', lanes)} a`];
  return invoke(
    registers.helper(`bits_${suffixOf('bool', lanes)}`, 'unsigned', parameters, body),
    mask,
  );
}

export function tested(registers: Registers, test: 'any' | 'all', lanes: number, mask: Code): Code {
  const body = (): string => {
    if (registers.set.name === 'neon') {
      const halves = `((${registers.vector('long', 2)})a)`;
      return test === 'any'
        ? `(${halves}[0] | ${halves}[1]) != 0`
        : `(${halves}[0] & ${halves}[1]) == -1`;
    }
    const { text } = maskBits(registers, lanes, primary('a'));
    return test === 'any' ? `${text} != 0` : `${text} == ${2 ** lanes - 1}`;
  };
  const parameters = [`${registers.type('bool', lanes)} a`];
  return invoke(
    registers.helper(`${test}_${suffixOf('bool', lanes)}`, 'int', parameters, body),
    mask,
  );
}

export function signedLike(type: Scalar): Scalar {
  return integerScalar(bytesOf(type), true) ?? type;
}

export function floatingLike(type: Scalar): 'float' | 'double' {
  return bytesOf(type) === 8 ? 'double' : 'float';
}

/** How the names of x86 instructions spell a type of 4 or 8 bytes. */
export function x86Kind(type: Scalar): string {
  if (isFloating(type)) return type === 'float' ? 'ps' : 'pd';
  return bytesOf(type) === 8 ? 'q' : 'd';
}

export function x86Suffix(type: Scalar, lanes: number): string {
  return `${x86Kind(type)}${8 * bytesOf(type) * lanes}`;
}
