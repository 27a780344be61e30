// Moving values between scalars and lanes, and between the lanes of one vector.

import type { Scalar } from '../../symbolic/variable.js';
import { invoke, primary, type Code } from '../c/code.js';
import { cTypeOf } from '../c/text.js';
import { converted } from './conversions.js';
import { compared, maskBits } from './masks.js';
import { sequence, suffixOf, type Registers } from './registers.js';

/** A vector of these C expressions. */
export function gathered(registers: Registers, type: Scalar, elements: readonly string[]): string {
  const lanes = elements.length;
  if (!registers.isPair(type, lanes))
    return `(${registers.type(type, lanes)}){${elements.join(', ')}}`;
  const halves = [elements.slice(0, lanes / 2), elements.slice(lanes / 2)];
  return `(${registers.type(type, lanes)}){${halves.map((half) => `{${half.join(', ')}}`).join(', ')}}`;
}

export function broadcast(registers: Registers, type: Scalar, lanes: number, scalar: Code): Code {
  const body = (): string => {
    if (type === 'bool' && registers.hasMaskRegisters) return 'a ? -1 : 0';
    return gathered(
      registers,
      type,
      sequence(lanes, () => (type === 'bool' ? '-!!a' : 'a')),
    );
  };
  const name = `splat_${suffixOf(type, lanes)}`;
  return invoke(
    registers.helper(name, registers.type(type, lanes), [`${cTypeOf(type)} a`], body),
    scalar,
  );
}

/** 0, 1, 2 and so on. */
export function ramp(registers: Registers, type: Scalar, lanes: number): Code {
  const body = (): string => gathered(registers, type, sequence(lanes, String));
  return invoke(
    registers.helper(`ramp_${suffixOf(type, lanes)}`, registers.type(type, lanes), [], body),
  );
}

export function reversed(registers: Registers, type: Scalar, lanes: number, vector: Code): Code {
  const whole = registers.type(type, lanes);
  const body = (): string => {
    if (registers.isPair(type, lanes)) {
      const half = (name: string): Code => reversed(registers, type, lanes / 2, primary(name));
      return registers.joined(type, lanes, half('a.high'), half('a.low')).text;
    }
    if (type !== 'bool' || !registers.hasMaskRegisters)
      return registers.shuffled(whole, 'a', 'a', sequence(lanes).reverse()).text;
    const numbers = reversed(
      registers,
      'int',
      lanes,
      converted(registers, 'bool', 'int', lanes, primary('a')),
    );
    const zero = broadcast(registers, 'int', lanes, primary('0'));
    return compared(registers, '!=', 'int', lanes, [numbers, zero]).text;
  };
  return invoke(
    registers.helper(`reverse_${suffixOf(type, lanes)}`, whole, [`${whole} a`], body),
    vector,
  );
}

/** One lane of a named vector, as an lvalue. It must not be a mask. */
export function laneOf(
  registers: Registers,
  type: Scalar,
  lanes: number,
  name: string,
  lane: string,
): string {
  if (!registers.isPair(type, lanes)) return `${name}[${lane}]`;
  const at = Number(lane);
  if (Number.isInteger(at))
    return `${name}.${at < lanes / 2 ? 'low' : 'high'}[${at % (lanes / 2)}]`;
  return `OMP2CL_LANE(${cTypeOf(type)}, ${name}, ${lane})`;
}

export function extracted(
  registers: Registers,
  type: Scalar,
  lanes: number,
  vector: Code,
  lane: Code,
): Code {
  if (type === 'bool')
    return primary(`(${maskBits(registers, lanes, vector).text} >> (${lane.text}) & 1)`);
  const element = laneOf(registers, type, lanes, vector.text, lane.text);
  return primary(
    registers.laneType(type, lanes) === type ? element : `((${cTypeOf(type)})${element})`,
  );
}

/** The statement that sets one lane of a named vector. */
export function insertion(
  registers: Registers,
  type: Scalar,
  lanes: number,
  [name, lane, scalar]: readonly string[],
): string {
  if (type !== 'bool')
    return `${laneOf(registers, type, lanes, `${name}`, `${lane}`)} = ${scalar};`;
  if (!registers.hasMaskRegisters) return `${name}[${lane}] = -!!(${scalar});`;
  return `${name} = (${name} & ~(1u << (${lane}))) | !!(${scalar}) << (${lane});`;
}
