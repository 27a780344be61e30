// Chooses the shape of a tile, and which windows to stage, by the sectors that each would cost.

import { rewriteLoops } from '../../analysis/scope.js';
import { rebuild, when } from '../../ir/build.js';
import { conjunctsOf, inequalitiesOf } from '../../ir/conditions.js';
import { isIllegal } from '../../ir/plan.js';
import type { Body, For } from '../../ir/statement.js';
import { rewriteBody, rewriteValues, someStatement, visitBody } from '../../ir/traverse.js';
import { accessesOf, loadsOf, variablesOf, type Access } from '../../ir/uses.js';
import type { Value } from '../../ir/value.js';
import { poly } from '../../symbolic/polynomial.js';
import { boxed, extentOf, type Axis, type Band } from '../loops/band.js';
import { promoteRegisters } from '../loops/promote.js';
import { unroll } from '../loops/unroll.js';
import { costOfUses, globalSites, laneChoices, typicalTrips, type LaneChoice } from './lanes.js';
import { shareableLoops } from './lockstep.js';
import type { Options } from './options.js';
import { withFewerPoints, withinRegisters } from './pressure.js';
import { bytesOfFrame, costOfFrame } from './staging.js';
import { framed, lengthOf, ringOf, type Side, type Tile } from './tiling.js';
import { isShort, windowsOf, type Window } from './windows.js';

export interface Tiling {
  /** The band as the tile's windows know it. */
  readonly band: Band;
  readonly tile: Tile;
  /** Sectors for each point. */
  readonly cost: number;
}

/** OpenCL 1.2 promises 32 KB. A reduction needs some too, and a unit should hold two groups. */
const LOCAL_BYTES = 24 * 1024;
/** Staging costs barriers and local traffic, so it must save at least this fraction. */
const WORTHWHILE = 0.6;
/** Statements that register blocking may make of one body. */
const MOST_STATEMENTS = 400;
const STREAM_LENGTH = 16;
/** Beyond this many accesses, a body is no stencil or contraction, and the search is slow. */
const MOST_ACCESSES = 130;

export function bestTiling(original: Band, options: Options): Tiling | undefined {
  if (accessesOf(original.body).length > MOST_ACCESSES) return undefined;
  // A work-item that traps would leave the others waiting at a barrier.
  if (someStatement(original.body, ({ kind }) => kind === 'trap')) return undefined;
  const band = prepared(original);
  const shared = new Set<For>(
    shareableLoops(band.body, (bound) => band.scope.isKnownAtLaunch(bound)),
  );
  const windows = windowsOf(band, globalSites(band), shared);
  if (windows.length === 0) return undefined;
  const choices = laneChoices(band);
  const lanes = choices.filter(({ lane }) => options.lane === lane.counter.name);
  const tilings = (lanes.length > 0 ? lanes : choices.slice(0, 2)).flatMap((choice) => {
    const others = choices.map(({ lane }) => lane).filter((axis) => axis !== choice.lane);
    return shapesFor(choice.lane, others, windows, mostPoints(band.body), options).flatMap(
      (tile) => fitted(band, tile, choice, options) ?? [],
    );
  });
  return tilings.sort((left, right) => left.cost - right.cost)[0];
}

/** Gives triangular loops one range for all points, and each load an identity of its own. */
function prepared(band: Band): Band {
  const scope = band.scope.fork();
  const squared = rewriteLoops(band.body, scope, (loop, around) => {
    if (isShort(loop) && skipsSome(loop)) return unrolledAndFolded(loop);
    const hasFixedEnd = around.isKnownAtLaunch(loop.from) || around.isKnownAtLaunch(loop.to);
    return [(hasFixedEnd ? boxed(loop, around) : undefined) ?? loop];
  });
  const body = rewriteValues(promoteRegisters(squared, scope), (node) =>
    node.kind === 'load' ? { ...node } : node,
  );
  return { ...band, body, scope };
}

/** Whether a test such as `dx || dy` leaves out some iterations, in a way that no window can follow. */
function skipsSome({ counter, body }: For): boolean {
  const isIrregular = (test: Value): boolean =>
    !inequalitiesOf(test) && variablesOf(test).has(counter) && loadsOf(test).length === 0;
  return (
    !someStatement(body, (each) => each.kind === 'for' && !isShort(each)) &&
    someStatement(
      body,
      (each) => each.kind === 'if' && conjunctsOf(each.condition).some(isIrregular),
    )
  );
}

function unrolledAndFolded(loop: For): Body {
  const copies = unroll(loop);
  if (isIllegal(copies) || accessesOf(copies).length > MOST_ACCESSES) return [loop];
  return rewriteBody(rewriteValues(copies, rebuild), (each) =>
    each.kind === 'if' ? when(each.condition, each.whenTrue, each.whenFalse) : each,
  );
}

function mostPoints(body: Body): number {
  // The points of one work-item would share its private arrays.
  if (accessesOf(body).some(({ memory }) => memory.kind === 'private')) return 1;
  let statements = 0;
  visitBody(body, () => statements++);
  return Math.max(1, MOST_STATEMENTS / statements);
}

