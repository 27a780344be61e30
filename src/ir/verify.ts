// Checks the IR against the contracts in value.ts and statement.ts: types, vectors, scopes,
// definitions before uses, and what only kernels may hold. It changes nothing.

import { bytesOf, isInteger, type Variable } from '../symbolic/variable.js';
import type { ParallelLoop } from './loop.js';
import type { Ir } from './passes.js';
import { machine } from './plan.js';
import { Printer } from './print.js';
import type { Body, Label, Statement } from './statement.js';
import { bodiesOf, indicesOf, operandsOf, someNode, valuesOf, visitBody } from './traverse.js';
import { loadsOf, readsOf, variablesWritten, writesOf } from './uses.js';
import type { Value } from './value.js';

/** What is wrong, each with its statement. A bare body may read any variable. */
export function verify(ir: Ir, loop?: ParallelLoop): string[] {
  if ('kernels' in ir) return ir.kernels.flatMap(({ body }) => faultsOf(body, loop, 'kernel'));
  return 'root' in ir ? faultsOf([ir.root], ir, 'loop') : faultsOf(ir, undefined, 'any');
}

function faultsOf(
  whole: Body,
  loop: ParallelLoop | undefined,
  form: 'loop' | 'kernel' | 'any',
): string[] {
  const faults: string[] = [];
  const inputs = loop?.inputs.map(({ variable }) => variable) ?? [];
  const given = new Set([...inputs, ...(form === 'kernel' ? Object.values(machine) : [])]);
  // A kernel with too many arguments begins by loading them from a temporary.
  for (const each of form === 'kernel' ? whole : []) {
    if (each.kind !== 'assign' || each.value.kind !== 'load') break;
    if (each.value.memory.kind === 'temporary') given.delete(each.variable);
  }
  // C may read a variable that only some paths assign, so one path is enough here.
  const defined = new Set(given);
  const counters = new Set<Variable>();
  visitBody(whole, (each) => each.kind === 'for' && counters.add(each.counter));

  /** `open` are the counters and labels in scope, and `bounds` what those loops' bounds read. */
  function check(
    body: Body,
    open: readonly (Variable | Label)[],
    bounds: readonly Variable[],
  ): void {
    for (const statement of body) {
      const { kind } = statement;
      const report = (fault: string | false | undefined): unknown =>
        fault && faults.push(`${fault}: ${new Printer().heading(statement)}`);
      report(statementFault(statement));
      report(form === 'loop' && kind === 'barrier' && 'a barrier outside a kernel');
      report(kind === 'exit' && !open.includes(statement.label) && 'an exit outside its block');
      for (const value of valuesOf(statement)) {
        someNode(value, (node) => {
          report(!isWellTyped(node) && `an ill-typed ${node.kind}`);
          const needsKernel = node.kind === 'workItem' || node.kind === 'vector' || isVector(node);
          report(form === 'loop' && needsKernel && 'a vector or a work-item outside a kernel');
          return false;
        });
      }
      if (kind === 'atomic') defined.add(statement.old);
      const reads = readsOf(statement);
      for (const each of reads) {
        if (counters.has(each)) report(!open.includes(each) && `${each.name} is outside its loop`);
        else if (!defined.has(each)) report(loop && `${each.name} is read before any assignment`);
      }
      for (const each of writesOf(statement)) {
        const isFixed = given.has(each) || open.includes(each) || bounds.includes(each);
        report(isFixed && `${each.name} is an input, a counter or a bound, and is assigned`);
        defined.add(each);
      }
      // An earlier iteration may assign it, but not one of the outer loop.
      if ((kind === 'for' && statement !== loop?.root) || kind === 'forever')
        for (const each of variablesWritten(statement.body)) defined.add(each);
      const bound =
        kind === 'for' ? [statement.counter] : kind === 'block' ? [statement.label] : [];
      for (const inner of bodiesOf(statement))
        check(inner, [...open, ...bound], kind === 'for' ? [...bounds, ...reads] : bounds);
    }
  }
  check(whole, [], []);
  return faults;
}

function statementFault(statement: Statement): string | false {
  const subscripts = indicesOf(statement).flatMap((each) => [...each.variables]);
  if (subscripts.some((each) => each.isVector || !isInteger(each.type)))
    return 'a subscript or bound that is no scalar integer';
  if (statement.kind === 'if') {
    const { condition } = statement;
    return (condition.type !== 'bool' || isVector(condition)) && 'a condition that is no bool';
  }
  if (statement.kind === 'reduce') {
    const [found, wanted] = [statement.values, statement.reduction.fields].map((list) =>
      list.map(({ type }) => type).join(),
    );
    return found !== wanted && "values that are not of the reduction's types";
  }
  if (!('value' in statement)) return false;
  const { value } = statement;
  const target = statement.kind === 'assign' ? statement.variable : statement;
  if (target.type !== value.type) return `${value.type} is put in ${target.type}`;
  if (Boolean(target.isVector) !== isVector(value)) return 'vectors and scalars are mixed';
  return statement.kind === 'atomic' && loadsOf(value).length > 0 && 'a load in an atomic update';
}

function isVector(value: Value): boolean {
  if (value.kind === 'vector')
    return !['any', 'all', 'extract'].some((each) => each === value.operation);
  if (value.kind === 'read') return value.variable.isVector === true;
  return value.kind === 'load' && value.isVector === true;
}

function isWellTyped(value: Value): boolean {
  const { type } = value;
  if (value.kind !== 'vector' && operandsOf(value).some(isVector)) return false;
  switch (value.kind) {
    case 'constant':
      return (typeof value.value === 'bigint') === (type === 'bool' || isInteger(type));
    case 'read':
      return type === value.variable.type;
    case 'index':
      return isInteger(type) && [...value.index.variables].every((each) => !each.isVector);
    case 'load':
      return type !== 'bool' && [...value.offset.variables].every((each) => !each.isVector);
    case 'unary':
      return value.operand.type === type && (value.operator === '!') === (type === 'bool');
    case 'binary':
      return value.left.type === type && value.right.type === type && bytesOf(type) >= 4;
    case 'comparison':
      return value.left.type === value.right.type;
    case 'logical':
      return value.left.type === 'bool' && value.right.type === 'bool';
    case 'select':
      return (
        value.condition.type === 'bool' &&
        value.whenTrue.type === type &&
        value.whenFalse.type === type
      );
    case 'convert':
      return type !== 'bool';
    case 'reinterpret':
      return bytesOf(type) === bytesOf(value.operand.type);
    case 'vector': {
      const { operation, operands } = value;
      if (operation === 'broadcast' || operation === 'ramp') return !operands.some(isVector);
      if (operation === 'dot') return operands.slice(0, 2).every(isVector);
      if (operation === 'gather' || operation === 'scatter')
        return operands.toSpliced(2, 1).every(isVector);
      const takesScalars = ['extract', 'insert', 'transpose'].some((each) => each === operation);
      return operands.slice(0, takesScalars ? 1 : undefined).every(isVector);
    }
    case 'call':
    case 'workItem':
      return true;
  }
}
