// What host code may touch, in terms that generated code can evaluate just before it runs.
// A term stands for an interval of integers or addresses; `undefined` stands for any value.
import type { Statement, Variable } from '../../frontend/tree/tree.js';
import type { IntegerType } from '../../frontend/tree/types.js';

export type TermOperator = '+' | '-' | '*' | '/' | '%' | 'to' | 'or';

export type Term =
  | { readonly kind: 'constant'; readonly value: bigint }
  /** Any value; the address of memory that no kernel can hold; and that of a plain format. */
  | { readonly kind: 'any' | 'private' | 'format' }
  /** In a summary: what the caller passes. */
  | { readonly kind: 'argument'; readonly position: number }
  | { readonly kind: 'function'; readonly name: string }
  /** Addresses in the object that `base` points into, or in a variable. */
  | { readonly kind: 'near'; readonly address: Term; readonly base: Term }
  | { readonly kind: 'inside'; readonly address: Term; readonly variable: Variable }
  /** The value of a variable, or of the part of it that `path` names, such as `.size[2]`. */
  | {
      readonly kind: 'value';
      readonly variable: Variable;
      readonly path: string;
      readonly isPointer: boolean;
    }
  | { readonly kind: 'address'; readonly variable: Variable }
  /** The size of a variable, or of what `depth` dereferences of it give. */
  | { readonly kind: 'size'; readonly variable: Variable; readonly depth: number }
  /** Memory that a kernel may hold. It has any value if the runtime finds that the code writes it. */
  | {
      readonly kind: 'load';
      readonly address: Term;
      readonly size: number;
      readonly signed: boolean;
      readonly isPointer: boolean;
    }
  /** The bytes of the string at an address. Likewise. */
  | { readonly kind: 'string'; readonly address: Term }
  /** `to` runs from the least of `left` to the greatest of `right`, and may be empty; `or` is the hull. */
  | {
      readonly kind: 'binary';
      readonly operator: TermOperator;
      readonly left: Term;
      readonly right: Term;
    }
  /** The operand if it is within the range of the type, and otherwise all of that range. */
  | {
      readonly kind: 'fit';
      readonly operand: Term;
      readonly size: number;
      readonly signed: boolean;
    };

export const ANY_VALUE: Term = { kind: 'any' };

export interface Access {
  /** `overwrite` is certain to write every byte, and reads none. `release` may read or free them. */
  readonly mode: 'read' | 'write' | 'overwrite' | 'release';
  readonly address: Term;
  /** Any value stands for the rest of the object. */
  readonly size: Term;
  /** The variable that it lies in, if known: a bound for an address that turns out to be vague. */
  readonly within: Variable | undefined;
  /** Or else a pointer into the same object. */
  readonly base: Term | undefined;
}

/** Something whose accesses only the runtime can work out. */
export type Request = { readonly operands: readonly Term[] } & (
  | { readonly kind: 'free' | 'stream' | 'descriptor' | 'format' }
  /** `clock` waits for kernels; `allocate` fills new memory; `receive` completes MPI requests. */
  | { readonly kind: 'standard streams' | 'clock' | 'allocate' | 'receive' }
  /** The operands are a buffer, a count and a datatype. */
  | { readonly kind: 'message'; readonly mode: 'read' | 'write' }
  /** The callee and its arguments. If it is last, the check covers nothing after it. */
  | { readonly kind: 'call'; readonly isLast: boolean; readonly isPure: boolean }
);

export interface Effects {
  /** What it may do at addresses that are not known. `write` covers everything else. */
  readonly anywhere: 'nothing' | 'read' | 'write';
  readonly accesses: readonly Access[];
  readonly requests: readonly Request[];
  /** Set where summaries take part: the static variables that it assigns and no kernel holds. */
  readonly assigned?: readonly Variable[];
  /** The code is sure to make each load among the terms, and before it writes anything. */
  readonly loadsAreCertain: boolean;
  /** If set, the rest holds only until one of these branches is entered. These effects always hold. */
  readonly postponed?: { readonly effects: Effects; readonly branches: readonly Statement[] };
}

export const NO_EFFECTS: Effects = {
  anywhere: 'nothing',
  accesses: [],
  requests: [],
  loadsAreCertain: true,
};
export const ANY_EFFECTS: Effects = { ...NO_EFFECTS, anywhere: 'write' };

