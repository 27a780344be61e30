// The memory accesses of a piece of IR, each with the loops and conditions around it.

import { not } from '../ir/build.js';
import { assumingTrue } from '../ir/conditions.js';
import type { Memory } from '../ir/memory.js';
import type { Body, For, Statement } from '../ir/statement.js';
import { bodiesOf, operandsOf, valuesOf } from '../ir/traverse.js';
import { exitsOf, variablesWritten, writesOf, type Access } from '../ir/uses.js';
import type { Value } from '../ir/value.js';
import type { Facts } from '../symbolic/facts.js';

export interface Site extends Surroundings {
  readonly access: Access;
  readonly writes: boolean;
}

interface Surroundings {
  readonly facts: Facts;
  /** The counted loops around it, outermost first. */
  readonly loops: readonly For[];
  readonly guards: readonly Value[];
  /** It runs in each iteration of `loops` in which `guards` hold: no exit can skip it. */
  readonly certain: boolean;
}

/** In the order of evaluation. */
export function sitesOf(body: Body, facts: Facts): Site[] {
  const sites: Site[] = [];
  collect(body, { facts, loops: [], guards: [], certain: true }, sites);
  return sites;
}

export function byMemory(sites: readonly Site[]): Map<Memory, Site[]> {
  const groups = new Map<Memory, Site[]>();
  for (const site of sites) {
    const group = groups.get(site.access.memory);
    if (group) group.push(site);
    else groups.set(site.access.memory, [site]);
  }
  return groups;
}

function collect(body: Body, around: Surroundings, sites: Site[]): void {
  let here = around;
  for (const statement of body) {
    for (const value of valuesOf(statement)) collectLoads(value, here, sites);
    if (statement.kind === 'store' || statement.kind === 'atomic') {
      sites.push({ ...here, access: statement, writes: true });
    }
    if (bodiesOf(statement).length > 0) {
      here = collectNested(statement, here, sites);
      continue;
    }
    const assigned = writesOf(statement);
    if (assigned.length === 0) continue;
    const facts = here.facts.without((variable) => assigned.includes(variable));
    if (facts !== here.facts) here = { ...here, facts };
  }
}

/** Returns the surroundings of the next statement. */
function collectNested(statement: Statement, before: Surroundings, sites: Site[]): Surroundings {
  const assigned = variablesWritten([statement]);
  const facts = before.facts.without((variable) => assigned.has(variable));
  const after = { ...before, facts, certain: before.certain && exitsOf([statement]).size === 0 };
  if (statement.kind === 'for') {
    const { counter, from, to } = statement;
    const loops = [...before.loops, statement];
    collect(statement.body, { ...after, loops, facts: facts.inLoop(counter, from, to) }, sites);
  } else if (statement.kind === 'if') {
    const { condition, whenTrue, whenFalse } = statement;
    collect(whenTrue, guarded(before, condition), sites);
    if (whenFalse.length > 0) collect(whenFalse, guarded(before, not(condition)), sites);
    if (whenFalse.length === 0 && whenTrue.at(-1)?.kind === 'exit') {
      return { ...after, facts: assumingTrue(before.facts, not(condition)) };
    }
  } else {
    const inside = statement.kind === 'block' ? before : { ...after, certain: false };
    for (const inner of bodiesOf(statement)) collect(inner, inside, sites);
  }
  return after;
}

function collectLoads(value: Value, here: Surroundings, sites: Site[]): void {
  if (value.kind === 'load') {
    sites.push({ ...here, access: value, writes: false });
  } else if (value.kind === 'select') {
    collectLoads(value.condition, here, sites);
    collectLoads(value.whenTrue, guarded(here, value.condition), sites);
    collectLoads(value.whenFalse, guarded(here, not(value.condition)), sites);
  } else if (value.kind === 'logical') {
    collectLoads(value.left, here, sites);
    const reached = value.operator === '&&' ? value.left : not(value.left);
    collectLoads(value.right, guarded(here, reached), sites);
  } else {
    for (const operand of operandsOf(value)) collectLoads(operand, here, sites);
  }
}

function guarded(here: Surroundings, condition: Value): Surroundings {
  const facts = assumingTrue(here.facts, condition);
  return { ...here, facts, guards: [...here.guards, condition] };
}
