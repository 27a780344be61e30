// The form of a region whose steps do depend on each other, but only over short distances. It stays one
// serial loop, in a root of one iteration, and carries the stencil from which its kernels are tiled.

import { memoriesRead } from '../../analysis/dead-code.js';
import { exposedVariables } from '../../analysis/liveness.js';
import { unlessNull } from '../../analysis/stencil/cases.js';
import { stencilOf } from '../../analysis/stencil/stencil.js';
import { storesData } from '../../analysis/stencil/sweeps.js';
import type { Node } from '../../frontend/tree/walk.js';
import { assign, forEach, load, read, store, TRUE } from '../../ir/build.js';
import type { HostMemory, Memory } from '../../ir/memory.js';
import { isIllegal, type Illegal, type Step } from '../../ir/plan.js';
import type { Body, Statement, Store } from '../../ir/statement.js';
import type { Axis, Stencil, TimeLoop } from '../../ir/stencil.js';
import { rewriteBody, rewriteValues, someStatement } from '../../ir/traverse.js';
import {
  accessesOf,
  exitsOf,
  mapPlaces,
  memoriesWritten,
  variablesWritten,
} from '../../ir/uses.js';
import { keyOf } from '../../ir/value-key.js';
import type { Place } from '../../ir/value.js';
import { constructOf } from '../../openmp/construct.js';
import { bytesOf, newVariable, type Variable } from '../../symbolic/variable.js';
import { describePlace, pointeeAt } from '../normalise/describe-place.js';
import { normalise } from '../normalise/normalise.js';
import { UNRESOLVED, type Workspace } from '../normalise/workspace.js';
import { scopeOf } from '../sharing/independence.js';
import { unrolledToPeriod } from './rotation.js';
import { nameOf, parallelNest, type ParallelForm } from './serial-form.js';

/** Native kernels leave any further dimension whole, for long vectors. */
const TILED_AXES = 2;

export function asTimeLoop(
  given: Body,
  workspace: Workspace,
  directives: Iterable<Node>,
): ParallelForm | Illegal {
  if (someStatement(given, ({ kind }) => kind === 'trap'))
    return { illegal: 'an iteration may fail an assertion or exit' };
  const standIns = new Map<Memory, HostMemory>();
  const steps = partsOf(withScalarsInVariables(given, standIns, workspace), workspace);
  if (isIllegal(steps)) return steps;
  const unrolled = unrolledToPeriod(steps.before, steps.periods, steps.after, workspace);
  if (isIllegal(unrolled)) return unrolled;
  const body = mapPlaces(normaliseAgain(unrolled.body, workspace), ({ memory, offset }) => ({
    memory: standIns.get(memory) ?? memory,
    offset,
  }));
  const parts = partsOf(body, workspace);
  if (isIllegal(parts)) return parts;
  const time = {
    ...parts,
    stepsPerPeriod: unrolled.stepsPerPeriod,
    trustsPragmas: [...directives].every(vouches),
  };
  const scope = scopeOf(workspace);
  const found = whyNotApart(time) ?? stencilOf(time, TILED_AXES, scope);
  if (isIllegal(found)) return found;
  for (const condition of scope.conditions) workspace.conditions.set(keyOf(condition), condition);
  const { stencil } = found;
  const [root] = parallelNest([forEach(newVariable('whole', 'long'), 0, 1, [])], body);
  return { root, enabled: TRUE, steps: stepsOf(stencil), stencil };
}

/** The iterations of a chunk, or of a reduction, may depend on each other. */
function vouches(node: Node): boolean {
  if (node.kind !== 'directive') return true;
  const { schedule, listed } = constructOf(node.directive);
  const mayHaveChunks = schedule?.chunk !== undefined || schedule?.policy === 'runtime';
  return !mayHaveChunks && listed.reduction.length + listed.lastprivate.length === 0;
}

function normaliseAgain(body: Body, workspace: Workspace): Body {
  const untraced = mapPlaces(body, ({ memory, offset }) => ({
    memory: memory.kind === 'indirect' ? UNRESOLVED : memory,
    offset,
  }));
  return normalise(untraced, workspace);
}

function holdsWork(statement: Statement): boolean {
  return someStatement([statement], (each) => each.kind === 'for' && !!each.isWorksharing);
}

