// Searches schedules for a program within a time budget, and writes the winners to a tuning file.

import type { ParallelLoop } from '../ir/loop.js';
import type { Settings } from '../ir/plan.js';
import { sayIfInterrupted } from '../toolchain/system/exit.js';
import { isFile, readInput, writeWhole } from '../toolchain/system/files.js';
import type { Subject } from '../toolchain/program.js';
import { confirm, CONFIRMING_RUNS, LEAST_GAIN, type Verdict } from './confirm.js';
import { addToHistory } from './history.js';
import type { Search } from './search.js';
import { choicesOf, placeOf, Session, type Choices } from './session.js';
import { timeLoopsOf, tuneTimeLoop } from './time-loops.js';
import type { TrialOptions } from './trials.js';
import {
  formatTuning,
  isSamePlace,
  parseTuning,
  type Entry,
} from '../toolchain/formats/tuning-file.js';

export interface TuneOptions extends TrialOptions {
  readonly output: string;
  readonly budgetSeconds: number;
  /** Told of each step, in a line of text. */
  readonly progress: (message: string) => void;
}

export interface TunedLoop extends Verdict {
  readonly place: string;
  readonly trials: number;
  /** Settings that were refused without being compiled. */
  readonly excluded: number;
  /** Empty if the default stays. */
  readonly changes: Settings;
}

export interface Tuned {
  readonly device: string;
  readonly loops: readonly TunedLoop[];
}

/** The part of the budget that is kept for time loops, where a program has any. */
const TIME_LOOP_SHARE = 0.4;

export async function tune(subject: Subject, options: TuneOptions): Promise<Tuned> {
  const { output, progress } = options;
  const start = performance.now();
  const elapsed = (): number => (performance.now() - start) / 1000;
  let earlier = isFile(output)
    ? parseTuning({ path: output, text: readInput(output).toString() })
    : [];
  progress('building, and timing the default schedules');
  const session = await Session.start(subject, options);
  const { searches, target, trials } = session;
  for (const loop of await trials.sensitiveLoops(searches.map(({ space }) => space.loop))) {
    progress(
      `${labelOf(loop)} differs from OpenMP with the default schedule (see \`omp2cl compare\`); ` +
        'other schedules must match one of the two',
    );
  }
  for (const search of searches) {
    const entry = earlier.find((each) => isEntryFor(each, session, search));
    if (entry) search.startWith(legalPart(entry.settings, search));
  }
  const save = (entries: readonly Entry[], replaced: readonly Search[]): void => {
    const kept = earlier.filter((entry) => !replaced.some((it) => isEntryFor(entry, session, it)));
    writeWhole(output, formatTuning([...entries, ...kept]));
  };
  // A signal may end the process at any moment, so the file always holds the best so far.
  const saveUnconfirmed = (): void => {
    const winners = winnersOf(searches);
    const note = 'the fastest when tuning was interrupted; not confirmed';
    save(
      [...winners].map(([search, it]) => ({ ...session.entryFor(search, it), note })),
      [...winners.keys()],
    );
  };

  // A file that cannot be written should fail now, and not after the search.
  writeWhole(output, formatTuning(earlier));
  const withdraw = sayIfInterrupted(`interrupted; ${output} holds the best schedules so far`);
  try {
    const { openmp, warm } = trials.runs;
    const confirming = openmp.wallSeconds + (2 * CONFIRMING_RUNS + 2) * warm.wallSeconds;
    const searching = elapsed();
    const timeLoops = timeLoopsOf(session);
    const budget = options.budgetSeconds * (timeLoops.length > 0 ? 1 - TIME_LOOP_SHARE : 1);
    for (let round = 1; ; round++) {
      const perRound = round > 1 ? (elapsed() - searching) / (round - 1) : 0;
      // One round is tried whatever the budget.
      if (round > 1 && elapsed() + 1.5 * perRound + confirming > budget) break;
      const choices = choicesOf(searches, (search) => search.next());
      if (choices.size === 0) break;
      const wrong = await session.measure(choices);
      saveUnconfirmed();
      for (const search of choices.keys()) {
        progress(
          `${elapsed().toFixed(0).padStart(3)} s  ${describeTrial(search, wrong.includes(search))}`,
        );
      }
    }
    const winners = winnersOf(searches);
    if (winners.size > 0) progress('timing the winners again');
    const verdicts =
      winners.size > 0 ? await confirm(session, winners) : new Map<Search, Verdict>();
    const loops = searches.map((search) => outcomeOf(search, verdicts.get(search)));
    const entries: Entry[] = [...winners].flatMap(([search, candidate]) => {
      const verdict = verdicts.get(search);
      if (!verdict || verdict.rejected) return [];
      const gain = (verdict.defaultSeconds / verdict.tunedSeconds).toFixed(2);
      const note = `${gain} times the default's speed, with ${describeChanges(candidate.changes)}`;
      return { ...session.entryFor(search, candidate), note };
    });
    save(entries, searches);
    for (const loop of timeLoops) {
      const tuned = await tuneTimeLoop(loop, session, entries, {
        hasTime: () => elapsed() + confirming < options.budgetSeconds,
        progress: (result, settings) =>
          progress(
            `${elapsed().toFixed(0).padStart(3)} s  ${labelOf(loop)}  ${result}  ${describeChanges(settings)}`,
          ),
      });
      if (!tuned) continue;
      const { settings, ...outcome } = tuned;
      const entry = session.entryForLoop(loop, settings);
      const gain = (tuned.defaultSeconds / tuned.tunedSeconds).toFixed(2);
      if (!tuned.rejected)
        entries.push({ ...entry, note: `${gain} times the speed of its loops apart` });
      loops.push({ ...outcome, place: labelOf(loop), changes: tuned.rejected ? {} : settings });
      earlier = earlier.filter((each) => !isSameEntry(each, entry));
      save(entries, searches);
    }
    addToHistory(
      target.name,
      searches.flatMap((search) => search.observations()),
    );
    return { device: target.name, loops };
  } finally {
    withdraw();
  }
}

