// What all constructs share: their data, and the choice of a team, a schedule and a loop header.
// A construct is the body of a function of `n` and `team`, and works on rows 0 to `n - 1`.
import type { Dice } from '../dice.js';
import { Expressions, type Leaf } from '../expressions.js';

/** The largest `n`, the largest `team`, and the length of a row of `out`. */
export const MOST_ROWS = 75;
export const MOST_THREADS = 5;
export const WIDTH = 8;

/** `ints` and `reals` hold many ties, and `distinct` none. Reals are exact in any order of sums. */
export const PRELUDE = `static int ints[256], distinct[256];
static unsigned words[256];
static double reals[256], specials[256];
static unsigned long out[${MOST_ROWS * WIDTH}];
static void start(void) {
  omp_set_schedule(omp_sched_static, 3);
  for (int i = 0; i < 256; i++) {
    ints[i] = (i * 37 + 5) % 23 - 8;
    distinct[i] = (i * 101 + 40) % 256 - 90;
    words[i] = (i + 1) * 2654435761u;
    reals[i] = (i * 11 + 3) % 13 * 0.5 - 2;
    specials[i] = i % 7 == 0 ? NAN : i % 31 == 9 ? INFINITY : i % 29 == 20 ? -INFINITY : reals[i];
  }
  for (int i = 0; i < ${MOST_ROWS * WIDTH}; i++) out[i] = i % 5;
}
static void finish(void) {
  for (int i = 0; i < ${MOST_ROWS * WIDTH}; i++) mix(out[i]);
}`;

export interface Construct {
  readonly lines: readonly string[];
  /** Declarations at file scope. Their names must start with the frame's. */
  readonly globals?: readonly string[];
  /** It has a dependence or a need that may fairly keep it on OpenMP, for any reason or this one. */
  readonly mayStay?: boolean | RegExp;
}

/** How the program will be built and run. */
export interface Conditions {
  readonly strictAliasing: boolean;
  /** Oclgrind's race detector is on, which makes large buffers very slow. */
  readonly findsRaces: boolean;
}

export interface Schedule {
  readonly clause: string;
  /** Whether the team's size decides which thread runs each iteration. */
  readonly isStatic: boolean;
}

export class Frame {
  readonly team: number;
  /** The team's size as a clause. Without one, the caller has set the default size. */
  readonly teamClause: string;

  constructor(
    readonly dice: Dice,
    readonly name: string,
    readonly conditions: Conditions,
  ) {
    this.team = dice.between(1, MOST_THREADS);
    this.teamClause = dice.pick([`num_threads(${this.team})`, 'num_threads(team)', '']);
  }

  staticSchedule(): Schedule {
    const { dice } = this;
    // The prelude sets the run-time schedule to a static one.
    if (dice.chance(6)) return { clause: 'schedule(runtime)', isStatic: true };
    const chunk = dice.pick(['', '', '', ', 1', `, ${dice.between(2, 9)}`, ', n / 7 + 1']);
    return { clause: dice.chance(25) ? '' : `schedule(static${chunk})`, isStatic: true };
  }

  schedule(): Schedule {
    if (this.dice.chance(70)) return this.staticSchedule();
    const kind = this.dice.pick(['dynamic', 'dynamic, 4', 'guided', 'guided, 3']);
    return { clause: `schedule(${kind})`, isStatic: false };
  }

  /** Counts `i` through some of the rows. Falling loops are signed, as GCC 12 misruns others. */
  header() {
    const { dice } = this;
    const type = dice.pick(['int', 'int', 'long', 'unsigned', 'size_t']);
    return dice.pick([
      `for (${type} i = 0; i < n; i++)`,
      `for (${type} i = 0; i < n; i++)`,
      `for (${type} i = ${dice.between(1, 3)}; i < n; i += ${dice.between(1, 3)})`,
      `for (${dice.pick(['int', 'long'])} i = n - 1; i >= 0; i -= ${dice.pick([1, 1, 2])})`,
    ]);
  }

  /** A combined construct with any schedule. */
  parallelFor(clauses = '') {
    return `#pragma omp parallel for ${this.teamClause} ${this.schedule().clause} ${clauses}`;
  }

  /** Expressions of row `i`. */
  values(...more: readonly Leaf[]) {
    return new Expressions(this.dice, [
      { type: 'int', text: () => '(int)i', limit: MOST_ROWS },
      { type: 'int', text: () => `ints[${this.dice.pick(['i', 'i', '2 * i + 1'])}]`, limit: 20 },
      { type: 'unsigned', text: () => 'words[i]' },
      { type: 'double', text: () => 'reals[i]' },
      ...more,
    ]);
  }

  /** The statement, sometimes under a condition on the row. */
  sometimes(statement: string) {
    return this.dice.chance(25) ? `if ${this.values().condition(0)} { ${statement} }` : statement;
  }
}
