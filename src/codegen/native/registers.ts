// How the IR's vectors lie in one processor's registers, and the inline functions that work on them.
//
// Compilers keep a GNU vector in a register only if it fits one. So a vector of two registers is a
// struct of its halves, and each operation on it is the same operation on both. Lanes of 8 and 16 bits
// are held as `int`, to which C promotes them anyway. A mask is a bit set where the processor has mask
// registers, and otherwise one register whose lanes are 0 or -1.

import type { InstructionSet } from '../../ir/instruction-sets.js';
import { bytesOf, isFloating, isUnsigned, type Scalar } from '../../symbolic/variable.js';
import { invoke, primary, type Code } from '../c/code.js';
import { braced, cTypeOf } from '../c/text.js';

/** An operation that treats each lane alike. */
export interface Lanewise {
  readonly name: string;
  readonly result: Scalar;
  readonly operands: readonly Scalar[];
}

const PARAMETERS = ['a', 'b', 'c'];

export class Registers {
  /** Types and functions, each after those that it uses. */
  readonly definitions = new Map<string, readonly string[]>();

  constructor(readonly set: InstructionSet) {}

  get hasMaskRegisters(): boolean {
    return this.set.name === 'avx512';
  }

  /** The type of each lane as registers hold it. */
  laneType(type: Scalar, lanes: number): Scalar {
    if (type === 'bool') return this.set.vectorBytes / lanes === 8 ? 'long' : 'int';
    return bytesOf(type) < 4 ? 'int' : type;
  }

  isPair(type: Scalar, lanes: number): boolean {
    return type !== 'bool' && bytesOf(type) * lanes > this.set.vectorBytes;
  }

  /** The C type of a vector of the IR. */
  type(type: Scalar, lanes: number): string {
    if (type === 'bool' && this.hasMaskRegisters) return cTypeOf(lanes > 8 ? 'ushort' : 'uchar');
    if (!this.isPair(type, lanes)) return this.vector(this.laneType(type, lanes), lanes);
    const half = this.type(type, lanes / 2);
    const name = `omp2cl_${this.set.name}_${suffixOf(type, lanes)}`;
    return this.define(name, () => [`typedef struct { ${half} low, high; } ${name};`]);
  }

  /** A GNU vector of exactly these elements. */
  vector(type: Scalar, lanes: number): string {
    const name = `omp2cl_${this.set.name}_${suffixOf(type, lanes)}`;
    const size = bytesOf(type) * lanes;
    return this.define(name, () => [`OMP2CL_VECTOR(${name}, ${cTypeOf(type)}, ${size});`]);
  }

  /** The vector at an address of any alignment, as an lvalue. */
  at(type: Scalar, lanes: number, address: string): string {
    return `*(${this.vector(type, lanes)}_loose *)${address}`;
  }

  /** Defines a function, if this is its first use, and gives its name. */
  helper(
    name: string,
    result: string,
    parameters: readonly string[],
    body: () => string | readonly string[],
    linkage: 'INLINED' | 'CALLED' = 'INLINED',
  ): string {
    const whole = `omp2cl_${this.set.name}_${name}`;
    const target = `OMP2CL_${this.set.name.toUpperCase()}`;
    const head = `OMP2CL_${linkage} ${target} ${result} ${whole}(${parameters.join(', ') || 'void'})`;
    return this.define(whole, () => {
      const text = body();
      return braced(head, typeof text === 'string' ? [`return ${text};`] : text);
    });
  }

  /** An operation as a function of `a`, `b` and `c`. `body` is asked only for single registers. */
  primitive(
    operation: Lanewise,
    lanes: number,
    given: readonly Code[],
    body: (lanes: number) => string | readonly string[],
    linkage?: 'CALLED',
  ): Code {
    const { name, result, operands } = operation;
    const types = [...new Set([...operands, result])].map((type) => suffixOf(type, lanes));
    const parameters = operands.map((type, at) => `${this.type(type, lanes)} ${PARAMETERS[at]}`);
    const half = (which: 0 | 1): Code => {
      const parts = operands.map((type, at) => this.half(type, lanes, which, `${PARAMETERS[at]}`));
      return this.primitive(operation, lanes / 2, parts, body, linkage);
    };
    const isSplit = this.splits(operation, lanes);
    const helper = this.helper(
      [name, ...types].join('_'),
      this.type(result, lanes),
      parameters,
      () => (isSplit ? this.joined(result, lanes, half(0), half(1)).text : body(lanes)),
      isSplit ? undefined : linkage,
    );
    return invoke(helper, ...given);
  }

