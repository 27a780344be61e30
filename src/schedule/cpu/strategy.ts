// How to shape loops for a CPU device: few work-items, explicit vectors, and tiles for the caches and
// the registers wherever a nest reuses data.

import { Scope } from '../../analysis/scope.js';
import { forEach, holds } from '../../ir/build.js';
import type { ParallelLoop } from '../../ir/loop.js';
import type { Knob, Settings, Strategy, Variant } from '../../ir/plan.js';
import type { Body, For } from '../../ir/statement.js';
import { bodiesOf, visitBody, visitNodesOf } from '../../ir/traverse.js';
import type { Value } from '../../ir/value.js';
import { bytesOf } from '../../symbolic/variable.js';
import { extentOf, parallelBand, type Band } from '../loops/band.js';
import { distribute } from '../loops/distribute.js';
import { fissionsOf } from '../loops/fission.js';
import { nodesIn } from './choose.js';
import { contractionOf, LEAST_EXTENT, type Contraction } from './tiles/contraction.js';
import { Cost } from '../../cost/cycles.js';
import { isMathCall } from '../../cost/weights.js';
import { mostLanes, type LaneBytes } from './vectors/lanes.js';
import { isSearch, shapedNest, type NestOptions, type Shaped } from './nest.js';
import { specialInput } from './specialise.js';
import { tiled } from './tiles/tile.js';

const NEST_KNOBS = [
  { name: 'vectorise', values: ['cheapest', 'outer', 'inner'] },
  { name: 'laneBytes', values: ['auto', 4, 8] },
  { name: 'vectors', values: [0, 1, 2, 4] },
  { name: 'itemsPerUnit', values: [4, 1, 16] },
  { name: 'strip', values: [1024, 0, 256] },
  { name: 'transpose', values: [true, false] },
  { name: 'specialise', values: [true, false] },
  { name: 'peel', values: [true, false] },
] as const satisfies readonly Knob[];

const TILE_KNOBS = [
  { name: 'tile', values: [true, false] },
  { name: 'blockRows', values: [480, 240, 120] },
  { name: 'blockRowBytes', values: [4096, 2048, 1024] },
  { name: 'blockDepth', values: [128, 64, 256] },
  { name: 'tileRows', values: [6, 4, 3] },
] as const satisfies readonly Knob[];

/** Each array of a larger body would cost another search for a contraction. */
const MOST_SPLIT_NODES = 100;

const AS_WRITTEN = { mayOverlap: true, turnRows: false } as const;

export const cpuStrategy: Strategy = {
  device: 'cpu',

  knobs: ({ root }) => (depthOf([root]) >= 3 ? [...TILE_KNOBS, ...NEST_KNOBS] : NEST_KNOBS),

  plan(loop, settings) {
    const variant =
      (settings.tile && tiledVariant(loop, settings)) || vectorVariant(loop, settings);
    return variant ? [variant] : [];
  },
};

/** Only iterations of the outer loop run side by side, each as written, which the pragma alone allows. */
export function variantForAnyOverlap(loop: ParallelLoop, settings: Settings): Variant | undefined {
  const variant = vectorVariant(loop, settings, true);
  return variant && { ...variant, distinct: false };
}

function vectorVariant(
  loop: ParallelLoop,
  settings: Settings,
  mayOverlap = false,
): Variant | undefined {
  const { root, scope } = Scope.ofLaunch(loop);
  const options = { ...nestOptions(settings, root.body), ...(mayOverlap && AS_WRITTEN) };
  const shaped = shapedNest('run', { ...root, parallel: true }, loop.root, scope, options);
  // A region saves barriers even as scalar code.
  if (shaped.steps.length === 0 && !loop.region) return undefined;
  const special = settings.specialise ? specialInput(loop) : undefined;
  const steps = special
    ? [{ rewrite: 'specialise', detail: `on ${special.name}, if it is small` }]
    : [];
  const variant = variantOf('vectors', [shaped], scope, options.laneBytes);
  return { ...variant, special, steps: [...variant.steps, ...steps] };
}

function tiledVariant(loop: ParallelLoop, settings: Settings): Variant | undefined {
  const { root, scope } = Scope.ofLaunch(loop);
  const bands = bandsWithContraction(root, scope);
  const contractions = bands.map(contractionOf);
  const first = contractions.find((each) => each !== undefined);
  if (!first) return undefined;
  const options = nestOptions(settings, first.update);
  const parts = bands.map((band, at) => {
    const name = bands.length > 1 ? `part${at + 1}` : 'run';
    const contraction = contractions[at];
    const shaped = contraction
      ? shapedContraction(name, band, contraction, settings, options.laneBytes)
      : shapedNest(name, asParallelLoops(band), loop.root, scope, options);
    return { ...shaped, steps: [...band.steps, ...shaped.steps] };
  });
  return variantOf('tiles', parts, scope, options.laneBytes);
}

