// Loading and storing vectors: whole, under a mask, and from scattered places.

import { bytesOf, type Scalar } from '../../symbolic/variable.js';
import { invoke, primary, type Code } from '../c/code.js';
import { looseTypeOf } from '../c/text.js';
import { conversion } from './conversions.js';
import { gathered, laneOf } from './lanes.js';
import { floatingLike, maskBits, signedLike, tested, x86Kind, x86Suffix } from './masks.js';
import { sequence, suffixOf, type Registers } from './registers.js';

const [AT, MASK, VALUE] = [primary('at'), primary('mask'), primary('value')];

export function loaded(
  registers: Registers,
  type: Scalar,
  lanes: number,
  address: Code,
  mask?: Code,
): Code {
  const whole = registers.type(type, lanes);
  const body = (): string | string[] => {
    if (registers.isPair(type, lanes)) {
      const half = (which: 0 | 1): Code =>
        loaded(
          registers,
          type,
          lanes / 2,
          halfAddress(type, lanes, which),
          mask && registers.half('bool', lanes, which, 'mask'),
        );
      return registers.joined(type, lanes, half(0), half(1)).text;
    }
    if (mask) return maskedLoad(registers, type, lanes);
    const vector = primary(registers.at(type, lanes, 'at'));
    return (bytesOf(type) < 4 ? resized(registers, type, 'int', lanes, vector) : vector).text;
  };
  const name = `load${mask ? '_some' : ''}_${suffixOf(type, lanes)}`;
  const parameters = ['const void *at', ...maskParameter(registers, lanes, mask)];
  return invoke(registers.helper(name, whole, parameters, body), address, ...(mask ? [mask] : []));
}

export function stored(
  registers: Registers,
  type: Scalar,
  lanes: number,
  address: Code,
  value: Code,
  mask?: Code,
): Code {
  const body = (): string[] => {
    if (registers.isPair(type, lanes)) {
      return ([0, 1] as const).map((which) => {
        const [part, wanted] = [
          registers.half(type, lanes, which, 'value'),
          mask && registers.half('bool', lanes, which, 'mask'),
        ];
        return `${stored(registers, type, lanes / 2, halfAddress(type, lanes, which), part, wanted).text};`;
      });
    }
    if (mask) return maskedStore(registers, type, lanes);
    const exact = bytesOf(type) < 4 ? resized(registers, 'int', type, lanes, VALUE) : VALUE;
    return [`${registers.at(type, lanes, 'at')} = ${exact.text};`];
  };
  const name = `store${mask ? '_some' : ''}_${suffixOf(type, lanes)}`;
  const parameters = [
    'void *at',
    `${registers.type(type, lanes)} value`,
    ...maskParameter(registers, lanes, mask),
  ];
  return invoke(
    registers.helper(name, 'void', parameters, body),
    address,
    value,
    ...(mask ? [mask] : []),
  );
}

export interface Spread {
  readonly type: Scalar;
  /** The type of the positions. */
  readonly index: Scalar;
  readonly scale: number;
}

/** Lane `k` comes from `scale * positions[k]` bytes past the address. Lanes outside the mask get 0. */
export function gatheredFrom(
  registers: Registers,
  { type, index, scale }: Spread,
  lanes: number,
  [address = AT, positions = AT, mask]: readonly Code[],
): Code {
  const whole = registers.type(type, lanes);
  const body = (): string | string[] => {
    if (registers.isPair(type, lanes) || registers.isPair(index, lanes)) {
      const half = (which: 0 | 1): Code =>
        gatheredFrom(registers, { type, index, scale }, lanes / 2, [
          AT,
          registers.half(index, lanes, which, 'positions'),
          ...(mask ? [registers.half('bool', lanes, which, 'mask')] : []),
        ]);
      return registers.joined(type, lanes, half(0), half(1)).text;
    }
    if (registers.hasMaskRegisters && bytesOf(type) >= 4) {
      const real = floatingLike(type);
      const builtin = `gather${avx512Form({ type, index, scale }, lanes).replace('siv8sf', '3$&')}`;
      return `(${whole})__builtin_ia32_${builtin}((${registers.vector(real, lanes)}){0}, at, positions, ${mask ? 'mask' : -1}, ${scale})`;
    }
    // Choosing the address, rather than branching around the load, leaves nothing to mispredict.
    const element = (lane: number): string => {
      const place = `(const char *)at + ${scale}LL * positions[${lane}]`;
      return `*(const ${looseTypeOf(type)} *)(${mask ? `bits & ${1 << lane} ? ${place} : (const char *)&zero` : place})`;
    };
    const testing = [
      'const long long zero = 0;',
      `const unsigned bits = ${maskBits(registers, lanes, MASK).text};`,
    ];
    return [
      ...(mask ? testing : []),
      `return ${gathered(registers, type, sequence(lanes, element))};`,
    ];
  };
  const name = `gather${mask ? '_some' : ''}_${suffixOf(type, lanes)}_by_${index}_${scale}`;
  const parameters = [
    'const void *at',
    `${registers.type(index, lanes)} positions`,
    ...maskParameter(registers, lanes, mask),
  ];
  return invoke(
    registers.helper(name, whole, parameters, body),
    address,
    positions,
    ...(mask ? [mask] : []),
  );
}

