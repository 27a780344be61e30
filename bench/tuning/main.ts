// Measures the tuner: how close its pick comes to the best of a longer search, how many trials it
// needs to come within 90% of that best, how many random order would, and what the pick gains.
//   npm run bench:tuning -- [--tuner 60] [--seconds 300] [PROGRAM.c...]
import { cpus } from 'node:os';
import { basename } from 'node:path';
import { parseArgs } from 'node:util';
import { table } from '../../src/cli/options.js';
import { packageFile, scratchFolder } from '../../src/toolchain/system/files.js';
import { median } from '../../src/tune/confirm.js';
import type { Search, Timed } from '../../src/tune/search.js';
import { choicesOf, Session } from '../../src/tune/session.js';
import type { Candidate } from '../../src/tune/space.js';
import { describeChanges } from '../../src/tune/tune.js';

const PROGRAMS = ['convolution', 'kmeans', 'line-solver', 'mandelbrot', 'monte-carlo', 'nbody'];
const FRESH_RUNS = 5;
const NEAR = 0.9;

const now = () => performance.now() / 1000;
const percent = (share: number) => `${(100 * share).toFixed(0)}%`;
const mean = (values: number[]) => values.reduce((sum, each) => sum + each, 0) / values.length;

/** Returns whether it ran out of candidates. */
async function searchUntil(session: Session, end: number, next: Parameters<typeof choicesOf>[1]) {
  for (let last = 0; now() + last < end;) {
    const [start, choices] = [now(), choicesOf(session.searches, next)];
    if (choices.size === 0) return true;
    await session.measure(choices);
    last = now() - start;
  }
  return false;
}

/** The median kernel time of each set of schedules, on fresh runs that take turns. */
async function retime(session: Session, picks: readonly (readonly Timed[])[]) {
  const { searches, trials } = session;
  const keyOf = (pick: readonly Timed[]) => JSON.stringify(pick.map((it) => it.candidate.changes));
  const builds = [];
  for (const [key, pick] of new Map(picks.map((each) => [keyOf(each), each]))) {
    const choices = choicesOf(searches, (search) => pick[searches.indexOf(search)]?.candidate);
    builds.push({ key, built: await session.build(choices), times: [] as number[] });
  }
  for (let run = 0; run < FRESH_RUNS; run++) {
    for (const { built, times } of builds) {
      const measured = await trials.time(built);
      times.push(
        searches.reduce(
          (sum, { space }) => sum + session.trials.secondsOf(measured, space.loop),
          0,
        ),
      );
    }
  }
  const medians = new Map(builds.map(({ key, times }) => [key, median(times)]));
  return picks.map((pick) => medians.get(keyOf(pick)) ?? NaN);
}

/**
 * Trials after the default until a loop is near its best: the tuner's, and those expected in random
 * order. The share of good schedules is known if all were timed, and else comes from the random draws.
 */
function trialsNeeded({ timed, best }: Search, ordered: number, sample: readonly Timed[]) {
  const isNear = ({ seconds }: Timed) => best.seconds / seconds >= NEAR;
  const first = timed.slice(0, ordered).findIndex(isNear);
  const random = first === 0 ? 0 : (sample.length + 1) / (sample.filter(isNear).length + 1);
  return [first < 0 ? `over ${ordered - 1}` : `${first}`, random.toFixed(1)];
}

async function measure(source: string, tunerSeconds: number, seconds: number) {
  const start = now();
  const session = await Session.start({ sources: [source], flags: ['-march=native'] }, {});
  const { searches } = session;
  const [hottest] = searches;
  if (!hottest) throw new Error(`${source} has no loop to tune`);
  await searchUntil(session, start + tunerSeconds, (search) => search.next());
  const [picked, ordered, took] = [
    searches.map(({ best }) => best),
    hottest.timed.length,
    now() - start,
  ];

  // The longer search goes on in the tuner's order, with every other trial drawn at random.
  const drawn = new Set<Candidate | undefined>();
  const isExhausted = await searchUntil(session, start + seconds, (search) => {
    const draw = search.timed.length % 2 ? search.space.sample(Math.random, 4) : undefined;
    drawn.add(draw);
    return draw ?? search.next();
  });
  const sample = hottest.timed.slice(1).filter((it) => isExhausted || drawn.has(it.candidate));
  const [defaults, bests] = [
    searches.map(({ baseline }) => baseline),
    searches.map(({ best }) => best),
  ];
  const [usual = NaN, tuned = NaN, longest = NaN] = await retime(session, [
    defaults,
    picked,
    bests,
  ]);
  const best = Math.min(usual, tuned, longest);
  for (const { candidate, seconds: time } of hottest.timed) {
    console.error(`  ${(1000 * time).toFixed(1)} ms  ${describeChanges(candidate.changes)}`);
  }
  const row = [
    basename(source, '.c'),
    `${ordered - 1} in ${took.toFixed(0)} s`,
    `${hottest.timed.length - 1}${isExhausted ? ' (all)' : ''}`,
    `${(usual / tuned).toFixed(2)}x`,
    percent(best / usual),
    percent(best / tuned),
    ...trialsNeeded(hottest, ordered, sample),
    picked.map(({ candidate }) => describeChanges(candidate.changes) || 'the default').join('; '),
  ];
  return { row, ofBest: best / tuned, device: session.device.name };
}

const { values, positionals } = parseArgs({
  options: {
    tuner: { type: 'string', default: '60' },
    seconds: { type: 'string', default: '300' },
  },
  allowPositionals: true,
});
const sources =
  positionals.length > 0
    ? positionals
    : PROGRAMS.map((name) => packageFile('test-programs', 'speed', `${name}.c`));
// The tuner starts with no earlier measurements, and PoCL with no compiled kernels.
process.env.XDG_CACHE_HOME = scratchFolder();
delete process.env.POCL_CACHE_DIR;
// Two of PoCL's threads on one core would double a time.
process.env.POCL_AFFINITY ??= '1';
const results = [];
for (const source of sources) {
  results.push(await measure(source, Number(values.tuner), Number(values.seconds)));
}
const heading = [
  'program',
  'tuner trials',
  'all trials',
  'gain',
  'default / best',
  'pick / best',
  'to 90%: tuner',
  'random',
  'pick',
];
console.log(`${results[0]?.device} on ${cpus().length} cores of ${cpus()[0]?.model}`);
console.log(table([heading, ...results.map(({ row }) => row)]));
console.log(
  `The picks reach ${percent(mean(results.map(({ ofBest }) => ofBest)))} of the best speed on average.`,
);