export function isHarmless({ anywhere, accesses, requests, postponed }: Effects): boolean {
  return !postponed && anywhere === 'nothing' && accesses.length + requests.length === 0;
}

/** Larger terms are not worth their code. */
const MAX_TERM_SIZE = 48;

export function constant(value: bigint | number): Term {
  return { kind: 'constant', value: BigInt(value) };
}

export function operandsOf(term: Term): Term[] {
  if (term.kind === 'near') return [term.address, term.base];
  if (term.kind === 'binary') return [term.left, term.right];
  return term.kind === 'fit' ? [term.operand] : 'address' in term ? [term.address] : [];
}

function sizeOfTerm(term: Term): number {
  return operandsOf(term).reduce((sum, operand) => sum + sizeOfTerm(operand), 1);
}

/** Whether a term is meant to be one value. Overflow can still widen it at run time. */
export function isSingle(term: Term): boolean {
  const spreads =
    term.kind === 'any' ||
    (term.kind === 'binary' && (term.operator === 'to' || term.operator === 'or'));
  return !spreads && operandsOf(term).every(isSingle);
}

export function combine(
  operator: TermOperator,
  left: Term | undefined,
  right: Term | undefined,
): Term | undefined {
  if (!left || !right) return undefined;
  if (right.kind === 'constant') {
    const { value } = right;
    if (operator === '-') return combine('+', left, constant(-value));
    if ((operator === '+' && value === 0n) || (operator === '*' && value === 1n)) return left;
    if (left.kind === 'constant' && (operator === '+' || operator === '*')) {
      const result = operator === '+' ? left.value + value : left.value * value;
      return BigInt.asIntN(63, result) === result ? constant(result) : undefined;
    }
    if (
      operator === '+' &&
      left.kind === 'binary' &&
      left.operator === '+' &&
      left.right.kind === 'constant'
    ) {
      return combine('+', left.left, combine('+', left.right, right));
    }
  }
  const term: Term = { kind: 'binary', operator, left, right };
  return sizeOfTerm(term) > MAX_TERM_SIZE ? undefined : term;
}

/** An address without its constant distance from another. */
export function withoutDistance(address: Term): Term {
  const isMoved =
    address.kind === 'binary' && address.operator === '+' && address.right.kind === 'constant';
  return isMoved ? address.left : address;
}

/** An address, together with what is known of its object. */
export function bounded({ address, within, base }: Omit<Access, 'mode' | 'size'>): Term {
  if (within) return { kind: 'inside', address, variable: within };
  if (!base || keyOf(withoutDistance(address)) === keyOf(base)) return address;
  return { kind: 'near', address, base };
}

export function fit(
  operand: Term | undefined,
  { size, signed }: Pick<IntegerType, 'size' | 'signed'>,
): Term | undefined {
  if (size > 8) return undefined;
  const bits = BigInt(8 * size - Number(signed || size === 8));
  const [least, most] = [signed ? -(1n << bits) : 0n, (1n << bits) - 1n];
  if (operand?.kind === 'constant' && operand.value >= least && operand.value <= most)
    return operand;
  if (operand) return { kind: 'fit', operand, size, signed };
  return size <= 2 ? combine('to', constant(least), constant(most)) : undefined;
}

/** Equal for equal terms. */
export function keyOf(term: Term): string {
  switch (term.kind) {
    case 'constant':
      return `${term.value}`;
    case 'any':
    case 'private':
    case 'format':
      return `<${term.kind}>`;
    case 'argument':
      return `<${term.position}>`;
    case 'function':
      return `${term.name}()`;
    case 'near':
      return `near(${keyOf(term.address)}, ${keyOf(term.base)})`;
    case 'inside':
      return `inside(${keyOf(term.address)}, ${term.variable.name})`;
    case 'value':
      return term.variable.name + term.path;
    case 'address':
      return `&${term.variable.name}`;
    case 'size':
      return `size(${term.variable.name}, ${term.depth})`;
    case 'binary':
      return `(${keyOf(term.left)} ${term.operator} ${keyOf(term.right)})`;
    case 'string':
      return `string(${keyOf(term.address)})`;
    case 'load':
    case 'fit':
      return `${term.kind}(${operandsOf(term).map(keyOf).join()}, ${term.size}, ${term.signed})`;
  }
}
