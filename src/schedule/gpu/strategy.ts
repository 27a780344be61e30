// The GPU strategy. It splits a loop into parallel bands, maps each to a kernel by the sector
// model, and offers up to four variants, best first:
//
//   gpu_transposed  arrays in the layouts that this loop wishes for
//   gpu_reordered   arrays in the layouts chosen for the whole file
//   gpu_staged      the host's layout, through local memory
//   gpu             the host's layout, a work-item for each point

import { Scope } from '../../analysis/scope.js';
import type { ParallelLoop } from '../../ir/loop.js';
import {
  machine,
  type Illegal,
  type Knob,
  type Layout,
  type Strategy,
  type Variant,
} from '../../ir/plan.js';
import { someStatement } from '../../ir/traverse.js';
import { poly } from '../../symbolic/polynomial.js';
import { parallelBand, type Band } from '../loops/band.js';
import { distribute } from '../loops/distribute.js';
import { withGroupLimit } from '../mapping.js';
import { scansOf } from '../scan.js';
import {
  demandsOf,
  globalLayouts,
  layoutsFor,
  sectorsOf,
  type Demand,
  type GlobalLayouts,
} from './layouts.js';
import { FIXED_KNOBS, optionsOf, type Options } from './options.js';
import { shapingOf, whyNotFollowed, type Built, type Shaping } from './shaping.js';

/** What is known of a loop before any kernel is made. */
interface Study {
  readonly scope: Scope;
  readonly bands: readonly Band[];
  readonly shapings: readonly Shaping[];
  readonly demands: readonly Demand[];
  /** Its wishes would beat all that it can do in the host's layout. */
  readonly wantsLayouts: boolean;
}

/** Layouts cost transposes, so they must save at least this share of a loop's sectors. */
const WORTHWHILE = 0.7;
/** Enough groups to hide latency, and few enough to give reductions long sequential runs. */
const GROUPS_PER_UNIT = 8;

export const gpuStrategy: Strategy = { device: 'gpu', knobs, plan };

function knobs(loop: ParallelLoop): readonly Knob[] {
  const { shapings, demands } = usualStudy(loop);
  const lanes = new Set(
    shapings.flatMap(({ records }) => records.band.axes.map(({ counter }) => counter.name)),
  );
  const isStaged = shapings.some(({ staged }) => staged.length > 0);
  const matters: Readonly<Record<string, boolean>> = {
    block: isStaged,
    strip: isStaged,
    stencil: isStaged && lanes.size > 2,
    rows: isStaged,
    reorder: demands.some(({ wish }) => wish),
  };
  const fixed = FIXED_KNOBS.filter(({ name }) => matters[name] ?? true);
  return lanes.size > 1 ? [...fixed, { name: 'lane', values: ['auto', ...lanes] }] : fixed;
}

function plan(...[loop, settings, neighbours]: Parameters<Strategy['plan']>): Variant[] | Illegal {
  const options = optionsOf(settings);
  if (typeof options === 'string') return { illegal: options };
  const isUsual = JSON.stringify(options) === JSON.stringify(optionsOf({}));
  const study = isUsual ? usualStudy(loop) : studyOf(loop, options);
  const illegal = whyNotFollowed(study.shapings, options);
  if (illegal) return illegal;

  const variants = options.reorder ? reorderedVariants(study, layoutsOfFile(neighbours)) : [];
  if (study.shapings.some(({ staged }) => staged.length > 0)) {
    const build: Builder = ({ staged, flat }, name, scope) =>
      staged.reduce<Built | undefined>(
        (built, each) => built ?? each.build(name, scope),
        undefined,
      ) ?? flat.build(name, scope);
    const variant = variantOf('gpu_staged', study, [], build);
    variants.push(variant);
    if (variant.conditions.length === study.scope.conditions.length) return variants;
  }
  const flat = variantOf('gpu', study, [], (shaping, name, scope) =>
    shaping.flat.build(name, scope),
  );
  return flat.steps.length > 0 || !isUsual ? [...variants, flat] : variants;
}

function reorderedVariants(study: Study, global: GlobalLayouts): Variant[] {
  const common = layoutsFor(study.demands, global, false);
  const own = study.wantsLayouts ? layoutsFor(study.demands, global, true) : common;
  const keyOf = (layouts: readonly Layout[]): string =>
    layouts.map(({ memory, recordBytes }) => `${memory.name} ${recordBytes.key}`).join();
  const offers = { gpu_transposed: keyOf(own) === keyOf(common) ? [] : own, gpu_reordered: common };
  return Object.entries(offers)
    .filter(([, layouts]) => layouts.length > 0)
    .map(([name, layouts]) =>
      variantOf(name, study, layouts, ({ records }, kernel, scope) =>
        records.build(kernel, scope, layouts),
      ),
    );
}

type Builder = (shaping: Shaping, kernelName: string, scope: Scope) => Built;

function variantOf(
  name: string,
  study: Study,
  layouts: readonly Layout[],
  build: Builder,
): Variant {
  const scope = study.scope.fork();
  const parts = study.shapings.map((shaping, at, all) =>
    build(shaping, all.length > 1 ? `part_${at + 1}` : 'run', scope),
  );
  for (const { recordBytes, cellBytes } of layouts) {
    if (recordBytes.constant === undefined) scope.assume(recordBytes.minus(cellBytes));
  }
  const kernels = parts.map(({ kernel }) =>
    someStatement(kernel.body, ({ kind }) => kind === 'reduce')
      ? withGroupLimit(kernel, poly(machine.units).times(GROUPS_PER_UNIT))
      : kernel,
  );
  const steps = parts.flatMap((part, at) => [...(study.bands[at]?.steps ?? []), ...part.steps]);
  return {
    name,
    device: 'gpu',
    steps,
    conditions: scope.conditions,
    distinct: true,
    layouts,
    kernels,
  };
}

function studyOf(loop: ParallelLoop, options: Options): Study {
  const { root, scope } = Scope.ofLaunch(loop);
  const bands = distribute(parallelBand(root, scope));
  const shapings = bands.map((band) => shapingOf(band, options));
  const demands = demandsOf(shapings.map(({ records }) => records));
  const sum = (costs: readonly number[]): number => costs.reduce((left, right) => left + right, 0);
  const saved = sum(demands.map((each) => sectorsOf(each) - sectorsOf(each, each.wish)));
  const reordered = sum(shapings.map(({ records }) => records.cost)) - saved;
  const unchanged = sum(shapings.map(({ staged, flat }) => (staged[0] ?? flat).cost));
  return { scope, bands, shapings, demands, wantsLayouts: reordered < WORTHWHILE * unchanged };
}

const studies = new WeakMap<ParallelLoop, Study>();

function usualStudy(loop: ParallelLoop): Study {
  const study = studies.get(loop) ?? studyOf(loop, optionsOf({}) as Options);
  studies.set(loop, study);
  return study;
}

const fileLayouts = new WeakMap<readonly ParallelLoop[], GlobalLayouts>();

function layoutsOfFile(loops: readonly ParallelLoop[]): GlobalLayouts {
  let layouts = fileLayouts.get(loops);
  if (!layouts) {
    const all = loops.flatMap((loop) => {
      try {
        return scansOf(loop.root).length > 0 ? [] : usualStudy(loop);
      } catch {
        // That loop reports the fault when its own turn comes; it must not cost the others.
        return [];
      }
    });
    const wishes = all.flatMap((study) => (study.wantsLayouts ? study.demands : []));
    layouts = globalLayouts(
      all.flatMap((study) => study.demands),
      wishes,
    );
    fileLayouts.set(loops, layouts);
  }
  return layouts;
}
