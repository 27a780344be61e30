// Prints a residency plan as calls of the runtime around the user's code.
import { createHash } from 'node:crypto';
import { basename } from 'node:path';
import type { Span } from '../../frontend/source/span.js';
import type { FunctionDeclaration, Variable } from '../../frontend/tree/tree.js';
import { sizeOf } from '../../frontend/tree/types.js';
import { someNode } from '../../frontend/tree/walk.js';
import type { Announcement, Hook, ResidencyPlan } from '../../analysis/residency/hooks.js';
import {
  isHarmless,
  isFixedAddress,
  type Access,
  type Effects,
  type Term,
  type TermOperator,
} from '../../analysis/residency/terms.js';
import type { Wrapping } from './edits.js';
import type { Instrumentation } from './file.js';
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

function placeOf({ file, line }: Span): string {
  return stringLiteral(`${file}:${line}`);
}

function addressOf({ name }: Variable): string {
  return `OMP2CL_ADDRESS(&${name})`;
}

function sizeIn({ name, type }: Variable, depth = 0): string {
  // `sizeof` fails before an array's length is declared, and warns of a parameter written as an array.
  const size = depth === 0 ? sizeOf(type) : undefined;
  return size?.toString() ?? `(omp2cl_i64)sizeof ${'*'.repeat(depth)}${name}`;
}

function printTerm(term: Term): string {
  switch (term.kind) {
    case 'constant':
      return `omp2cl_is(${term.value})`;
    case 'value':
      return term.isPointer
        ? `OMP2CL_AT(${term.variable.name}${term.path})`
        : `omp2cl_is((omp2cl_i64)${term.variable.name}${term.path})`;
    case 'address':
      return `OMP2CL_AT(&${term.variable.name})`;
    case 'size':
      return `omp2cl_is(${sizeIn(term.variable, term.depth)})`;
    case 'binary':
      return `omp2cl_${OPERATIONS[term.operator]}(${printTerm(term.left)}, ${printTerm(term.right)})`;
    case 'string':
      return `omp2cl_string_size(${printTerm(term.address)})`;
    case 'load':
    case 'fit': {
      const operand = printTerm(term.kind === 'load' ? term.address : term.operand);
      return `omp2cl_${term.kind}(${operand}, OMP2CL_${term.signed ? 'I' : 'U'}${8 * term.size})`;
    }
  }
}

function printAccess({ mode, address, size, within }: Access): string {
  const bounded = within && !isFixedAddress(address);
  const where = bounded
    ? `omp2cl_inside(${printTerm(address)}, ${addressOf(within)}, ${sizeIn(within)})`
    : printTerm(address);
  return `omp2cl_will_${mode}(${where}, ${printTerm(size)})`;
}

/** The calls that stand between the opening and the closing of a check. */
function callsOf({ anywhere, accesses, frees, streams, allocates, timed }: Effects): string[] {
  return [
    ...(anywhere === 'read' ? ['omp2cl_will_read_anywhere()'] : []),
    ...accesses.map(printAccess),
    ...frees.map((block) => `omp2cl_will_free(${printTerm(block)})`),
    ...streams.map((stream) =>
      stream === 'standard'
        ? 'omp2cl_will_use_standard_streams()'
        : `omp2cl_will_use_stream(${printTerm(stream)})`,
    ),
    ...(allocates ? ['omp2cl_will_allocate()'] : []),
    ...(timed ? ['omp2cl_will_read_clock()'] : []),
    'omp2cl_close_check()',
  ];
}

/** No expression if none is needed, or one of type `void`. */
function checkExpression(effects: Effects, span: Span): string[] {
  if (isHarmless(effects)) return [];
  if (effects.anywhere === 'write') return [`omp2cl_will_do_anything(${placeOf(span)})`];
  return [`(omp2cl_open_check(${placeOf(span)}) ? (${callsOf(effects).join(', ')}) : (void)0)`];
}

function checkStatement(effects: Effects, span: Span): string[] {
  if (isHarmless(effects) || effects.anywhere === 'write')
    return checkExpression(effects, span).map((text) => `${text};`);
  // It may read a variable that the statement reads only once it is set.
  return [
    `if (omp2cl_open_check(${placeOf(span)})) { OMP2CL_QUIET`,
    ...callsOf(effects).map((text) => `  ${text};`),
    'OMP2CL_LOUD }',
  ];
}

class HookPrinter {
  private names = 0;

  constructor(private readonly plan: ResidencyPlan) {}

  print(hook: Hook): Wrapping {
    const { span } = hook;
    switch (hook.kind) {
      case 'enter':
        return { span, after: [this.scope(hook.function, span), ...this.guards(hook.guarded)] };
      case 'guard':
        return { span, after: this.guards(hook.guarded) };
      case 'exits':
        return {
          span,
          before: [`#define exit(status) (omp2cl_will_do_anything("exit"), exit(status))`],
          after: ['#undef exit'],
        };
      case 'expression':
        return { span, before: `(${checkExpression(hook.effects, span).join()}, `, after: ')' };
      case 'statement':
        return this.statement(hook);
      case 'call':
        return this.call(hook);
    }
  }

