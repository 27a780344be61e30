// Where to declare variables: in the narrowest body that no value of theirs flows into.

import type { Body, Label, Statement } from '../../ir/statement.js';
import { bodiesOf } from '../../ir/traverse.js';
import { readsOf, writesOf } from '../../ir/uses.js';
import type { Variable } from '../../symbolic/variable.js';

/** How a statement or a body uses variables. A counter does not count inside its own loop. */
export interface Flow {
  readonly mentioned: ReadonlySet<Variable>;
  /** Perhaps read before they are assigned. */
  readonly exposed: ReadonlySet<Variable>;
  /** Sure to be assigned at the end; undefined if the end is never reached. */
  readonly assigned: ReadonlySet<Variable> | undefined;
  /** Sure to be assigned at the exits that leave it. */
  readonly exits: ReadonlyMap<Label, ReadonlySet<Variable>>;
}

/** One statement, with its share of the variables that its body has to declare. */
export interface Placement {
  readonly statement: Statement;
  /** To declare just before it. */
  readonly before: readonly Variable[];
  /** Left to those of its bodies that mention them. */
  readonly inside: ReadonlySet<Variable>;
}

export function placeDeclarations(body: Body, undeclared: ReadonlySet<Variable>): Placement[] {
  const staying = new Set<Variable>();
  for (const statement of body) {
    const own = statement.kind === 'for' ? [] : writesOf(statement);
    for (const variable of [...readsOf(statement), ...own]) staying.add(variable);
    for (const inner of bodiesOf(statement)) {
      for (const variable of flowOf(inner).exposed) {
        if (statement.kind !== 'for' || variable !== statement.counter) staying.add(variable);
      }
    }
  }
  const declared = new Set<Variable>();
  return body.map((statement) => {
    const mentioned = [...flowOfStatement(statement).mentioned].filter((v) => undeclared.has(v));
    const before = mentioned.filter((variable) => staying.has(variable) && !declared.has(variable));
    for (const variable of before) declared.add(variable);
    return { statement, before, inside: new Set(mentioned.filter((v) => !staying.has(v))) };
  });
}

const flows = new WeakMap<Body | Statement, Flow>();

export function flowOf(body: Body): Flow {
  const known = flows.get(body);
  if (known) return known;
  const [mentioned, exposed] = [new Set<Variable>(), new Set<Variable>()];
  const assigned = new Set<Variable>();
  const exits = new Map<Label, ReadonlySet<Variable>>();
  let continues = true;
  for (const statement of body) {
    const next = flowOfStatement(statement);
    for (const variable of next.mentioned) mentioned.add(variable);
    for (const variable of next.exposed) if (!assigned.has(variable)) exposed.add(variable);
    for (const [label, more] of next.exits) addExit(exits, label, new Set([...assigned, ...more]));
    for (const variable of next.assigned ?? []) assigned.add(variable);
    continues &&= next.assigned !== undefined;
  }
  const flow = { mentioned, exposed, assigned: continues ? assigned : undefined, exits };
  flows.set(body, flow);
  return flow;
}

function flowOfStatement(statement: Statement): Flow {
  const known = flows.get(statement);
  if (known) return known;
  const inner = bodiesOf(statement).map(flowOf);
  const [mentioned, exposed] = [new Set<Variable>(), new Set<Variable>()];
  const exits = new Map<Label, ReadonlySet<Variable>>();
  for (const flow of inner) {
    for (const variable of flow.mentioned) mentioned.add(variable);
    for (const variable of flow.exposed) exposed.add(variable);
    for (const [label, assigned] of flow.exits) addExit(exits, label, assigned);
  }
  if (statement.kind === 'for')
    for (const set of [mentioned, exposed]) set.delete(statement.counter);
  for (const variable of readsOf(statement)) {
    mentioned.add(variable);
    if (statement.kind !== 'atomic' || variable !== statement.old) exposed.add(variable);
  }
  if (statement.kind !== 'for') for (const variable of writesOf(statement)) mentioned.add(variable);
  const assigned = assignedBy(statement, inner);
  if (statement.kind === 'exit') exits.set(statement.label, new Set());
  if (statement.kind === 'block') exits.delete(statement.label);
  const flow = { mentioned, exposed, assigned, exits };
  flows.set(statement, flow);
  return flow;
}

function assignedBy(statement: Statement, [first, second]: readonly Flow[]): Flow['assigned'] {
  switch (statement.kind) {
    case 'if':
      return common(first?.assigned, second?.assigned);
    case 'block':
      return common(first?.assigned, first?.exits.get(statement.label));
    case 'for':
      return new Set();
    case 'forever':
    case 'exit':
      return undefined;
    default:
      return new Set(writesOf(statement));
  }
}

function addExit(
  exits: Map<Label, ReadonlySet<Variable>>,
  label: Label,
  assigned: ReadonlySet<Variable>,
): void {
  exits.set(label, common(exits.get(label), assigned) ?? assigned);
}

/** What holds where two paths meet. */
function common(left: Flow['assigned'], right: Flow['assigned']): Flow['assigned'] {
  return left && right ? new Set([...left].filter((each) => right.has(each))) : (left ?? right);
}
