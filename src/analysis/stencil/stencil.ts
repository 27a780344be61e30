// Finds whether a time loop is a stencil: whether its code falls into sweeps over one grid, between which
// all dependences are short. Distinct memories are taken not to overlap.

import { assign, load, place, read, store } from '../../ir/build.js';
import { isProgramData, type DeviceMemory, type Memory } from '../../ir/memory.js';
import { isIllegal, type Illegal } from '../../ir/plan.js';
import type { Body, For } from '../../ir/statement.js';
import type { Stencil, TimeLoop } from '../../ir/stencil.js';
import { rewriteBody } from '../../ir/traverse.js';
import { memoriesWritten, variablesWritten } from '../../ir/uses.js';
import type { Place } from '../../ir/value.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import { bytesOf } from '../../symbolic/variable.js';
import { removeDeadCode } from '../dead-code.js';
import { privatisedBy, whyNotParallel, whyNotSeparable } from '../dependence.js';
import { exposedVariables } from '../liveness.js';
import { exposesMemory } from '../privatisation.js';
import type { Scope } from '../scope.js';
import { sitesOf } from '../sites.js';
import { measureAxis, meetsOnlyInPlace, placeAlong, storesTogether, type Placed } from './axes.js';
import { casesOf, type Case } from './cases.js';
import { rangeOf } from './coverage.js';
import { cellsOf, mainStoreOf, spaceLoopsOf, stridesAlong, type Cell } from './grid.js';
import { rowCheckOf } from './rows.js';
import { cutInTwo, holdsLongLoop, sliceFor, sweepsOf } from './sweeps.js';

/** Each costs code in the kernel. */
const MOST_SWEEPS = 48;
const SLOT_BYTES = 8;
const MOST_TABLE_BYTES = 64 << 20;

export interface Found {
  readonly stencil: Stencil;
  /** What each sweep accesses of the arrays that the time loop writes. */
  readonly cells: readonly (readonly Cell[])[];
  /** The dimensions of its deepest sweep, which may be more than its axes. */
  readonly rank: number;
}

/** With as many axes as it can have, up to `mostAxes`. Records its conditions in the scope. */
export function stencilOf(time: TimeLoop, mostAxes: number, outside: Scope): Found | Illegal {
  const tabulated = withScalarsTabulated(time, outside);
  if (isIllegal(tabulated)) return tabulated;
  const bodies = sweepsOf([...time.before, ...tabulated.period]).map((body) =>
    rewriteBody(body, (each) =>
      each.kind === 'for' && !time.trustsPragmas ? { ...each, isWorksharing: false } : each,
    ),
  );
  const written = new Set([...memoriesWritten(time.periods.body)].filter(isProgramData));
  const inside = outside.inside({ ...time.periods, parallel: true });
  const main = mainStoreOf(bodies.flatMap((body) => casesOf(body, written, inside.fork())));
  const rank = main ? spaceLoopsOf(main).length : 0;
  let result: Gridded | Illegal = { illegal: 'none of its loops sweeps over an array' };
  for (let count = Math.min(rank, mostAxes); count > 0 && isIllegal(result); count--) {
    const scope = inside.fork();
    result = onGrid(bodies, written, count, scope);
    if (isIllegal(result)) continue;
    const rowChecks = rowChecksOf(result.cells, written, time.periods, scope);
    if (isIllegal(rowChecks)) return rowChecks;
    outside.adopt(scope);
    const { axes, sweeps, cells } = result;
    const { tabulation } = tabulated;
    const cellBytes = cellBytesOf(result, scope);
    return { stencil: { ...time, axes, sweeps, cellBytes, tabulation, rowChecks }, cells, rank };
  }
  return result;
}