  private newName(purpose: string): string {
    return `omp2cl_${purpose}_${++this.names}`;
  }

  private identityOf(declared: FunctionDeclaration): string {
    if (this.plan.registered.includes(declared)) return `(omp2cl_function)${declared.name}`;
    // Taking its address would hinder the compiler.
    const hash = createHash('sha256').update(`${basename(declared.span.file)} ${declared.name}`);
    return `0x${hash.digest('hex').slice(0, 8)}u /* ${declared.name} */`;
  }

  private scope(declared: FunctionDeclaration, span: Span): string {
    const body = declared.definition?.body;
    const resumable =
      body &&
      someNode(body, (node) => node.kind === 'function' && node.function.name.includes('setjmp'));
    const entry = `omp2cl_enter(${this.identityOf(declared)}, ${stringLiteral(`the end of ${declared.name}, ${span.file}:${body?.span.endLine}`)})`;
    return `${resumable ? 'volatile ' : ''}omp2cl_scope omp2cl_caller OMP2CL_CLEANUP(omp2cl_leave) = ${entry};`;
  }

  private guards(variables: readonly Variable[]): string[] {
    return variables.map(
      (variable) =>
        `omp2cl_local ${this.newName('guard')} OMP2CL_CLEANUP(omp2cl_retire) = omp2cl_admit(${addressOf(variable)}, ${sizeIn(variable)});`,
    );
  }

  private announce(announcement: Announcement | undefined, span: Span): string[] {
    if (!announcement || announcement.kind === 'helper') return [];
    if (announcement.kind === 'known')
      return [`omp2cl_calling(${this.identityOf(announcement.function)})`];
    const verb = announcement.keeps ? 'calling_unknown' : 'will_call';
    return [`omp2cl_${verb}((omp2cl_function)${announcement.callee}, ${placeOf(span)})`];
  }

  private statement({
    span,
    effects,
    position,
    guarded,
    announcement,
  }: Hook & { kind: 'statement' }): Wrapping {
    const announced = this.announce(announcement, span);
    if (position === 'among declarations') {
      // A statement here would end the declarations of a C89 block.
      const value = [...checkExpression(effects, span), ...announced, '0'].join(', ');
      return {
        span,
        before: [`int ${this.newName('check')} __attribute__((__unused__)) = (${value});`],
      };
    }
    const before = [
      ...this.guards(guarded),
      ...checkStatement(effects, span),
      ...announced.map((text) => `${text};`),
    ];
    return position === 'alone'
      ? { span, before: ['{', ...before], after: ['}'] }
      : { span, before };
  }

  private call({ span, announcement, before, after, isVoid }: Hook & { kind: 'call' }): Wrapping {
    const first = [...checkExpression(before, span), ...this.announce(announcement, span)];
    const opening = `(${first.map((text) => `${text}, `).join('')}`;
    if (!after) return { span, before: opening, after: ')' };
    // Nothing else is evaluated in the middle of a statement expression.
    const result = this.newName('result');
    const closing = [')', ...checkExpression(after, span), ...(isVoid ? [] : [result]), '})'].join(
      '; ',
    );
    return {
      span,
      before: `__extension__({ ${isVoid ? '' : `OMP2CL_AUTO ${result} = `}${opening}`,
      after: closing,
    };
  }
}

/** Indents inserted lines like the user's line, and by `deeper` more. */
function aligned({ span, before = '', after = '' }: Wrapping, deeper: string): Wrapping {
  const margin = (/^[ \t]*/.exec(span.lineText)?.[0] ?? '') + deeper;
  const indent = (text: string | readonly string[]): string | string[] =>
    typeof text === 'string'
      ? text
      : text.map((line) => (line.startsWith('#') ? line : margin + line));
  return { span, before: indent(before), after: indent(after) };
}

function registration(functions: readonly FunctionDeclaration[]): string[] {
  if (functions.length === 0) return [];
  const table = functions.map(({ name }) => `(omp2cl_function)${name}`).join(', ');
  const calling = (attribute: string, verb: string): string =>
    `__attribute__((__${attribute}__)) static void omp2cl_${verb}_file(void) { omp2cl_${verb}(omp2cl_instrumented, ${functions.length}); }`;
  return [
    `static const omp2cl_function omp2cl_instrumented[] = {${table}};`,
    calling('constructor', 'register'),
    calling('destructor', 'unregister'),
  ];
}

export function printResidency(plan: ResidencyPlan): Instrumentation {
  const printer = new HookPrinter(plan);
  const wrappings = plan.hooks.map((hook) =>
    aligned(printer.print(hook), hook.kind === 'enter' ? '  ' : ''),
  );

  return {
    prologue: [],
    wrappings,
    epilogue: registration(plan.registered),
    instrumented: plan.keeps,
  };
}
