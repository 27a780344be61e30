// Which thread of a team runs an iteration. GCC's and LLVM's runtimes agree on static schedules:
//
//   schedule(static)      10 iterations, 4 threads:   0 0 0 1 1 1 2 2 3 3
//   schedule(static, 2)                               0 0 1 1 2 2 3 3 0 0
//
// Every other schedule may come out the same way, so these two serve for all.

import { and, holds, index, or, select } from '../../ir/build.js';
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
    threadOf(iteration, type) {
      const thread = iteration.div(least.plus(1)).max(iteration.minus(longer).div(least.max(1)));
      // The limits change nothing. They let range analysis see that this is a thread's number.
      return index(thread.min(threads.minus(1)).max(0), type);
    },
    isLastOf: (thread, iteration) => holds(iteration.plus(1), '==', startOf(thread.plus(1))),
    busyThreads: threads.min(iterations),
  };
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