/** The nest as bands to run one after another, split by the arrays that it writes if that shows one. */
function bandsWithContraction(root: For, scope: Scope): Band[] {
  const bandsOf = (body: Body, within: Scope): Band[] =>
    distribute(parallelBand({ ...root, body }, within));
  const whole = bandsOf(root.body, scope);
  if (whole.some(contractionOf) || depthOf([root]) < 3 || nodesIn(root.body) > MOST_SPLIT_NODES)
    return whole;
  const parts = fissionsOf(root.body).find(([own]) =>
    bandsOf(own, scope.fork()).some(contractionOf),
  );
  const [first, ...others] = parts?.flatMap((part) => bandsOf(part, scope)) ?? [];
  const step = {
    rewrite: 'distribute',
    detail: `${root.counter.name} over the arrays that it writes`,
  };
  return first ? [{ ...first, steps: [step, ...first.steps] }, ...others] : whole;
}

function shapedContraction(
  name: string,
  band: Band,
  contraction: Contraction,
  settings: Settings,
  laneBytes: LaneBytes,
): Shaped {
  const { kernel, detail } = tiled(name, contraction, {
    blockRows: Number(settings.blockRows),
    blockRowBytes: Number(settings.blockRowBytes),
    blockDepth: Number(settings.blockDepth),
    tileRows: Number(settings.tileRows),
    laneBytes,
  });
  const { row, column, depth, factors, update } = contraction;
  const top = { counters: [], isMasked: false };
  const points = [...band.axes, depth].reduce(
    (count, axis) => count * new Cost().trips(extentOf(axis)),
    1,
  );
  // One launch may get few iterations of the outer loop, when the runtime cuts it up.
  const isOuter = (axis: unknown): boolean => axis === band.axes[0];
  const least = (axis: typeof row, extent: number): Value =>
    holds(extentOf(axis), '>=', isOuter(axis) ? 1 : extent);
  return {
    kernel,
    steps: [
      { rewrite: 'tile', detail },
      { rewrite: 'pack', detail: factors.map(({ variable }) => variable.name).join(', ') },
      { rewrite: 'vectorise', detail: column.counter.name },
    ],
    conditions: [
      least(row, LEAST_EXTENT.row),
      least(column, LEAST_EXTENT.column),
      least(depth, LEAST_EXTENT.depth),
    ],
    scalarCycles: new Cost().body([asParallelLoops(band)], top),
    cycles: (points * Math.max(1, new Cost().body(update, top))) / mostLanes(laneBytes),
  };
}

function variantOf(
  name: string,
  parts: readonly Shaped[],
  scope: Scope,
  laneBytes: LaneBytes,
): Variant {
  const total = (key: 'scalarCycles' | 'cycles'): number =>
    parts.reduce((sum, part) => sum + part[key], 0);
  const conditions = [...scope.conditions, ...parts.flatMap((part) => part.conditions)];
  return {
    name,
    device: 'cpu',
    steps: parts.flatMap(({ steps }) => steps),
    conditions: conditions.filter((each) => each.kind !== 'constant' || !each.value),
    distinct: true,
    layouts: [],
    laneBytes,
    gain: total('scalarCycles') / total('cycles') || 1,
    kernels: parts.map(({ kernel }) => kernel),
  };
}

export function nestOptions(settings: Settings, hottest: Body): NestOptions {
  const { vectorise, laneBytes } = settings;
  return {
    laneBytes: laneBytes === 4 || laneBytes === 8 ? laneBytes : naturalLaneBytes(hottest),
    loop: vectorise === 'outer' || vectorise === 'inner' ? vectorise : 'cheapest',
    vectors: Number(settings.vectors),
    itemsPerUnit: Number(settings.itemsPerUnit),
    strip: Number(settings.strip),
    turnRows: settings.transpose === true,
    peel: settings.peel === true,
    mayOverlap: false,
  };
}

/**
 * With 4, each double takes two registers. That hides the latency of searches and math functions, which
 * cannot be jammed, and fills the registers of a body whose arithmetic is mostly narrow.
 */
function naturalLaneBytes(body: Body): LaneBytes {
  let [hasWide, waits, narrowLead] = [false, false, 0];
  visitBody(body, (statement) => {
    waits ||= isSearch(statement);
    visitNodesOf(statement, (node) => {
      hasWide ||= node.type === 'double' || (node.kind === 'load' && node.type.endsWith('long'));
      waits ||= isMathCall(node);
      if (node.kind === 'binary') narrowLead += bytesOf(node.type) > 4 ? -1 : 1;
    });
  });
  return hasWide && !waits && narrowLead <= 0 ? 8 : 4;
}

function asParallelLoops({ axes, body }: Band): For {
  const [outer, ...inner] = axes;
  if (!outer) throw new Error('a band has no axis');
  const around = (inside: Body, { counter, from, to }: Band['axes'][number]): For => ({
    ...forEach(counter, from, to, inside),
    parallel: true,
  });
  return around(
    inner.reduceRight((inside: Body, axis) => [around(inside, axis)], body),
    outer,
  );
}

function depthOf(body: Body): number {
  return Math.max(
    0,
    ...body.map((each) => Number(each.kind === 'for') + depthOf(bodiesOf(each).flat())),
  );
}
