// Variables that only name a value: they are assigned once, and could be computed again.

import type { Assign, Body } from '../ir/statement.js';
import { bodiesOf, valuesOf, visitBody } from '../ir/traverse.js';
import { loadsOf, memoriesWritten, variablesOf, writesOf, type Access } from '../ir/uses.js';
import type { Variable } from '../symbolic/variable.js';

/** In the order of evaluation. */
export type Definitions = ReadonlyMap<Variable, Assign>;

/** Assignments that give the same value wherever they stand in the body. */
export function repeatableIn(body: Body): Assign[] {
  const isDefinition = definitionTest(body);
  const found = new Map<Variable, Assign>();
  for (const statement of body) {
    if (statement.kind === 'assign' && isDefinition(statement, (each) => found.has(each))) {
      found.set(statement.variable, statement);
    }
  }
  return [...found.values()];
}

/**
 * For each load, the definitions that hold there. They may read the counters of the loops around
 * it. No load may stand in the body twice.
 */
export function definitionsAtLoads(body: Body): Map<Access, Definitions> {
  const isDefinition = definitionTest(body);
  const found = new Map<Access, Definitions>();
  const walk = (statements: Body, outer: Definitions, counters: readonly Variable[]): void => {
    let known = outer;
    const isSettled = (each: Variable): boolean => known.has(each) || counters.includes(each);
    for (const statement of statements) {
      for (const load of valuesOf(statement).flatMap(loadsOf)) found.set(load, known);
      if (statement.kind === 'assign' && isDefinition(statement, isSettled)) {
        known = new Map(known).set(statement.variable, statement);
      }
      const around = statement.kind === 'for' ? [...counters, statement.counter] : counters;
      for (const inner of bodiesOf(statement)) walk(inner, known, around);
    }
  };
  walk(body, new Map(), []);
  return found;
}

type DefinitionTest = (statement: Assign, isSettled: (variable: Variable) => boolean) => boolean;

function definitionTest(body: Body): DefinitionTest {
  const times = new Map<Variable, number>();
  visitBody(body, (statement) => {
    for (const each of writesOf(statement)) times.set(each, (times.get(each) ?? 0) + 1);
  });
  const written = memoriesWritten(body);
  return ({ variable, value }, isSettled) =>
    times.get(variable) === 1 &&
    [...variablesOf(value)].every((each) => !times.has(each) || isSettled(each)) &&
    !loadsOf(value).some(({ memory }) => written.has(memory));
}
