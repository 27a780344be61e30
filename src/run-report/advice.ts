// The changes that could gain most. Each rule names time that one change is about; none promises it.
import type { ExplainedFile } from '../explain/explained.js';
import type { HostLoop, SourcePoint } from '../report.js';
import type { CopyRecord, RunRecord } from '../toolchain/record.js';
import { placeKey } from './decisions.js';
import { timerSecondsIn } from './measure.js';
import { ranAsKernel, type ConstructPart, type Parts } from './parts.js';
import { byteSize, counted, duration, grouped, percent } from './quantities.js';
import type { SourceLines } from './sources.js';

/** How much of its time a change of each kind is likely to win, which orders the list. */
const LIKELY_YIELD = {
  unoptimised: 1,
  slower: 1,
  copies: 1,
  blocked: 0.6,
  fallback: 0.6,
  'fine-grained': 0.5,
  'start-up': 0.5,
  serial: 0.4,
  waiting: 0.4,
  predictor: 0.2,
  tune: 0.1,
  'no-gpu': 0.05,
} as const;

export interface Advice {
  readonly kind: keyof typeof LIKELY_YIELD | 'warning';
  /** In these two, backquotes mark code. */
  readonly title: string;
  readonly detail: string;
  /** The time on the automatic path that it is about, and so the most that it can gain. */
  readonly seconds: number;
  /** The line to change. */
  readonly at?: SourcePoint | undefined;
  /** The constructs concerned, as `file:line`, longest first. */
  readonly constructs: readonly string[];
}

export interface Evidence {
  readonly parts: Parts;
  readonly record: RunRecord;
  /** Turns the record's seconds into the parts'. */
  readonly scale: number;
  readonly files: readonly ExplainedFile[];
  readonly sources: SourceLines;
  readonly mode: string;
}

const MOST_ADVICE = 4;
const MOST_WARNINGS = 2;
const LEAST_SHARE = 0.03;
/** For time of which every program has some. */
const NOTABLE_SHARE = 0.1;
/** For changes that cost much or gain little. */
const MAIN_SHARE = 0.3;
/** Starting a team, a barrier or a task each take some microseconds. */
const SHORT_EXECUTION_SECONDS = 1e-5;
const MANY_EXECUTIONS = 1000;
const CLEAR_SLOWDOWN = 1.25;

type Some = readonly [ConstructPart, ...ConstructPart[]];

const sum = <Item>(items: readonly Item[], amountOf: (item: Item) => number): number =>
  items.reduce((total, item) => total + amountOf(item), 0);

function groupsOf(parts: readonly ConstructPart[], keyOf: (part: ConstructPart) => string): Some[] {
  const groups = new Map<string, Some>();
  for (const part of parts.toSorted((a, b) => b.after - a.after)) {
    const earlier = groups.get(keyOf(part));
    groups.set(keyOf(part), earlier ? [...earlier, part] : [part]);
  }
  return [...groups.values()];
}

const together = (parts: readonly ConstructPart[]): Some[] => groupsOf(parts, () => '');

const about = (parts: Some): Pick<Advice, 'seconds' | 'constructs'> => ({
  seconds: sum(parts, ({ after }) => after),
  constructs: parts.map(placeKey),
});

const isLoop = ({ directive = 'for' }: ConstructPart): boolean =>
  /\b(for|loop|taskloop|distribute)\b/.test(directive);

