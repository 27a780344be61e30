// A loop that one thread runs alone may carry a dependence and still have one right answer.

import { constantValue } from '../frontend/tree/constant.js';
import { clausesOf } from '../frontend/tree/directive.js';
import type { WorksharingLoop } from '../frontend/tree/unit.js';
import type { ParallelLoop } from '../ir/loop.js';
import { Refusal } from '../ir/refusal.js';
import { constructOf } from '../openmp/construct.js';
import { enclosingRegion } from '../openmp/thread-ownership.js';
import { independenceOf } from './races.js';

/** Refuses a loop with a proven race, if the program may count on a team of one. */
export function checkLoneThread(site: WorksharingLoop, loop: ParallelLoop): void {
  const region = loop.inTeam ? enclosingRegion(site) : site.statement;
  const [limit] = region ? clausesOf(region.directive, 'num_threads') : [];
  // On the host, a league or a set of tasks often has one thread.
  const { makesTeam, loop: divider } = constructOf(site.statement.directive);
  const hasTeam = loop.inTeam || (makesTeam && divider !== 'taskloop');
  if (region && hasTeam && (!limit || Number(constantValue(limit.count)) > 1)) return;
  const [race] = independenceOf(loop).races;
  if (!race) return;
  const remedy = 'Let each iteration write its own data, or use `atomic` or a reduction.';
  throw new Refusal('race', race.span, `is right only on one thread (${race.message})`, remedy);
}
