// The GPU strategy. It splits a loop into parallel bands, maps each to a kernel by the sector
// model, and offers up to four variants, best first:
//
//   gpu_transposed  arrays in the layouts that this loop prefers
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
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import { parallelBand, type Band } from '../loops/band.js';
import { distribute } from '../loops/distribute.js';
import { withGroupLimit } from '../kernels/mapping.js';
import { scansOf } from '../kernels/scan.js';
import { withoutShortAxes } from './lanes.js';
import {
  preferencesOf,
  globalLayouts,
  hasLayout,
  layoutsFor,
  sectorsOf,
  transposingSectors,
  type LayoutPreference,
  type GlobalLayouts,
} from './layouts.js';
import { FIXED_KNOBS, optionsOf, type Options } from './options.js';
import type { Built } from './points.js';
import { shapingOf, whyNotFollowed, type Shaping } from './shaping.js';

/** A loop as bands that run one after another. */
interface Form {
  /** Holds the conditions under which they may. */
  readonly scope: Scope;
  readonly shapings: readonly Shaping[];
  /** The fewest sectors that it needs in the host's layout. */
  readonly cost: number;
}

/** What is known of a loop before any kernel is made. */
interface Study {
  /** The best forms for the host's layout, and for other layouts. */
  readonly host: Form;
  readonly records: Form;
  readonly preferences: readonly LayoutPreference[];
  /** The layouts that it prefers would beat all that it can do in the host's layout. */
  readonly wantsLayouts: boolean;
}

/** Layouts cost transposes, so a loop wants them only if they cut its sectors to this fraction. */
const WORTHWHILE = 0.8;
/** Enough groups to hide latency, and few enough to give reductions long sequential runs. */
const GROUPS_PER_UNIT = 8;

export const gpuStrategy: Strategy = { device: 'gpu', knobs, plan };

function knobs(loop: ParallelLoop): readonly Knob[] {
  const { host, preferences } = usualStudy(loop);
  const lanes = new Set(
    host.shapings.flatMap(({ records }) => records.band.axes.map(({ counter }) => counter.name)),
  );
  const matters: Readonly<Record<string, boolean>> = {
    block: isStaged(host),
    strip: isStaged(host),
    stencil: isStaged(host) && lanes.size > 2,
    rows: isStaged(host),
    align: lanes.size > 1,
    reorder: preferences.some(({ preferred }) => preferred),
  };
  const fixed = FIXED_KNOBS.filter(({ name }) => matters[name] ?? true);
  return lanes.size > 1 ? [...fixed, { name: 'lane', values: ['auto', ...lanes] }] : fixed;
}

function isStaged({ shapings }: Form): boolean {
  return shapings.some(({ staged }) => staged.length > 0);
}

function plan(...[loop, settings, neighbours]: Parameters<Strategy['plan']>): Variant[] | Illegal {
  const options = optionsOf(settings, loop.reassociates);
  if (typeof options === 'string') return { illegal: options };
  if (options.mapping === 'iterations') return [];
  const isUsual = JSON.stringify(options) === JSON.stringify(optionsOf({}, loop.reassociates));
  const study = isUsual ? usualStudy(loop) : studyOf(loop, options);
  const { host } = study;
  const illegal = whyNotFollowed(host.shapings, options);
  if (illegal) return illegal;

  const variants = options.reorder ? reorderedVariants(study, layoutsOfFile(neighbours)) : [];
  if (isStaged(host)) {
    const variant = variantOf('gpu_staged', host, [], buildStaged);
    variants.push(variant);
    if (variant.conditions.length === host.scope.conditions.length) return variants;
  }
  const flat = variantOf('gpu', host, [], (shaping, name, scope) =>
    shaping.flat.build(name, scope),
  );
  return flat.steps.length > 0 || !isUsual ? [...variants, flat] : variants;
}

function buildStaged({ staged, flat }: Shaping, name: string, scope: Scope): Built {
  for (const each of staged) {
    const built = each.build(name, scope);
    if (built) return built;
  }
  return flat.build(name, scope);
}

function reorderedVariants(study: Study, global: GlobalLayouts): Variant[] {
  const { preferences, host, records } = study;
  const common = layoutsFor(preferences, global, false);
  const own = layoutsFor(preferences, global, true);
  const recordsIn =
    (layouts: readonly Layout[]) =>
    ({ memory }: LayoutPreference): Polynomial | undefined =>
      layouts.find((layout) => layout.memory === memory)?.recordBytes;
  const [inCommon, inOwn] = [recordsIn(common), recordsIn(own)];
  const moved = preferences.filter((each) => inOwn(each)?.key !== inCommon(each)?.key);
  // A tiled product, say, does better to have its arrays transposed back.
  const leaving = host.cost + sumOf(preferences.filter(inCommon), transposingSectors);
  const staying = costIn(study, inCommon);
  const saved = Math.min(staying, leaving) - costIn(study, inOwn);
  const mayPay =
    study.wantsLayouts || (common.length > 0 && saved > sumOf(moved, transposingSectors));
  const offers = {
    gpu_transposed: moved.length > 0 && mayPay ? own : [],
    gpu_reordered: staying <= leaving ? common : [],
  };
  return Object.entries(offers)
    .filter(([, layouts]) => layouts.length > 0)
    .map(([name, layouts]) =>
      variantOf(name, records, layouts, (shaping, kernel, scope) =>
        shaping.records.build(kernel, scope, layouts),
      ),
    );
}

