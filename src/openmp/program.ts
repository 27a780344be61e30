// The files that are translated together, joined by name as the linker would join them.

import type { FunctionDeclaration, Variable } from '../frontend/tree/tree.js';
import type { Unit } from '../frontend/tree/unit.js';
import type { Node } from '../frontend/tree/walk.js';
import { reachedFrom, type Mentions } from './mentions.js';

export interface Program {
  /** The file that holds the loop. */
  readonly unit: Unit;
  readonly definitions?: readonly Unit[] | undefined;
}

export function definitionOf(
  { unit, definitions = [] }: Program,
  declaration: FunctionDeclaration,
): FunctionDeclaration | undefined {
  if (declaration.definition) return declaration;
  if (declaration.linkage !== 'external') return undefined;
  return [unit, ...definitions]
    .map((each) => each.findFunction(declaration.name))
    .find((each) => each?.linkage === 'external' && each.definition);
}

/** The loop's own declaration of a global, so that all files agree on one. */
export function sameObject({ unit, definitions = [] }: Program, variable: Variable): Variable {
  if (variable.linkage !== 'external') return variable;
  const found = [unit, ...definitions].map((each) => each.findVariable(variable.name));
  return found.find((each) => each?.linkage === 'external') ?? variable;
}

/** What some code, and all that it may call, assigns or takes the address of. */
export function changesOf(program: Program, root: Node): Pick<Mentions, 'assigned' | 'addressed'> {
  const reached = reachedFrom(root, (callee) =>
    callee && !callee.system ? definitionOf(program, callee)?.definition : undefined,
  );
  const all = (fact: 'assigned' | 'addressed'): Set<Variable> =>
    new Set(reached.flatMap((each) => [...each[fact]]).map((each) => sameObject(program, each)));
  return { assigned: all('assigned'), addressed: all('addressed') };
}
