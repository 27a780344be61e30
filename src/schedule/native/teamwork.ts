// How the threads that reach a loop run its native kernels.

import type { WorksharingLoop } from '../../frontend/tree/unit.js';
import type { ParallelLoop } from '../../ir/loop.js';
import { someStatement } from '../../ir/traverse.js';
import { bindingOf } from '../../openmp/binding.js';
import { constructOf } from '../../openmp/construct.js';

/**
 * `together`: one thread decides, and the team divides the kernels' groups. An existing team needs a
 * rendezvous for that. `apart`: each thread runs just the iterations that OpenMP would have given it.
 * It may then choose for itself, since the others cannot tell which code it ran.
 */
export type Teamwork = 'together' | 'apart';

export interface Site {
  readonly site: WorksharingLoop;
  readonly loop: ParallelLoop;
  /** The loops that it fuses. */
  readonly parts?: readonly unknown[];
}

/** Undefined if the loop can have no native kernels. */
export function teamworkOf({ site, loop, parts }: Site): Teamwork | undefined {
  // A kernel would have to open a team inside the one that the program has, and get one thread.
  if (bindingOf(site) === 'thread') return undefined;
  if (!loop.inTeam || loop.region) return 'together';
  if (parts) return undefined;
  const construct = constructOf(site.statement.directive);
  const { schedule, collapse, hasClosingBarrier, listed } = construct;
  // The schedule of `omp loop` is the compiler's own choice.
  const isBlocked =
    construct.loop === 'for' &&
    collapse === 1 &&
    (!schedule || (schedule.policy === 'static' && !schedule.chunk));
  // OpenMP merges results, and locks sections, by protocols that only its own code follows.
  const sharesResults =
    loop.reductions.length + listed.reduction.length + listed.lastprivate.length > 0 ||
    loop.inputs.some(({ source }) => source.kind === 'result' || source.kind === 'table') ||
    someStatement([loop.root], ({ kind }) => kind === 'atomic');
  if (isBlocked && !sharesResults) return 'apart';
  // A rendezvous is a barrier, which a program that says `nowait` may not survive.
  return hasClosingBarrier ? 'together' : undefined;
}