/** The reverse of `gatheredFrom`, always with a mask. Of two lanes with one place, the later wins. */
export function scatteredTo(
  registers: Registers,
  layout: Spread,
  lanes: number,
  operands: readonly Code[],
): Code {
  const { type, index, scale } = layout;
  const body = (): string[] => {
    if (registers.isPair(type, lanes) || registers.isPair(index, lanes)) {
      return ([0, 1] as const).map((which) => {
        const halves = [
          registers.half(type, lanes, which, 'value'),
          registers.half(index, lanes, which, 'positions'),
          registers.half('bool', lanes, which, 'mask'),
        ];
        return `${scatteredTo(registers, layout, lanes / 2, [AT, ...halves]).text};`;
      });
    }
    if (registers.hasMaskRegisters && bytesOf(type) >= 4) {
      const bits = `(${registers.vector(floatingLike(type), lanes)})value`;
      return [
        `__builtin_ia32_scatter${avx512Form(layout, lanes)}(at, mask, positions, ${bits}, ${scale});`,
      ];
    }
    const storeLane = (lane: number): string =>
      `*(${looseTypeOf(type)} *)(bits & ${1 << lane} ? (char *)at + ${scale}LL * positions[${lane}] : (char *)&spare) = value[${lane}];`;
    return [
      'long long spare;',
      `const unsigned bits = ${maskBits(registers, lanes, MASK).text};`,
      ...sequence(lanes, storeLane),
    ];
  };
  const name = `scatter_${suffixOf(type, lanes)}_by_${index}_${scale}`;
  const parameters = [
    'void *at',
    `${registers.type(type, lanes)} value`,
    `${registers.type(index, lanes)} positions`,
    ...maskParameter(registers, lanes, MASK),
  ];
  return invoke(registers.helper(name, 'void', parameters, body), ...operands);
}

function maskedLoad(registers: Registers, type: Scalar, lanes: number): string | string[] {
  const [whole, real] = [registers.type(type, lanes), floatingLike(type)];
  if (bytesOf(type) >= 4 && registers.hasMaskRegisters) {
    const zero = `(${registers.vector(real, lanes)}){0}`;
    return `(${whole})__builtin_ia32_loadu${x86Suffix(real, lanes)}_mask(at, ${zero}, mask)`;
  }
  if (bytesOf(type) >= 4 && registers.set.name === 'avx2')
    return `(${whole})${avx2Move('maskload', type, lanes)}(at, ${avx2Mask(registers, type, lanes)})`;
  return [
    `${whole} value = {0};`,
    'int k;',
    `if (${tested(registers, 'all', lanes, MASK).text}) return ${loaded(registers, type, lanes, AT).text};`,
    `${eachWanted(registers, lanes)} value[k] = ((const ${looseTypeOf(type)} *)at)[k];`,
    'return value;',
  ];
}

function maskedStore(registers: Registers, type: Scalar, lanes: number): string[] {
  const real = floatingLike(type);
  if (bytesOf(type) >= 4 && registers.hasMaskRegisters) {
    const bits = `(${registers.vector(real, lanes)})value`;
    return [`__builtin_ia32_storeu${x86Suffix(real, lanes)}_mask(at, ${bits}, mask);`];
  }
  if (bytesOf(type) >= 4 && registers.set.name === 'avx2') {
    const bits = `(${registers.vector(real, lanes)})value`;
    return [
      `${avx2Move('maskstore', type, lanes)}(at, ${avx2Mask(registers, type, lanes)}, ${bits});`,
    ];
  }
  return [
    'int k;',
    `if (${tested(registers, 'all', lanes, MASK).text}) ${stored(registers, type, lanes, AT, VALUE).text};`,
    `else ${eachWanted(registers, lanes)} ((${looseTypeOf(type)} *)at)[k] = ${laneOf(registers, type, lanes, 'value', 'k')};`,
  ];
}

/** How the built-ins of AVX-512 spell the types of a gather or a scatter. */
function avx512Form({ type, index }: Spread, lanes: number): string {
  const elements = bytesOf(type) === 8 ? '8df' : index === 'int' ? `${lanes}sf` : '16sf';
  return `${index === 'int' ? 'siv' : 'div'}${elements}`;
}

function eachWanted(registers: Registers, lanes: number): string {
  return `for (k = 0; k < ${lanes}; k++) if (${maskBits(registers, lanes, MASK).text} >> k & 1)`;
}

function avx2Move(name: string, type: Scalar, lanes: number): string {
  return `__builtin_ia32_${name}${x86Kind(floatingLike(type))}${bytesOf(type) * lanes === 32 ? 256 : ''}`;
}

function avx2Mask(registers: Registers, type: Scalar, lanes: number): string {
  return `__builtin_convertvector(mask, ${registers.vector(signedLike(type), lanes)})`;
}

/** Converts between a narrow type as memory holds it, and `int`. */
function resized(
  registers: Registers,
  from: Scalar,
  to: Scalar,
  lanes: number,
  vector: Code,
): Code {
  const name = `resize_${suffixOf(from, lanes)}_${suffixOf(to, lanes)}`;
  const parameters = [`${registers.vector(from, lanes)} a`];
  const body = (): string | string[] => conversion(registers, from, to, lanes);
  return invoke(registers.helper(name, registers.vector(to, lanes), parameters, body), vector);
}

function halfAddress(type: Scalar, lanes: number, which: 0 | 1): Code {
  return which ? primary(`(char *)at + ${(bytesOf(type) * lanes) / 2}`) : AT;
}

function maskParameter(registers: Registers, lanes: number, mask: Code | undefined): string[] {
  return mask ? [`${registers.type('bool', lanes)} mask`] : [];
}
