// Liveness of variables. Each body is summarised once, by what it may read before assigning it and
// by what it surely assigns on each way out; what is live anywhere follows from the summaries.

import type { Body, Label, Statement } from '../ir/statement.js';
import { bodiesOf } from '../ir/traverse.js';
import { readsOf, writesOf } from '../ir/uses.js';
import type { Variable } from '../symbolic/variable.js';

export type Variables = ReadonlySet<Variable>;

interface Flow {
  /** May be read before they are assigned. */
  readonly exposed: Variables;
  /** For each way out, the variables that are certainly assigned on it. */
  readonly assigned: ReadonlyMap<Label | 'end', Variables>;
}

const flows = new WeakMap<Body | Statement, Flow>();

/** The variables that a body may read before it assigns them. */
export function exposedVariables(body: Body): Variables {
  return flowOfBody(body).exposed;
}

/** The variables that are live before a body, given those that are live wherever it is left. */
export function liveBefore(body: Body, after: Variables): Variables {
  return liveInto(flowOfBody(body), () => after);
}

/** Tells `visit` what is live at the start and at the end of a body, and of each body inside it. */
export function visitLiveness(
  whole: Body,
  after: Variables,
  visit: (body: Body, atStart: Variables, atEnd: Variables) => void,
): void {
  const atLabel = new Map<Label, Variables>();
  const before = (flow: Flow, atEnd: Variables): Set<Variable> =>
    liveInto(flow, (way) => (way === 'end' ? atEnd : (atLabel.get(way) ?? after)));
  function walk(body: Body, atEnd: Variables): void {
    const atStart = body.reduceRight((live, statement) => {
      if (statement.kind === 'block') atLabel.set(statement.label, live);
      const own = before(flowOfStatement(statement), live);
      // The end of a loop's body leads back to its start.
      if (statement.kind === 'for') {
        const atHead = new Set([...live, ...before(flowOfBody(statement.body), live)]);
        atHead.delete(statement.counter);
        walk(statement.body, atHead);
      } else if (statement.kind === 'forever') walk(statement.body, own);
      else for (const inner of bodiesOf(statement)) walk(inner, live);
      return own;
    }, atEnd);
    visit(body, atStart, atEnd);
  }
  walk(whole, after);
}

function liveInto(flow: Flow, liveAt: (way: Label | 'end') => Variables): Set<Variable> {
  const live = new Set(flow.exposed);
  for (const [way, assigned] of flow.assigned) {
    for (const variable of liveAt(way)) if (!assigned.has(variable)) live.add(variable);
  }
  return live;
}

function flowOfBody(body: Body): Flow {
  const known = flows.get(body);
  if (known) return known;
  const [exposed, defined] = [new Set<Variable>(), new Set<Variable>()];
  const assigned = new Map<Label | 'end', Variables>();
  const reachesEnd = body.every((statement) => {
    const flow = flowOfStatement(statement);
    for (const variable of flow.exposed) if (!defined.has(variable)) exposed.add(variable);
    for (const [way, variables] of flow.assigned) {
      if (way !== 'end') join(assigned, way, new Set([...defined, ...variables]));
    }
    flow.assigned.get('end')?.forEach((variable) => defined.add(variable));
    return flow.assigned.has('end');
  });
  if (reachesEnd) assigned.set('end', defined);
  flows.set(body, { exposed, assigned });
  return { exposed, assigned };
}

function flowOfStatement(statement: Statement): Flow {
  const known = flows.get(statement);
  if (known) return known;
  const exposed = readsOf(statement);
  const assigned = new Map<Label | 'end', Variables>();
  const bodies = bodiesOf(statement);
  for (const flow of bodies.map(flowOfBody)) {
    for (const variable of flow.exposed) exposed.add(variable);
    for (const [way, variables] of flow.assigned) {
      const ends = statement.kind === 'block' && way === statement.label;
      join(assigned, ends ? 'end' : way, variables);
    }
  }
  if (statement.kind === 'exit') assigned.set(statement.label, new Set());
  else if (statement.kind === 'forever') assigned.delete('end');
  else if (bodies.length === 0) assigned.set('end', new Set(writesOf(statement)));
  if (statement.kind === 'atomic') exposed.delete(statement.old);
  if (statement.kind === 'for') {
    exposed.delete(statement.counter);
    const runs = (statement.to.minus(statement.from).constant ?? 0n) > 0n;
    if (!runs) assigned.set('end', new Set());
  }
  flows.set(statement, { exposed, assigned });
  return { exposed, assigned };
}

function join<Way>(ways: Map<Way, Variables>, way: Way, variables: Variables): void {
  const earlier = ways.get(way);
  ways.set(way, earlier ? new Set([...earlier].filter((each) => variables.has(each))) : variables);
}
