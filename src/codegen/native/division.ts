// Integer division by a variable, which no processor has in vectors. A quotient of doubles that are
// whole and under 2^53 never rounds up to the next whole number, so truncating it is exact.

import { bytesOf, isUnsigned, type Scalar } from '../../symbolic/variable.js';
import { infix, primary, type Code } from '../c/code.js';
import { converted } from './conversions.js';
import { broadcast } from './lanes.js';
import { compared, tested } from './masks.js';
import type { Registers } from './registers.js';

const [A, B] = [primary('a'), primary('b')];

export function divided(
  registers: Registers,
  operator: '/' | '%',
  type: Scalar,
  allLanes: number,
  operands: readonly Code[],
): Code {
  const operation = {
    name: operator === '/' ? 'quotient' : 'modulus',
    result: type,
    operands: [type, type],
  };
  return registers.primitive(operation, allLanes, operands, (lanes) => {
    if (operator === '%') return `a - ${divided(registers, '/', type, lanes, [A, B]).text} * b`;
    // Only AVX-512 converts between 64-bit integers and doubles.
    if (bytesOf(type) === 8 && !registers.hasMaskRegisters) return 'a / b';
    const reals = [A, B].map((each) => converted(registers, type, 'double', lanes, each));
    const division = { name: 'divide', result: 'double', operands: ['double', 'double'] } as const;
    const real = registers.operator(division, lanes, reals, ([a = A, b = B]) => infix(a, '/', b));
    const { text } = converted(registers, 'double', type, lanes, real);
    if (bytesOf(type) === 4) return text;
    const bias = isUnsigned(type) ? '' : ' + (1ULL << 52)';
    const [a, b] = ['a', 'b'].map((each) => `((${registers.type('ulong', lanes)})${each}${bias})`);
    const limit = broadcast(registers, 'ulong', lanes, primary('1ULL << 53'));
    const small = compared(registers, '<', 'ulong', lanes, [primary(`${a} | ${b}`), limit]);
    return `__builtin_expect(${tested(registers, 'all', lanes, small).text}, 1) ? ${text} : a / b`;
  });
}
