// Prints the effects of host code as a check: the calls that tell the runtime of them.
import type { Span } from '../../frontend/source/span.js';
import type { Variable } from '../../frontend/tree/tree.js';
import { sizeOf } from '../../frontend/tree/types.js';
import { isAutomatic } from '../../openmp/thread-ownership.js';
import {
  bounded,
  isHarmless,
  keyOf,
  operandsOf,
  withoutDistance,
  type Access,
  type Effects,
  type Request,
  type Term,
  type TermOperator,
} from '../../analysis/residency/terms.js';
import { stringLiteral } from '../c/text.js';

const OPERATIONS: Readonly<Record<TermOperator, string>> = {
  '+': 'plus',
  '-': 'minus',
  '*': 'times',
  '/': 'over',
  '%': 'modulo',
  to: 'from_to',
  or: 'either',
};

export function placeOf({ file, line }: Span): string {
  return stringLiteral(`${file}:${line}`);
}

export function addressOf({ name }: Variable): string {
  return `OMP2CL_ADDRESS(&${name})`;
}

export function sizeIn({ name, type }: Variable, depth = 0): string {
  // `sizeof` fails before an array's length is declared, and warns of a parameter written as an array.
  const size = depth === 0 ? sizeOf(type) : undefined;
  return size?.toString() ?? `(omp2cl_i64)sizeof ${'*'.repeat(depth)}${name}`;
}

/** One of 64. Variables that share a number only make each other less well known. */
function numberOf({ name }: Variable): number {
  return Buffer.from(name).reduce((hash, byte) => (hash * 31 + byte) % 61, 0);
}

type PrintTerm = (term: Term) => string;

/** With `isShared`, summaries take part in the check, and may assign static variables. */
function printTerm(term: Term, isShared: boolean, print: PrintTerm): string {
  switch (term.kind) {
    case 'constant':
      return `omp2cl_is(${term.value})`;
    case 'any':
      return 'omp2cl_any()';
    case 'private':
      return 'omp2cl_is(OMP2CL_PRIVATE)';
    case 'format':
      return 'omp2cl_is(OMP2CL_PLAIN_FORMAT)';
    case 'argument':
      return `omp2cl_arguments[${term.position}]`;
    case 'function':
      return `OMP2CL_AT(${term.name})`;
    case 'value': {
      const { variable, path, isPointer } = term;
      const place = variable.name + path;
      const value = isPointer ? `OMP2CL_AT(${place})` : `omp2cl_is((omp2cl_i64)${place})`;
      return isShared && !isAutomatic(variable)
        ? `omp2cl_variable(${numberOf(variable)}, ${value})`
        : value;
    }
    case 'address':
      return `OMP2CL_AT(&${term.variable.name})`;
    case 'size':
      return `omp2cl_is(${sizeIn(term.variable, term.depth)})`;
    case 'near':
      return `omp2cl_near(${print(term.address)}, ${print(term.base)})`;
    case 'inside':
      return `omp2cl_inside(${print(term.address)}, ${addressOf(term.variable)}, ${sizeIn(term.variable)})`;
    case 'binary':
      return `omp2cl_${OPERATIONS[term.operator]}(${print(term.left)}, ${print(term.right)})`;
    case 'string':
      return `omp2cl_string_size(${print(term.address)})`;
    case 'load':
    case 'fit': {
      const operand = print(term.kind === 'load' ? term.address : term.operand);
      if (term.kind === 'load' && term.isPointer) return `omp2cl_load_pointer(${operand})`;
      return `omp2cl_${term.kind}(${operand}, OMP2CL_${term.signed ? 'I' : 'U'}${8 * term.size})`;
    }
  }
}

function printAccess(access: Access, print: PrintTerm): string {
  const { mode, address, size } = access;
  const isFixed = withoutDistance(address).kind === 'address' && size.kind === 'constant';
  const terms = [isFixed ? address : bounded(access), size];
  return `omp2cl_will_${mode}(${terms.map(print).join(', ')})`;
}

