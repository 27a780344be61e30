// The body of one iteration, with the two phases of an `inscan` loop put in order.

import { clausesOf } from '../../frontend/tree/directive.js';
import type { Statement } from '../../frontend/tree/tree.js';
import { read, store } from '../../ir/build.js';
import { Refusal } from '../../ir/refusal.js';
import type { Body } from '../../ir/statement.js';
import { newVariable } from '../../symbolic/variable.js';
import type { Captures } from './captures.js';
import type { Lowering } from '../c/context.js';
import { newObject, placeAt } from '../c/objects.js';
import type { ClauseReduction } from './reduction-clauses.js';
import { lowerLoopBody, lowerSequence } from '../c/statements.js';
import { constructOf } from '../../openmp/construct.js';

export function lowerIteration(
  { lowering, iteration }: Captures,
  reductions: readonly ClauseReduction[],
): Body {
  const phase = (statements: readonly Statement[]): Body =>
    lowerLoopBody(lowering, () => lowerSequence(lowering, statements), undefined);
  const scans = reductions.filter((each) => each.isScan);
  const statements = iteration.kind === 'block' ? iteration.body : [iteration];
  const at = statements.findIndex(
    (each) => each.kind === 'directive' && constructOf(each.directive).kind === 'scan',
  );
  const scan = statements[at];
  if (scan?.kind !== 'directive') return phase(statements);

  const inclusive = clausesOf(scan.directive, 'inclusive').length > 0;
  const [before, after] = [statements.slice(0, at), statements.slice(at + 1)];
  const input = phase(inclusive ? before : after);
  const reads = scans.map((each) => readScan(lowering, each, inclusive));
  return [
    ...input,
    ...reads.map((each) => each.statement),
    ...reads.flatMap((each) => each.stores),
    ...phase(inclusive ? after : before),
  ];
}

/** From here on, the variable names the scan's result. */
function readScan(
  lowering: Lowering,
  { variable, reduction, span }: ClauseReduction,
  inclusive: boolean,
): { statement: Body[number]; stores: Body } {
  if (variable.type.kind === 'array' || variable.type.kind === 'pointer') {
    throw new Refusal('unsupported-clause', span, `scans the array \`${variable.name}\``);
  }
  const address = newObject(lowering, variable.name, variable.type, span);
  lowering.bindings.set(variable, { kind: 'memory', address });
  const results = reduction.fields.map((field) => ({
    field,
    result: newVariable(variable.name, field.type),
  }));
  return {
    statement: {
      kind: 'scanRead',
      reduction,
      inclusive,
      variables: results.map(({ result }) => result),
    },
    stores: results.map(({ field, result }) =>
      store(placeAt(address.plus(field.offset), field.type, span), read(result)),
    ),
  };
}
