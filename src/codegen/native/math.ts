// The math library in vectors: instructions where there are some, then the system's vector library,
// and otherwise the scalar function in each lane.

import { bytesOf, isFloating, type Scalar } from '../../symbolic/variable.js';
import { primary, type Code } from '../c/code.js';
import { broadcast, gathered } from './lanes.js';
import { compared, selected, signedLike, x86Kind } from './masks.js';
import { sequence, x86Instruction, type Lanewise, type Registers } from './registers.js';

/** What glibc's libmvec has, within 4 units in the last place. Older versions have only some. */
const VECTOR_LIBRARY = new Set(
  `acos acosh asin asinh atan atan2 atanh cbrt cos cosh erf erfc exp exp10 exp2 expm1 hypot log
  log10 log1p log2 pow sin sinh tan tanh`.split(/\s+/),
);

/** x86's rounding control, without the inexact exception, and the instruction of AArch64. */
const ROUNDINGS: Readonly<Record<string, readonly [number, string]>> = {
  floor: [9, 'frintm'],
  ceil: [10, 'frintp'],
  trunc: [11, 'frintz'],
  rint: [12, 'frinti'],
};

const [A, B] = [primary('a'), primary('b')];

/** `scalarCall` prints the function for one lane. */
export function called(
  registers: Registers,
  operation: Lanewise,
  allLanes: number,
  operands: readonly Code[],
  scalarCall: (operands: readonly Code[]) => Code,
): Code {
  const type = operation.operands[0] ?? operation.result;
  const inline = inlineForm(registers, operation.name, type);
  if (inline) return registers.primitive(operation, allLanes, operands, inline);
  const body = (lanes: number): string[] => {
    const names = ['a', 'b', 'c'].slice(0, operands.length);
    const each = sequence(
      lanes,
      (lane) => scalarCall(names.map((it) => primary(`${it}[${lane}]`))).text,
    );
    return [
      ...libraryCall(registers, operation, lanes, names),
      `return ${gathered(registers, operation.result, each)};`,
    ];
  };
  return registers.primitive(operation, allLanes, operands, body, 'CALLED');
}

/** The runtime looks the function up, so that a program links where there is no such library. */
function libraryCall(
  registers: Registers,
  { name, result }: Lanewise,
  lanes: number,
  names: readonly string[],
): string[] {
  const bytes = bytesOf(result) * lanes;
  const abi =
    registers.set.name === 'neon' ? { 16: 'n' }[bytes] : { 16: 'b', 32: 'd', 64: 'e' }[bytes];
  if (!VECTOR_LIBRARY.has(name) || !abi) return [];
  const symbol = `_ZGV${abi}N${lanes}${'v'.repeat(names.length)}_${name}${result === 'float' ? 'f' : ''}`;
  const whole = registers.type(result, lanes);
  return [
    'static omp2cl_function cached;',
    `const omp2cl_function found = omp2cl_vector_function(&cached, "${symbol}");`,
    `if (found) return ((${whole} (*)(${names.map(() => whole).join(', ')}))found)(${names.join(', ')});`,
  ];
}

