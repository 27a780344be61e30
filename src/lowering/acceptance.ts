// Which directives and clauses a kernel can stand in for, and when the host lets it.

import { clausesOf, type Clause, type Directive } from '../frontend/tree/directive.js';
import type { Statement, Variable } from '../frontend/tree/tree.js';
import type { Target, Unit, WorksharingLoop } from '../frontend/tree/unit.js';
import { startsIn } from '../frontend/source/span.js';
import { convert, holds, read } from '../ir/build.js';
import { Refusal } from '../ir/refusal.js';
import type { Value } from '../ir/value.js';
import { bindingOf } from '../openmp/binding.js';
import { constructOf, variablesIn } from '../openmp/construct.js';
import { changedBy, mentionsOf } from '../openmp/mentions.js';
import { categoryOf, storageInTarget } from '../openmp/target-data.js';
import type { Captures } from './sharing/captures.js';
import { expressionInput } from './sharing/host-values.js';

/** Clauses that say how or where to run a loop, and cannot change what the host computes. */
const ADVICE = new Set([
  ...['proc_bind', 'simdlen', 'safelen', 'aligned', 'nontemporal', 'order', 'allocate'],
  ...['device', 'is_device_ptr', 'has_device_addr', 'uses_allocators', 'depend'],
  ...['grainsize', 'num_tasks', 'priority', 'final', 'untied', 'mergeable', 'nogroup'],
]);

/** An assignment, a step, or a call of anything but a query of OpenMP's. */
const SIDE_EFFECT = /\+\+|--|[^=!<>]=(?!=)|\b(?!sizeof\b|omp_get_)\w+\s*\((?!.*:)/;

export function acceptedBody(
  { statement: { directive, body }, optedOut }: WorksharingLoop,
  target: Target,
): Statement {
  const { name, span } = directive;
  if (optedOut) throw new Refusal('opted-out', span, 'is marked to stay on the host');
  if (!body) throw new Refusal('loop-form', span, `has no loop after \`omp ${name}\``);
  if (target.pointerSize !== 8 || !target.littleEndian || target.excessPrecision) {
    throw new Refusal(
      'unsupported-type',
      span,
      'is compiled for a host whose numbers or pointers differ from those of devices',
    );
  }
  const refused = directive.clauses.find((clause) => isRefused(clause, directive));
  if (!refused) return body;
  const id = refused.kind === 'ordered' ? 'synchronisation' : 'unsupported-clause';
  throw new Refusal(id, refused.span, `has the clause \`${refused.span.text}\``);
}

export function mayHaveEffects({ span }: Clause): boolean {
  return SIDE_EFFECT.test(span.text.replace(/^\w+/, '').replaceAll(':', ','));
}

function isRefused(clause: Clause, directive: Directive): boolean {
  const { collapse, isOffloaded } = constructOf(directive);
  const argument = clause.span.text.replace(/^\w+/, '');
  switch (clause.kind) {
    case 'ordered':
    case 'unparsed':
      return true;
    case 'reduction':
      return clause.modifier === 'inscan' && collapse > 1;
    // A launch does not evaluate these, or does so more than once.
    case 'if':
    case 'map':
    case 'num_teams':
    case 'num_threads':
    case 'thread_limit':
      return isOffloaded && mayHaveEffects(clause);
    case 'other':
      if (!ADVICE.has(clause.name)) return true;
      // A strict size fixes which iterations run in order.
      return (
        /^\s*\(\s*strict\s*:/.test(argument) ||
        (clause.name !== 'uses_allocators' && SIDE_EFFECT.test(argument))
      );
    default:
      return false;
  }
}

/** Refuses a `target` loop that changes a variable whose fate a launch cannot reproduce. */
export function checkTargetData(site: WorksharingLoop, counters: readonly Variable[]): void {
  const { directive, span } = site.statement;
  const { isTarget, listed } = constructOf(directive);
  if (!isTarget) return;
  const changed = changedBy(site.statement);
  const results = [...listed.lastprivate, ...listed.reduction];
  const named = [...mentionsOf(site.statement).used, ...directive.clauses.flatMap(variablesIn)];
  for (const variable of named.filter((each) => changed.has(each))) {
    const isPrivate = [...counters, ...listed.private, ...listed.firstprivate].includes(variable);
    if (startsIn(span, variable.span) || (isPrivate && !results.includes(variable))) continue;
    const storage = storageInTarget(directive, variable);
    if (storage === 'original' || (storage === 'copy' && categoryOf(variable) !== 'aggregate'))
      continue;
    const { name } = variable;
    const remedy = `Name \`${name}\` in \`map(tofrom: ...)\`, or declare it inside the loop.`;
    const detail = `changes \`${name}\`, of which the \`target\` region may have its own copy`;
    throw new Refusal('unsupported-clause', directive.span, detail, remedy);
  }
}

/** A launch waits for its dependences, which a detached task may meet only after the program goes on. */
export function checkDependences({ statement: { directive } }: WorksharingLoop, unit: Unit): void {
  const named = ({ clauses }: Directive, name: string): Clause | undefined =>
    clauses.find((each) => each.kind === 'other' && each.name === name);
  const dependence = named(directive, 'depend');
  if (!dependence || !unit.regions.some(({ statement }) => named(statement.directive, 'detach')))
    return;
  const detail = `has \`${dependence.span.text}\`, and may then wait for a task with \`detach\``;
  throw new Refusal('unsupported-clause', dependence.span, detail);
}

/** Unless all of these hold, the execution is OpenMP's own. */
export function enablingConditions({ site, lowering, team }: Captures): Value[] {
  const { directive } = site.statement;
  const { isTarget, isMasked, makesTeam, loop } = constructOf(directive);
  const forThreads = clausesOf(directive, 'if').filter(
    ({ modifier }) =>
      modifier !== 'simd' && modifier !== 'target' && (makesTeam || loop === 'taskloop'),
  );
  return [
    ...forThreads.map(({ condition }) =>
      convert('bool', read(expressionInput(lowering, condition, 'enabled'))),
    ),
    ...(isTarget ? [holds(team.query('omp_get_num_devices'), '==', 0)] : []),
    ...(isMasked && !makesTeam ? [holds(team.query('omp_get_thread_num'), '==', 0)] : []),
    ...(bindingOf(site) === 'league' ? [holds(team.query('omp_get_num_teams'), '==', 1)] : []),
  ];
}