  /** As `primitive`, but in place where that can be. `code` must use each operand once. */
  operator(
    operation: Lanewise,
    lanes: number,
    given: readonly Code[],
    code: (operands: readonly Code[], lanes: number) => Code,
  ): Code {
    if (!this.splits(operation, lanes)) return code(given, lanes);
    return this.primitive(
      operation,
      lanes,
      given,
      (count) => code(PARAMETERS.map(primary), count).text,
    );
  }

  /** The first or the second half of the lanes of a named vector. */
  half(type: Scalar, lanes: number, which: 0 | 1, name: string): Code {
    if (this.isPair(type, lanes)) return primary(`${name}.${which ? 'high' : 'low'}`);
    const count = lanes / 2;
    if (type === 'bool' && this.hasMaskRegisters)
      return primary(which ? `${name} >> ${count}` : name);
    const picks = sequence(count, (lane) => which * count + lane);
    if (type !== 'bool') return this.shuffled(this.type(type, count), name, name, picks);
    const twice = picks.flatMap((lane) => [lane, lane]);
    const { text } = this.shuffled(this.type(type, lanes), name, name, twice, lanes);
    return primary(`(${this.type(type, count)})${text}`);
  }

  joined(type: Scalar, lanes: number, low: Code, high: Code): Code {
    const whole = this.type(type, lanes);
    const parameters = ['a', 'b'].map((each) => `${this.type(type, lanes / 2)} ${each}`);
    const body = (): string => {
      if (this.isPair(type, lanes)) return `(${whole}){a, b}`;
      if (type !== 'bool') return this.shuffled(whole, 'a', 'b', sequence(lanes), lanes / 2).text;
      if (this.hasMaskRegisters) return `__builtin_ia32_kunpckhi(b, a)`;
      const evens = sequence(lanes, (lane) => 2 * lane);
      return this.shuffled(whole, `((${whole})a)`, `((${whole})b)`, evens, lanes).text;
    };
    return invoke(this.helper(`join_${suffixOf(type, lanes)}`, whole, parameters, body), low, high);
  }

  /** Picks lanes from two vectors of `given` lanes, which are numbered in one row. */
  shuffled(
    result: string,
    first: string,
    second: string,
    picks: readonly number[],
    given = Infinity,
  ): Code {
    const lanes = picks.map((at) => (at < given ? `${first}[${at}]` : `${second}[${at - given}]`));
    return primary(
      `OMP2CL_SHUFFLE((${first}, ${second}, ${picks.join(', ')}), ((${result}){${lanes.join(', ')}}))`,
    );
  }

  private splits({ result, operands }: Lanewise, lanes: number): boolean {
    return [result, ...operands].some((type) => this.isPair(type, lanes));
  }

  private define(name: string, lines: () => readonly string[]): string {
    if (!this.definitions.has(name)) this.definitions.set(name, lines());
    return name;
  }
}

/** Such as `f32x8`. */
export function suffixOf(type: Scalar, lanes: number): string {
  if (type === 'bool') return `mask${lanes}`;
  return `${isFloating(type) ? 'f' : isUnsigned(type) ? 'u' : 'i'}${8 * bytesOf(type)}x${lanes}`;
}

export function sequence<T = number>(length: number, make?: (at: number) => T): T[] {
  return Array.from({ length }, (_, at) => (make ? make(at) : (at as T)));
}

/** One x86 instruction whose last operand receives `result`, in either dialect of assembler. */
export function x86Instruction(name: string, result: string, sources: readonly string[]): string[] {
  let count = 0;
  const operands = sources.map((each) => (/^\d/.test(each) ? each : `%${++count}`));
  const att = [...operands.toReversed().map((each) => each.replace(/^\d/, '$$$&')), '%0'];
  const inputs = sources.filter((each) => !/^\d/.test(each)).map((each) => `"v"(${each})`);
  const text = `${name} {${att.join(', ')}|${['%0', ...operands].join(', ')}}`;
  return [`${result} r;`, `__asm__("${text}" : "=v"(r) : ${inputs.join(', ')});`, 'return r;'];
}