/** A tile cannot wait for a scalar such as `time += dt`, so all its values are worked out first. */
function withScalarsTabulated(
  { before, periods }: TimeLoop,
  scope: Scope,
): { period: Body; tabulation: Body } | Illegal {
  const { counter, from, to, body } = periods;
  const array = [...memoriesWritten(body)].find(
    (each) => !isProgramData(each) && exposesMemory(body, each, scope.facts),
  );
  if (array) return { illegal: `\`${array.name}\` passes from step to step` };
  const exposed = exposedVariables(body);
  const carried = [...variablesWritten(body)].filter((each) => exposed.has(each));
  const [first] = carried;
  if (!first) return { period: body, tabulation: [] };

  const rowBytes = SLOT_BYTES * carried.length;
  const bytes = to.minus(from).max(1).times(rowBytes);
  const table: DeviceMemory = { kind: 'temporary', name: 'carried', bytes };
  const row = poly(counter).minus(from).times(rowBytes);
  const slots = carried.map((variable, at) => ({
    variable,
    slot: place(table, row.plus(SLOT_BYTES * at), variable.type),
  }));
  const saving = slots.map(({ variable, slot }) => store(slot, read(variable)));
  const slice = sliceFor(body, saving);
  if (!slice || holdsLongLoop(slice) || carried.some(({ type }) => type === 'bool'))
    return { illegal: `\`${first.name}\` passes from step to step, and depends on whole arrays` };
  scope.assume(poly(MOST_TABLE_BYTES).minus(bytes));
  return {
    period: [...slots.map(({ variable, slot }) => assign(variable, load(slot))), ...body],
    tabulation: removeDeadCode([...before, { ...periods, body: [...saving, ...slice] }]),
  };
}

type Gridded = Pick<Stencil, 'axes' | 'sweeps'> & Pick<Found, 'cells'>;

/** Sweeps that lie in several places at once are cut in two, and then all is tried again. */
function onGrid(
  bodies: readonly Body[],
  written: ReadonlySet<Memory>,
  count: number,
  scope: Scope,
): Gridded | Illegal {
  if (bodies.length > MOST_SWEEPS) return { illegal: 'a step has too many parts' };
  const sites = bodies.map((body) => casesOf(body, written, scope));
  const main = mainStoreOf(sites.flat());
  if (!main) return { illegal: 'none of its loops sweeps over an array' };
  const names = spaceLoopsOf(main)
    .slice(0, count)
    .map(({ counter }) => counter.name.replace(/_step$/, ''));
  const cells = cellsOfSweeps(sites, main, count, scope);
  const placed = cells.map((own) => names.map((_, axis) => placeAlong(axis, own, scope)));
  const cut = bodies.flatMap((body, at) => {
    const isWhole = placed[at]?.every(
      (course, axis) => course && storesTogether(axis, cells[at] ?? [], course, scope),
    );
    const isAxis = (loop: For): boolean =>
      (placed[at] ?? []).some(
        (course, axis) =>
          course?.counter === loop.counter && meetsOnlyInPlace(axis, cells[at] ?? [], course),
      );
    const mayDistribute = (loop: For, here: Scope): boolean => isParallel(loop, isAxis(loop), here);
    return isWhole ? [body] : (cutInTwo(body, scope, mayDistribute) ?? [body]);
  });
  if (cut.length > bodies.length) return onGrid(cut, written, count, scope);

  const measured = [];
  for (const [axis, name] of names.entries()) {
    const sweeps: { cells: readonly Cell[]; placed: Placed }[] = [];
    for (const [at, body] of bodies.entries()) {
      const [own = [], course] = [cells[at], placed[at]?.[axis]];
      const stored = own.find(({ site }) => site.writes)?.site.access.memory.name;
      if (!course) return { illegal: `its stores to \`${stored}\` do not follow \`${name}\`` };
      if (!mayRunInParts(body, own, axis, course, scope))
        return { illegal: `the loop over \`${name}\` that writes \`${stored}\` is not parallel` };
      sweeps.push({ cells: own, placed: course });
    }
    const result = measureAxis(name, axis, sweeps, scope);
    if (isIllegal(result)) return result;
    measured.push(result);
  }
  const coursesOf = measured.map(({ courses }) => courses);
  return {
    axes: measured.map(({ axis }) => axis),
    sweeps: bodies.map((body, at) => ({ body, courses: coursesOf.flatMap((it) => it[at] ?? []) })),
    cells,
  };
}

