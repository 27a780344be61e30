// C statements. Every loop becomes `forever` with exits; normalisation finds those that count.

import type { Statement, StatementOf, Variable as CVariable } from '../../frontend/tree/tree.js';
import type { VariableLength } from '../../frontend/tree/types.js';
import { asIndex, index, not, when } from '../../ir/build.js';
import { Refusal } from '../../ir/refusal.js';
import type { Body, Label } from '../../ir/statement.js';
import { alwaysFails } from './calls.js';
import type { Lowering } from './context.js';
import { lowerCondition, lowerEffect, lowerScalar, notUnderstood } from './expressions.js';
import { lowerLabelled, lowerSwitch } from './jumps.js';
import { mayChange } from '../../openmp/mentions.js';
import { declare, evaluateInto, initialise, writeScalar } from './objects.js';
import { noteHeapObjects } from './heap-objects.js';
import { scalarFor } from './representation.js';
import { isAutomatic } from '../../openmp/thread-ownership.js';

export function lowerStatement(lowering: Lowering, statement: Statement): void {
  lowering.attempt(() => lowerByKind(lowering, statement));
}

export function lowerSequence(lowering: Lowering, statements: readonly Statement[]): void {
  noteHeapObjects(statements, lowering.heapCalls);
  if (statements.some((each) => each.kind === 'label')) lowerLabelled(lowering, statements);
  else for (const statement of statements) lowerStatement(lowering, statement);
}

function lowerByKind(lowering: Lowering, statement: Statement): void {
  const { frame } = lowering;
  const { span } = statement;
  const leave = (label: Label | undefined): void => {
    if (!label)
      throw new Refusal(
        'unsupported-construct',
        span,
        `has a \`${statement.kind}\` into a block, or out of the loop`,
      );
    lowering.emit({ kind: 'exit', label });
  };
  switch (statement.kind) {
    case 'empty':
      return;
    case 'expression':
      return lowerEffect(lowering, statement.expression);
    case 'declaration':
      return lowerDeclaration(lowering, statement);
    case 'block':
      return lowerSequence(lowering, statement.body);
    case 'if': {
      const condition = lowerCondition(lowering, statement.condition);
      const branch = (taken: Statement | undefined, isDead: boolean): Body =>
        taken && !isDead ? lowerBranch(lowering, taken) : [];
      const known = condition.kind === 'constant' ? Boolean(condition.value) : undefined;
      return lowering.emit(
        ...when(
          condition,
          branch(statement.then, known === false),
          branch(statement.otherwise, known === true),
        ),
      );
    }
    case 'for':
    case 'while':
    case 'do':
      return lowerInnerLoop(lowering, statement);
    case 'switch':
      return lowerSwitch(lowering, statement);
    case 'label':
      return lowerLabelled(lowering, [statement]);
    case 'case':
      throw new Refusal('unsupported-construct', span, 'has a `case` inside a block of its switch');
    case 'goto':
      return leave(frame.labels.get(statement.label));
    case 'break':
      return leave(frame.breaking);
    case 'continue':
      return leave(frame.continuing);
    case 'return': {
      const [{ value }, result, type] = [
        statement,
        frame.returning?.result,
        frame.function?.type.result,
      ];
      if (value && result && type) evaluateInto(lowering, { ...result, type, span }, value);
      else if (value) lowerEffect(lowering, value);
      return leave(frame.returning?.label);
    }
    case 'directive':
      return lowering.extensions.lowerDirective(lowering, statement);
    case 'asm':
      throw new Refusal('unsupported-construct', span, 'holds inline assembly');
    case 'unparsed':
      throw notUnderstood(statement.description, span);
  }
}

function lowerBranch(lowering: Lowering, statement: Statement): Body {
  return alwaysFails(statement)
    ? [{ kind: 'trap' }]
    : lowering.body(() => lowerStatement(lowering, statement));
}

export function evaluateLength(lowering: Lowering, length: VariableLength): void {
  const value = lowering.polynomial(lowerScalar(lowering, length.expression), 'length');
  lowering.lengths.set(length, asIndex(lowering.save(index(value), 'length')) ?? value);
}

function lowerDeclaration(
  lowering: Lowering,
  { variables, lengths }: StatementOf<'declaration'>,
): void {
  // In `int n = 3, a[n]`, a length follows the variables that stand before it.
  const pending = new Set(lengths);
  const evaluateUpTo = (position: number): void => {
    for (const length of pending) {
      if (length.expression.span.start < position && pending.delete(length))
        evaluateLength(lowering, length);
    }
  };
  for (const [at, variable] of variables.entries()) {
    evaluateUpTo(variables[at + 1]?.span.start ?? Infinity);
    if (isAutomatic(variable)) define(lowering, variable);
  }
  evaluateUpTo(Infinity);
}

function define(lowering: Lowering, variable: CVariable): void {
  const { initializer, span, type } = variable;
  if (variable.attributes.has('cleanup')) {
    throw new Refusal(
      'unsupported-construct',
      span,
      `declares \`${variable.name}\` with a cleanup function`,
    );
  }
  const location = declare(lowering, variable);
  const expression = scalarFor(type) && initializer?.[0]?.value;
  if (!expression) return initializer && initialise(lowering, location, initializer);
  const value = lowerScalar(lowering, expression);
  const isFixed = lowering.isFixed(value) && !mayChange(lowering.frame.mentions, variable);
  if (isFixed) lowering.bindings.set(variable, { kind: 'value', value });
  else writeScalar(lowering, location, value);
}

/** Lowers a body in which `continue`, and `break` if it has a label, go to these labels. */
export function lowerLoopBody(
  lowering: Lowering,
  lower: () => void,
  breaking: Label | undefined,
): Body {
  const continuing = { name: 'next' };
  const body = lowering.within({ ...lowering.frame, breaking, continuing }, () =>
    lowering.body(lower),
  );
  return [{ kind: 'block', label: continuing, body }];
}

function lowerInnerLoop(lowering: Lowering, loop: StatementOf<'for' | 'while' | 'do'>): void {
  if (loop.kind === 'for') lowerByKind(lowering, loop.init);
  const label = { name: 'done' };
  const { condition } = loop;
  const test = (): void =>
    condition &&
    lowering.emit(...when(not(lowerCondition(lowering, condition)), [{ kind: 'exit', label }]));
  const body = lowering.body(() => {
    if (loop.kind !== 'do') test();
    lowering.emit(...lowerLoopBody(lowering, () => lowerStatement(lowering, loop.body), label));
    if (loop.kind === 'do') test();
    if (loop.kind === 'for' && loop.step) lowerEffect(lowering, loop.step);
  });
  lowering.emit({ kind: 'block', label, body: [{ kind: 'forever', body }] });
}
