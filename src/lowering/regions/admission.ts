// Whether a serial loop and the parallel loops inside it do the same when one thread runs them all.
// If so, they can be lowered as plain C, and the dependence tests decide what may run in parallel.

import type { Directive } from '../../frontend/tree/directive.js';
import type { Unit, WorksharingLoop } from '../../frontend/tree/unit.js';
import { childrenOf, isBranch, type Node } from '../../frontend/tree/walk.js';
import type { ParallelLoop } from '../../ir/loop.js';
import { Refusal } from '../../ir/refusal.js';
import { variablesRead } from '../../ir/uses.js';
import { constructOf, type DirectiveStatement } from '../../openmp/construct.js';
import { isDeviceCode } from '../../openmp/device-code.js';
import { bodyOf, calleeOf, holds, mentionsOf } from '../../openmp/mentions.js';
import type { SerialLoop } from '../../openmp/serial-loops.js';
import { mayHaveEffects } from '../acceptance.js';
import { canonicalLoop } from '../c/canonical-loop.js';
import { checkOneThread } from './one-thread.js';

/** A worksharing loop that is translated on its own. */
export interface Member {
  readonly site: WorksharingLoop;
  readonly loop: ParallelLoop;
}

export interface Admitted {
  /** The serial loop, under the directive that a whole team or a single thread would meet there. */
  readonly site: WorksharingLoop;
  /** The directives inside that one thread may stand in for. */
  readonly directives: ReadonlySet<Node>;
}

/** A kernel for more would be slow to compile, and would seldom fit a device's registers. */
const MOST_MEMBERS = 8;

const HARMLESS_CLAUSES = /^(?:private|firstprivate|shared|default|num_threads|proc_bind|if)\b/;

export function admit(serial: SerialLoop<Member>, unit: Unit): Admitted {
  const { statement, ancestors, reached } = serial;
  const { span } = statement;
  if (reached.length > MOST_MEMBERS)
    throw new Refusal('too-large', span, `runs more than ${MOST_MEMBERS} parallel loops`);
  const firstTest = firstTestOf(serial);
  const { directives, inTeam } = surveyDirectives(serial);
  const directive = { name: inTeam ? 'for' : 'parallel for', clauses: [], span };
  const site: WorksharingLoop = {
    function: serial.function,
    statement: { kind: 'directive', directive, body: statement, span },
    ancestors,
    optedOut: false,
    firstTest,
  };
  checkSurroundings(site, inTeam, unit);
  for (const each of directives)
    if (each.kind === 'directive' && constructOf(each.directive).kind === 'one-thread')
      checkOneThread(each, site, directives);
  return { site, directives };
}

/** The site makes this test too, so it may have no effect of its own. */
function firstTestOf({ statement }: SerialLoop<Member>): WorksharingLoop['firstTest'] {
  const { span } = statement;
  if (statement.kind !== 'for')
    throw new Refusal('loop-form', span, `is a \`${statement.kind}\` loop, with no counter`);
  const { start, relation, limit, variable } = canonicalLoop(statement);
  const isPure = (bound: Node): boolean =>
    !holds(bound, 'call', 'assign', 'update', 'statements') &&
    !mentionsOf(bound).used.has(variable);
  if (!isPure(start) || !isPure(limit))
    throw new Refusal('loop-form', span, 'has a call or an assignment in its bounds');
  if (holds(statement, 'label'))
    throw new Refusal('unsupported-construct', span, 'holds a label for `goto`');
  return { start, relation, limit };
}

