// Tunes the time loops of a program for a GPU, after the loops inside them. Each has few schedules, and
// they compete with those loops launched one by one, so the measure is the time of the whole run.

import type { ParallelLoop } from '../ir/loop.js';
import type { Settings } from '../ir/plan.js';
import { overlappedStrategy } from '../schedule/time/overlapped.js';
import type { Entry } from '../toolchain/formats/tuning-file.js';
import { InputError } from '../toolchain/system/errors.js';
import { CONFIRMING_RUNS, LEAST_GAIN, median, type Verdict } from './confirm.js';
import type { Built } from './rebuild.js';
import type { Session } from './session.js';
import { Space } from './space.js';
import type { Measured } from './trials.js';

export interface TunedTimeLoop extends Verdict {
  readonly trials: number;
  readonly excluded: number;
  /** The fastest, which `rejected` may yet have ruled out. */
  readonly settings: Settings;
}

interface Search {
  /** Whether the budget allows another trial. One is made in any case. */
  readonly hasTime: () => boolean;
  readonly progress: (message: string, settings: Settings) => void;
}

export type TimeLoopSession = Pick<Session, 'buildWith' | 'entryForLoop' | 'patience'> & {
  readonly target: Pick<Session['target'], 'limits'>;
  readonly trials: Pick<Session['trials'], 'timeJoined' | 'printsKnownOutput'>;
};

export function timeLoopsOf({ target, standard }: Session): ParallelLoop[] {
  const loops = [...standard.loops.values()].flat();
  return target.kind === 'gpu' ? loops.filter(({ region }) => region?.stencil) : [];
}

/** Launches count too, since fewer of them is half the point. */
const secondsOf = ({ record }: Measured): number => record?.seconds ?? Infinity;

function overlappedRuns({ record }: Measured): number {
  const variants = record?.loops.flatMap((loop) => loop.variants) ?? [];
  return variants.reduce(
    (sum, { name, runs }) => sum + (name.endsWith('overlapped') ? runs : 0),
    0,
  );
}

/** A driver may compile in a kernel's first launch. */
async function timeWarm(built: Built, { trials, patience }: TimeLoopSession): Promise<Measured> {
  await trials.timeJoined(built, patience);
  return trials.timeJoined(built, patience);
}

/** `others` are the entries that have won so far. Undefined if no schedule is legal and fits the device. */
export async function tuneTimeLoop(
  loop: ParallelLoop,
  session: TimeLoopSession,
  others: readonly Entry[],
  { hasTime, progress }: Search,
): Promise<TunedTimeLoop | undefined> {
  const { trials, target } = session;
  const space = new Space(loop, [], overlappedStrategy, target.limits);
  const [steps = [], tiles = []] = space.knobs.map(({ values }) => values);
  const candidates = tiles.flatMap((tile) =>
    steps.flatMap((timeSteps) => space.open({ timeSteps, tile }) ?? []),
  );
  if (candidates.length === 0) return undefined;
  const apart = await session.buildWith(others);
  const usual = await timeWarm(apart, session);
  const timed: { settings: Settings; built: Built; seconds: number }[] = [];
  let count = 0;
  for (const { settings } of candidates) {
    if (count++ > 0 && !hasTime()) break;
    const built = await session.buildWith([...others, session.entryForLoop(loop, settings)]);
    const run = await timeWarm(built, session).catch((error: unknown) => {
      if (error instanceof InputError) return undefined;
      throw error;
    });
    // A region cannot be run both ways, so only the program's output can vouch for it.
    const fault =
      (!run && 'failed') ||
      (run && overlappedRuns(run) <= overlappedRuns(usual) && 'did not run') ||
      (run && !trials.printsKnownOutput(run) && 'no output shows it right');
    const seconds = run && !fault ? secondsOf(run) : Infinity;
    progress(fault || `${(secondsOf(usual) / seconds).toFixed(2)}x`, settings);
    timed.push({ settings, built, seconds });
  }
  const [best] = timed.toSorted((left, right) => left.seconds - right.seconds);
  const outcome = { trials: timed.length, excluded: space.excluded, settings: {} };
  if (!best || LEAST_GAIN * best.seconds >= secondsOf(usual)) {
    const [defaultSeconds, rejected] = [secondsOf(usual), 'no schedule was faster'];
    return { ...outcome, defaultSeconds, tunedSeconds: defaultSeconds, rejected };
  }
  const pairs: (readonly [number, number])[] = [];
  while (pairs.length < CONFIRMING_RUNS) {
    const runs = [await trials.timeJoined(apart), await trials.timeJoined(best.built)] as const;
    pairs.push([secondsOf(runs[0]), secondsOf(runs[1])]);
  }
  const defaultSeconds = median(pairs.map(([seconds]) => seconds));
  const tunedSeconds = median(pairs.map(([, seconds]) => seconds));
  const holds = defaultSeconds >= LEAST_GAIN * tunedSeconds;
  const rejected = holds ? undefined : 'the gain did not hold on fresh runs';
  return { ...outcome, settings: best.settings, defaultSeconds, tunedSeconds, rejected };
}
