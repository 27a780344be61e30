// Which values a piece of IR takes from before it: the test behind privatisation.

import type { Memory } from '../ir/memory.js';
import type { Body, For, Label, Statement } from '../ir/statement.js';
import { bodiesOf, valuesOf } from '../ir/traverse.js';
import { accessesOf, exitsOf, loadsOf, readsOf, variablesWritten, writesOf } from '../ir/uses.js';
import type { Place } from '../ir/value.js';
import type { Facts } from '../symbolic/facts.js';
import { poly, type Polynomial } from '../symbolic/polynomial.js';
import { bytesOf, type Variable } from '../symbolic/variable.js';

type Variables = ReadonlySet<Variable>;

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

function flowOfBody(body: Body): Flow {
  const known = flows.get(body);
  if (known) return known;
  const [exposed, defined] = [new Set<Variable>(), new Set<Variable>()];
  const assigned = new Map<Label | 'end', Variables>();
  const reachesEnd = body.every((statement) => {
    const flow = flows.get(statement) ?? flowOfStatement(statement);
    flows.set(statement, flow);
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
  return { exposed, assigned };
}

function join<Way>(ways: Map<Way, Variables>, way: Way, variables: Variables): void {
  const earlier = ways.get(way);
  ways.set(way, earlier ? new Set([...earlier].filter((each) => variables.has(each))) : variables);
}

/** The bytes `from <= offset < to`. */
interface Interval {
  readonly from: Polynomial;
  readonly to: Polynomial;
}

/** Whether a body may read bytes of a memory that it has not written first. */
export function exposesMemory(body: Body, memory: Memory, facts: Facts): boolean {
  if (!accessesOf(body).some((each) => each.memory === memory && each.kind !== 'store')) {
    return false;
  }
  const assigned = variablesWritten(body);
  const outside = facts.without((variable) => assigned.has(variable));
  return !new Coverage(memory, assigned).covers(body, [], outside);
}

class Coverage {
  constructor(
    private readonly memory: Memory,
    private readonly assigned: Variables,
  ) {}

  /** Whether every read lies in `before` or in what the body has written by then. */
  covers(
    body: Body,
    before: readonly Interval[],
    facts: Facts,
    counters: Variable[] = [],
  ): boolean {
    let written = before;
    return body.every((statement) => {
      const reads: Place[] = valuesOf(statement).flatMap(loadsOf);
      if (statement.kind === 'atomic') reads.push(statement);
      const isCovered = (read: Place): boolean =>
        read.memory !== this.memory || written.some((each) => contains(each, read, facts));
      if (!reads.every(isCovered)) return false;
      const holds =
        statement.kind === 'for'
          ? this.coversLoop(statement, written, facts, counters)
          : bodiesOf(statement).every((inner) => this.covers(inner, written, facts, counters));
      written = merge(written, this.writtenBy(statement, facts, counters), facts);
      return holds;
    });
  }

  private coversLoop(
    loop: For,
    before: readonly Interval[],
    facts: Facts,
    counters: Variable[],
  ): boolean {
    const within = [...counters, loop.counter];
    if (!this.isStable([loop.from, loop.to], counters)) {
      return this.covers(loop.body, before, facts, within);
    }
    const inside = facts.inLoop(loop.counter, loop.from, loop.to);
    const earlier = this.writtenBy({ ...loop, to: poly(loop.counter) }, facts, counters);
    return this.covers(loop.body, merge(before, earlier, inside), inside, within);
  }

  /** Bytes that a statement is certain to have written when the next one starts. */
  private writtenBy(statement: Statement, facts: Facts, counters: Variable[]): Interval[] {
    if (statement.kind === 'store' && statement.memory === this.memory) {
      const { offset, type } = statement;
      return this.isStable([offset], counters)
        ? [{ from: offset, to: offset.plus(bytesOf(type)) }]
        : [];
    }
    if (statement.kind !== 'for' || exitsOf(statement.body).size > 0) return [];
    const { counter, from, to, body } = statement;
    if (!this.isStable([from, to], [...counters, counter])) return [];
    const parts = body.flatMap((each) => this.writtenBy(each, facts, [...counters, counter]));
    return merge([], parts, facts).flatMap((part) => {
      const width = part.to.minus(part.from);
      const slope = part.from.linearIn(counter)?.slope;
      if (!slope || width.mentions(counter)) return [];
      // If both were negative, an empty loop nest would seem to write something.
      if (!facts.provesNonNegative(width) && !facts.provesAtMost(from, to)) return [];
      if (slope.equals(width)) {
        return { from: part.from.at(counter, from), to: part.from.at(counter, to) };
      }
      if (!slope.negated().equals(width)) return [];
      return { from: part.to.at(counter, to), to: part.to.at(counter, from) };
    });
  }

  private isStable(values: readonly Polynomial[], counters: readonly Variable[]): boolean {
    return values.every((value) =>
      [...value.variables].every((each) => !this.assigned.has(each) || counters.includes(each)),
    );
  }
}

function contains({ from, to }: Interval, { offset, type }: Place, facts: Facts): boolean {
  return facts.provesAtMost(from, offset) && facts.provesAtMost(offset.plus(bytesOf(type)), to);
}

/** Adds intervals, and joins those that touch. */
function merge(known: readonly Interval[], added: readonly Interval[], facts: Facts): Interval[] {
  const all = [...known];
  for (let next of added) {
    for (const other of [...all]) {
      const [left, right] = other.to.equals(next.from) ? [other, next] : [next, other];
      if (!left.to.equals(right.from)) continue;
      next = { from: left.from, to: right.to };
      const isWithin = facts.provesAtMost(next.from, other.from);
      if (isWithin && facts.provesAtMost(other.to, next.to)) all.splice(all.indexOf(other), 1);
    }
    all.push(next);
  }
  return all;
}
