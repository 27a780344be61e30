// Which threads reach a loop, and which run its iterations.

import { clausesOf } from '../frontend/tree/directive.js';
import type { WorksharingLoop } from '../frontend/tree/unit.js';
import { constructOf, type Construct } from './construct.js';

/**
 * `new`: one thread reaches the loop, and starts the threads that run it.
 * `team`: all threads of a team reach it, and divide it.
 * `league`: one thread of each team reaches it, and the teams divide it.
 * `thread`: whichever thread reaches it answers for all of it.
 */
export type Binding = 'new' | 'team' | 'league' | 'thread';

/** Outermost first. */
export function constructsAround({ ancestors }: WorksharingLoop): Construct[] {
  return ancestors.flatMap((each) =>
    each.kind === 'directive' ? constructOf(each.directive) : [],
  );
}

export function bindingOf(site: WorksharingLoop): Binding {
  const { directive } = site.statement;
  const { loop, makesTeam, isOffloaded } = constructOf(directive);
  if (isOffloaded) return 'new';
  if (loop === 'distribute') return 'league';
  if (makesTeam) return 'new';
  if (loop === 'for') return 'team';
  if (loop !== 'loop') return 'thread';
  const stated = clausesOf(directive, 'bind')[0]?.binding;
  if (stated) return stated === 'parallel' ? 'team' : stated === 'teams' ? 'league' : 'thread';
  const outer = constructsAround(site).at(-1);
  if (!outer || outer.loop) return 'thread';
  return outer.makesTeam ? 'team' : outer.makesLeague ? 'league' : 'thread';
}
