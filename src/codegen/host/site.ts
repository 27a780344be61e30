// The code around a loop in the user's function:
//   { state; if (offload(&state, n, x)) { results } else { the original loop; if watched, report } }

import type { Span } from '../../frontend/source/span.js';
import { integerValue } from '../../frontend/tree/constant.js';
import type { Unit, WorksharingLoop } from '../../frontend/tree/unit.js';
import type { ParallelLoop } from '../../ir/loop.js';
import { Refusal } from '../../ir/refusal.js';
import { collapsedNest, type CanonicalLoop } from '../../lowering/c/canonical-loop.js';
import type { Capture, Copy } from './captures.js';
import type { Wrapping } from './edits.js';
import { awaitDependences } from './offloading.js';
import { isDeviceCode } from '../../openmp/device-code.js';
import { constructOf } from '../../openmp/construct.js';

export function canNameStatics({ function: owner }: WorksharingLoop): boolean {
  return !(owner.inline && owner.linkage === 'external');
}

/** Refuses a loop around which no code can be put. */
export function checkPlace(site: WorksharingLoop): void {
  const { statement, function: owner } = site;
  if (!statement.span.place) {
    throw new Refusal(
      'source-place',
      statement.directive.span,
      'is in a header or a macro that cannot be written out in this file',
    );
  }
  if (!canNameStatics(site)) {
    const detail = `is in \`${owner.name}\`, which is \`inline\` but not \`static\``;
    throw new Refusal('source-place', statement.directive.span, detail);
  }
}

/**
 * A region whose serial loop never runs touches nothing. Otherwise a team meets first: the inputs of
 * a later loop need not be ready until a barrier inside the region.
 */
function regionEntry(
  stem: string,
  { start, relation, limit }: NonNullable<WorksharingLoop['firstTest']>,
  inTeam: boolean,
): { lines: string[]; test: string } {
  const runs = `${stem}_runs`;
  const lines = [
    `  const int ${runs} = ${stem}_is_wanted() && (${start.span.text}) ${relation} (${limit.span.text});`,
    ...(inTeam ? [`  if (${runs}) { OMP2CL_BARRIER }`] : []),
  ];
  return { lines, test: `${runs} && ` };
}

function copiesOf(captures: readonly Capture[]): Copy[] {
  return captures.flatMap((capture) => (capture.kind === 'argument' && capture.copy) || []);
}

function deliveryOf(captures: readonly Capture[]): string {
  const results = copiesOf(captures).filter(({ isReadOnly }) => !isReadOnly);
  return results.map(({ name, of }) => ` ${of} = ${name};`).join('');
}

/** For a loop whose results may stay on the device until the loop `last` has run. */
export function lateWrappings(
  loop: ParallelLoop,
  site: WorksharingLoop,
  last: WorksharingLoop,
  captures: readonly Capture[],
): Wrapping[] {
  const isLate = `omp2cl_${loop.name}_is_late`;
  const copies = copiesOf(captures).map(({ name, of }) => ` __typeof__(${of}) ${name};`);
  const delivery = `if (OMP2CL_RARELY(${isLate})) { omp2cl_await_results();${deliveryOf(captures)} }`;
  return [
    {
      span: site.statement.span,
      before: [`OMP2CL_GENERATED int ${isLate};${copies.join('')} OMP2CL_LOUD`],
    },
    { span: last.statement.span, after: [`OMP2CL_QUIET ${delivery} OMP2CL_LOUD`] },
  ];
}

/** Beside a barrier, or a schedule that calls the library, two more calls are nothing. */
export function askingTeam({ statement }: WorksharingLoop, inTeam: boolean): string {
  const { hasClosingBarrier, schedule } = constructOf(statement.directive);
  const isCheap = inTeam && !hasClosingBarrier && (schedule?.policy ?? 'static') === 'static';
  const trips = isCheap && !schedule?.chunk && plainTripCount(statement);
  return `${isCheap ? ' OMP2CL_ASK_TEAM' : ''}${trips ? ` OMP2CL_DIVIDE(${trips})` : ''}`;
}

