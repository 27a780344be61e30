// Joins serial loops with the translated loops inside them. A region gets a site of its own around
// the serial loop, which stays as its fallback, with the sites of its parallel loops inside.

import { withInspector } from './analysis/footprint/footprint.js';
import type { Part } from './analysis/residency/plan.js';
import { checkPlace } from './codegen/host/site.js';
import type { Node } from './frontend/tree/walk.js';
import { Refusal } from './ir/refusal.js';
import { serialLoopReport, type Compiled } from './loop-reports.js';
import { admit } from './lowering/regions/admission.js';
import { lowerRegion } from './lowering/regions/lower-region.js';
import type { Program } from './openmp/program.js';
import { serialLoopsAround, type SerialLoop } from './openmp/serial-loops.js';
import type { Outcomes } from './outcomes.js';
import type { ScheduledLoop } from './schedule/host/launch.js';

export interface Translated extends Part {
  /** The estimated speed-up of its CPU variant over scalar code. */
  readonly gain: number;
  /** A schedule that was tuned for one loop says nothing about a larger one. */
  readonly isTuned: boolean;
}

type Compile = (region: Omit<ScheduledLoop, 'variants'>) => Compiled;

/** In each function, the outermost serial loop that can form a region does. */
export function formRegions(
  translated: readonly Translated[],
  program: Program,
  outcomes: Outcomes,
  compile: Compile,
): Part[] {
  const byDirective = new Map<Node, Translated>(translated.map((it) => [it.site.statement, it]));
  const joined = new Set<Node>();
  return serialLoopsAround(program.unit, byDirective).flatMap((serial) => {
    const [first] = serial.reached;
    if (!first || serial.ancestors.some((each) => joined.has(each))) return [];
    const outcome = outcomes.region(serial.statement, () => formRegion(serial, program, compile));
    outcomes.addSerialLoop(first.site, serialLoopReport(serial, outcome));
    if (outcome instanceof Refusal) return [];
    joined.add(serial.statement);
    return outcome;
  });
}

function formRegion(
  serial: SerialLoop<Translated>,
  program: Program,
  compile: Compile,
): Part & { compiled: Compiled } {
  const parts = serial.reached;
  const admitted = admit(serial, program.unit);
  const { site } = admitted;
  checkPlace(site);
  const loop = lowerRegion(admitted, program);
  // A time loop leaves its parts their own kernels on a device.
  if (!loop.region?.stencil && parts.some(({ isTuned }) => isTuned))
    throw new Refusal('opted-out', serial.statement.span, 'holds a loop with a tuned schedule');
  const inspected = withInspector(loop);
  const gainOfParts = parts.reduce((sum, { gain }) => sum + gain, 0) / parts.length;
  return {
    site,
    loop: inspected.loop,
    compiled: compile({ ...inspected, site, parts, gainOfParts }),
  };
}