function nameOf(parts: Some): string {
  const [first] = parts;
  if (parts.length > 1) return `${parts.length} ${parts.every(isLoop) ? 'loops' : 'constructs'}`;
  const noun = isLoop(first) ? 'the loop' : `the \`omp ${first.directive}\``;
  return `${noun} ${first.function ? `in \`${first.function}\`` : `at ${placeKey(first)}`}`;
}

/** A task's time is counted as its thread's fraction of the team. */
const executionSeconds = ({ after, runs, directive }: ConstructPart, threads: number): number =>
  (after * (directive === 'task' ? Math.max(threads, 1) : 1)) / runs;

const isFineGrained = (part: ConstructPart, { threads }: RunRecord): boolean =>
  part.runs >= MANY_EXECUTIONS &&
  part.ranAs !== 'enclosing' &&
  executionSeconds(part, threads) < SHORT_EXECUTION_SECONDS;

/** Those that a kernel could speed up: it would not help one that is over in microseconds. */
const substantial = ({ parts, record }: Evidence): ConstructPart[] =>
  parts.constructs.filter((part) => part.after > 0 && !isFineGrained(part, record));

function warnings({ parts }: Evidence): Advice[] {
  return parts.constructs
    .filter(({ runs }) => runs > 0)
    .flatMap((part) =>
      (part.report?.warnings.slice(0, 1) ?? []).map(({ message, at }): Advice => ({
        kind: 'warning',
        title: `Check ${nameOf([part])} first`,
        detail: `${message.replace(/^./, (letter) => letter.toUpperCase())}.`,
        at,
        ...about([part]),
      })),
    )
    .slice(0, MOST_WARNINGS);
}

function unoptimised({ parts, files }: Evidence): Advice[] {
  const levelOf = ({ flags }: ExplainedFile): string =>
    flags.findLast((flag) => flag.startsWith('-O')) ?? '-O0';
  const paths = files.filter((file) => levelOf(file) === '-O0').map(({ path }) => path);
  return together(parts.constructs.filter(({ file }) => paths.includes(file))).map((group) => ({
    kind: 'unoptimised',
    title: 'Compile with `-O2` or `-O3`',
    detail: `${paths.length > 1 ? `${paths.length} files are` : `${paths[0]} is`} compiled without optimisation, so neither time says much of a real build.`,
    ...about(group),
  }));
}

const hostReportOf = ({ report }: ConstructPart): HostLoop | undefined =>
  report?.translated ? undefined : report;

function blocked(evidence: Evidence): Advice[] {
  const stranded = substantial(evidence).filter(
    (part) => part.ranAs === 'untranslated' && hostReportOf(part)?.reasonId !== 'opted-out',
  );
  const causeOf = (part: ConstructPart): string =>
    `${placeKey(hostReportOf(part)?.cause ?? part)} ${part.reason}`;
  return groupsOf(stranded, causeOf).map((group) => {
    const { cause, remedy = '' } = hostReportOf(group[0]) ?? {};
    return {
      kind: 'blocked',
      title: `Let ${nameOf(group)} become ${group.length > 1 ? 'kernels' : 'a kernel'}`,
      detail: `${group.length > 1 ? 'Each' : 'It'} ${group[0].reason}. ${remedy}`.trim(),
      at: cause,
      ...about(group),
    };
  });
}

const obstacleOf = ({ record }: ConstructPart): string =>
  record?.reason ?? record?.nativeReason ?? '';

function fallbacks(evidence: Evidence): Advice[] {
  const refused = substantial(evidence).filter((it) => it.ranAs === 'original' && obstacleOf(it));
  return groupsOf(refused, obstacleOf).map((group) => ({
    kind: 'fallback',
    title: `Let the kernels of ${nameOf(group)} run`,
    detail: `The kernels exist, but OpenMP ran in their place: ${obstacleOf(group[0])}.`,
    at: group[0].report,
    ...about(group),
  }));
}

function fineGrained({ parts, record }: Evidence): Advice[] {
  const remedyFor = ({ directive = 'parallel' }: ConstructPart): string => {
    if (directive === 'task')
      return 'Make tasks only above some size, and do smaller work directly.';
    return directive.includes('parallel')
      ? 'Starting and joining threads is much of that. Add an `if` clause for small sizes, or move the directive to an outer loop if that one’s iterations are independent.'
      : 'Dividing the work and waiting for it is much of that. Move the directive to an outer loop if that one’s iterations are independent, or merge neighbouring loops.';
  };
  const short = parts.constructs.filter((part) => isFineGrained(part, record));
  return groupsOf(short, remedyFor).map((group) => {
    const runs = sum(group, (part) => part.runs);
    const each = sum(group, (part) => part.runs * executionSeconds(part, record.threads)) / runs;
    return {
      kind: 'fine-grained',
      title: `Give ${nameOf(group)} more work at a time`,
      detail: `${grouped(runs)} executions take ${duration(each)} each. ${remedyFor(group[0])}`,
      at: group[0].report,
      ...about(group),
    };
  });
}

function slower({ parts, mode }: Evidence): Advice[] {
  const copying = ({ record }: ConstructPart): number =>
    sum(record?.copies ?? [], (it) => it.seconds);
  const losing = parts.constructs.filter(
    (part) => ranAsKernel(part) && part.after - copying(part) > CLEAR_SLOWDOWN * part.before,
  );
  const remedy =
    mode === 'auto'
      ? 'If a second report agrees, put `/* omp2cl: host */` before the directive, or run `omp2cl train`.'
      : `Without \`OMP2CL_OFFLOAD=${mode}\` the program would choose for itself.`;
  return together(losing).map((group) => {
    const [before, after] = [sum(group, (it) => it.before), sum(group, (it) => it.after)];
    return {
      kind: 'slower',
      title: `Keep ${nameOf(group)} on OpenMP`,
      detail: `The kernels took ${duration(after)}, and the original ${duration(before)}. ${remedy}`,
      ...about(group),
      seconds: after - before,
    };
  });
}

