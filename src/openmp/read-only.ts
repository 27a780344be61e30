// Static variables that keep the value they start with. Older code seldom says `const`.

import type { Variable } from '../frontend/tree/tree.js';
import type { CType } from '../frontend/tree/types.js';
import type { Unit } from '../frontend/tree/unit.js';
import type { Node } from '../frontend/tree/walk.js';
import { holds, mentionsOf } from './mentions.js';

export function isConstant(type: CType): boolean {
  return type.kind === 'array' ? isConstant(type.element) : type.const === true && !type.volatile;
}

/** `units` are searched for the file that defines the variable. */
export function keepsFirstValue(variable: Variable, units: readonly Unit[]): boolean {
  if (isConstant(variable.type)) return true;
  const isHidden = variable.storage === 'static' && variable.linkage !== 'external';
  if (!isHidden || variable.type.volatile || variable.attributes.size > 0) return false;
  const home = units.find((unit) => unit.findVariable(variable.name) === variable);
  return (home !== undefined || variable.owner !== undefined) && !isWrittenIn(variable, home);
}

/** Whether its own function, or else any code of the unit, may change it. */
export function isWrittenIn(variable: Variable, unit: Unit | undefined): boolean {
  const functions = variable.owner ? [variable.owner] : (unit?.functions ?? []);
  const code: Node[] = [
    ...functions.flatMap((each) => each.definition?.body ?? []),
    ...(unit?.variables.flatMap((each) => each.initializer?.map(({ value }) => value) ?? []) ?? []),
  ];
  return code.some(
    (each) => holds(each, 'unparsed', 'asm') || mentionsOf(each).writtenThrough.has(variable),
  );
}