function winnersOf(searches: readonly Search[]): Choices {
  return choicesOf(searches, ({ best, baseline }) =>
    LEAST_GAIN * best.seconds < baseline.seconds ? best.candidate : undefined,
  );
}

export function describeChanges(changes: Settings): string {
  return Object.entries(changes)
    .map(([name, value]) => `${name}=${value}`)
    .join(' ');
}

/** An entry whose loop has changed since is replaced too, if it still stands on the same line. */
function isEntryFor(entry: Entry, session: Session, search: Search): boolean {
  const own = session.entryFor(search, search.baseline.candidate);
  const isTwin = (other: Search): boolean =>
    other !== search && other.space.loop.span.line === entry.line;
  const isSameLoop =
    entry.line === own.line ||
    (entry.fingerprint === own.fingerprint && !session.searches.some(isTwin));
  return entry.device === own.device && isSamePlace(entry.file, own.file) && isSameLoop;
}

function isSameEntry(entry: Entry, own: Entry): boolean {
  return (
    entry.device === own.device && isSamePlace(entry.file, own.file) && entry.line === own.line
  );
}

function legalPart(settings: Settings, { space }: Search): Settings {
  return Object.fromEntries(
    Object.entries(settings).filter(([name, value]) =>
      space.knobs.some((knob) => knob.name === name && knob.values.includes(value)),
    ),
  );
}

function labelOf(loop: ParallelLoop): string {
  return `${placeOf(loop)}:${loop.span.line}`;
}

function describeTrial(search: Search, isWrong: boolean): string {
  const { timed, baseline, best } = search;
  const { candidate, seconds } = timed.at(-1) ?? baseline;
  const speed = (time: number): string => `${(baseline.seconds / time).toFixed(2)}x`;
  const failure = isWrong ? 'wrong results' : 'failed';
  const result = seconds < Infinity ? speed(seconds) : failure;
  return `${labelOf(search.space.loop)}  ${result} (best ${speed(best.seconds)})  ${describeChanges(candidate.changes)}`;
}

function outcomeOf(search: Search, verdict: Verdict | undefined): TunedLoop {
  const { baseline, best, timed, space } = search;
  const measured = verdict ?? {
    defaultSeconds: baseline.seconds,
    tunedSeconds: baseline.seconds,
    rejected: timed.length > 1 ? 'no schedule was faster' : 'it has only one schedule',
  };
  const changes = measured.rejected ? {} : best.candidate.changes;
  return {
    ...measured,
    place: labelOf(space.loop),
    trials: timed.length - 1,
    excluded: space.excluded,
    changes,
  };
}
