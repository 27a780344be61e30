// The cycles of a body that a whole vector of iterations runs.

import { dividesUnsafely } from '../../../analysis/speculation.js';
import { Cost, linesPerStep, type Position } from '../../../cost/cycles.js';
import { CACHE_LINE, CYCLES } from '../../../cost/weights.js';
import type { For, Statement } from '../../../ir/statement.js';
import { operandsOf } from '../../../ir/traverse.js';
import type { Place, Value } from '../../../ir/value.js';
import { bytesOf } from '../../../symbolic/variable.js';
import { tripsOf } from '../../kernels/mapping.js';
import type { Divergence, Iterations } from './divergence.js';
import { dotProductOf } from '../../../analysis/dot-products.js';
import { mostLanes, type LaneBytes } from './lanes.js';
import { rowCopyOf } from './transposition.js';

export interface Lanes {
  readonly iterations: Iterations;
  readonly divergence: Divergence;
  readonly laneBytes: LaneBytes;
}

export class VectorCost extends Cost {
  protected override readonly width: number;

  constructor(private readonly vector: Lanes) {
    super();
    this.width = mostLanes(vector.laneBytes);
  }

  protected override diverges(statement: Statement): boolean {
    const { divergence } = this.vector;
    if (statement.kind === 'if') return divergence.varies(statement.condition);
    if (statement.kind === 'block') return divergence.divergent.has(statement.label);
    return (
      statement.kind === 'for' &&
      [statement.from, statement.to].some((bound) => divergence.indexVaries(bound))
    );
  }

  protected override counted(loop: For, at: Position): number {
    const copy = !at.isMasked && rowCopyOf(loop);
    if (copy && [copy, copy.value].every(({ offset }) => this.vector.divergence.strideOf(offset))) {
      return this.trips(tripsOf(loop)) * (CYCLES.transposition + CYCLES.cacheLine);
    }
    const { divergence } = this.vector;
    const factors = !at.isMasked && dotProductOf(loop)?.factors;
    if (factors && factors.every(({ offset }) => divergence.strideOf(offset)))
      return this.trips(tripsOf(loop)) * CYCLES.dotProducts;
    // Lanes that start far apart have their ranges covered one after another.
    const start = divergence.strideOf(loop.from);
    const isSpread = start && (start.constant ?? 2n) ** 2n > 1n;
    return super.counted(loop, at) * (isSpread ? this.width : 1);
  }

  protected override operation(value: Value): number {
    const own = super.operation(value);
    if (own === 0 || !this.vector.divergence.varies(value)) return own;
    if (dividesUnsafely(value)) return (own * this.width) / 4;
    const { type } = operandsOf(value).at(-1) ?? value;
    return own * Math.max(1, bytesOf(type) / this.vector.laneBytes);
  }

  protected override access(place: Place, at: Position): number {
    if (!this.vector.divergence.placeVaries(place)) return super.access(place, at);
    const { counters, isMasked } = at;
    const size = bytesOf(place.type);
    const lines = linesPerStep(place, counters);
    const { divergence, iterations } = this.vector;
    const stride = divergence.strideOf(place.offset);
    const isWhole = iterations.own.has(place.memory)
      ? stride?.isZero
      : stride?.equals(size) || stride?.equals(-size);
    if (!isWhole) {
      const isLaneByLane = isMasked && place.memory.kind !== 'host';
      const lane = isLaneByLane ? CYCLES.maskedGather : CYCLES.gather;
      return this.width * (lane + lines * CYCLES.cacheLine);
    }
    const share = lines === 0 ? 0 : (this.width * size) / CACHE_LINE;
    return CYCLES.access * (isMasked ? 3 : 1.5) + share * CYCLES.cacheLine;
  }
}