const REQUESTS: Readonly<Record<Request['kind'], string>> = {
  free: 'free',
  stream: 'use_stream',
  'standard streams': 'use_standard_streams',
  descriptor: 'use_descriptor',
  format: 'format',
  clock: 'read_clock',
  allocate: 'allocate',
  receive: 'receive',
  message: 'pass_message',
  call: 'run',
};

function printRequest(request: Request, print: PrintTerm): string {
  const operands = request.operands.map(print);
  if (request.kind === 'message') operands.push(`OMP2CL_${request.mode.toUpperCase()}`);
  if (request.kind === 'call') {
    const flags = [request.isLast ? 'OMP2CL_LAST' : [], request.isPure ? 'OMP2CL_PURE' : []].flat();
    operands.splice(1, 0, flags.join(' | ') || '0', `${operands.length - 1}`);
  }
  return `omp2cl_will_${REQUESTS[request.kind]}(${operands.join(', ')})`;
}

/** `emit` is given each call in turn. */
function printCalls(effects: Effects, print: PrintTerm, emit: (call: string) => void): void {
  const { anywhere, accesses, requests, assigned, postponed } = effects;
  if (anywhere === 'write') emit('omp2cl_will_write_anywhere()');
  if (anywhere === 'read') emit('omp2cl_will_read_anywhere()');
  for (const access of accesses) emit(printAccess(access, print));
  for (const number of new Set(assigned?.map(numberOf))) emit(`omp2cl_will_assign(${number})`);
  for (const request of requests) emit(printRequest(request, print));
  if (!postponed) return;
  emit('omp2cl_begin_postponed()');
  printCalls(postponed.effects, print, emit);
  emit('omp2cl_end_postponed()');
}

/**
 * The statements between the opening and the closing of a check, or of a summary, without semicolons.
 * A term that several of them use, such as the start of a chain of pointers, is made once.
 */
export function callsOf(effects: Effects): string[] {
  const isShared = (effects.postponed?.effects.assigned ?? effects.assigned) !== undefined;
  const texts = new Map<Term, string>();
  const whole: PrintTerm = (term) => {
    const text = texts.get(term) ?? printTerm(term, isShared, whole);
    texts.set(term, text);
    return text;
  };
  const uses = new Map<string, number>();
  const count: PrintTerm = (term) => {
    const earlier = uses.get(whole(term)) ?? 0;
    uses.set(whole(term), earlier + 1);
    return earlier > 0 ? '' : printTerm(term, isShared, count);
  };
  printCalls(effects, count, () => undefined);

  const names = new Map<string, string>();
  const calls: string[] = [];
  const print: PrintTerm = (term) => {
    const key = whole(term);
    if (operandsOf(term).length === 0 || uses.get(key) === 1)
      return printTerm(term, isShared, print);
    if (!names.has(key)) {
      const text = printTerm(term, isShared, print);
      names.set(key, `omp2cl_term_${names.size + 1}`);
      calls.push(`${names.get(key)} = ${text}`);
    }
    return names.get(key) ?? key;
  };
  printCalls(effects, print, (call) => calls.push(call));
  return names.size > 0 ? [`${TERM_TYPE} ${[...names.values()].join(', ')}`, ...calls] : calls;
}

const TERM_TYPE = 'omp2cl_term';

/** A term with one value as plain C, modulo 2^64. Undefined if it has more, or could trap. */
function printExactly(term: Term): string | undefined {
  const [first, second] = operandsOf(term).map(printExactly);
  const typed = (of: { size: number; signed: boolean }): string =>
    `omp2cl_${of.signed ? 'i' : 'u'}${8 * of.size}`;
  switch (term.kind) {
    case 'constant':
      return term.value < 0n ? `(omp2cl_u64)${term.value}` : `${term.value}u`;
    case 'value':
      return `(omp2cl_u64)${term.isPointer ? '(omp2cl_function)' : ''}${term.variable.name}${term.path}`;
    case 'address':
      return `(omp2cl_u64)${addressOf(term.variable)}`;
    case 'size':
      return `(omp2cl_u64)${sizeIn(term.variable, term.depth)}`;
    case 'load':
      return first && `OMP2CL_LOADED(${typed(term)}, ${first})`;
    case 'fit':
      return first && term.size < 8 ? `(omp2cl_u64)(${typed(term)})${first}` : undefined;
    case 'binary': {
      const { operator, right } = term;
      if (!first || !second || operator === 'to' || operator === 'or') return undefined;
      if (operator !== '/' && operator !== '%') return `(${first} ${operator} ${second})`;
      const isSafe = right.kind === 'constant' && right.value > 0n;
      return isSafe ? `(omp2cl_u64)((omp2cl_i64)${first} ${operator} ${right.value})` : undefined;
    }
    default:
      return undefined;
  }
}

