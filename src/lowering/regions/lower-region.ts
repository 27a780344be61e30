// Lowers a region, a serial loop with the parallel loops inside it, to one parallel loop.
//
// The region is first lowered as one thread would run it. Then either its serial iterations prove
// independent, or the serial loop moves inside the parallel ones.

import { Scope } from '../../analysis/scope.js';
import type { Variable as CVariable } from '../../frontend/tree/tree.js';
import { startsIn } from '../../frontend/source/span.js';
import { store } from '../../ir/build.js';
import type { ParallelLoop } from '../../ir/loop.js';
import { afterPass } from '../../ir/passes.js';
import { Refusal } from '../../ir/refusal.js';
import type { Body } from '../../ir/statement.js';
import { someStatement } from '../../ir/traverse.js';
import { loadsOf, memoriesWritten, variablesOf, variablesRead } from '../../ir/uses.js';
import { codeOutside, firstTouch, isReadAfter } from '../../openmp/liveness.js';
import { mentionsOf } from '../../openmp/mentions.js';
import type { Program } from '../../openmp/program.js';
import { isAutomatic, isInTeam, isPerThread } from '../../openmp/thread-ownership.js';
import { poly } from '../../symbolic/polynomial.js';
import type { Variable } from '../../symbolic/variable.js';
import { bytesOfType, readScalar, writeScalar } from '../c/objects.js';
import { blamingObstacles } from '../c/obstacles.js';
import { placePrivateObjects } from '../c/private-objects.js';
import { scalarFor } from '../c/representation.js';
import { lowerStatement } from '../c/statements.js';
import { interfaceOf } from '../interface.js';
import { checkSigns } from '../library/signs.js';
import { normalise } from '../normalise/normalise.js';
import type { Workspace } from '../normalise/workspace.js';
import { Captures } from '../sharing/captures.js';
import type { Admitted } from './admission.js';
import { asIndependent } from './independent.js';
import { executionsIn, type ParallelForm } from './serial-form.js';
import { withSerialLoopInside } from './sink.js';
import { asTimeLoop } from './time-loop.js';

export function lowerRegion({ site, directives }: Admitted, program: Program): ParallelLoop {
  const { span, body: serial = site.statement } = site.statement;
  const captures = new Captures(site, serial, program, new Set());
  const { lowering } = captures;
  const { workspace } = lowering;
  lowering.admit(serial, site.function.definition?.semantics ?? program.unit.target);
  lowering.frames.push({ function: undefined, mentions: mentionsOf(serial), labels: new Map() });
  lowering.regionDirectives = directives;

  const body = afterPass('region', serialForm(captures));
  // Every form rests on dependence tests, which take different memories not to overlap.
  workspace.needsDistinct = true;
  const { root, collapsed, enabled, steps, stencil } = parallelForm(body, workspace, directives);
  const bounds = [...root.from.variables, ...root.to.variables, ...variablesOf(enabled)];
  if (!bounds.every((each) => isSafeToCompute(each, workspace)))
    throw new Refusal('loop-form', span, 'may not reach the bounds of its parallel loops');
  const { contracts, reassociates, strictAliasing } = lowering.semantics;
  const executions = executionsIn(body, Scope.around({ inputs: [...workspace.inputs.values()] }));
  return afterPass('loop', {
    name: `${site.function.name.replace(/\W/g, '_')}_region_${span.line}_${span.column}`,
    span,
    inTeam: isInTeam(site),
    root,
    enabled,
    contracts,
    reassociates,
    strictAliasing,
    region: { steps, executions, collapsed, stencil },
    ...interfaceOf(
      root,
      enabled,
      [...captures.team.needed, ...executions.variables, ...variablesRead([collapsed ?? root])],
      workspace,
    ),
  });
}

