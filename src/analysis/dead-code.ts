// Removes assignments that nothing reads, and the loops and branches that this empties. An
// assignment that feeds only dead ones, or itself round a loop, is dead too: so the sweep keeps its
// own live set, to which only the statements that stay add their reads.

import { when } from '../ir/build.js';
import type { Body, For, Forever, Label, Statement } from '../ir/statement.js';
import { accessesOf, readsOf, writesOf } from '../ir/uses.js';
import type { Memory } from '../ir/memory.js';
import type { Variable } from '../symbolic/variable.js';

type Live = Set<Variable>;

/** `isUnread` says that stores to a memory can go too. */
export function removeDeadCode(
  body: Body,
  isUnread: (memory: Memory) => boolean = () => false,
  liveAfter: Iterable<Variable> = [],
): Body {
  return new Sweep(isUnread).body(body, new Set(liveAfter));
}

export function memoriesRead(body: Body): Set<Memory> {
  return new Set(accessesOf(body).flatMap((each) => (each.kind === 'store' ? [] : each.memory)));
}

/** Walks backwards. Each method turns `live` from what is live after into what is live before. */
class Sweep {
  private readonly liveAtLabel = new Map<Label, Live>();
  /** Liveness only grows, so a loop that is met again starts from its last answer. */
  private readonly liveAtHead = new Map<Statement, Live>();

  constructor(private readonly isUnread: (memory: Memory) => boolean) {}

  body(body: Body, live: Live): Body {
    const kept: Statement[] = [];
    for (const statement of body.toReversed()) kept.push(...this.statement(statement, live));
    return kept.reverse();
  }

  private statement(statement: Statement, live: Live): Body {
    switch (statement.kind) {
      case 'exit':
        live.clear();
        addAll(live, this.liveAtLabel.get(statement.label) ?? []);
        return [statement];
      case 'block':
        this.liveAtLabel.set(statement.label, new Set(live));
        return [{ ...statement, body: this.body(statement.body, live) }];
      case 'if': {
        const otherwise = new Set(live);
        const whenFalse = this.body(statement.whenFalse, otherwise);
        const whenTrue = this.body(statement.whenTrue, live);
        if (whenTrue.length + whenFalse.length === 0) return [];
        addAll(readsOf(statement, live), otherwise);
        return when(statement.condition, whenTrue, whenFalse).toReversed();
      }
      case 'for':
      case 'forever':
        return this.loop(statement, live);
      default:
        if (this.isDead(statement, live)) return [];
        readsOf(statement, deleteAll(live, writesOf(statement)));
        if (statement.kind === 'atomic') live.delete(statement.old);
        return [statement];
    }
  }

  private isDead(statement: Statement, live: Live): boolean {
    if (statement.kind === 'store') return this.isUnread(statement.memory);
    if (statement.kind !== 'assign') return false;
    const { variable, value } = statement;
    return !live.has(variable) || (value.kind === 'read' && value.variable === variable);
  }

  private loop(loop: For | Forever, live: Live): Body {
    const atHead = this.liveAtHead.get(loop) ?? new Set<Variable>();
    this.liveAtHead.set(loop, atHead);
    if (loop.kind === 'for') addAll(atHead, live);
    let body: Body;
    let size: number;
    do {
      size = atHead.size;
      const inside = new Set(atHead);
      body = this.body(loop.body, inside);
      addAll(atHead, deleteAll(inside, writesOf(loop)));
    } while (atHead.size > size);
    if (body.length === 0 && loop.kind === 'for' && !loop.parallel) return [];
    live.clear();
    addAll(readsOf(loop, live), atHead);
    return [{ ...loop, body }];
  }
}

function addAll(live: Live, variables: Iterable<Variable>): void {
  for (const variable of variables) live.add(variable);
}

function deleteAll(live: Live, variables: Iterable<Variable>): Live {
  for (const variable of variables) live.delete(variable);
  return live;
}
