// Slices the traced statements down to those that decide where an access goes: the steps of a
// search, the walk along a list, or the filling of a private array of indices.

import type { Memory } from '../../ir/memory.js';
import type { Body, Label, Statement } from '../../ir/statement.js';
import { bodiesOf, mapBodies, valuesOf } from '../../ir/traverse.js';
import { loadsOf, readsOf } from '../../ir/uses.js';
import type { Variable } from '../../symbolic/variable.js';
import type { Hazards } from './hazards.js';
import type { Symbols } from './symbols.js';

interface Node {
  readonly statement: Statement;
  readonly parent: Node | undefined;
  /** Its statements have positions `start <= position < end` in program order. */
  readonly start: number;
  end: number;
}

export class AddressSlicer {
  private readonly nodes: Node[] = [];
  private readonly writers = new Map<Variable | Memory, Node[]>();
  private readonly blocks = new Map<Label, Node>();

  constructor(
    private readonly traced: Body,
    private readonly symbols: Symbols,
    private readonly hazards: Hazards,
  ) {
    this.index(traced, undefined);
  }

  /** Why the host cannot have these variables at a mark. If `optional`, also why it had better not. */
  obstacle(mark: Label, variables: readonly Variable[], optional: boolean): string | undefined {
    const statements = [...this.closure([mark], variables)];
    const read = [...variables, ...statements.flatMap((each) => [...readsOf(each)])];
    const inexact = read.find((variable) => !this.symbols.isExact(variable));
    if (inexact) return `the host cannot compute \`${inexact.name}\` ahead of the loop`;
    if (!statements.flatMap(valuesOf).every((value) => this.symbols.roundsAlike(value))) {
      return 'it depends on arithmetic that a device may round differently';
    }
    const isUnstable = optional && read.some((each) => this.hazards.readsUnstable(each));
    return isUnstable ? 'it depends on data that the loop writes' : this.hazards.objection(read);
  }

  /** The statements that reach the marks and compute the variables. */
  slice(marks: readonly Label[], variables: readonly Variable[]): Body {
    const kept = this.closure(marks, variables);
    const filter = (body: Body): Body =>
      body.filter((statement) => kept.has(statement)).map((each) => mapBodies(each, filter));
    return filter(this.traced);
  }

  private closure(marks: readonly Label[], variables: readonly Variable[]): Set<Statement> {
    const kept = new Set<Node>();
    const needed = new Set<Variable | Memory>();
    const need = (thing: Variable | Memory): void => {
      if (needed.has(thing)) return;
      needed.add(thing);
      if ('id' in thing) this.symbols.sourcesOf(thing).forEach(need);
      this.writers.get(thing)?.forEach(keep);
    };
    const keep = (node: Node | undefined): void => {
      if (!node || kept.has(node)) return;
      kept.add(node);
      keep(node.parent);
      readsOf(node.statement).forEach(need);
      for (const { memory } of valuesOf(node.statement).flatMap(loadsOf)) need(memory);
    };
    for (const mark of marks) keep(this.blocks.get(mark));
    variables.forEach(need);
    const exits = this.nodes.filter(({ statement }) => statement.kind === 'exit');
    for (let size = -1; size < kept.size;) {
      size = kept.size;
      exits.filter((exit) => !kept.has(exit) && this.skipsAny(exit, kept)).forEach(keep);
    }
    return new Set([...kept].map((node) => node.statement));
  }

  /** An exit skips the rest of its block, and all of any loop that it leaves. */
  private skipsAny(exit: Node, kept: ReadonlySet<Node>): boolean {
    const block =
      exit.statement.kind === 'exit' ? this.blocks.get(exit.statement.label) : undefined;
    let { start } = exit;
    for (let node = exit.parent; node && node !== block; node = node.parent) {
      if (node.statement.kind === 'for') start = node.start;
    }
    return this.nodes.slice(start, block?.end).some((node) => kept.has(node));
  }

  private index(body: Body, parent: Node | undefined): void {
    for (const statement of body) {
      const node: Node = { statement, parent, start: this.nodes.length, end: 0 };
      this.nodes.push(node);
      if (statement.kind === 'block') this.blocks.set(statement.label, node);
      if (statement.kind === 'assign' || statement.kind === 'store') {
        const written = statement.kind === 'assign' ? statement.variable : statement.memory;
        const writers = this.writers.get(written);
        if (writers) writers.push(node);
        else this.writers.set(written, [node]);
      }
      for (const inner of bodiesOf(statement)) this.index(inner, node);
      node.end = this.nodes.length;
    }
  }
}