function inlineForm(
  registers: Registers,
  name: string,
  type: Scalar,
): ((lanes: number) => string | string[]) | undefined {
  const whole = (lanes: number): string => registers.type(type, lanes);
  const bits = (lanes: number, of: string): string =>
    `(${registers.type(signedLike(type), lanes)})${of}`;
  const magnitude = type === 'float' ? '0x7fffffff' : '0x7fffffffffffffffLL';
  const size = (lanes: number): Code =>
    primary(`(${whole(lanes)})(${bits(lanes, 'a')} & ${magnitude})`);
  const test = (
    relation: '<' | '>' | '>=' | '==' | '!=',
    lanes: number,
    ...sides: Code[]
  ): string => compared(registers, relation, type, lanes, sides).text;
  const all = (lanes: number, text: string): Code =>
    broadcast(registers, type, lanes, primary(text));
  const isFinite = (lanes: number): string =>
    test('<', lanes, size(lanes), all(lanes, '__builtin_inf()'));
  const choice = (lanes: number, mask: string): string =>
    selected(registers, type, lanes, [primary(mask), A, B]).text;
  switch (name) {
    case 'min':
    case 'max':
      return (lanes) => choice(lanes, test(name === 'min' ? '<' : '>', lanes, A, B));
    case 'fmin':
    case 'fmax':
      return (lanes) =>
        choice(
          lanes,
          `${test(name === 'fmin' ? '<' : '>', lanes, A, B)} | ${test('!=', lanes, B, B)}`,
        );
    case 'fabs':
      return (lanes) => size(lanes).text;
    case 'copysign':
      return (lanes) =>
        `(${whole(lanes)})((${bits(lanes, 'a')} & ${magnitude}) | (${bits(lanes, 'b')} & ~${magnitude}))`;
    case 'isnan':
      return (lanes) => test('!=', lanes, A, A);
    case 'isinf':
      return (lanes) => test('==', lanes, size(lanes), all(lanes, '__builtin_inf()'));
    case 'isfinite':
      return isFinite;
    case 'isnormal': {
      const least = type === 'float' ? '__FLT_MIN__' : '__DBL_MIN__';
      return (lanes) => `${isFinite(lanes)} & ${test('>=', lanes, size(lanes), all(lanes, least))}`;
    }
    case 'signbit':
      return (lanes) => {
        const zero = broadcast(registers, signedLike(type), lanes, primary('0'));
        return compared(registers, '<', signedLike(type), lanes, [primary(bits(lanes, 'a')), zero])
          .text;
      };
    case 'popcount':
      return () => populationCount(type);
    default:
      return isFloating(type) ? instructionFor(registers, name, type) : undefined;
  }
}

function instructionFor(
  registers: Registers,
  name: string,
  type: Scalar,
): ((lanes: number) => string[]) | undefined {
  const { name: set } = registers.set;
  const rounding = ROUNDINGS[name];
  if (set === 'neon') {
    const instruction = rounding?.[1] ?? { sqrt: 'fsqrt', round: 'frinta' }[name];
    if (!instruction) return undefined;
    return (lanes) => {
      const shape = `${lanes}${type === 'float' ? 's' : 'd'}`;
      return [`__asm__("${instruction} %0.${shape}, %0.${shape}" : "+w"(a));`, 'return a;'];
    };
  }
  const kind = x86Kind(type);
  const emit =
    (instruction: string, ...sources: string[]) =>
    (lanes: number): string[] => {
      const whole = registers.type(type, lanes);
      if (bytesOf(type) * lanes >= 16) return x86Instruction(instruction + kind, whole, sources);
      // Clang gives half a register to no instruction.
      const twice = gathered(registers, type, ['a[0]', 'a[1]', 'a[0]', 'a[1]']);
      const operation = { name, result: type, operands: [type] };
      const wide = registers.primitive(
        operation,
        4,
        [primary(twice)],
        emit(instruction, ...sources),
      );
      return [`${registers.type(type, 4)} r = ${wide.text};`, `return (${whole}){r[0], r[1]};`];
    };
  if (name === 'sqrt') return emit(set === 'sse2' ? 'sqrt' : 'vsqrt', 'a');
  if (!rounding || set === 'sse2') return undefined;
  return emit(set === 'avx2' ? 'vround' : 'vrndscale', 'a', `${rounding[0]}`);
}

/** Adds neighbouring bits, then pairs, then nibbles, and then all the bytes. */
function populationCount(type: Scalar): string[] {
  const pattern = (byte: string): string => `0x${byte.repeat(bytesOf(type))}U`;
  const shifts = bytesOf(type) === 8 ? [8, 16, 32] : [8, 16];
  return [
    `a -= a >> 1 & ${pattern('55')};`,
    `a = (a & ${pattern('33')}) + (a >> 2 & ${pattern('33')});`,
    `a = (a + (a >> 4)) & ${pattern('0f')};`,
    ...shifts.map((shift) => `a += a >> ${shift};`),
    'return a & 127;',
  ];
}
