// Reaches variables of static duration that a loop uses only through the functions that it calls.
// At the loop their names may be hidden, not yet declared, or those of another file.

import { constantValue } from '../../frontend/tree/constant.js';
import type { Span } from '../../frontend/source/span.js';
import type { Declaration, InitializerEntry, Variable } from '../../frontend/tree/tree.js';
import { alignOf, sizeOf } from '../../frontend/tree/types.js';
import type { Unit } from '../../frontend/tree/unit.js';
import { Refusal } from '../../ir/refusal.js';
import { keepsFirstValue } from '../../openmp/read-only.js';
import { isThreadStatic } from '../../openmp/thread-ownership.js';
import { legalName } from '../c/names.js';
import { braced, stringLiteral } from '../c/text.js';

export interface Global {
  /** C for its address, as a `long long`, that is valid anywhere after `before`. */
  readonly address: string;
  /** The function that gives the calling thread's address of it, if there is one. */
  readonly locator?: string;
  /** Lines for the top and for the end of the file. */
  readonly before: readonly string[];
  readonly after: readonly string[];
}

export class Globals {
  private readonly reached = new Map<Declaration, Global>();

  constructor(private readonly unit: Unit) {}

  reach(variable: Declaration, loop: Span): Global {
    const global = this.reached.get(variable) ?? this.route(variable, loop);
    this.reached.set(variable, global);
    return global;
  }

  private route(variable: Declaration, loop: Span): Global {
    const name = `omp2cl_global_${legalName(variable.name)}_${this.reached.size}`;
    const here =
      variable.kind === 'function'
        ? this.unit.findFunction(variable.name)
        : this.unit.findVariable(variable.name);
    if (here === variable || (here?.linkage === 'external' && variable.linkage === 'external')) {
      const head = `static omp2cl_i64 ${name}(void)`;
      const after = [
        `#undef ${variable.name}`,
        `${head} { return (omp2cl_i64)&${variable.name}; }`,
      ];
      return { address: `${name}()`, locator: name, before: [`${head};`], after };
    }
    if (variable.kind === 'function') {
      const detail = `uses the address of \`${variable.name}\`, which this file cannot name`;
      throw new Refusal('unsupported-construct', loop, detail);
    }
    const isFixed = !isThreadStatic(variable) && keepsFirstValue(variable, [this.unit]);
    const words = isFixed ? this.contentsOf(variable) : undefined;
    if (words) {
      const head = `static const unsigned ${name}[] __attribute__((__aligned__(${Math.max(alignOf(variable.type) ?? 8, 8)}))) =`;
      return { address: `(long long)${name}`, before: braced(head, words, ';'), after: [] };
    }
    const isPlain = variable.storage === 'static' || variable.storage === 'extern';
    if (variable.linkage === 'external' && isPlain && !here) {
      const before = [
        `extern char ${name}[] __asm__(OMP2CL_SYMBOL(${stringLiteral(variable.name)}));`,
      ];
      return { address: `(long long)${name}`, before, after: [] };
    }
    const owner = variable.owner ? `the function \`${variable.owner.name}\`` : variable.span.file;
    const detail = `uses \`${variable.name}\`, which only ${owner} can name, and which may change`;
    throw new Refusal('unsupported-construct', loop, detail);
  }

  /** Rows of 32-bit words, if every initialiser is a number. */
  private contentsOf({ type, initializer = [] }: Variable): string[] | undefined {
    const size = sizeOf(type);
    if (size === undefined || !this.unit.target.littleEndian) return undefined;
    const bytes = Buffer.alloc(Math.ceil(size / 8) * 8 || 8);
    if (!initializer.every((entry) => encode(entry, bytes))) return undefined;
    const words = Array.from(
      { length: bytes.length / 4 },
      (_, at) => `0x${bytes.readUInt32LE(4 * at).toString(16)},`,
    );
    return Array.from({ length: Math.ceil(words.length / 8) }, (_, row) =>
      words.slice(8 * row, 8 * row + 8).join(' '),
    );
  }
}

function encode({ offset, type, value, bits }: InitializerEntry, bytes: Buffer): boolean {
  const number = bits ? undefined : constantValue(value);
  if (typeof number === 'bigint' && type.kind === 'integer') {
    for (let at = 0; at < type.size; at++)
      bytes[offset + at] = Number((number >> BigInt(8 * at)) & 255n);
    return true;
  }
  if (typeof number !== 'number' || type.kind !== 'floating') return false;
  if (type.name === 'float') bytes.writeFloatLE(number, offset);
  else if (type.name === 'double') bytes.writeDoubleLE(number, offset);
  else return false;
  return true;
}
