// How a vectorised loop is cut into gangs, one vector of iterations each: how many run side by side,
// how the iterations that fill no vector run, and what it all costs.

import { Cost, recurrence, type Position } from '../../cost/cycles.js';
import { CYCLES, isMathCall, TRIPS } from '../../cost/weights.js';
import type { For, Statement } from '../../ir/statement.js';
import { someNode, someStatement, valuesOf } from '../../ir/traverse.js';
import { tripsOf } from '../kernels/mapping.js';
import { nodesIn } from './choose.js';
import { VectorCost, type Lanes } from './vectors/cost.js';
import { sharedLoops } from './vectors/jam.js';
import { mostLanes } from './vectors/lanes.js';
import { rowCopyOf } from './vectors/transposition.js';

/** A `ragged` loop has bounds that are loaded, as a list of neighbours does. */
export type Length = 'outer' | 'inner' | 'ragged';

/** With `never`, the last iterations run as scalar code. With `always`, every vector has a mask. */
export type Masks = 'never' | 'ends' | 'always';

/** Masking every vector saves a copy of the body, and is worth this much more time. */
const MASKING_MARGIN = 1.15;
/** Jamming copies the body, in the text and in the compiler. */
const MOST_JAMMED_NODES = 120;
/** What turning rows adds to a step, counting the wait for one more stream of each row. */
const TURNING_CYCLES = 12;

export function estimateGangs(
  loop: For,
  lanes: Lanes,
  inside: Position,
  { length, mayMask }: { readonly length: Length; readonly mayMask: boolean },
): { masks: Masks; cycles: number } {
  const { body, serial } = lanes.iterations;
  const [width, cost] = [mostLanes(lanes.laneBytes), new VectorCost(lanes)];
  const inOrder = serial
    ? Math.max(
        new Cost().body(serial, inside) + CYCLES.access,
        recurrence({ ...loop, body: serial }),
      )
    : 0;
  const whole = cost.body(body, inside) + width * inOrder;
  const masked = cost.body(body, { ...inside, isMasked: true }) + width * inOrder;
  const scalar = Math.max(new Cost().body(loop.body, inside), inOrder);

  const trips = new Cost().trips(tripsOf(loop));
  const isKnown = tripsOf(loop).constant !== undefined;
  const typical = isKnown
    ? trips
    : { outer: TRIPS.outer, inner: trips, ragged: TRIPS.data }[length];
  const rest = isKnown ? trips % width : Math.min(width, typical) / 2;
  const endsMatter = rest > 0 && (length === 'ragged' || someStatement(loop.body, isHeavy));
  let masks: Masks = 'never';
  if (mayMask && endsMatter && masked < (scalar * width) / 3) {
    const isFree = masked <= whole * MASKING_MARGIN && copiesToJam(lanes) === 1;
    masks = length === 'ragged' || isFree ? 'always' : 'ends';
  }
  const middle = ((typical - rest) / width) * (masks === 'always' ? masked : whole);
  return {
    masks,
    cycles: (middle + (masks === 'never' ? rest * scalar : masked)) * (trips / typical),
  };
}

/** How many vectors side by side hide the latency of the inner loops. */
export function copiesToJam(lanes: Lanes): number {
  const { body, counter, serial } = lanes.iterations;
  if (serial || nodesIn(body) > MOST_JAMMED_NODES) return 1;
  const cost = new VectorCost(lanes);
  const turning = someStatement(body, (each) => rowCopyOf(each) !== undefined) ? TURNING_CYCLES : 0;
  const waits = sharedLoops(body, [counter])
    .filter((loop) => sharedLoops(loop.body, []).length === 0)
    .map(
      (loop) => recurrence(loop) / (cost.step(loop, { counters: [], isMasked: false }) + turning),
    );
  const longest = Math.max(0, ...waits);
  return longest > 0.9 ? 4 : longest > 0.6 ? 2 : 1;
}

function isHeavy(statement: Statement): boolean {
  const isLoop = statement.kind === 'for' || statement.kind === 'forever';
  return isLoop || valuesOf(statement).some((value) => someNode(value, isMathCall));
}
