// One tuning session: finds the loops where the time goes, and times candidates for all of them at
// once, one candidate of each loop in each build.

import { relative } from 'node:path';
import type { ParallelLoop } from '../ir/loop.js';
import type { Settings } from '../ir/plan.js';
import { strategiesFor } from '../schedule/schedule.js';
import { InputError } from '../toolchain/system/errors.js';
import type { Subject } from '../toolchain/program.js';
import { readHistory } from './history.js';
import { rebuilderFor, type Built, type Rebuild } from './rebuild.js';
import { Search } from './search.js';
import { Space, type Candidate } from './space.js';
import { targetsFor, type Target } from './targets.js';
import { Trials, type Measured, type TrialOptions } from './trials.js';
import { fingerprintOf, type Entry } from '../toolchain/formats/tuning-file.js';

/** Loops with a smaller part of the kernels' time keep their defaults. */
const LEAST_SHARE = 0.02;
const MOST_LOOPS = 12;

/** A candidate this close to the best is timed again, since noise only ever adds time. */
const CONTENDER = 1.15;

/** A candidate is stopped at this multiple of the default's first run, which compiles too. */
const PATIENCE = 5;
const LEAST_PATIENCE_SECONDS = 10;

export type Choices = ReadonlyMap<Search, Candidate>;

export class Session {
  private constructor(
    readonly target: Target,
    readonly searches: readonly Search[],
    readonly standard: Built,
    readonly trials: Trials,
    readonly buildWith: Rebuild,
  ) {}

  static async start(subject: Subject, options: TrialOptions): Promise<Session> {
    const rebuild = rebuilderFor(subject);
    const standard = await rebuild([]);
    const failures: string[] = [];
    for (const target of await targetsFor(options.native ?? false)) {
      const trials = await Trials.start(standard, target.path, options);
      const searches = searchesFor(target, standard, trials);
      if (searches) return new Session(target, searches, standard, trials, rebuild);
      const { record } = trials.runs.warm;
      const reason = record?.loops.map(target.path.obstacleOf).find(Boolean) ?? record?.problem;
      failures.push(`no loop ran on ${target.name}${reason ? `: ${reason}` : ''}`);
    }
    throw new InputError(failures.join('; '));
  }

  /** Seconds after which a candidate's run is stopped. */
  get patience(): number {
    return Math.max(LEAST_PATIENCE_SECONDS, PATIENCE * this.trials.runs.cold.wallSeconds);
  }

  entryFor({ space: { loop } }: Search, { settings }: Candidate): Entry {
    return this.entryForLoop(loop, settings);
  }

  entryForLoop(loop: ParallelLoop, settings: Settings): Entry {
    return {
      file: placeOf(loop),
      line: loop.span.line,
      fingerprint: fingerprintOf(loop),
      device: this.target.name,
      kind: this.target.kind,
      settings,
    };
  }

  build(choices: Choices): Promise<Built> {
    return this.buildWith(
      [...choices].map(([search, candidate]) => this.entryFor(search, candidate)),
    );
  }

  /** Times and checks the candidates, and tells each search. Returns those with wrong results. */
  async measure(choices: Choices): Promise<Search[]> {
    const built = await this.build(choices);
    const attempt = (): Promise<Measured | undefined> =>
      this.trials.time(built, this.patience).catch((error: unknown) => {
        if (error instanceof InputError) return undefined;
        throw error;
      });
    const first = await attempt();
    const timeOf = (run: Measured | undefined, { space }: Search): number =>
      run ? this.trials.secondsOf(run, space.loop) : Infinity;
    const searches = [...choices.keys()];
    const contends = searches.some((each) => timeOf(first, each) < CONTENDER * each.best.seconds);
    const second = contends ? await attempt() : undefined;
    const ran = searches
      .filter((each) => timeOf(first, each) < Infinity)
      .map(({ space }) => space.loop);
    const wrong = first && ran.length > 0 ? await this.trials.wrongLoops(built, first, ran) : [];
    for (const [search, candidate] of choices) {
      const seconds = Math.min(timeOf(first, search), timeOf(second, search));
      search.timed.push({
        candidate,
        seconds: wrong.includes(search.space.loop) ? Infinity : seconds,
      });
    }
    return searches.filter(({ space }) => wrong.includes(space.loop));
  }
}

/** A search for each loop that takes much of the time. Undefined if no kernel ran. */
function searchesFor(target: Target, standard: Built, trials: Trials): Search[] | undefined {
  const { cold, warm } = trials.runs;
  const timed = [...standard.loops.values()]
    .map((loops) => loops.filter(({ region }) => !region))
    .flatMap((neighbours) => neighbours.map((loop) => ({ loop, neighbours })))
    .map((it) => ({
      ...it,
      seconds: Math.min(trials.secondsOf(cold, it.loop), trials.secondsOf(warm, it.loop)),
    }))
    .filter(({ seconds }) => seconds > 0 && seconds < Infinity)
    .sort((left, right) => right.seconds - left.seconds);
  if (timed.length === 0) return undefined;
  const total = timed.reduce((sum, { seconds }) => sum + seconds, 0);
  const history = readHistory(target.name);
  const hot = timed.filter(({ seconds }) => seconds >= LEAST_SHARE * total).slice(0, MOST_LOOPS);
  return hot.flatMap(({ loop, neighbours, seconds }) => {
    const strategy = strategiesFor(loop).find((each) => each.device === target.kind);
    const space = strategy && new Space(loop, neighbours, strategy, target.limits);
    const candidate = space?.open({});
    return space && candidate ? [new Search(space, { candidate, seconds }, history)] : [];
  });
}

export function choicesOf(
  searches: readonly Search[],
  choose: (search: Search) => Candidate | undefined,
): Choices {
  return new Map(
    searches.flatMap((search) => {
      const candidate = choose(search);
      return candidate ? [[search, candidate] as const] : [];
    }),
  );
}

/** Relative to the working folder, so that the tuning file serves in other checkouts. */
export function placeOf({ span }: ParallelLoop): string {
  return relative(process.cwd(), span.file).replace(/^(\.\.\/)+/, '');
}