function shapesFor(
  lane: Axis,
  others: readonly Axis[],
  windows: readonly Window[],
  points: number,
  { block, strip, stencil, groupSize }: Options,
): Tile[] {
  const tileOf = (length: number, sides: Side[], stream?: Side): Tile => {
    const rest = others.filter((axis) => !sides.some((side) => side.axis === axis));
    return {
      sides: [...sides, ...rest.map((axis) => sideOf(axis, 1, 1))],
      stream,
      strip: strip || length,
      windows,
      unrolling: 1,
    };
  };
  // Shorter strips leave room for more windows.
  const tiles = [
    tileOf(32, [sideOf(lane, groupSize, 1)]),
    ...[32, 16, 8].map((length) => tileOf(length, [sideOf(lane, 64, 1)])),
  ];
  const [line, square] = [
    Math.min(block, Math.floor(points)),
    Math.min(block, Math.floor(Math.sqrt(points))),
  ];
  for (const partner of others.slice(0, 3)) {
    if (windows.some((window) => window.strip)) {
      tiles.push(tileOf(8, [sideOf(lane, 16, square), sideOf(partner, 16, square)]));
      // A convolution shares its input between filters, and its weights between pixels.
      for (const third of others.slice(0, 3).filter((axis) => axis !== partner)) {
        tiles.push(
          tileOf(4, [
            sideOf(lane, 32, 1),
            sideOf(partner, 8, Math.ceil(square / 2)),
            sideOf(third, 1, square * Math.min(square, 2)),
          ]),
        );
      }
      continue;
    }
    const face = (rows: number): Side[] => [sideOf(lane, 32, 1), sideOf(partner, 8, rows)];
    tiles.push(tileOf(1, face(line)), tileOf(1, face(1)));
    for (const third of others.slice(0, 3).filter((axis) => axis !== partner)) {
      const depth = sideOf(third, 1, stencil === 'stream' ? STREAM_LENGTH : line);
      tiles.push(tileOf(1, [...face(1), depth], stencil === 'stream' ? depth : undefined));
    }
  }
  return tiles;
}

/** No larger than an axis of known length needs. */
function sideOf(axis: Axis, mostItems: number, mostPoints: number): Side {
  const extent = Math.max(1, Number(axis.usualExtent ?? extentOf(axis).constant ?? Infinity));
  const items = Math.min(mostItems, 2 ** Math.ceil(Math.log2(extent)));
  return { axis, items, block: Math.min(mostPoints, Math.ceil(extent / items)) };
}

/** As `priced`, with fewer points for each work-item where registers require it. */
function fitted(band: Band, shape: Tile, choice: LaneChoice, options: Options): Tiling | undefined {
  const tiling = priced(band, shape, choice, options);
  if (!tiling) return undefined;
  const tile = withinRegisters(tiling.tile, band.body);
  return tile ? { ...tiling, tile } : fitted(band, withFewerPoints(shape), choice, options);
}

/** The tile with just the windows that pay and fit, and its cost. */
function priced(
  band: Band,
  tile: Tile,
  { uses }: LaneChoice,
  options: Options,
): Tiling | undefined {
  const points = tile.sides.reduce(
    (count, side) => count * Math.min(lengthOf(side), typicalTrips(side.axis)),
    1,
  );
  const lookups = new Set(
    tile.windows.flatMap(({ reads }) => reads.flatMap((read) => read.lookups)),
  );
  const costOf = (isCounted: (access: Access) => boolean): number =>
    costOfUses(uses.filter(({ site }) => isCounted(site.access)));
  const offers = tile.windows.map((window) => {
    const frame = framed(window, tile, () => poly(0));
    const sites = window.reads.map(({ site }) => site);
    const loops =
      sites[0]?.loops.slice(0, window.strip ? sites[0].loops.indexOf(window.strip) + 1 : 0) ?? [];
    const fills = loops.reduce(
      (count, loop) =>
        count * Math.ceil(typicalTrips(loop) / (loop === window.strip ? tile.strip : 1)),
      1,
    );
    const depth = frame.runs[ringOf(window, tile) ?? -1]?.length ?? 1;
    const planes = ((tile.stream?.block ?? 1) + depth - 1) / depth;
    const cost = (costOfFrame(frame) * fills * planes) / points;
    return {
      window,
      cost,
      direct: costOf((each) => sites.some(({ access }) => access === each)),
      bytes: bytesOfFrame(frame),
    };
  });
  let [room, cost] = [LOCAL_BYTES, costOf((each) => !lookups.has(each))];
  const windows: Window[] = [];
  for (const offer of offers.sort((a, b) => b.direct - b.cost - (a.direct - a.cost))) {
    const pays = offer.cost < WORTHWHILE * offer.direct || options.mapping === 'tiles';
    if (!pays || offer.bytes > room) continue;
    windows.push(offer.window);
    [room, cost] = [room - offer.bytes, cost + offer.cost - offer.direct];
  }
  return windows.length > 0 ? { band, tile: { ...tile, windows }, cost } : undefined;
}