/** Only where GCC is sure to compute the same, or the division would be made twice. */
function plainTripCount({ directive, body }: WorksharingLoop['statement']): string | undefined {
  let nest: CanonicalLoop[];
  try {
    nest = body ? collapsedNest(directive, body) : [];
  } catch (error) {
    if (error instanceof Refusal) return undefined;
    throw error;
  }
  const [loop, inner] = nest;
  if (!loop || inner || loop.isTransformed || loop.subtracts || loop.relation !== '<')
    return undefined;
  const { start, limit, step, variable } = loop;
  const isPlain =
    integerValue(start) === 0n &&
    integerValue(step) === 1n &&
    limit.kind === 'variable' &&
    !limit.type.volatile &&
    limit.type.kind === 'integer' &&
    variable.type.kind === 'integer' &&
    limit.type.size === variable.type.size;
  return isPlain ? limit.variable.name : undefined;
}

export function siteWrapping(
  loop: ParallelLoop,
  site: WorksharingLoop,
  unit: Unit,
  captures: readonly Capture[],
  assertions: readonly string[],
  /** The fused loop whose site encloses this one. */
  whole: ParallelLoop | undefined,
  /** Whether `lateWrappings` declares and delivers its results. */
  isLate: boolean,
): Wrapping {
  const { span, directive } = site.statement;
  const stem = `omp2cl_${loop.name}`;
  const passed = captures.filter((capture) => capture.kind === 'argument');
  const copies = copiesOf(captures);
  const declarations = isLate
    ? []
    : copies.map(({ name, of }) => ` __typeof__(${of}) ${name} = ${of};`);
  const { hasClosingBarrier } = constructOf(directive);
  const waits = loop.inTeam && hasClosingBarrier;
  const operands = [`&${stem}`, ...passed.map(({ text }) => text)].join(', ');
  const entry = site.firstTest && regionEntry(stem, site.firstTest, loop.inTeam);
  const [state, offload, endWatch] = isDeviceCode(site, unit)
    ? [
        `${stem} = {0}`,
        `${stem}_offload_on_host() && ${stem}_offload_on_host()(${operands})`,
        `${stem}_end_on_host()(&${stem})`,
      ]
    : [entry ? `${stem} = {0}` : stem, `${stem}_offload(${operands})`, `OMP2CL_END_WATCH(${stem})`];
  const mayDecide = whole ? `OMP2CL_APART(omp2cl_${whole.name}, ${stem}) && ` : (entry?.test ?? '');
  const results = copies.filter(({ isReadOnly }) => !isReadOnly);
  const delivery = isLate ? '' : deliveryOf(captures);
  const copying = copies.map(({ name, of }) => `${name} = ${of}, `).join('');
  const test = isLate ? `(${copying}${stem}_is_late = ${offload})` : `${mayDecide}${offload}`;
  const report = results.map(({ name, of }) => ` ${name} = ${of};`).join('');
  const waiting = awaitDependences(directive);
  const before = [
    ...(waiting.length > 0 ? ['{', ...waiting] : []),
    `{ OMP2CL_QUIET omp2cl_call ${state};${declarations.join('')}${askingTeam(site, loop.inTeam)}`,
    ...assertions.map((assertion) => `  ${assertion}`),
    ...(entry?.lines ?? []),
    `  if (OMP2CL_RARELY(${test})) {${delivery}${waits ? ' OMP2CL_BARRIER' : ''} } else { OMP2CL_LOUD`,
  ];
  const after = [
    `  OMP2CL_QUIET if (OMP2CL_WATCHED(${stem})) {${report} ${endWatch}; } OMP2CL_LOUD } }`,
    ...(waiting.length > 0 ? ['}'] : []),
  ];
  return balancedWrapping(unit, stem, { span, before, after });
}

/** The pragma may stand in a conditional group that the construct's end is outside of. */
export function balancedWrapping(
  unit: Unit,
  stem: string,
  { span, before, after }: { span: Span; before: readonly string[]; after: readonly string[] },
): Wrapping {
  const source = unit.source.toString('latin1', span.place?.start, span.place?.end);
  if (!/^\s*#\s*(endif|else|elif)/m.test(source)) return { span, before, after };
  const opened = `${stem}_opened`;
  return {
    span,
    before: [`#define ${opened}`, ...before],
    after: [`#ifdef ${opened}`, ...after, '#endif'],
  };
}
