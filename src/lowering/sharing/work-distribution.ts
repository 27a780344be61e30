// Which thread of a team runs an iteration. GCC's and LLVM's runtimes agree on static schedules:
//
//   schedule(static)      10 iterations, 4 threads:   0 0 0 1 1 1 2 2 3 3
//   schedule(static, 2)                               0 0 1 1 2 2 3 3 0 0
//
// Every other schedule may come out the same way, so these two serve for all.

import { and, binary, holds, index, or, select } from '../../ir/build.js';
import type { Value } from '../../ir/value.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import type { Scalar } from '../../symbolic/variable.js';

/** Iterations are numbered from 0, in the order in which C runs them. */
export interface WorkDistribution {
  threadOf(iteration: Polynomial, type: Scalar): Value;
  /** Whether `thread`, which runs the iteration, runs no later one. */
  isLastOf(thread: Polynomial, iteration: Polynomial): Value;
  /** The threads from this number on get no iteration. */
  readonly busyThreads: Polynomial;
}

/** One run of iterations for each thread. The first threads take one more than the others. */
export function inBlocks(iterations: Polynomial, threads: Polynomial): WorkDistribution {
  const [least, longer] = [iterations.div(threads), iterations.mod(threads)];
  const startOf = (thread: Polynomial): Polynomial => thread.times(least).plus(thread.min(longer));
  return {
    threadOf: (iteration, type) => index(blockOf(iteration, iterations, threads), type),
    isLastOf: (thread, iteration) => holds(iteration.plus(1), '==', startOf(thread.plus(1))),
    busyThreads: threads.min(iterations),
  };
}

function blockOf(iteration: Polynomial, iterations: Polynomial, blocks: Polynomial): Polynomial {
  const [least, longer] = [iterations.div(blocks), iterations.mod(blocks)];
  const block = iteration.div(least.plus(1)).max(iteration.minus(longer).div(least.max(1)));
  // The limits change nothing. They let range analysis see that this is a block's number.
  return block.min(blocks.minus(1)).max(0);
}

/** Chunks go to the threads in turn. */
export function inChunks(
  iterations: Polynomial,
  threads: Polynomial,
  chunk: Polynomial,
): WorkDistribution {
  return {
    threadOf: (iteration, type) => index(iteration.div(chunk).mod(threads), type),
    isLastOf(_, iteration) {
      const next = iteration.plus(1);
      const nextTurn = next.plus(threads.minus(1).times(chunk));
      return or(
        holds(next, '==', iterations),
        and(holds(next.mod(chunk), '==', 0), holds(nextTurn, '>=', iterations)),
      );
    },
    busyThreads: threads.min(iterations.ceilDiv(chunk)),
  };
}

/**
 * `distribute parallel for`: a block for each team, which `within` divides among the team's threads.
 * Threads are numbered through the whole league. Every thread must get an iteration.
 */
export function inLeague(
  iterations: Polynomial,
  teams: Polynomial,
  threads: Polynomial,
  within: (iterations: Polynomial) => WorkDistribution,
): WorkDistribution {
  const [least, longer] = [iterations.div(teams), iterations.mod(teams)];
  const startOf = (team: Polynomial): Polynomial => team.times(least).plus(team.min(longer));
  const inTeam = (team: Polynomial): WorkDistribution =>
    within(startOf(team.plus(1)).minus(startOf(team)));
  return {
    threadOf(iteration, type) {
      const team = blockOf(iteration, iterations, teams);
      const thread = inTeam(team).threadOf(iteration.minus(startOf(team)), type);
      return binary('+', index(team.times(threads), type), thread);
    },
    isLastOf(thread, iteration) {
      const team = thread.div(threads);
      return inTeam(team).isLastOf(thread.mod(threads), iteration.minus(startOf(team)));
    },
    busyThreads: teams.times(threads),
  };
}

/** For `schedule(runtime)`: in chunks, or in blocks if `chunk` is 0. */
export function asChosenAtRunTime(
  iterations: Polynomial,
  threads: Polynomial,
  chunk: Polynomial,
): WorkDistribution {
  const [chunks, blocks] = [
    inChunks(iterations, threads, chunk.max(1)),
    inBlocks(iterations, threads),
  ];
  const hasChunks = holds(chunk, '>', poly(0));
  return {
    threadOf: (iteration, type) =>
      select(hasChunks, chunks.threadOf(iteration, type), blocks.threadOf(iteration, type)),
    isLastOf: (thread, iteration) =>
      or(
        and(hasChunks, chunks.isLastOf(thread, iteration)),
        and(holds(chunk, '<=', 0), blocks.isLastOf(thread, iteration)),
      ),
    busyThreads: chunks.busyThreads,
  };
}
