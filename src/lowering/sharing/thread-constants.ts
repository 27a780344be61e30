// Variables that have one value in all the iterations of a thread, such as `row` in
// `row = rows[thread]`. The part of an address that they make up is where the thread's own part of
// an array begins.

import { assign } from '../../ir/build.js';
import type { Memory } from '../../ir/memory.js';
import type { Assign, Body } from '../../ir/statement.js';
import { visitBody } from '../../ir/traverse.js';
import {
  loadsOf,
  memoriesWritten,
  substitute,
  substituteInValue,
  variablesOf,
  writesOf,
} from '../../ir/uses.js';
import { keyOf } from '../../ir/value-key.js';
import type { Place, Value } from '../../ir/value.js';
import type { Workspace } from '../normalise/workspace.js';
import { poly, Polynomial } from '../../symbolic/polynomial.js';
import { isInteger, newVariable, type Variable } from '../../symbolic/variable.js';

export class ThreadConstants {
  /** Variables with equal values share a stand-in, which nothing assigns. */
  private readonly standIns = new Map<Variable, Variable>();
  /** Of the stand-ins, in an order fit for evaluation. */
  private readonly definitions = new Map<Variable, Value>();

  constructor(
    body: Body,
    private readonly thread: Variable,
    private readonly workspace: Workspace,
  ) {
    const written = memoriesWritten(body);
    const byKey = new Map<string, Variable>();
    for (const { variable, value: original } of soleAssignments(body)) {
      const value = substituteInValue(original, this.replacement);
      const operands = [...variablesOf(value)];
      const isConstant =
        isInteger(variable.type) &&
        operands.some((each) => this.has(each)) &&
        operands.every((each) => this.isKnown(each)) &&
        loadsOf(value).every(({ memory }) => !written.has(memory));
      if (!isConstant) continue;
      const standIn = byKey.get(keyOf(value)) ?? newVariable(variable.name, variable.type);
      byKey.set(keyOf(value), standIn);
      this.standIns.set(variable, standIn);
      this.definitions.set(standIn, value);
    }
  }

  /** The code as one thread sees it, for analysis only. */
  withinOneThread(body: Body): Body {
    return substitute(body, this.replacement);
  }

  /** The terms of an offset that depend on the thread alone. */
  originOf({ offset }: Pick<Place, 'offset'>): Polynomial {
    return Polynomial.of(
      offset.terms.filter((term) => {
        const variables = [...Polynomial.of([term]).variables];
        return (
          variables.some((each) => this.has(each)) && variables.every((each) => this.isKnown(each))
        );
      }),
    );
  }

  /** The origin that all these places have, in terms of stand-ins. */
  commonOrigin(places: readonly Place[]): Polynomial | undefined {
    const [first, ...others] = places.map((each) =>
      this.originOf(each).substitute(this.replacement),
    );
    return first && others.every((each) => each.equals(first)) ? first : undefined;
  }

  definitionOf(standIn: Variable): Value | undefined {
    return this.definitions.get(standIn);
  }

  /** An origin in variables of its own, and the statements that compute them. */
  evaluated(origin: Polynomial): { before: Body; origin: Polynomial } {
    const fresh = new Map<Variable, Polynomial>();
    const before = this.definitionsUnder(origin).map(([standIn, value]) => {
      const variable = newVariable(standIn.name, standIn.type);
      fresh.set(standIn, poly(variable));
      return assign(
        variable,
        substituteInValue(value, (each) => fresh.get(each)),
      );
    });
    return { before, origin: origin.substitute((each) => fresh.get(each)) };
  }

  /** The tables that an origin is loaded from. */
  memoriesUnder(origin: Polynomial): Memory[] {
    return this.definitionsUnder(origin).flatMap(([, value]) =>
      loadsOf(value).map(({ memory }) => memory),
    );
  }

  private definitionsUnder(origin: Polynomial): [Variable, Value][] {
    const needed = new Set(origin.variables);
    for (const [variable, value] of [...this.definitions].toReversed())
      if (needed.has(variable)) variablesOf(value, needed);
    return [...this.definitions].filter(([variable]) => needed.has(variable));
  }

  private readonly replacement = (variable: Variable): Polynomial | undefined => {
    const standIn = this.standIns.get(variable);
    return standIn && poly(standIn);
  };

  private has(variable: Variable): boolean {
    return (
      variable === this.thread || this.standIns.has(variable) || this.definitions.has(variable)
    );
  }

  private isKnown(variable: Variable): boolean {
    return this.has(variable) || this.workspace.inputs.has(variable);
  }
}

/** The assignments to variables that have no other, in program order. */
function soleAssignments(body: Body): Assign[] {
  const found = new Map<Variable, Assign | undefined>();
  visitBody(body, (statement) => {
    for (const variable of writesOf(statement)) {
      const isSole = statement.kind === 'assign' && !found.has(variable);
      found.set(variable, isSole ? statement : undefined);
    }
  });
  return [...found.values()].filter((each) => each !== undefined);
}
