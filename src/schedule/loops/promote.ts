// Register promotion: a place that a loop addresses alike in every iteration becomes a variable.
//
//   for (k ...) c[i] += a[k];   becomes   t = c[i]; for (k ...) t += a[k]; c[i] = t;
//
// No other access in the loop may overlap the place, unless both only read. The loop must be
// certain to access it, so that the load cannot fault.

import { mayOverlap } from '../../analysis/overlap.js';
import { rewriteLoops, type Scope } from '../../analysis/scope.js';
import { byMemory, sitesOf, type Site } from '../../analysis/sites.js';
import { samePlace } from '../../analysis/speculation.js';
import { assign, FALSE, holds, load, read, store, TRUE, when } from '../../ir/build.js';
import type { Body, For } from '../../ir/statement.js';
import { mapValues, rewriteBody, rewriteValue, someStatement } from '../../ir/traverse.js';
import { exitsOf, variablesWritten, type Access } from '../../ir/uses.js';
import { keyOfPlace } from '../../ir/value-key.js';
import type { Place } from '../../ir/value.js';
import { newVariable, type Variable } from '../../symbolic/variable.js';
import { forwardValues } from './forward.js';

/** More registers than this would only spill. */
const MOST_REGISTERS = 32;

interface Register {
  readonly place: Place;
  readonly variable: Variable;
  readonly isLoaded: boolean;
  readonly isStored: boolean;
  /** Where the loop may store nothing, this says whether it did. */
  readonly changed: Variable | undefined;
}

/** Promotes in every loop of a body, and then removes redundant loads and stores. */
export function promoteRegisters(body: Body, scope: Scope): Body {
  return forwardValues(rewriteLoops(body, scope, promoteIn));
}

/** A loop that keeps places in variables, with their loads and stores. */
export interface Promoted {
  readonly before: Body;
  readonly loop: For;
  readonly after: Body;
}

/** For a caller that takes the loop apart. The loads and stores happen only if it has iterations. */
export function withRegistersAround(loop: For, scope: Scope): Promoted {
  const { before = [], loop: inner = loop, after = [] } = promoted(loop, scope) ?? {};
  const runs = holds(loop.from, '<', loop.to);
  return { before: when(runs, before), loop: inner, after: when(runs, after) };
}

function promoteIn(loop: For, scope: Scope): Body {
  const found = promoted(loop, scope);
  return found ? ifItRuns(loop, [...found.before, found.loop, ...found.after], scope) : [loop];
}

function promoted(loop: For, scope: Scope): Promoted | undefined {
  const varying = variablesWritten([loop]);
  const registers = [...byMemory(sitesOf([loop], scope.facts)).values()]
    .flatMap((sites) => registersFor(sites, varying, scope))
    .slice(0, MOST_REGISTERS);
  if (registers.length === 0 || exitsOf(loop.body).size > 0) return undefined;
  // A trap may be all that keeps the loop from a bad address.
  if (someStatement(loop.body, ({ kind }) => kind === 'trap' || kind === 'barrier'))
    return undefined;

  const registerOf = (access: Access): Register | undefined =>
    registers.find(({ place }) => samePlace(place, access));
  const body = rewriteBody(loop.body, (original) => {
    const statement = mapValues(original, (value) =>
      rewriteValue(value, (node) => {
        const register = node.kind === 'load' && registerOf(node);
        return register ? read(register.variable) : node;
      }),
    );
    const register = statement.kind === 'store' && registerOf(statement);
    if (!register) return statement;
    const { variable, changed } = register;
    return [assign(variable, statement.value), ...(changed ? [assign(changed, TRUE)] : [])];
  });
  const before = registers.flatMap(({ place, variable, isLoaded, changed }) => [
    ...(isLoaded ? [assign(variable, load(place))] : []),
    ...(changed ? [assign(changed, FALSE)] : []),
  ]);
  const after = registers.flatMap(({ place, variable, isStored, changed }) =>
    isStored ? when(changed ? read(changed) : TRUE, [store(place, read(variable))]) : [],
  );
  const parallel = loop.parallel && after.length === 0;
  return { before, loop: { ...loop, body, parallel }, after };
}

function ifItRuns({ from, to }: For, body: Body, scope: Scope): Body {
  const spare = to.minus(from).minus(1);
  if (scope.facts.provesNonNegative(spare)) return body;
  // A loop over `0 .. n` is rarely empty, and later rewrites see further without the guard.
  if (from.isZero && to.variable && scope.isInput(to.variable)) {
    scope.assume(spare);
    return body;
  }
  return when(holds(from, '<', to), body);
}

function registersFor(
  sites: readonly Site[],
  varying: ReadonlySet<Variable>,
  scope: Scope,
): Register[] {
  const places = new Map<string, Site[]>();
  for (const site of sites) {
    if ([...site.access.offset.variables].some((each) => varying.has(each))) continue;
    const key = keyOfPlace(site.access);
    places.set(key, [...(places.get(key) ?? []), site]);
  }
  const isCertain = ({ certain, guards, loops }: Site): boolean =>
    certain && guards.length === 0 && loops.length === 1;
  return [...places.values()].slice(0, MOST_REGISTERS).flatMap((same) => {
    const [first] = same;
    const anchor = same.find(isCertain);
    if (!first || !anchor || same.some(({ access }) => access.kind === 'atomic')) return [];
    const isStored = same.some((site) => site.writes);
    const rivals = sites.filter((site) => (isStored || site.writes) && !same.includes(site));
    if (rivals.some((site) => mayOverlap(anchor, site, varying, scope))) return [];
    const { memory, type } = first.access;
    const isSure = same.some((site) => site.writes && isCertain(site));
    return {
      place: first.access,
      variable: newVariable(`${memory.name}_value`, type),
      isLoaded: !(first.writes && first === anchor),
      isStored,
      changed: isStored && !isSure ? newVariable(`${memory.name}_changed`, 'bool') : undefined,
    };
  });
}
