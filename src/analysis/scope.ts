// The surroundings of a statement, as legality tests need them.

import { holds } from '../ir/build.js';
import { assumingTrue } from '../ir/conditions.js';
import type { ParallelLoop } from '../ir/loop.js';
import type { Memory } from '../ir/memory.js';
import { launchedPart, machine } from '../ir/plan.js';
import type { Body, For, Statement } from '../ir/statement.js';
import { bodiesOf, mapBodies } from '../ir/traverse.js';
import { variablesWritten } from '../ir/uses.js';
import type { Value } from '../ir/value.js';
import { Facts } from '../symbolic/facts.js';
import type { Polynomial } from '../symbolic/polynomial.js';
import type { Variable } from '../symbolic/variable.js';
import { exposedVariables } from './liveness.js';
import { exposesMemory } from './privatisation.js';

/** What all the scopes of one variant share. */
interface Common {
  readonly inputs: ReadonlySet<Variable>;
  /** Polynomials that must not be negative, by their terms without the constant. */
  readonly assumed: Map<string, Polynomial>;
}

/** Code that may run afterwards: `body`, from statement `from` on. */
interface Continuation {
  readonly body: Body;
  readonly from: number;
  readonly next: Continuation | undefined;
}

export class Scope {
  private constructor(
    /** Holds before and throughout the statement. */
    readonly facts: Facts,
    private readonly later: Continuation | undefined,
    private readonly common: Common,
  ) {}

  /** The outer loop as one launch runs it, and the scope around it. */
  static ofLaunch(loop: ParallelLoop): { root: For; scope: Scope } {
    const { root, facts } = launchedPart(loop);
    return { root, scope: Scope.around(loop, facts) };
  }

  /** The scope around the whole outer loop. */
  static around(loop: Pick<ParallelLoop, 'inputs'>, facts = Facts.none): Scope {
    const inputs = new Set(loop.inputs.map((input) => input.variable));
    return new Scope(facts, undefined, { inputs, assumed: new Map() });
  }

  /** The run-time conditions on which the answers given so far rely, in any related scope. */
  get conditions(): Value[] {
    return [...this.common.assumed.values()].map((constraint) => holds(constraint, '>=', 0));
  }

  /** Records that `constraint >= 0` must be checked before the launch. */
  assume(constraint: Polynomial): void {
    const { key } = constraint.minus(constraint.constantTerm);
    const earlier = this.common.assumed.get(key);
    if (!earlier || constraint.constantTerm < earlier.constantTerm)
      this.common.assumed.set(key, constraint);
  }

  /** This scope, with a list of conditions that grows apart from now on. */
  fork(): Scope {
    const assumed = new Map(this.common.assumed);
    return new Scope(this.facts, this.later, { ...this.common, assumed });
  }

  /** Takes over the conditions of a fork. */
  adopt(fork: Scope): void {
    for (const constraint of fork.common.assumed.values()) this.assume(constraint);
  }

  readonly isInput = (variable: Variable): boolean => this.common.inputs.has(variable);

  /** Whether the host can evaluate this before a launch. */
  isKnownAtLaunch(value: Polynomial): boolean {
    return [...value.variables].every(
      (each) => this.isInput(each) || each === machine.begin || each === machine.end,
    );
  }

  withFacts(facts: Facts): Scope {
    return new Scope(facts, this.later, this.common);
  }

  /** The scope of a body that runs only if a condition holds. */
  under(condition: Value, body: Body): Scope {
    const facts = assumingTrue(this.facts, condition);
    if (facts === this.facts) return this;
    const assigned = variablesWritten(body);
    return this.withFacts(facts.without((variable) => assigned.has(variable)));
  }

  /** The scope of a loop's body. */
  inside(loop: For): Scope {
    const facts = this.facts.inLoop(loop.counter, loop.from, loop.to);
    return (loop.parallel ? this : this.before(loop.body, 0)).withFacts(facts);
  }

  /** The scope of one statement of a body that stands in this scope. */
  at(body: Body, position: number): Scope {
    return this.before(body, position + 1);
  }

  /** The scope of one of the bodies of a statement. */
  within(statement: Statement, body: Body): Scope {
    if (statement.kind === 'for') return this.inside(statement);
    if (statement.kind === 'forever') return this.before(body, 0);
    const isGuarded = statement.kind === 'if' && body === statement.whenTrue;
    return isGuarded ? this.under(statement.condition, body) : this;
  }

  /** Whether code after the statement may read what it leaves in a variable or private memory. */
  isLive(storage: Variable | Memory): boolean {
    for (let rest = this.later; rest; rest = rest.next) {
      const body = rest.from === 0 ? rest.body : rest.body.slice(rest.from);
      const isRead =
        'kind' in storage
          ? exposesMemory(body, storage, Facts.none)
          : exposedVariables(body).has(storage);
      if (isRead) return true;
    }
    return false;
  }

  private before(body: Body, from: number): Scope {
    if (from >= body.length) return this;
    return new Scope(this.facts, { body, from, next: this.later }, this.common);
  }
}

/** Rewrites every counted loop in its scope, inner ones first. */
export function rewriteLoops(
  body: Body,
  scope: Scope,
  rewrite: (loop: For, scope: Scope) => Body,
): Body {
  return body.flatMap((statement, position) => {
    if (bodiesOf(statement).length === 0) return statement;
    const here = scope.at(body, position);
    const rebuilt = mapBodies(statement, (inner) =>
      rewriteLoops(inner, here.within(statement, inner), rewrite),
    );
    return rebuilt.kind === 'for' ? rewrite(rebuilt, here) : rebuilt;
  });
}
