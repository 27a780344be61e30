// The one way to say that a loop stays on OpenMP. docs/reasons.md explains each id.

import type { Span } from '../frontend/source/span.js';

/** What would help, for each reason. */
export const REMEDIES = {
  'opted-out': 'Remove the omp2cl marker to let the loop move.',
  'unsupported-directive': 'Move this directive out of the loop.',
  'unsupported-clause': 'Express the loop without this clause.',
  'unsupported-type': 'Use integers of up to 64 bits, float or double in the loop.',
  'unsupported-construct': 'Move this construct out of the loop.',
  'compiler-option': 'Compile this function without the option, pragma or attribute.',
  'loop-form': "Write the loop in one of OpenMP's canonical forms.",
  'unknown-call': 'Move the call out of the loop, or build the file that defines it with omp2cl.',
  recursion: 'Write the function with a loop.',
  'thread-identity': 'Use a reduction or a private variable instead of the thread number.',
  'thread-state': 'Assign the variable in each iteration before reading it, or use a reduction.',
  race: 'Declare the variable inside the loop, or name it in a `private` clause.',
  synchronisation: 'Use `atomic` or a reduction.',
  'pointer-origin': 'Let each pointer refer to private data or to shared data, not to both.',
  'unknown-extent': 'Subscript the array with values that are known before the loop starts.',
  'source-place': 'Write the loop in the .c file, in a function that is `static` or not `inline`.',
  'too-large': 'Split the loop, or call fewer functions from it.',
  'internal-error': 'This is a fault in omp2cl. Please report it, with the loop.',
} as const;

export type ReasonId = keyof typeof REMEDIES;

export class Refusal extends Error {
  /** `detail` names the construct, as in "calls `fopen`, which no device can run". */
  constructor(
    readonly id: ReasonId,
    readonly span: Span | undefined,
    detail: string,
    /** Given where the reason's usual remedy would not apply. */
    readonly remedy: string = REMEDIES[id],
  ) {
    super(detail);
  }
}
