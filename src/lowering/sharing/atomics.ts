// `atomic` and `critical`, and the compilers' atomic built-ins.

import { FETCH_BUILTINS } from '../../frontend/parser/builtins.js';
import { clausesOf, type Directive } from '../../frontend/tree/directive.js';
import type { Expression, ExpressionOf, Statement } from '../../frontend/tree/tree.js';
import { binary, convert, read } from '../../ir/build.js';
import { mapOperands } from '../../ir/traverse.js';
import { variablesOf } from '../../ir/uses.js';
import type { Value } from '../../ir/value.js';
import { bytesOf, newVariable, type Variable } from '../../symbolic/variable.js';
import type { Lowering } from '../c/context.js';
import { lowerScalar, updatedValue } from '../c/expressions.js';
import { sameExpression, withoutConversions } from '../../openmp/mentions.js';
import { locate, placeAt, writeScalar } from '../c/objects.js';
import { scalarOf } from '../c/representation.js';
import { lowerStatement } from '../c/statements.js';

/** What the section amounts to is settled once its pointers are traced. */
export function lowerCritical(lowering: Lowering, body: Statement): void {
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

export function lowerAtomic(lowering: Lowering, directive: Directive, statement: Statement): void {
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

const FETCH_OPERATORS = { add: '+', sub: '-', and: '&', or: '|', xor: '^' } as const;

/** `__atomic_fetch_add` and its kin, to which C11's `atomic_fetch_add` expands. */
export function lowerFetch(
  lowering: Lowering,
  name: string,
  { arguments: [pointer, operand], span }: ExpressionOf<'call'>,
): Value | undefined {
  const [, before, after] = FETCH_BUILTINS.exec(name) ?? [];
  const operator = Object.entries(FETCH_OPERATORS).find(
    ([word]) => word === (before ?? after),
  )?.[1];
  const object = pointer?.type.kind === 'pointer' ? pointer.type.target : undefined;
  if (!operator || !pointer || !operand || object?.kind !== 'integer') return undefined;
  const type = scalarOf({ ...object, atomic: false }, span);
  const wide = bytesOf(type) < 4 ? 'int' : type;
  const address = lowering.address(lowering.save(lowerScalar(lowering, pointer), 'counter', true));
  const given = lowering.save(convert(wide, lowerScalar(lowering, operand)), 'operand');
  const old = newVariable('old', type);
  const value = convert(type, binary(operator, convert(wide, read(old)), given));
  lowering.emit({ kind: 'atomic', ...placeAt(address, type, span), old, value });
  return before ? read(old) : value;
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