function surveyDirectives({ statement, reached }: SerialLoop<Member>): {
  directives: Set<Node>;
  inTeam: boolean;
} {
  const members = new Map<Node, Member>(reached.map((each) => [each.site.statement, each]));
  const directives = new Set<Node>();
  const calling = new Set<Node>();
  const found = { startsTeam: false, usesTeam: false, waits: false };

  function visit(node: Node, inOwnTeam: boolean, isSure: boolean): void {
    if (node.kind === 'directive') return visitDirective(node, inOwnTeam, isSure);
    for (const child of childrenOf(node)) visit(child, inOwnTeam, isSure && !isBranch(node));
    const body = bodyOf(calleeOf(node))?.body;
    if (!body || calling.has(body)) return;
    calling.add(body);
    visit(body, inOwnTeam, isSure);
    // One with directives may mean something else where it is called next.
    if (holds(body, 'directive')) calling.delete(body);
  }

  function visitDirective(node: DirectiveStatement, inOwnTeam: boolean, isSure: boolean): void {
    const { directive, body } = node;
    const { kind, makesTeam, hasClosingBarrier } = constructOf(directive);
    if (kind === 'simd') return;
    const [member, isBarrier] = [members.get(node), directive.name === 'barrier'];
    if (member) checkMember(member);
    else if (!isBarrier && kind !== 'one-thread') checkFrame(directive);
    if (makesTeam && inOwnTeam)
      throw new Refusal('unsupported-directive', directive.span, 'nests parallel regions');
    directives.add(node);
    found.startsTeam ||= makesTeam;
    found.usesTeam ||= !makesTeam && !inOwnTeam;
    found.waits ||= isSure && (isBarrier || hasClosingBarrier);
    if (body && !member) visit(body, true, isSure);
  }

  visit(statement, false, true);
  const { span } = statement;
  if (found.startsTeam && found.usesTeam)
    throw new Refusal('unsupported-directive', span, 'nests parallel regions');
  if (found.usesTeam && !found.waits)
    throw new Refusal('synchronisation', span, 'may let the threads of its team run apart');
  return { directives, inTeam: found.usesTeam };
}

function checkMember({ site, loop }: Member): void {
  const { directive } = site.statement;
  const { span, name, clauses } = directive;
  const { loop: divider, isOffloaded, isMasked } = constructOf(directive);
  const isPlain = divider === 'for' || (divider === 'loop' && name.startsWith('parallel'));
  if (!isPlain || isOffloaded || isMasked)
    throw new Refusal('unsupported-directive', span, `holds \`#pragma omp ${name}\``);
  const used = variablesRead([loop.root]);
  const tellsThreadsApart = loop.inputs.some(
    ({ variable, source }) =>
      source.kind === 'table' || (source.kind === 'team-size' && used.has(variable)),
  );
  if (tellsThreadsApart)
    throw new Refusal('thread-state', span, 'holds a loop whose threads each have their own data');
  const refused = clauses.find((each) => each.kind === 'linear' || mayHaveEffects(each));
  if (refused)
    throw new Refusal('unsupported-clause', span, `holds the clause \`${refused.span.text}\``);
}

/** A `parallel` construct that only provides the threads. */
function checkFrame(directive: Directive): void {
  const { name, span, clauses } = directive;
  const { kind, loop } = constructOf(directive);
  if (loop)
    throw new Refusal('unsupported-directive', span, 'holds a parallel loop that stays on OpenMP');
  if (kind !== 'region')
    throw new Refusal('unsupported-directive', span, `holds \`#pragma omp ${name}\``);
  const refused = clauses.find(
    (each) => !HARMLESS_CLAUSES.test(each.span.text) || mayHaveEffects(each),
  );
  if (refused)
    throw new Refusal('unsupported-clause', span, `holds the clause \`${refused.span.text}\``);
}

function checkSurroundings(site: WorksharingLoop, inTeam: boolean, unit: Unit): void {
  const { span } = site.statement;
  const around = site.ancestors.flatMap((each) => (each.kind === 'directive' ? each : []));
  const nearest = around.at(-1);
  const misplaced = around.find((each) => {
    const { kind, loop, isOffloaded } = constructOf(each.directive);
    const forbidsBarrier = inTeam && each === nearest && kind !== 'region';
    return loop || isOffloaded || kind === 'simd' || kind === 'transformation' || forbidsBarrier;
  });
  if (misplaced || isDeviceCode(site, unit)) {
    const name = misplaced?.directive.name ?? 'declare target';
    throw new Refusal('unsupported-directive', span, `stands under \`#pragma omp ${name}\``);
  }
}
