// Prints a residency plan as calls of the runtime around the user's code.
import { createHash } from 'node:crypto';
import { basename } from 'node:path';
import type { Span } from '../../frontend/source/span.js';
import type { FunctionDeclaration, Variable } from '../../frontend/tree/tree.js';
import { someNode } from '../../frontend/tree/walk.js';
import type { Announcement, Hook, ResidencyPlan, Summary } from '../../analysis/residency/hooks.js';
import { addressOf, callsOf, CheckPrinter, placeOf, sizeIn } from './checks.js';
import type { Wrapping } from './edits.js';
import type { Instrumentation } from './file.js';
import { stringLiteral } from '../c/text.js';

class HookPrinter {
  readonly checks = new CheckPrinter();
  private names = 0;

  constructor(private readonly plan: ResidencyPlan) {}

  print(hook: Hook): Wrapping {
    const { span } = hook;
    switch (hook.kind) {
      case 'enter':
        return { span, after: [this.scope(hook.function, span), ...this.guards(hook.guarded)] };
      case 'guard':
        return { span, after: this.guards(hook.guarded) };
      case 'catch-up':
        return { span, before: ['{ omp2cl_catch_up();'], after: ['}'] };
      case 'exits':
        return {
          span,
          before: [`#define exit(status) (omp2cl_will_do_anything("exit"), exit(status))`],
          after: ['#undef exit'],
        };
      case 'expression':
        return {
          span,
          before: `(${this.checks.expression(hook.effects, span).join()}, `,
          after: ')',
        };
      case 'statement':
        return this.statement(hook);
      case 'intercept':
        return this.intercept(hook);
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

  private announce(announcement: Announcement | undefined): string[] {
    if (!announcement || announcement.kind === 'helper') return [];
    if (announcement.kind === 'known')
      return [`omp2cl_calling(${this.identityOf(announcement.function)})`];
    return announcement.keeps ? [`omp2cl_calling((omp2cl_function)${announcement.callee})`] : [];
  }

  private statement({
    span,
    effects,
    position,
    guarded,
    announcement,
  }: Hook & { kind: 'statement' }): Wrapping {
    const announced = this.announce(announcement);
    if (position === 'among declarations') {
      // A statement here would end the declarations of a C89 block.
      const value = [...this.checks.expression(effects, span), ...announced, '0'].join(', ');
      return {
        span,
        before: [`int ${this.newName('check')} __attribute__((__unused__)) = (${value});`],
      };
    }
    const before = [
      ...this.guards(guarded),
      ...this.checks.statement(effects, span),
      ...announced.map((text) => `${text};`),
    ];
    return position === 'alone'
      ? { span, before: ['{', ...before], after: ['}'] }
      : { span, before };
  }

  /** The text around a call that is followed by a check. Nothing else is evaluated in between. */
  private followedBy(check: readonly string[], isVoid: boolean): [string, string] {
    const result = this.newName('result');
    return [
      `__extension__({ ${isVoid ? '' : `OMP2CL_AUTO ${result} = `}`,
      ['', ...check, ...(isVoid ? [] : [result]), '})'].join('; '),
    ];
  }

  private call({ span, announcement, before, after, isVoid }: Hook & { kind: 'call' }): Wrapping {
    const first = [...this.checks.expression(before, span), ...this.announce(announcement)];
    const [opening, closing] = after
      ? this.followedBy(this.checks.expression(after, span), isVoid)
      : ['', ''];
    return {
      span,
      before: `${opening}(${first.map((text) => `${text}, `).join('')}`,
      after: `)${closing}`,
    };
  }

  private intercept(hook: Hook & { kind: 'intercept' }): Wrapping {
    const { span, name, argumentCount, announcement, after, isVoid } = hook;
    const parameters = Array.from({ length: argumentCount }, (_, at) => `omp2cl_${at}`).join(', ');
    const announced =
      announcement.kind === 'unknown'
        ? [`omp2cl_calling_unknown((omp2cl_function)${name}, ${placeOf(span)})`]
        : this.announce(announcement);
    const call = `(${[...announced, `${name}(${parameters})`].join(', ')})`;
    const text = this.followedBy(this.checks.expression(after, span), isVoid).join(call);
    return { span, before: [`#define ${name}(${parameters}) ${text}`], after: [`#undef ${name}`] };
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

/** Gives the runtime a table for as long as the file is loaded. */
function registration(
  type: string,
  entries: readonly string[],
  [add, remove]: readonly [string, string],
): string[] {
  if (entries.length === 0) return [];
  const calling = (attribute: string, verb: string): string =>
    `__attribute__((__${attribute}__)) static void omp2cl_${verb}_here(void) { omp2cl_${verb}(omp2cl_${type}_table, ${entries.length}); }`;
  return [
    `static const omp2cl_${type} omp2cl_${type}_table[] = {${entries.join(', ')}};`,
    calling('constructor', add),
    calling('destructor', remove),
  ];
}

function summaryDefinition({ function: { name }, effects }: Summary): string[] {
  return [
    `OMP2CL_BRIEF void omp2cl_effects_of_${name}(const omp2cl_term *omp2cl_arguments OMP2CL_UNUSED) {`,
    ...callsOf(effects).map((text) => `  ${text};`),
    '}',
  ];
}

function epilogueOf({ registered, summaries }: ResidencyPlan): string[] {
  const functions = registered.map(({ name }) => `(omp2cl_function)${name}`);
  const entries = summaries.map(
    ({ function: { name, definition } }) =>
      `{(omp2cl_function)${name}, omp2cl_effects_of_${name}, ${definition?.parameters.length ?? 0}}`,
  );
  const lines = [
    ...registration('function', functions, ['register', 'unregister']),
    ...summaries.flatMap(summaryDefinition),
    ...registration('summary', entries, ['add_summaries', 'remove_summaries']),
  ];
  return summaries.length > 0 ? ['OMP2CL_GENERATED', ...lines, 'OMP2CL_LOUD'] : lines;
}

export function printResidency(plan: ResidencyPlan): Instrumentation {
  const printer = new HookPrinter(plan);
  const wrappings = plan.hooks.map((hook) =>
    aligned(printer.print(hook), hook.kind === 'enter' ? '  ' : ''),
  );

  return {
    prologue: printer.checks.definitions,
    wrappings,
    epilogue: epilogueOf(plan),
    instrumented: plan.keeps,
  };
}