/** The loop's sectors with each array in records of this size, or in the host's layout. */
function costIn(
  { records, preferences }: Pick<Study, 'records' | 'preferences'>,
  recordOf: (preference: LayoutPreference) => Polynomial | undefined,
): number {
  const saved = sumOf(preferences, (each) => sectorsOf(each) - sectorsOf(each, recordOf(each)));
  return sumOf(records.shapings, (shaping) => shaping.records.cost) - saved;
}

function sumOf<T>(items: readonly T[], amountOf: (item: T) => number): number {
  return items.reduce((sum, each) => sum + amountOf(each), 0);
}

type Builder = (shaping: Shaping, kernelName: string, scope: Scope) => Built;

function variantOf(name: string, form: Form, layouts: readonly Layout[], build: Builder): Variant {
  const scope = form.scope.fork();
  const parts = form.shapings.map((shaping, at, all) => {
    const { kernel, steps } = build(shaping, all.length > 1 ? `part_${at + 1}` : 'run', scope);
    return { kernel, steps: [...shaping.band.steps, ...steps] };
  });
  for (const { recordBytes, cellBytes } of layouts) {
    if (recordBytes.constant === undefined) scope.assume(recordBytes.minus(cellBytes));
  }
  const kernels = parts.map(({ kernel }) =>
    someStatement(kernel.body, ({ kind }) => kind === 'reduce')
      ? withGroupLimit(kernel, poly(machine.units).times(GROUPS_PER_UNIT))
      : kernel,
  );
  const steps = parts.flatMap((part) => part.steps);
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
  const band = parallelBand(root, scope);
  const formOf = (bands: readonly Band[], own: Scope): Form => {
    const shapings = bands.map((each) => shapingOf(each, options));
    return {
      scope: own,
      shapings,
      cost: sumOf(shapings, ({ staged, flat }) => (staged[0] ?? flat).cost),
    };
  };
  const apart = band.scope.fork();
  const parts = distribute({ ...band, scope: apart });
  const split = formOf(parts, apart);
  // Loops over the cells of a record are better kept together, in one work-item's registers.
  const longAxes = (each: Band): number => withoutShortAxes(each).axes.length;
  const isNeedless = parts.length > 1 && parts.every((part) => longAxes(part) <= longAxes(band));
  const records = isNeedless ? formOf([band], band.scope) : split;
  const host = records.cost <= split.cost ? records : split;
  const preferences = preferencesOf(records.shapings.map((shaping) => shaping.records));
  const preferredCost = costIn({ records, preferences }, ({ preferred }) => preferred);
  return { host, records, preferences, wantsLayouts: preferredCost < WORTHWHILE * host.cost };
}

const studies = new WeakMap<ParallelLoop, Study>();

function usualStudy(loop: ParallelLoop): Study {
  const study = studies.get(loop) ?? studyOf(loop, optionsOf({}, loop.reassociates) as Options);
  studies.set(loop, study);
  return study;
}

const fileLayouts = new WeakMap<readonly ParallelLoop[], GlobalLayouts>();

function layoutsOfFile(loops: readonly ParallelLoop[]): GlobalLayouts {
  const known = fileLayouts.get(loops);
  if (known) return known;
  const all = loops.flatMap((loop) => {
    try {
      return scansOf(loop.root).length > 0 ? [] : usualStudy(loop);
    } catch {
      // That loop reports the fault when its own turn comes; it must not cost the others.
      return [];
    }
  });
  const preferences = all.flatMap((study) => study.preferences);
  let layouts: GlobalLayouts = new Map();
  // A loop that meets one reordered array takes a work-item for each record, and then wants its
  // other arrays reordered too.
  for (let arrays = -1; arrays < layouts.size;) {
    const chosen = layouts;
    const isDrawnIn = (study: Study): boolean =>
      study.wantsLayouts || study.preferences.some((each) => hasLayout(each, chosen));
    [arrays, layouts] = [
      chosen.size,
      globalLayouts(
        preferences,
        all.filter(isDrawnIn).flatMap((study) => study.preferences),
      ),
    ];
  }
  fileLayouts.set(loops, layouts);
  return layouts;
}
