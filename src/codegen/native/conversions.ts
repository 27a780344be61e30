// C's conversions, lane by lane.

import { bytesOf, isUnsigned, type Scalar } from '../../symbolic/variable.js';
import { cast, primary, type Code } from '../c/code.js';
import { broadcast } from './lanes.js';
import { selected } from './masks.js';
import { x86Instruction, type Registers } from './registers.js';

/** One instruction each, where GCC 12 converts the halves apart and joins them. */
const X86_INSTRUCTIONS: Readonly<Record<string, string>> = {
  'int double': 'vcvtdq2pd',
  'float double': 'vcvtps2pd',
  'int long': 'vpmovsxdq',
  'int ulong': 'vpmovsxdq',
  'uint long': 'vpmovzxdq',
  'uint ulong': 'vpmovzxdq',
  'char short': 'vpmovsxbw',
  'uchar short': 'vpmovzxbw',
  'short int': 'vpmovsxwd',
  'ushort int': 'vpmovzxwd',
};
const AVX512_INSTRUCTIONS: Readonly<Record<string, string>> = {
  ...X86_INSTRUCTIONS,
  'uint double': 'vcvtudq2pd',
  'long int': 'vpmovqd',
  'long uint': 'vpmovqd',
  'ulong int': 'vpmovqd',
  'ulong uint': 'vpmovqd',
};

export function converted(
  registers: Registers,
  from: Scalar,
  to: Scalar,
  lanes: number,
  vector: Code,
): Code {
  const [source, target] = [from, to].map((type) => registers.laneType(type, lanes)) as [
    Scalar,
    Scalar,
  ];
  if (from === 'bool') {
    const all = (value: number): Code => broadcast(registers, target, lanes, primary(`${value}`));
    return selected(registers, target, lanes, [vector, all(1), all(0)]);
  }
  const operation = { name: 'convert', result: target, operands: [source] };
  const wide =
    source === target
      ? vector
      : registers.primitive(operation, lanes, [vector], (count) =>
          conversion(registers, source, target, count),
        );
  return target === to ? wide : narrowed(registers, to, lanes, wide);
}

/** The body of a function that converts `a`, which is a GNU vector of exactly `from`. */
export function conversion(
  registers: Registers,
  from: Scalar,
  to: Scalar,
  lanes: number,
): string | string[] {
  const result = registers.vector(to, lanes);
  const known = { avx512: AVX512_INSTRUCTIONS, avx2: X86_INSTRUCTIONS }[
    registers.set.name as string
  ];
  const instruction =
    Math.min(bytesOf(from), bytesOf(to)) * lanes >= 16 && known?.[`${from} ${to}`];
  return instruction
    ? x86Instruction(instruction, result, ['a'])
    : `__builtin_convertvector(a, ${result})`;
}

export function reinterpreted(
  registers: Registers,
  from: Scalar,
  to: Scalar,
  lanes: number,
  vector: Code,
): Code {
  if (bytesOf(to) < 4) return narrowed(registers, to, lanes, vector);
  const operation = { name: 'reinterpret', result: to, operands: [from] };
  return registers.operator(operation, lanes, [vector], ([bits = vector], count) =>
    cast(registers.type(to, count), bits),
  );
}

/** Lanes of `int` that hold what conversion to a narrow type leaves of them. */
function narrowed(registers: Registers, type: Scalar, lanes: number, vector: Code): Code {
  const spare = 32 - 8 * bytesOf(type);
  const operation = { name: 'narrow', result: type, operands: ['int'] } as const;
  return registers.primitive(operation, lanes, [vector], (count) =>
    isUnsigned(type)
      ? `a & ${2 ** (32 - spare) - 1}`
      : `(${registers.type('int', count)})((${registers.type('uint', count)})a << ${spare}) >> ${spare}`,
  );
}