function partsOf(
  body: Body,
  workspace: Workspace,
): Pick<TimeLoop, 'before' | 'periods' | 'after'> | Illegal {
  const at = body.findIndex(holdsWork);
  const [before, periods, after] = [body.slice(0, at), body[at], body.slice(at + 1)];
  if (periods?.kind === 'block' || exitsOf(body.slice(at)).size > 0)
    return { illegal: 'it can end early' };
  const isCounted =
    periods?.kind === 'for' &&
    !periods.isWorksharing &&
    workspace.isInvariant([...periods.from.variables, ...periods.to.variables]);
  if (!isCounted || before.some(storesData) || after.some(holdsWork))
    return { illegal: 'its count is not known at its start' };
  return { before, periods, after };
}

/** Every tile repeats the code before the loop, and the code after it does not wait for the tiles. */
function whyNotApart({ before, periods, after }: TimeLoop): Illegal | undefined {
  const [written, assigned] = [memoriesWritten([periods]), variablesWritten([periods])];
  const tied =
    [...memoriesRead([...before, ...after]), ...memoriesWritten(after)].find((each) =>
      written.has(each),
    ) ?? [...exposedVariables(after)].find((each) => assigned.has(each));
  return tied && { illegal: `\`${tied.name}\` ties the loop to the code around it` };
}

/**
 * Keeps the shared, global and member scalars that a step assigns, such as swapped pointers, in variables.
 * Their final stores go to stand-ins, so that normalisation sees other members as unwritten.
 */
function withScalarsInVariables(
  body: Body,
  standIns: Map<Memory, HostMemory>,
  workspace: Workspace,
): Body {
  const loop = body.find(holdsWork);
  const stores = loop && 'body' in loop ? loop.body.filter((each) => each.kind === 'store') : [];
  const accesses = accessesOf(body);
  const isAt = (cell: Place, access: Place): boolean =>
    access.memory === cell.memory && access.offset.equals(cell.offset) && access.type === cell.type;
  const isApart = (cell: Place, { memory, offset, type }: Place): boolean => {
    const gap = Number(offset.minus(cell.offset).constant);
    return memory !== cell.memory || gap >= bytesOf(cell.type) || -gap >= bytesOf(type);
  };
  const cells: { cell: Store; variable: Variable }[] = [];
  const [loads, results]: [Statement[], Statement[]] = [[], []];
  for (const cell of stores) {
    const { memory, offset, type } = cell;
    if (memory.kind !== 'host' || offset.constant === undefined) continue;
    if (cells.some((each) => isAt(each.cell, cell))) continue;
    if (!accesses.every((each) => isAt(cell, each) || isApart(cell, each))) continue;
    const [name, pointee] = [describePlace(cell), pointeeAt(cell)];
    const initial = workspace.computed(keyOf(load(cell)), name, load(cell), true);
    if (pointee && !workspace.roots.has(initial))
      workspace.addHostRoot({ name, base: initial, pointee });
    const variable = pointee ? workspace.newPointer(name) : newVariable(name, type);
    const standIn = { ...memory };
    standIns.set(standIn, memory);
    cells.push({ cell, variable });
    loads.push(assign(variable, read(initial)));
    results.push(store({ ...cell, memory: standIn }, read(variable)));
  }
  if (cells.length === 0) return body;
  const variableAt = (access: Place): Variable | undefined =>
    cells.find(({ cell }) => isAt(cell, access))?.variable;
  const reading = rewriteValues(body, (node) => {
    const variable = node.kind === 'load' && variableAt(node);
    return variable ? read(variable) : node;
  });
  const writing = rewriteBody(reading, (each) => {
    if (each.kind === 'assign' && workspace.loadedPointers.has(each.variable)) {
      const value = unlessNull(each.value);
      return value.kind === 'read' ? { ...each, value } : each;
    }
    const variable = each.kind === 'store' && variableAt(each);
    return variable ? assign(variable, each.value) : each;
  });
  return normaliseAgain([...loads, ...writing, ...results], workspace);
}

function stepsOf({ periods, stepsPerPeriod, axes }: Stencil): Step[] {
  const period = stepsPerPeriod > 1 ? `${stepsPerPeriod} steps` : 'step';
  const skewOf = ({ name, ahead, isPeriodic }: Axis): string =>
    `${name} by ${ahead.toString()}${isPeriodic ? ', periodic,' : ''}`;
  const unrolling = `${nameOf(periods)} by ${stepsPerPeriod}, which puts its buffers back in place`;
  return [
    ...(stepsPerPeriod > 1 ? [{ rewrite: 'unroll', detail: unrolling }] : []),
    { rewrite: 'skew', detail: `${axes.map(skewOf).join(' and ')} for each ${period}` },
  ];
}
