// Lowers the directives inside a translated loop. `atomic` becomes an atomic statement, `critical` a
// labelled block, and an inner `parallel for` or `simd` a serial loop. Any other refuses the loop.

import { clausesOf, type Directive } from '../../frontend/tree/directive.js';
import type { Expression, Statement, StatementOf } from '../../frontend/tree/tree.js';
import { Refusal } from '../../ir/refusal.js';
import { nestedCounters } from '../c/canonical-loop.js';
import type { Lowering } from '../c/context.js';
import { declare, locate, placeAt, writeScalar } from '../c/objects.js';
import { lowerStatement } from '../c/statements.js';
import { convert, read } from '../../ir/build.js';
import type { Body } from '../../ir/statement.js';
import { mapBodies, mapOperands } from '../../ir/traverse.js';
import { variablesOf } from '../../ir/uses.js';
import type { Value } from '../../ir/value.js';
import { newVariable, type Variable } from '../../symbolic/variable.js';
import { lowerScalar, updatedValue } from '../c/expressions.js';
import { mentionsOf, sameExpression, withoutConversions } from '../../openmp/mentions.js';
import { scalarOf } from '../c/representation.js';
import { constructOf } from '../../openmp/construct.js';

export function lowerDirective(lowering: Lowering, statement: StatementOf<'directive'>): void {
  const { directive, body } = statement;
  if (lowering.regionDirectives?.has(statement)) return lowerInRegion(lowering, statement);
  const { name, span } = directive;
  const { kind, loop, makesTeam, isOffloaded } = constructOf(directive);
  if (body && kind === 'atomic') return lowerAtomic(lowering, directive, body);
  if (body && kind === 'critical') return lowerCritical(lowering, body);
  // Only tiles in several dimensions change the order of iterations.
  if (body && kind === 'transformation' && !clausesOf(directive, 'sizes')[0]?.sizes[1])
    return lowerStatement(lowering, body);
  // Without a team of its own, a `for` or a bound `loop` would share its work with other iterations.
  const binding = clausesOf(directive, 'bind')[0]?.binding ?? 'thread';
  const hasOwnTeam = lowering.innerRegions > 0 && !lowering.regionDirectives;
  const isWhole =
    kind === 'simd' ||
    (loop === 'for' && (makesTeam || hasOwnTeam)) ||
    (loop === 'loop' && (makesTeam || binding === 'thread' || hasOwnTeam)) ||
    (kind === 'region' && body !== undefined && onlyDividesLoops(body));
  if (body && isWhole && !isOffloaded) return lowerSerially(lowering, directive, body);
  throw new Refusal(
    kind === 'synchronisation' ? 'synchronisation' : 'unsupported-directive',
    span,
    `holds \`#pragma omp ${name}\``,
  );
}

/** A barrier means nothing to one thread. A worksharing loop is marked, and ends what is emitted. */
function lowerInRegion(lowering: Lowering, { directive, body }: StatementOf<'directive'>): void {
  if (!body) return;
  const lowered = lowering.body(() => lowerSerially(lowering, directive, body));
  const marked = (statements: Body): Body =>
    statements.map((each) => {
      if (each.kind === 'forever') return { ...each, isWorksharing: true };
      return each.kind === 'block' && each === statements.at(-1) ? mapBodies(each, marked) : each;
    });
  lowering.emit(...(constructOf(directive).loop ? marked(lowered) : lowered));
}

/** Such a region does the same whatever the size of its team. */
function onlyDividesLoops(body: Statement): boolean {
  if (body.kind === 'block') return body.body.every(onlyDividesLoops);
  const construct = body.kind === 'directive' ? constructOf(body.directive) : undefined;
  return !construct?.makesTeam && (construct?.loop === 'for' || construct?.loop === 'loop');
}