/** The region as one thread runs it, ending with stores of the variables that are read later. */
function serialForm(captures: Captures): Body {
  const { lowering, site, iteration: serial, team } = captures;
  const { workspace } = lowering;
  const { span } = serial;
  const storeResults = bindAssignedVariables(captures);
  const lowered = lowering.body(() => {
    lowerStatement(lowering, serial);
    storeResults();
  });
  const [obstacle] = lowering.obstacles.values();
  if (obstacle) throw obstacle;
  if (lowering.unknownTargets.size > 0)
    throw new Refusal('unknown-call', span, 'calls a function through a pointer');
  if (workspace.criticalSections.size > 0 || someStatement(lowered, (it) => it.kind === 'atomic'))
    throw new Refusal('synchronisation', span, 'holds an atomic update or a critical section');
  checkSigns(lowered, lowering.signs);
  const whole = [...captures.prologue, ...lowered];
  const body = blamingObstacles(lowering.obstacles, () => normalise(whole, workspace));

  const [used, written] = [variablesRead(body), memoriesWritten(body)];
  const asksTeam = [...used].some(
    (each) => each === team.thread || workspace.inputs.get(each)?.source.kind === 'team-size',
  );
  if (asksTeam) throw new Refusal('thread-identity', span, 'depends on the threads of its team');
  const owned = [...captures.owned].filter(([memory]) => written.has(memory));
  const [[, perThread] = []] = [...captures.tables, ...owned];
  if (perThread) throw ownedByThreads(perThread.variable, site.statement.span);
  return placePrivateObjects(body, workspace);
}

/** Gives the region its own copy of each local scalar that it assigns. The result stores those that live on. */
function bindAssignedVariables(captures: Captures): () => void {
  const { lowering, site, iteration: serial } = captures;
  const inTeam = isInTeam(site);
  const isAliased = (variable: CVariable): boolean =>
    codeOutside(site).some((code) => mentionsOf(code).addressed.has(variable));
  const own = [...mentionsOf(serial).assigned].filter(
    (variable) =>
      isAutomatic(variable) &&
      scalarFor(variable.type) &&
      !startsIn(serial.span, variable.span) &&
      (!inTeam || isPerThread(site, variable)),
  );
  const results = own.flatMap((variable) => {
    const { type, span, name } = variable;
    if (type.volatile || isAliased(variable))
      throw new Refusal('pointer-origin', span, `assigns \`${name}\`, which other code can reach`);
    const livesOn = isReadAfter(site, variable);
    const binding = captures.privateStorage(variable);
    const location = { ...binding, type, span };
    const touch = firstTouch(serial, variable);
    if (touch === 'read' || (livesOn && touch !== 'assigned')) {
      const { value } = captures.valueOf(variable);
      captures.prologue.push(...lowering.body(() => writeScalar(lowering, location, value)));
    }
    lowering.bindings.set(variable, binding);
    if (!livesOn) return [];
    const memory = inTeam
      ? captures.team.resultForAll(variable, bytesOfType(lowering, type, span))
      : captures.memoryOf(variable, 'result');
    return { location, memory };
  });
  return () => {
    for (const { location, memory } of results) {
      const value = readScalar(lowering, location);
      lowering.emit(store({ memory, offset: poly(0), type: value.type, span: serial.span }, value));
    }
  };
}

function ownedByThreads({ name }: CVariable, span: Refusal['span']): Refusal {
  return new Refusal('thread-state', span, `needs each thread's own \`${name}\``);
}

/** So few serial iterations would make a poor outer loop. */
const FEW_TRIPS = 16n;

function parallelForm(
  body: Body,
  workspace: Workspace,
  directives: Admitted['directives'],
): ParallelForm {
  const serial = body.find((each) => each.kind === 'for');
  const isShort = (serial?.to.minus(serial.from).constant ?? FEW_TRIPS) < FEW_TRIPS;
  const forms = [asIndependent, withSerialLoopInside];
  const reasons = new Set<string>();
  for (const form of [...(isShort ? forms.toReversed() : forms), asTimeLoop]) {
    const result = workspace.tentatively(() => form(body, workspace, directives));
    if (!('illegal' in result)) return result;
    reasons.add(result.illegal);
  }
  throw new Refusal('unsupported-construct', undefined, [...reasons].join(', and '));
}

/** The host computes bounds before the region starts, so their loads may not fault. */
function isSafeToCompute(variable: Variable, workspace: Workspace): boolean {
  const source = workspace.inputs.get(variable)?.source;
  if (source?.kind !== 'computed') return true;
  const certainLoads = [...workspace.inputs.values()].flatMap(({ source: other }) =>
    other.kind === 'computed' && other.certain ? loadsOf(other.value) : [],
  );
  const isInKnownRecord = loadsOf(source.value).every(
    ({ memory, offset }) =>
      memory.kind === 'host' &&
      memory.pointee?.kind === 'record' &&
      (offset.constant ?? -1n) >= 0n &&
      (offset.constant ?? 0n) < (memory.pointee.record.layout?.size ?? 0) &&
      certainLoads.some((each) => each.memory === memory),
  );
  return (
    (source.certain || isInKnownRecord) &&
    [...variablesOf(source.value)].every((each) => isSafeToCompute(each, workspace))
  );
}
