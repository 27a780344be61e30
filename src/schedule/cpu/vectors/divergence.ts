// Which values differ between neighbouring iterations of a loop, and where their paths part.
//
// A value is uniform if all lanes that run a statement agree on it, and varying otherwise. A region
// is code that some lanes may skip: an arm of a varying `if`, or a block that lanes leave at
// different times. An assignment there must spare the lanes that wait only if they will read the
// variable again, so temporaries and the counters of inner loops stay uniform and unmasked.

import { liveBefore, visitLiveness, type Variables } from '../../../analysis/liveness.js';
import type { Memory } from '../../../ir/memory.js';
import type { Body, Label, Statement } from '../../../ir/statement.js';
import { someNode } from '../../../ir/traverse.js';
import type { Place, Value } from '../../../ir/value.js';
import type { Polynomial } from '../../../symbolic/polynomial.js';
import type { Variable } from '../../../symbolic/variable.js';

/** The body of a loop whose iterations are independent. */
export interface Iterations {
  readonly counter: Variable;
  readonly body: Body;
  /** The private memories of which each iteration has its own. */
  readonly own: ReadonlySet<Memory>;
  /** The rest of each iteration, which must run after that of the one before. */
  readonly serial?: Body | undefined;
}

export class Divergence {
  readonly varying: Set<Variable>;
  /** Blocks that lanes leave at different times. */
  readonly divergent = new Set<Label>();
  /** Assignments that must leave the waiting lanes as they are. */
  readonly masked = new Set<Statement>();

  private readonly liveIn = new Map<Body, Variables>();
  private readonly liveOut = new Map<Body, Variables>();

  /** `carried` variables hold one value for each lane from one vector of iterations to the next. */
  constructor(
    private readonly iterations: Iterations,
    carried: readonly Variable[] = [],
  ) {
    this.varying = new Set([iterations.counter, ...carried]);
    // Rewrites may put one body in several places.
    const widen = (known: Map<Body, Variables>, body: Body, live: Variables): void => {
      const earlier = known.get(body);
      known.set(body, earlier ? new Set([...earlier, ...live]) : live);
    };
    const after = liveBefore(iterations.serial ?? [], new Set(carried));
    visitLiveness(iterations.body, after, (body, before, following) => {
      widen(this.liveIn, body, before);
      widen(this.liveOut, body, following);
    });
    for (let size = -1; size !== this.varying.size + this.divergent.size;) {
      size = this.varying.size + this.divergent.size;
      this.spread(iterations.body, [], new Map());
    }
  }

  varies(value: Value): boolean {
    return someNode(value, (node) => {
      if (node.kind === 'read') return this.varying.has(node.variable);
      if (node.kind === 'index') return this.indexVaries(node.index);
      return node.kind === 'load' && this.placeVaries(node);
    });
  }

  indexVaries(index: Polynomial): boolean {
    for (const each of index.variables) if (this.varying.has(each)) return true;
    return false;
  }

  placeVaries({ memory, offset }: Place): boolean {
    return this.iterations.own.has(memory) || this.indexVaries(offset);
  }

  /** The difference between one lane's value and the next one's, if it is the same for all. */
  strideOf(index: Polynomial): Polynomial | undefined {
    const linear = index.linearIn(this.iterations.counter);
    if (!linear || this.indexVaries(linear.slope) || this.indexVaries(linear.rest))
      return undefined;
    return linear.slope;
  }

  /** `waiting` holds, for each enclosing region, what the lanes outside it will read. */
  private spread(body: Body, waiting: readonly Variables[], depths: Map<Label, number>): void {
    const within = (...live: (Variables | undefined)[]): Variables[] => [
      ...waiting,
      ...live.filter((each) => each !== undefined),
    ];
    for (const statement of body) {
      switch (statement.kind) {
        case 'assign': {
          const { variable, value } = statement;
          if (waiting.some((live) => live.has(variable))) this.masked.add(statement);
          if (this.masked.has(statement) || this.varies(value)) this.varying.add(variable);
          break;
        }
        case 'atomic':
          this.varying.add(statement.old);
          break;
        case 'if': {
          const { condition, whenTrue, whenFalse } = statement;
          const parts = this.varies(condition);
          this.spread(whenTrue, parts ? within(this.liveIn.get(whenFalse)) : waiting, depths);
          this.spread(whenFalse, parts ? within(this.liveOut.get(whenTrue)) : waiting, depths);
          break;
        }
        case 'for': {
          const parts = this.indexVaries(statement.from) || this.indexVaries(statement.to);
          if (parts && !this.strideOf(statement.from)) this.varying.add(statement.counter);
          const inner = parts ? within(this.liveOut.get(statement.body)) : waiting;
          this.spread(statement.body, inner, depths);
          break;
        }
        case 'forever':
          this.spread(statement.body, waiting, depths);
          break;
        case 'block': {
          const parts = this.divergent.has(statement.label);
          const inner = parts ? within(this.liveOut.get(statement.body)) : waiting;
          this.spread(statement.body, inner, depths.set(statement.label, inner.length));
          break;
        }
        case 'exit':
          if (depths.get(statement.label) !== waiting.length) this.divergent.add(statement.label);
          break;
        default:
      }
    }
  }
}