/** Every run on a device needs these. */
const UNAVOIDABLE_COPY = /^(first use|its results|exit)$/;
const FEW_BYTES = 4096;

function copyRemedy(cause: string, isConstruct: boolean, bytesEach: number): string {
  const [, owner] = /^the end of (\w+), /.exec(cause) ?? [];
  if (owner)
    return `Data leaves the device when \`${owner}\` returns. Compile and link its caller with \`omp2cl cc -fopenmp\` too.`;
  if (!/:[\d+]+$/.test(cause))
    return `The cause is ${cause}. The manual’s page on residency says what lets data stay.`;
  if (isConstruct) return 'This construct runs on the host between kernels, on the same data.';
  return bytesEach <= FEW_BYTES
    ? 'The host uses a few elements here, and waits for each. Move the statement into a parallel loop, or run it less often.'
    : 'The host may use whole arrays here. Make it a parallel loop, move it out of the time loop, or run it less often.';
}

function copies({ parts, sources, scale }: Evidence): Advice[] {
  const byCause = new Map<string, { copy: CopyRecord; part: ConstructPart }[]>();
  for (const part of parts.constructs)
    for (const copy of part.record?.copies ?? [])
      byCause.set(copy.cause, [...(byCause.get(copy.cause) ?? []), { copy, part }]);
  return [...byCause].flatMap(([cause, all]): Advice[] => {
    const total = (field: 'count' | 'bytes' | 'seconds'): number =>
      sum(all, ({ copy }) => copy[field]);
    // Results must come back once.
    const isRepeated = all.some(({ copy, part }) => copy.count > Math.min(8, part.runs / 2 + 1));
    if (UNAVOIDABLE_COPY.test(cause) || cause.startsWith('the end of main,') || !isRepeated)
      return [];
    const [, file, line] = /^(?:the end of \w+, )?(.+):(\d+)[\d+]*$/s.exec(cause) ?? [];
    const at = file === undefined ? undefined : sources.pointAt(file, Number(line));
    const isConstruct = parts.constructs.some((part) => at && placeKey(part) === placeKey(at));
    const remedy = copyRemedy(cause, isConstruct, total('bytes') / total('count'));
    return [
      {
        kind: 'copies',
        title: 'Keep data on the device',
        detail: `${at ? 'This line forces' : 'There are'} ${counted(total('count'), 'copy', 'copies')}, ${byteSize(total('bytes'))} in all. ${remedy}`,
        at,
        seconds: total('seconds') * scale,
        constructs: [...new Set(all.map(({ part }) => placeKey(part)))],
      },
    ];
  });
}

/** For time between constructs, where some of the timers' own cost falls. */
const isNotable = (seconds: number, { parts, record, scale }: Evidence): boolean =>
  seconds - timerSecondsIn(record) * scale >= NOTABLE_SHARE * parts.whole.after;

function serialCode(evidence: Evidence): Advice[] {
  const { serial, constructs } = evidence.parts;
  const next = constructs.toSorted((a, b) => b.serialSecondsBefore - a.serialSecondsBefore)[0];
  const stretches: { seconds: number; where: string; next?: ConstructPart }[] = [
    { seconds: serial.first, where: 'before the first parallel construct' },
    { seconds: serial.last, where: 'after the last parallel construct' },
    ...(next
      ? [{ seconds: next.serialSecondsBefore, where: `just before ${nameOf([next])}`, next }]
      : []),
  ];
  const longest = stretches.reduce((a, b) => (b.seconds > a.seconds ? b : a));
  // The rest is the system starting and ending the process.
  const own = serial.first + serial.last + sum(constructs, (it) => it.serialSecondsBefore);
  if (!isNotable(own, evidence)) return [];
  const share = longest.seconds / own;
  return [
    {
      kind: 'serial',
      title: 'Parallelise the serial code',
      detail: `${share > 0.95 ? 'Nearly all' : percent(share)} of it runs ${longest.where}. Where that is a loop and not input or output, a \`parallel for\` lets omp2cl move it. \`perf record\` finds the function.`,
      seconds: own,
      constructs: longest.next ? [placeKey(longest.next)] : [],
    },
  ];
}

