// Timers around the parallel constructs that have no site, so that the run's summary covers them:
//   { OMP2CL_START_TIMER(2) the construct OMP2CL_STOP_TIMER(2) }

import type { Span } from '../../frontend/source/span.js';
import type { Unit, WorksharingLoop } from '../../frontend/tree/unit.js';
import { someNode, type Node } from '../../frontend/tree/walk.js';
import { bindingOf, constructsAround } from '../../openmp/binding.js';
import { constructOf } from '../../openmp/construct.js';
import { deviceFunctionsOf } from '../../openmp/device-code.js';
import { braced, stringLiteral } from '../c/text.js';
import type { Edits } from './edits.js';
import { askingTeam, balancedWrapping, canNameStatics } from './site.js';

export const NO_TIMERS: Edits = { prologue: [], wrappings: [], epilogue: [] };

/** `reasonFor` says why a construct stays on OpenMP, unless it only holds others. */
export function timersFor(
  unit: Unit,
  translated: readonly WorksharingLoop[],
  reasonFor: (site: WorksharingLoop) => string | undefined,
): Edits {
  if (unit.target.pointerSize !== 8) return NO_TIMERS;
  const withSites = new Set<Node>(translated.map(({ statement }) => statement));
  const timed = new Map<number, { site: WorksharingLoop; span: Span }>();
  for (const site of [...unit.loops, ...unit.regions]) {
    if ([...site.ancestors, site.statement].some((each) => withSites.has(each))) continue;
    const span = spanToTime(site, unit);
    // A task's body may be a construct itself, which then speaks for both.
    if (span && (!timed.has(span.start) || span === site.statement.span))
      timed.set(span.start, { site, span });
  }
  if (timed.size === 0) return NO_TIMERS;
  const all = [...timed.values()].sort((a, b) => a.span.start - b.span.start);
  const entries = all.map(({ site, span }) => {
    const { name, span: at } = site.statement.directive;
    const texts = [name, reasonFor(site) ?? ''].map((text) => stringLiteral(text)).join(', ');
    const arrival = span === site.statement.span ? arrivalAt(site) : 'ALONE';
    return `{${stringLiteral(at.file)}, ${at.line}, OMP2CL_${arrival}, ${texts}, 0},`;
  });
  return {
    prologue: [
      '',
      '/* ---- The constructs that stay as they are ---- */',
      '',
      ...braced('static omp2cl_construct omp2cl_constructs[] =', entries, ';'),
      'OMP2CL_TIMERS(omp2cl_constructs)',
    ],
    wrappings: all.map(({ site, span }, index) =>
      balancedWrapping(unit, `omp2cl_timer_${index}`, {
        span,
        before: [`{${askingTeam(site, bindingOf(site) === 'team')} OMP2CL_START_TIMER(${index})`],
        after: [`  OMP2CL_STOP_TIMER(${index}) }`],
      }),
    ),
    epilogue: [],
  };
}

/** Undefined if no call may stand there. */
function spanToTime(site: WorksharingLoop, unit: Unit): Span | undefined {
  const { statement, ancestors } = site;
  if (!canNameStatics(site) || deviceFunctionsOf(unit).has(site.function)) return undefined;
  // These allow no call of the OpenMP library in them.
  if (constructsAround(site).some(({ isSimd, loop }) => isSimd || loop === 'loop'))
    return undefined;
  // Neither does `teams`, and `target` may run where there is no runtime: the whole is timed instead.
  const offloaded = ancestors.find(
    (each) => each.kind === 'directive' && constructOf(each.directive).isOffloaded,
  );
  // A task runs later than its directive is met.
  const timed = offloaded ?? (statement.directive.name === 'task' ? statement.body : statement);
  const isUnderstood = timed && !someNode(timed, ({ kind }) => kind === 'unparsed');
  return isUnderstood && timed.span.place ? timed.span : undefined;
}

function arrivalAt(site: WorksharingLoop): 'ALONE' | 'WITH_TEAM' | 'FOR_TEAM' {
  const { directive } = site.statement;
  const binding = bindingOf(site);
  if (binding === 'team' || directive.name === 'sections') return 'WITH_TEAM';
  const { loop, isMasked } = constructOf(directive);
  if (binding === 'new' || loop !== 'taskloop') return 'ALONE';
  return isMasked ? 'WITH_TEAM' : 'FOR_TEAM';
}
