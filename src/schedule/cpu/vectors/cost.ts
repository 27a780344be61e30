// A rough count of cycles, for a body run by one iteration or by a whole vector of them. It only has
// to rank the ways to run one nest. The weights are those of a recent x86 core.

import { dividesUnsafely } from '../../../analysis/speculation.js';
import type { Memory } from '../../../ir/memory.js';
import type { Body, For, Forever, Statement } from '../../../ir/statement.js';
import { operandsOf, valuesOf, visitBody } from '../../../ir/traverse.js';
import { accessesOf } from '../../../ir/uses.js';
import type { Place, Value } from '../../../ir/value.js';
import type { Polynomial } from '../../../symbolic/polynomial.js';
import { bytesOf, isFloating, type Variable } from '../../../symbolic/variable.js';
import { tripsOf } from '../../kernels/mapping.js';
import type { Divergence, Iterations } from './divergence.js';
import { mostLanes, type LaneBytes } from './lanes.js';
import { rowCopyOf } from './transposition.js';

const GUESSED_TRIPS = 100;
/** Lanes wait for the longest of their loops. */
const DIVERGENCE = 1.4;
const CACHE_LINE = 64;

const CYCLES = {
  operation: 0.4,
  access: 0.5,
  /** For each lane of a gather or a scatter, without a mask and with one. */
  gather: 2,
  maskedGather: 4,
  /** For each vector of a transposed tile. */
  transposition: 3.5,
  cacheLine: 4,
  division: 5,
  math: 35,
  atomic: 20,
  branch: 1.5,
} as const;

const QUICK_FUNCTION =
  /^(f?abs|f?min|f?max|fma|copysign|floor|ceil|trunc|rint|is\w+|signbit|clz|popcount|rotate)$/;

export interface Lanes {
  readonly iterations: Iterations;
  readonly divergence: Divergence;
  readonly laneBytes: LaneBytes;
}

/** The loops around a statement, outermost first, and whether it runs under a mask. */
export interface Position {
  readonly counters: readonly Variable[];
  readonly isMasked: boolean;
}

export class Cost {
  private readonly width: number;

  /** Scalar without `vector`. `replaced` gives the cost of loops that run some other way. */
  constructor(
    private readonly vector?: Lanes,
    private readonly replaced?: (loop: For) => number | undefined,
  ) {
    this.width = vector ? mostLanes(vector.laneBytes) : 1;
  }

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
    if (!atom || !('right' in atom)) return GUESSED_TRIPS;
    if (atom.kind === 'min') return Math.min(this.trips(atom.left), this.trips(atom.right));
    const divisor = atom.kind === 'div' && atom.right.constant;
    return divisor ? this.trips(atom.left) / Number(divisor) : GUESSED_TRIPS;
  }

  private statement(statement: Statement, at: Position): number {
    const divergence = this.vector?.divergence;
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
        const parts = divergence?.varies(statement.condition) ?? false;
        const inside = { ...at, isMasked: at.isMasked || parts };
        const arms = this.body(statement.whenTrue, inside) + this.body(statement.whenFalse, inside);
        const isGuard = statement.whenFalse.length === 0;
        return own + CYCLES.branch + (parts ? arms : arms * (isGuard ? 0.75 : 0.5));
      }
      case 'block': {
        const isMasked = at.isMasked || (divergence?.divergent.has(statement.label) ?? false);
        return this.body(statement.body, { ...at, isMasked });
      }
      case 'forever':
        return (
          GUESSED_TRIPS *
          Math.max(this.step(statement, at), recurrence(statement)) *
          (at.isMasked ? DIVERGENCE : 1)
        );
      case 'for':
        return this.replaced?.(statement) ?? this.counted(statement, at);
      default:
        return own;
    }
  }

  private counted(loop: For, at: Position): number {
    const trips = this.trips(tripsOf(loop));
    const copy = this.vector && !at.isMasked && rowCopyOf(loop);
    if (
      copy &&
      [copy, copy.value].every(({ offset }) => this.vector?.divergence.strideOf(offset))
    ) {
      return trips * (CYCLES.transposition + CYCLES.cacheLine);
    }
    const parts = [loop.from, loop.to].some((bound) => this.vector?.divergence.indexVaries(bound));
    const step = Math.max(
      this.step(loop, { ...at, isMasked: at.isMasked || parts }),
      recurrence(loop),
    );
    return trips * step * (parts ? DIVERGENCE : 1);
  }

  private value(value: Value, at: Position): number {
    if (value.kind === 'load') return this.access(value, at);
    const operands = operandsOf(value);
    const below = operands.reduce((sum, each) => sum + this.value(each, at), 0);
    const own = cyclesOf(value);
    if (own === 0 || !this.vector?.divergence.varies(value)) return below + own;
    if (dividesUnsafely(value)) return below + (own + CYCLES.gather) * this.width;
    return (
      below + own * Math.max(1, bytesOf((operands.at(-1) ?? value).type) / this.vector.laneBytes)
    );
  }

  private access(place: Place, { counters, isMasked }: Position): number {
    const size = bytesOf(place.type);
    const lines = place.memory.kind === 'private' ? 0 : linesPerStep(place.offset, counters);
    if (!this.vector?.divergence.placeVaries(place))
      return CYCLES.access + lines * CYCLES.cacheLine;
    const { divergence, iterations } = this.vector;
    const stride = divergence.strideOf(place.offset);
    const isWhole = iterations.own.has(place.memory)
      ? stride?.isZero
      : stride?.equals(size) || stride?.equals(-size);
    if (!isWhole) {
      return (
        this.width * ((isMasked ? CYCLES.maskedGather : CYCLES.gather) + lines * CYCLES.cacheLine)
      );
    }
    const share = lines === 0 ? 0 : (this.width * size) / CACHE_LINE;
    return CYCLES.access * (isMasked ? 3 : 1.5) + share * CYCLES.cacheLine;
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

/** For the node itself, without its operands. */
export function cyclesOf(node: Value): number {
  if (node.kind === 'constant' || node.kind === 'read' || node.kind === 'reinterpret') return 0;
  if (dividesUnsafely(node)) return CYCLES.division * 1.5;
  if (node.kind === 'binary' && node.operator === '/') return CYCLES.division;
  if (isMathCall(node)) return CYCLES.math;
  return node.kind === 'call' && node.name === 'sqrt' ? CYCLES.division * 1.7 : CYCLES.operation;
}

/** Whether this calls a function that is a long chain of instructions. */
export function isMathCall(node: Value): boolean {
  return node.kind === 'call' && node.name !== 'sqrt' && !QUICK_FUNCTION.test(node.name);
}

function latencyOf(node: Value): number {
  const cycles = cyclesOf(node);
  return cycles > 1 ? cycles * 2.5 : isFloating(node.type) ? 3 : 1.5;
}

/** The new cache lines that an access meets at each step of the innermost loop that moves it. */
function linesPerStep(offset: Polynomial, counters: readonly Variable[]): number {
  const mover = counters.findLast((counter) => offset.mentions(counter));
  if (!mover) return 0;
  const stride = offset.linearIn(mover)?.slope.constant;
  return stride === undefined ? 1 : Math.min(1, Math.abs(Number(stride)) / CACHE_LINE);
}
