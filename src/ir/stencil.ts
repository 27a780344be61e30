// A time loop whose dependences span only a short distance in space. docs/time-tiling.md has the method.

import type { Polynomial } from '../symbolic/polynomial.js';
import type { Variable } from '../symbolic/variable.js';
import type { Body, For } from './statement.js';

/** The serial form of a region, in which no buffer changes its name from one iteration to the next. */
export interface TimeLoop {
  /** Assigns variables only. */
  readonly before: Body;
  /** Each iteration is a period: as many of the program's steps as bring its buffers back in place. */
  readonly periods: For;
  readonly stepsPerPeriod: number;
  /** Whether the iterations of each worksharing loop may be taken to be independent. */
  readonly trustsPragmas: boolean;
  /** Stores the variables that live on. It depends on nothing that `periods` writes. */
  readonly after: Body;
}

export interface Stencil extends TimeLoop {
  /** Outermost first. */
  readonly axes: readonly Axis[];
  /** About how many bytes all its arrays have at one position. At least 1. */
  readonly cellBytes: Polynomial;
  /** One period, in order. */
  readonly sweeps: readonly Sweep[];
  /** Fills a temporary with the scalars that pass from period to period, where sweeps find them. */
  readonly tabulation: Body;
  /** Traps unless the rows behind each table of pointers lie apart. */
  readonly rowChecks: Body;
}

/**
 * How far dependences reach along an axis. If a later sweep at position p depends on an earlier one at
 * q, then q - p is at most the difference of their `ahead`, and p - q that of their `behind`.
 */
export interface Skew {
  readonly ahead: Polynomial;
  readonly behind: Polynomial;
}

/** Every sweep stays within `from <= position < to`. Its skew is what each period adds to theirs. */
export interface Axis extends Skew {
  readonly name: string;
  readonly from: Polynomial;
  readonly to: Polynomial;
  /** Some dependence leads round from one end to the other. */
  readonly isPeriodic: boolean;
}

/** Code that needs only the inputs and the period's counter, and may run for any box of positions. */
export interface Sweep {
  readonly body: Body;
  /** One for each axis. */
  readonly courses: readonly (Course & Skew)[];
}

/** A sweep is at position `counter + shift`. With no counter it stays at `shift`, as a boundary does. */
export interface Course {
  readonly counter: Variable | undefined;
  readonly shift: Polynomial;
}
