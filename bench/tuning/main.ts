// Measures the tuner: how close its pick comes to the best of a longer search in random order, how
// many trials each order needs to come within 90% of that best, and what the pick gains.
//   npm run bench:tuning -- [--seconds 280] [PROGRAM.c...]
import { cpus } from 'node:os';
import { basename } from 'node:path';
import { parseArgs } from 'node:util';
import { table } from '../../src/cli/options.js';
import { packageFile, scratchFolder } from '../../src/toolchain/files.js';
import type { Search, Timed } from '../../src/tune/search.js';
import { choicesOf, Session } from '../../src/tune/session.js';
import { secondsOf } from '../../src/tune/trials.js';
import { describeChanges } from '../../src/tune/tune.js';

const PROGRAMS = ['convolution', 'covariance', 'kmeans', 'line-solver'];
/** The tuner gets this share of a program's time, and never more than its default budget. */
const [TUNER_SHARE, TUNER_SECONDS] = [0.35, 60];
const FRESH_RUNS = 5;
const NEAR = 0.9;

const now = () => performance.now() / 1000;
const totalOf = (timed: readonly Timed[]) => timed.reduce((sum, { seconds }) => sum + seconds, 0);
const percent = (share: number) => `${(100 * share).toFixed(0)}%`;
const mean = (values: number[]) => values.reduce((sum, each) => sum + each, 0) / values.length;

async function searchUntil(session: Session, end: number, next: Parameters<typeof choicesOf>[1]) {
  for (let last = 0; now() + last < end; ) {
    const [start, choices] = [now(), choicesOf(session.searches, next)];
    if (choices.size === 0) return;
    await session.measure(choices);
    last = now() - start;
  }
}

/** The median kernel time of each set of schedules, on fresh runs that take turns. */
async function retime(session: Session, picks: readonly (readonly Timed[])[]) {
  const { searches, trials } = session;
  const builds = [];
  for (const pick of picks) {
    const choices = choicesOf(searches, (search) => pick[searches.indexOf(search)]?.candidate);
    builds.push({ built: await session.build(choices), times: [] as number[] });
  }
  for (let run = 0; run < FRESH_RUNS; run++) {
    for (const { built, times } of builds) {
      const measured = await trials.time(built);
      times.push(searches.reduce((sum, { space }) => sum + secondsOf(measured, space.loop), 0));
    }
  }
  return builds.map(({ times }) => times.sort((a, b) => a - b)[FRESH_RUNS >> 1] ?? NaN);
}

/** Trials until the hottest loop is near its best: the tuner's, and those expected in random order. */
function trialsNeeded({ timed, best }: Search, ordered: number) {
  const isNear = ({ seconds }: Timed) => best.seconds / seconds >= NEAR;
  const drawn = timed.slice(ordered);
  const first = timed.slice(0, ordered).findIndex(isNear);
  const random = (drawn.length + 1) / (drawn.filter(isNear).length + 1);
  return [first < 0 ? `over ${ordered}` : `${first + 1}`, drawn.length ? random.toFixed(1) : 'none left'];
}

async function measure(source: string, seconds: number) {
  const start = now();
  const session = await Session.start({ sources: [source] }, {});
  const { searches } = session;
  const [hottest] = searches;
  if (!hottest) throw new Error(`${source} has no loop to tune`);
  const tunerEnd = start + Math.min(TUNER_SECONDS, TUNER_SHARE * seconds);
  await searchUntil(session, tunerEnd, (search) => search.next());
  const [picked, ordered, tunerTook] = [searches.map(({ best }) => best), hottest.timed.length, now() - start];

  const retiming = 3 * (FRESH_RUNS * session.runs.warm.wallSeconds + 1);
  await searchUntil(session, start + seconds - retiming, (search) => search.space.sample(Math.random) ?? search.next());
  const bests = searches.map(({ best }) => best);
  const isBettered = totalOf(bests) < totalOf(picked);
  const defaults = searches.map(({ baseline }) => baseline);
  const [usual = NaN, tuned = NaN, longest = tuned] = await retime(session, [defaults, picked, ...(isBettered ? [bests] : [])]);
  const best = Math.min(usual, tuned, longest);
  const row = [
    basename(source, '.c'),
    `${ordered} in ${tunerTook.toFixed(0)} s`,
    `${hottest.timed.length}`,
    `${(usual / tuned).toFixed(2)}x`,
    percent(best / usual),
    percent(best / tuned),
    ...trialsNeeded(hottest, ordered),
    describeChanges(picked[0]?.candidate.changes ?? {}) || 'the default',
  ];
  return { row, ofBest: best / tuned, device: session.device.name };
}

const { values, positionals } = parseArgs({
  options: { seconds: { type: 'string', default: '280' } },
  allowPositionals: true,
});
const sources = positionals.length > 0 ? positionals : PROGRAMS.map((name) => packageFile('test-programs', 'speed', `${name}.c`));
// The tuner starts with no earlier measurements.
process.env.XDG_CACHE_HOME = scratchFolder();
const end = now() + Number(values.seconds);
const results = [];
for (const [at, source] of sources.entries()) {
  results.push(await measure(source, (end - now()) / (sources.length - at)));
  console.error(results.at(-1)?.row.join('  '));
}
const heading = ['program', 'tuner trials', 'all trials', 'gain', 'default / best', 'pick / best', 'to 90%: tuner', 'random', 'pick'];
console.log(`${results[0]?.device} on ${cpus().length} cores of ${cpus()[0]?.model}`);
console.log(table([heading, ...results.map(({ row }) => row)]));
console.log(`The picks reach ${percent(mean(results.map(({ ofBest }) => ofBest)))} of the best speed on average.`);
