// The static model of GPU memory traffic. A warp's access to global memory costs the 32-byte
// sectors that its 32 lanes touch. `sectorsPerLane` prices a stride, for choosing among schedules;
// `trafficOf` prices finished kernels, by working out the addresses of a few sample warps.

import type { ParallelLoop } from '../ir/loop.js';
import { machine, type Kernel } from '../ir/plan.js';
import { someStatement, visitBody } from '../ir/traverse.js';
import type { WorkItem } from '../ir/value.js';
import type { Polynomial } from '../symbolic/polynomial.js';
import { bytesOf, type Variable } from '../symbolic/variable.js';
import { declaredLength } from '../analysis/declared.js';
import { Warp, WARP_SIZE, type Board, type Lanes, type Surroundings } from './warp.js';
import { TRIPS } from './weights.js';

export const SECTOR_BYTES = 32;
const TYPICAL_UNITS = 32;

export interface Traffic {
  readonly sectors: number;
  /** The fewest sectors that the same bytes could fill. */
  readonly ideal: number;
}

/** The cost to each lane when neighbours lie `stride` bytes apart; undefined means scattered. */
export function sectorsPerLane(stride: Polynomial | undefined): number {
  if (stride?.constant === undefined) return 1;
  const bytes = Math.abs(Number(stride.constant));
  return Math.min(1, Math.max(bytes / SECTOR_BYTES, 1 / WARP_SIZE));
}

/** The fraction of the sectors fetched that the lanes use: 1 if all accesses coalesce. */
export function coalescingOf({ sectors, ideal }: Traffic): number {
  return sectors > 0 ? ideal / sectors : 1;
}

export function coalescedFraction(
  loop: ParallelLoop,
  kernels: readonly Kernel[],
  warps?: number,
): number {
  return coalescingOf(trafficOf(loop, kernels, warps));
}

/** For one run of the whole loop, from this many warps of each kernel. Repacking is not repeated. */
export function trafficOf(loop: ParallelLoop, kernels: readonly Kernel[], warps = 12): Traffic {
  const total = { sectors: 0, ideal: 0 };
  const input = typicalInputs(loop);
  for (const { body, groups, groupSize, vectorLanes = 1, repacks } of kernels) {
    if (repacks) continue;
    const request: Surroundings['request'] = (place, offsets, active, weight) => {
      if (place.memory.kind === 'private' || place.memory.kind === 'local') return;
      const { sectors, ideal } = costOf(
        bytesOf(place.type) * (place.isVector ? vectorLanes : 1),
        offsets,
        active,
      );
      total.sectors += weight * sectors;
      total.ideal += weight * ideal;
    };
    const counts = groups.map((count) => evaluate(count, input));
    if (counts.some((count) => count <= 0)) continue;
    const items = product(groupSize);
    const perGroup = Math.ceil(items / WARP_SIZE);
    const all = product(counts) * perGroup;
    const samples = Math.min(warps, all);
    const lanes = Array.from({ length: Math.min(items, WARP_SIZE) }, (_, lane) => lane);
    const hasLeader = someStatement(
      body,
      (each) => each.kind === 'store' && each.memory.kind === 'local' && each.type === 'long',
    );
    const positionOf = (
      { query, dimension }: WorkItem,
      flatGroup: number,
      item: number,
    ): number => {
      const [size, count] = [groupSize[dimension] ?? 1, counts[dimension] ?? 1];
      const [group, local] = [
        coordinate(flatGroup, counts, dimension),
        coordinate(item, groupSize, dimension),
      ];
      if (query === 'global_id') return group * size + local;
      if (query === 'global_size') return count * size;
      return query === 'num_groups' ? count : query === 'group_id' ? group : local;
    };
    for (let sample = 0; sample < samples; sample++) {
      // Golden-ratio steps do not fall in with the periods of tiles and rows.
      const warp = samples === all ? sample : Math.floor((((sample + 1) * 0.618_034) % 1) * all);
      const group = Math.floor(warp / perGroup);
      const board: Board = new Map();
      const run = (first: number, weight: number): void => {
        const position: Surroundings['position'] = (query, lane) =>
          positionOf(query, group, first + lane);
        new Warp({ input, position, request }, board).run(body, lanes, weight);
      };
      // The first warp may tell the others what to fetch.
      if (hasLeader && warp % perGroup > 0) run(0, 0);
      run((warp % perGroup) * WARP_SIZE, all / samples);
    }
  }
  return total;
}

function costOf(bytes: number, { values }: Lanes, active: readonly number[]): Traffic {
  const [starts, sectors] = [new Set<number>(), new Set<number>()];
  for (const lane of active) {
    const start = values[lane] ?? 0;
    starts.add(start);
    sectors.add(Math.floor(start / SECTOR_BYTES));
    sectors.add(Math.floor((start + bytes - 1) / SECTOR_BYTES));
  }
  return { sectors: sectors.size, ideal: Math.ceil((starts.size * bytes) / SECTOR_BYTES) };
}

/** Values under which every loop has plenty of iterations, but stays within declared arrays. */
function typicalInputs({ root }: ParallelLoop): (variable: Variable) => number {
  const values = new Map<Variable, number>([[machine.units, TYPICAL_UNITS]]);
  visitBody([root], (statement) => {
    if (statement.kind !== 'for') return;
    for (const { coefficient, atoms } of statement.to.minus(statement.from).terms) {
      const [atom] = atoms;
      if (coefficient < 0n && atom?.kind === 'variable') values.set(atom.variable, 1);
    }
    const size = statement.to.minus(statement.to.constantTerm).variable;
    const extent = size && !values.has(size) && declaredLength(statement);
    // The margin at the end is taken to be like the one at the start.
    const margin = Number(statement.from.constantTerm + statement.to.constantTerm);
    if (extent && extent - margin > 0) values.set(size, Math.min(extent - margin, TRIPS.size));
  });
  const input = (variable: Variable): number => values.get(variable) ?? TRIPS.size;
  values.set(machine.scratchBytes, 2 ** 28).set(machine.repackBytes, 2 ** 28);
  values.set(machine.pass, 0);
  values.set(machine.begin, evaluate(root.from, input));
  values.set(machine.end, evaluate(root.to, input));
  return input;
}

function evaluate(value: Polynomial, input: (variable: Variable) => number): number {
  const warp = new Warp({ input, position: () => 0, request: () => undefined });
  return warp.polynomial(value).values[0] ?? 0;
}

/** Dimension 0 varies fastest. */
function coordinate(point: number, extents: readonly number[], dimension: number): number {
  return Math.floor(point / product(extents.slice(0, dimension))) % (extents[dimension] ?? 1);
}

function product(factors: readonly number[]): number {
  return factors.reduce((left, right) => left * right, 1);
}