function cellsOfSweeps(
  sites: readonly (readonly Case[])[],
  main: Case,
  count: number,
  scope: Scope,
): Cell[][] {
  const all = sites.flat();
  const strides = stridesAlong(main, count, all);
  const cells = new Map(
    [...new Set(all.map(({ access }) => access.memory))]
      .flatMap((memory) => {
        const own = all.filter(({ access }) => access.memory === memory);
        return cellsOf(own, strides.get(memory) ?? [], scope);
      })
      .map((cell) => [cell.site, cell]),
  );
  return sites.map((own) => own.flatMap((site) => cells.get(site) ?? []));
}

/** Whether each tile may run its own part of the loop along an axis, and repeat the code around it. */
function mayRunInParts(
  body: Body,
  cells: readonly Cell[],
  axis: number,
  course: Placed,
  scope: Scope,
): boolean {
  const { counter } = course;
  const loops = cells[0]?.site.loops ?? [];
  const depth = loops.findIndex((each) => each.counter === counter);
  if (depth < 0) return true;
  const nest = loops.slice(0, depth + 1);
  // A tile runs all of the outer loops for its part, so they must not carry anything across parts either.
  const isInPlace = meetsOnlyInPlace(axis, cells, course);
  let here = scope;
  for (const loop of nest) {
    if (!isParallel(loop, isInPlace, here)) return false;
    here = here.inside({ ...loop, parallel: true });
  }
  const around = rewriteBody(body, (each) => {
    if (each.kind !== 'for' || !nest.some((loop) => loop.counter === each.counter)) return each;
    return each.counter === counter ? [] : each.body;
  });
  return !holdsLongLoop(around);
}

/** `isInPlace` says that no data of the program's passes between its iterations. */
function isParallel(loop: For, isInPlace: boolean, scope: Scope): boolean {
  if (!isInPlace) return !whyNotParallel({ ...loop, parallel: loop.isWorksharing }, scope);
  const own = privatisedBy(loop, scope);
  const isShared = (memory: Memory): boolean => !isProgramData(memory) && !own.has(memory);
  return !whyNotSeparable(loop, scope) && ![...memoriesWritten(loop.body)].some(isShared);
}

/** Counts each field that sweeps write, and each array that they only read and that spans the grid. */
function cellBytesOf({ axes, sweeps, cells }: Gridded, scope: Scope): Polynomial {
  const stores = cells.flat().filter(({ site }) => site.writes);
  const main = mainStoreOf(stores.map(({ site }) => site));
  const loops = main ? spaceLoopsOf(main) : [];
  const fields = new Map<Memory, Map<string, number>>();
  const note = ({ memory, type }: Place, field: string): unknown =>
    fields.set(memory, (fields.get(memory) ?? new Map<string, number>()).set(field, bytesOf(type)));
  for (const { site, across } of stores)
    if (spaceLoopsOf(site).length >= loops.length)
      note(site.access, across.map(({ constant }) => constant).join());
  for (const site of sweeps.flatMap(({ body }) => sitesOf(body, scope.facts)))
    if (!fields.has(site.access.memory) && spaceLoopsOf(site).length >= loops.length)
      note(site.access, '');
  const bytes = [...fields.values()].flatMap((each) => [...each.values()]);
  const tripsOf = ({ from, to }: For): Polynomial =>
    (main && rangeOf(main, to.minus(from), scope)?.high.max(1)) ?? poly(1);
  return loops
    .slice(axes.length)
    .reduce((all, loop) => all.times(tripsOf(loop)), poly(bytes.reduce((a, b) => a + b, 0) || 1));
}

function rowChecksOf(
  cells: Found['cells'],
  written: ReadonlySet<Memory>,
  periods: For,
  scope: Scope,
): Body | Illegal {
  const sites = cells.flat().map(({ site }) => site);
  const checks: Body[] = [];
  for (const memory of new Set(sites.map(({ access }) => access.memory))) {
    if (memory.kind !== 'indirect') continue;
    const own = sites.filter(({ access }) => access.memory === memory);
    const isStable = own.every(({ path }) => path.every((hop) => !written.has(hop.memory)));
    const check = isStable && rowCheckOf(own, periods, scope);
    if (!check) return { illegal: `the pointers that lead to \`${memory.name}\` may be any` };
    checks.push(check);
  }
  return checks.flat();
}