/** One thread may run an inner loop whole; then only its private variables need care. */
function lowerSerially(lowering: Lowering, directive: Directive, loop: Statement): void {
  const { changed } = mentionsOf(loop);
  const unsupported = directive.clauses.find((clause) =>
    clause.kind === 'firstprivate'
      ? clause.variables.some((each) => changed.has(each))
      : clause.kind === 'default'
        ? clause.sharing.endsWith('private')
        : clause.kind === 'copyin' || clause.kind === 'unparsed',
  );
  if (unsupported) {
    throw new Refusal(
      'unsupported-clause',
      unsupported.span,
      `has an inner directive with \`${unsupported.span.text}\``,
    );
  }
  const { listed, makesTeam, loop: divider, isSimd } = constructOf(directive);
  const hidesCounters = divider === 'for' && (makesTeam || !isSimd);
  const hidden = [...listed.private, ...(hidesCounters ? nestedCounters(directive, loop) : [])]
    .filter((each) => !listed.lastprivate.includes(each))
    .map((each) => [each, lowering.bindings.get(each)] as const);
  for (const [variable] of hidden) declare(lowering, variable);
  const opens = Number(makesTeam);
  lowering.innerRegions += opens;
  try {
    lowerStatement(lowering, loop);
  } finally {
    lowering.innerRegions -= opens;
  }
  for (const [variable, binding] of hidden) {
    if (binding) lowering.bindings.set(variable, binding);
    else lowering.bindings.delete(variable);
  }
}

/** What the section amounts to is settled once its pointers are traced. */
function lowerCritical(lowering: Lowering, body: Statement): void {
  const label = { name: 'critical' };
  lowering.workspace.criticalSections.set(label, body.span);
  lowering.emit({
    kind: 'block',
    label,
    body: lowering.body(() => lowerStatement(lowering, body)),
  });
}

/** The parts of an `atomic` statement. `capture` receives the old value or the new one. */
interface AtomicForm {
  readonly location: Expression;
  readonly change?: Expression & { kind: 'assign' | 'update' };
  readonly capture?: { readonly target: Expression; readonly isOld: boolean };
}

function lowerAtomic(lowering: Lowering, directive: Directive, statement: Statement): void {
  const form = atomicForm(directive, statement);
  if (!form || form.location.type.kind === 'pointer') return lowerCritical(lowering, statement);
  const { change, capture } = form;
  const location = locate(lowering, form.location);
  if (location.kind !== 'memory') return lowerCritical(lowering, statement);
  const type = scalarOf(location.type, location.span);
  const old = newVariable('old', type);
  let changed = read(old);
  lowering.atomicReading = { location: form.location, old };
  try {
    if (change?.kind === 'update') changed = updatedValue(lowering, change, changed);
    else if (change) changed = lowerScalar(lowering, change.value);
  } finally {
    lowering.atomicReading = undefined;
  }
  const value = withOperandsSaved(lowering, changed, old);
  lowering.emit({ kind: 'atomic', ...placeAt(location.address, type, location.span), old, value });
  if (!capture) return;
  const { target, isOld } = capture;
  writeScalar(
    lowering,
    locate(lowering, target),
    convert(scalarOf(target.type, target.span), isOld ? read(old) : value),
  );
}

/** Evaluates beforehand all that does not depend on the old value, since the update may be retried. */
function withOperandsSaved(lowering: Lowering, value: Value, old: Variable): Value {
  if (!variablesOf(value).has(old)) return lowering.save(value, 'operand');
  return mapOperands(value, (operand) => withOperandsSaved(lowering, operand, old));
}

function atomicForm(directive: Directive, statement: Statement): AtomicForm | undefined {
  const has = (kind: 'read' | 'capture'): boolean => clausesOf(directive, kind).length > 0;
  const changes = (statement.kind === 'block' ? statement.body : [statement]).map((each) =>
    each.kind === 'expression' ? asChange(each.expression) : undefined,
  );
  const [first, second, ...rest] = changes;
  if (!first || rest.length > 0 || changes.includes(undefined)) return undefined;
  if (has('read'))
    return {
      location: withoutConversions(first.value),
      capture: { target: first.target, isOld: true },
    };
  if (!has('capture')) return { location: first.target, change: first };
  if (!second) {
    const change = asChange(first.value);
    const isOld = change?.kind === 'update' && change.postfix;
    return change && { location: change.target, change, capture: { target: first.target, isOld } };
  }
  const isOld =
    first.kind === 'assign' && sameExpression(withoutConversions(first.value), second.target);
  const [copy, change] = isOld ? [first, second] : [second, first];
  return { location: change.target, change, capture: { target: copy.target, isOld } };
}

function asChange(expression: Expression): AtomicForm['change'] {
  const bare = withoutConversions(expression);
  return bare.kind === 'assign' || bare.kind === 'update' ? bare : undefined;
}
