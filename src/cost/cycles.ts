// A rough count of cycles for scalar code. It only has to rank the ways to run one nest.

import { dotProductOf } from '../analysis/dot-products.js';
import type { Memory } from '../ir/memory.js';
import type { Body, For, Forever, Statement } from '../ir/statement.js';
import { operandsOf, valuesOf, visitBody } from '../ir/traverse.js';
import { accessesOf } from '../ir/uses.js';
import type { Place, Value } from '../ir/value.js';
import type { Polynomial } from '../symbolic/polynomial.js';
import { isFloating, type Variable } from '../symbolic/variable.js';
import { CACHE_LINE, CYCLES, DIVERGENCE, TRIPS, weightOf } from './weights.js';

/** The loops around a statement, outermost first, and whether it runs under a mask. */
export interface Position {
  readonly counters: readonly Variable[];
  readonly isMasked: boolean;
}

export class Cost {
  protected readonly width: number = 1;

  /** `replaced` gives the cost of loops that run some other way. */
  constructor(private readonly replaced?: (loop: For) => number | undefined) {}

  body(body: Body, at: Position): number {
    return body.reduce((sum, each) => sum + this.statement(each, at), 0);
  }

  /** What one step of a loop costs if it need not wait for the step before. */
  step(loop: For | Forever, at: Position): number {
    const counters = loop.kind === 'for' ? [...at.counters, loop.counter] : at.counters;
    return this.body(loop.body, { ...at, counters });
  }

  trips(count: Polynomial): number {
    const { constant, atom } = count;
    if (constant !== undefined) return Math.max(0, Number(constant));
    if (!atom || !('right' in atom)) return TRIPS.cpu;
    if (atom.kind === 'min') return Math.min(this.trips(atom.left), this.trips(atom.right));
    const divisor = atom.kind === 'div' && atom.right.constant;
    return divisor ? this.trips(atom.left) / Number(divisor) : TRIPS.cpu;
  }

  private statement(statement: Statement, at: Position): number {
    const own = valuesOf(statement).reduce((sum, value) => sum + this.value(value, at), 0);
    switch (statement.kind) {
      case 'store':
        return own + this.access(statement, at);
      case 'atomic':
        return own + CYCLES.atomic * this.width;
      case 'reduce':
        return (
          own + (statement.element.constant === undefined ? CYCLES.maskedGather * this.width : 1)
        );
      case 'if': {
        if (statement.isRare) return own + CYCLES.branch;
        const parts = this.diverges?.(statement) ?? false;
        const inside = { ...at, isMasked: at.isMasked || parts };
        const arms = this.body(statement.whenTrue, inside) + this.body(statement.whenFalse, inside);
        const isGuard = statement.whenFalse.length === 0;
        return own + CYCLES.branch + (parts ? arms : arms * (isGuard ? 0.75 : 0.5));
      }
      case 'block': {
        const isMasked = at.isMasked || (this.diverges?.(statement) ?? false);
        return this.body(statement.body, { ...at, isMasked });
      }
      case 'forever':
        return (
          TRIPS.cpu *
          Math.max(this.step(statement, at), recurrence(statement)) *
          (at.isMasked ? DIVERGENCE : 1)
        );
      case 'for':
        return this.replaced?.(statement) ?? this.counted(statement, at);
      default:
        return own;
    }
  }

  /** Whether the lanes of a vector may take different ways through it. */
  protected diverges?(statement: Statement): boolean;

  protected counted(loop: For, at: Position): number {
    const parts = this.diverges?.(loop) ?? false;
    const step = this.step(loop, { ...at, isMasked: at.isMasked || parts });
    const trips = this.trips(loop.to.minus(loop.from));
    if (this.width === 1 && dotProductOf(loop)) return trips * CYCLES.dotProduct;
    return trips * Math.max(step, recurrence(loop)) * (parts ? DIVERGENCE : 1);
  }

  private value(value: Value, at: Position): number {
    if (value.kind === 'load') return this.access(value, at);
    const below = operandsOf(value).reduce((sum, each) => sum + this.value(each, at), 0);
    return below + this.operation(value);
  }

  protected operation(node: Value): number {
    return weightOf(node).cycles;
  }

  protected access(place: Place, { counters }: Position): number {
    return CYCLES.access + linesPerStep(place, counters) * CYCLES.cacheLine;
  }
}

const recurrences = new WeakMap<Body, number>();

/** The cycles from one step of a loop to the next, if each waits for a result of the last. */
export function recurrence({ body }: For | Forever): number {
  const known = recurrences.get(body);
  if (known !== undefined) return known;
  const stores = accessesOf(body).filter(({ kind }) => kind === 'store');
  const ready = new Map<Variable | Memory, number>();
  const isBehind = ({ memory, offset }: Place): boolean =>
    stores.some((each) => each.memory === memory && Boolean(each.offset.minus(offset).constant));
  const readyAt = (value: Value): number => {
    if (value.kind === 'read') return ready.get(value.variable) ?? 0;
    if (value.kind === 'load') return (isBehind(value) && ready.get(value.memory)) || 0;
    return Math.max(0, ...operandsOf(value).map(readyAt)) + latencyOf(value);
  };
  // Work that only feeds a cycle delays the first steps, and then overlaps with the others.
  const afterTwoMore = (): number => {
    visitBody([...body, ...body], (each) => {
      if (each.kind === 'assign') ready.set(each.variable, readyAt(each.value));
      else if (each.kind === 'store') ready.set(each.memory, readyAt(each.value));
    });
    return Math.max(0, ...ready.values());
  };
  const early = afterTwoMore();
  const cycles = (afterTwoMore() - early) / 2;
  recurrences.set(body, cycles);
  return cycles;
}

function latencyOf(node: Value): number {
  const { cycles } = weightOf(node);
  return cycles > 1 ? cycles * 2.5 : isFloating(node.type) ? 3 : 1.5;
}

/** The new cache lines that an access meets at each step of the innermost loop that moves it. */
export function linesPerStep({ memory, offset }: Place, counters: readonly Variable[]): number {
  const mover = counters.findLast((counter) => offset.mentions(counter));
  if (!mover || memory.kind === 'private') return 0;
  const stride = offset.linearIn(mover)?.slope.constant;
  return stride === undefined ? 1 : Math.min(1, Math.abs(Number(stride)) / CACHE_LINE);
}
