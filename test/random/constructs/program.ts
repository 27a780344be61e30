// A program of independent constructs, each of which tries one rule of OpenMP or of C.
import { Dice } from '../dice.js';
import type { Part, RandomProgram } from '../program.js';
import { accumulators } from './accumulators.js';
import { aliases } from './aliases.js';
import { chunks } from './chunks.js';
import { Frame, MOST_ROWS, PRELUDE, type Conditions, type Construct } from './frame.js';
import { guardedWrites } from './guarded-writes.js';
import { regions } from './regions.js';
import { scratchLines } from './scratch.js';
import { searches } from './searches.js';
import { slots } from './slots.js';
import { wrapping } from './wrapping.js';

const MAKERS: readonly (readonly [kind: string, make: (frame: Frame) => Construct])[] = [
  ['accumulator', accumulators],
  ['slot', slots],
  ['scratch', scratchLines],
  ['search', searches],
  ['chunk', chunks],
  ['guarded', guardedWrites],
  ['wrapping', wrapping],
  ['alias', aliases],
  ['region', regions],
];

export const CONSTRUCT_KINDS = MAKERS.map(([kind]) => kind);

function partOf(kind: string, frame: Frame, construct: Construct): Part {
  const { dice, name, team } = frame;
  // The second call may leave threads without an iteration.
  const sizes = [dice.pick([MOST_ROWS, 64, dice.between(20, MOST_ROWS)]), dice.between(0, 9)];
  const lines = [
    ...(construct.globals ?? []),
    `static void ${name}_with(int n, int team) {`,
    ...construct.lines.filter(Boolean),
    '}',
    `static void ${name}(void) {`,
    `omp_set_num_threads(${frame.teamClause ? 2 : team});`,
    ...sizes.map((n) => `${name}_with(${n}, ${team});`),
    '}',
  ];
  const fairReasons = construct.mayStay === true ? /./ : construct.mayStay || undefined;
  return { name, kind, text: lines.join('\n'), isCase: true, fairReasons };
}

export function constructProgram(
  dice: Dice,
  loops: number,
  conditions: Conditions,
  onlyKind?: string,
): RandomProgram {
  const makers = MAKERS.filter(([kind]) => kind === (onlyKind ?? kind));
  const rounds = Array.from({ length: Math.ceil(loops / makers.length) }, (_, round) =>
    makers.map(([kind, make]) => {
      // With dice of its own, a construct stays the same when another kind's maker changes.
      const frame = new Frame(new Dice(dice.between(0, 2 ** 30)), `${kind}${round}`, conditions);
      return partOf(kind, frame, make(frame));
    }),
  );
  return { prelude: PRELUDE, parts: rounds.flat() };
}
