// What in a piece of code depends on certain variables, through values, memory or control flow.

import type { Memory } from '../../ir/memory.js';
import type { Body, Label, Statement } from '../../ir/statement.js';
import { bodiesOf, someNodeOf, valuesOf } from '../../ir/traverse.js';
import { loadsOf, readsOf, variablesOf, writesOf, type Access } from '../../ir/uses.js';
import type { Place } from '../../ir/value.js';
import { overlaps } from '../normalise/knowledge.js';
import type { Workspace } from '../normalise/workspace.js';
import type { Variable } from '../../symbolic/variable.js';

export class Influence {
  readonly variables: Set<Variable>;
  /** The accesses whose happening depends on them. */
  readonly controlled = new Set<Access>();
  /** Whether any branch or trip count does. */
  steersControl = false;
  private readonly contents = new Set<Memory>();
  private readonly leftEarly = new Set<Label>();

  constructor(body: Body, sources: Iterable<Variable>, { inputs }: Workspace) {
    this.variables = new Set(sources);
    for (const { variable, source } of inputs.values()) {
      if (source.kind !== 'computed') continue;
      const isReached =
        overlaps(variablesOf(source.value), this.variables) ||
        loadsOf(source.value).some((load) => this.decidesAddress(load));
      if (isReached) this.variables.add(variable);
    }
    for (let known = -1; known < this.size;) {
      known = this.size;
      this.follow(body, false);
    }
  }

  decidesAddress({ memory, offset }: Place): boolean {
    return (
      overlaps(offset.variables, this.variables) ||
      (memory.kind === 'host' && this.variables.has(memory.base))
    );
  }

  /** Whether they decide where an access goes, or if it happens. */
  reaches(access: Access): boolean {
    return this.controlled.has(access) || this.decidesAddress(access);
  }

  private get size(): number {
    return this.variables.size + this.contents.size + this.leftEarly.size;
  }

  private follow(body: Body, isControlled: boolean): void {
    for (const statement of body) {
      const loads = valuesOf(statement).flatMap(loadsOf);
      const isReached = isControlled || this.readsAny(statement, loads);
      if (isControlled || this.choosesOperands(statement))
        for (const load of loads) this.controlled.add(load);
      if (isReached) for (const variable of writesOf(statement)) this.variables.add(variable);
      if (statement.kind === 'store' || statement.kind === 'atomic') {
        if (isControlled) this.controlled.add(statement);
        if (isReached) this.contents.add(statement.memory);
      }
      if (statement.kind === 'exit' && isControlled) this.leftEarly.add(statement.label);
      const steers =
        isReached || (statement.kind === 'block' && this.leftEarly.has(statement.label));
      for (const inner of bodiesOf(statement)) {
        this.steersControl ||= steers;
        this.follow(inner, steers);
      }
    }
  }

  private readsAny(statement: Statement, loads: readonly Place[]): boolean {
    return (
      overlaps(readsOf(statement), this.variables) ||
      loads.some((load) => this.contents.has(load.memory) || this.decidesAddress(load))
    );
  }

  private choosesOperands(statement: Statement): boolean {
    return someNodeOf(statement, (node) => {
      const test = node.kind === 'select' ? node.condition : node.kind === 'logical' && node.left;
      return test && overlaps(variablesOf(test), this.variables);
    });
  }
}