/** The reads that evaluating a term makes, each after those that its own address needs. */
function loadsIn(term: Term): Pick<Access, 'mode' | 'address' | 'size'>[] {
  const inner = operandsOf(term).flatMap(loadsIn);
  if (term.kind !== 'load') return inner;
  const size: Term = { kind: 'constant', value: BigInt(term.size) };
  return [...inner, { mode: 'read', address: term.address, size }];
}

/** More tests than this in line would bloat the code. */
const MOST_WINDOWS = 8;

export class CheckPrinter {
  private windows = 0;

  get definitions(): string[] {
    if (this.windows === 0) return [];
    return [
      `__extension__ static __thread omp2cl_access_window omp2cl_windows[${this.windows}] OMP2CL_OWN_SECTION;`,
    ];
  }

  /** No expression if none is needed, or one of type `void`. */
  expression(effects: Effects, span: Span): string[] {
    if (isHarmless(effects)) return [];
    if (effects.anywhere === 'write') return [`omp2cl_will_do_anything(${placeOf(span)})`];
    const [test, calls] = this.partsOf(effects, span);
    const declares = calls[0]?.startsWith(`${TERM_TYPE} `);
    const all = declares ? `__extension__({ ${calls.join('; ')}; })` : `(${calls.join(', ')})`;
    return [`(${test} ? ${all} : (void)0)`];
  }

  statement(effects: Effects, span: Span): string[] {
    if (isHarmless(effects) || effects.anywhere === 'write')
      return this.expression(effects, span).map((text) => `${text};`);
    const [test, calls] = this.partsOf(effects, span);
    // It may read a variable that the statement reads only once it is set.
    return [`if (${test}) { OMP2CL_QUIET`, ...calls.map((text) => `  ${text};`), 'OMP2CL_LOUD }'];
  }

  private partsOf(effects: Effects, span: Span): [string, string[]] {
    const tests = this.windowTests(effects, span);
    if (tests) return ['__builtin_expect(omp2cl_is_resident(), 0)', tests];
    return [`omp2cl_open_check(${placeOf(span)})`, [...callsOf(effects), 'omp2cl_close_check()']];
  }

  /** For code that only reads and writes a few single addresses. */
  private windowTests(effects: Effects, span: Span): string[] | undefined {
    const { anywhere, accesses, requests, loadsAreCertain } = effects;
    if (anywhere !== 'nothing' || requests.length > 0 || effects.postponed) return undefined;
    const loads = accesses.flatMap(({ address }) => loadsIn(address));
    const distinct = new Map(
      [...loads, ...accesses].map((it) => [
        `${it.mode} ${keyOf(it.address)} ${keyOf(it.size)}`,
        it,
      ]),
    );
    if (distinct.size > MOST_WINDOWS || (loads.length > 0 && !loadsAreCertain)) return undefined;
    const tests = [...distinct.values()].flatMap(({ mode, address, size }, position) => {
      const at = printExactly(address);
      const isSmall = size.kind === 'constant' && size.value > 0n && size.value < 1n << 16n;
      if (!at || !isSmall || (mode !== 'read' && mode !== 'write')) return [];
      const flags = mode === 'read' ? 'OMP2CL_READ' : 'OMP2CL_READ | OMP2CL_WRITE';
      return `omp2cl_access(&omp2cl_windows[${this.windows + position}], ${at}, ${size.value}, ${flags}, ${placeOf(span)})`;
    });
    if (tests.length < distinct.size) return undefined;
    this.windows += tests.length;
    return tests;
  }
}