function waiting(evidence: Evidence): Advice[] {
  const { parts, sources } = evidence;
  return parts.constructs
    .filter(({ ranAs, after }) => ranAs === 'enclosing' && isNotable(after, evidence))
    .map((part) => ({
      kind: 'waiting',
      title: `Look between the loops of ${nameOf([part])}`,
      detail:
        'This time is outside its parallel loops: in code that one thread runs or all repeat, in starting threads, or at barriers.',
      at: sources.pointAt(part.file, part.line),
      ...about([part]),
    }));
}

function startUp({ parts, record }: Evidence): Advice[] {
  const { after: seconds } = parts.startUp;
  if (seconds < NOTABLE_SHARE * parts.whole.after) return [];
  const isBuilding = 2 * sum(record.loops, (it) => it.buildSeconds) > record.startUpSeconds;
  const detail = isBuilding
    ? 'Most of OpenCL’s start-up went on building or loading kernels. Builds are cached for later runs, and none of this grows with the problem.'
    : 'Starting OpenCL takes the same time whatever the problem’s size. For runs this short, `OMP2CL_OFFLOAD=native` does without it.';
  return [{ kind: 'start-up', title: 'Time a longer run', detail, seconds, constructs: [] }];
}

const LACKS_GPU = /no GPU|only device is the host|there is no device/;

function leftToOpenmp(evidence: Evidence): Advice[] {
  const left = substantial(evidence).filter((it) => it.ranAs === 'original' && !obstacleOf(it));
  const decided = (pattern: RegExp): Some[] =>
    together(left.filter(({ record }) => pattern.test(record?.decision ?? '')));
  const noGpu = decided(LACKS_GPU).map((group): Advice => ({
    kind: 'no-gpu',
    title: 'Try a machine with a GPU',
    detail: `This one has none, and on its processor omp2cl has nothing faster for ${nameOf(group)}. The same program holds GPU kernels for ${group.length > 1 ? 'them' : 'it'}, with no change to the source.`,
    ...about(group),
  }));
  const unsure = decided(/does not yet cover|too small a part/).map((group): Advice => ({
    kind: 'predictor',
    title: 'Let the device show what it gains',
    detail: `The run is too short for the predictor to risk starting the device for ${nameOf(group)}. One run with \`OMP2CL_OFFLOAD=always\` builds and times the kernels, and later runs use what it learnt.`,
    ...about(group),
  }));
  const isMain = ({ seconds }: Advice): boolean =>
    seconds >= MAIN_SHARE * evidence.parts.whole.after;
  return [...noGpu.filter(isMain), ...unsure];
}

function tuning({ parts }: Evidence): Advice[] {
  return parts.constructs
    .filter(ranAsKernel)
    .filter(({ before, after }) => after >= MAIN_SHARE * parts.whole.after && after < before)
    .slice(0, 1)
    .map((part) => ({
      kind: 'tune',
      title: `Tune ${nameOf([part])}`,
      detail:
        'It runs as a kernel already. `omp2cl tune` times other schedules for it on this machine.',
      ...about([part]),
    }));
}

const RULES = [
  unoptimised,
  slower,
  copies,
  blocked,
  fallbacks,
  fineGrained,
  startUp,
  serialCode,
  waiting,
  leftToOpenmp,
  tuning,
];

export function adviceFrom(evidence: Evidence): Advice[] {
  const weightOf = ({ kind, seconds }: Advice): number =>
    kind === 'warning' ? Infinity : LIKELY_YIELD[kind] * seconds;
  const gains = RULES.flatMap((rule) => rule(evidence))
    .filter(({ seconds }) => seconds >= LEAST_SHARE * evidence.parts.whole.after)
    .sort((a, b) => weightOf(b) - weightOf(a));
  return [...warnings(evidence), ...gains.slice(0, MOST_ADVICE)].map(({ at, ...advice }) => ({
    ...advice,
    // A loop's whole report may stand for its place.
    at: at && { file: at.file, line: at.line, column: at.column, source: at.source },
  }));
}
