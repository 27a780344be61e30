// The report's advice and verdict, from made-up times.
import { expect, test } from 'vitest';
import { adviceFrom, type Evidence } from '../../src/run-report/advice.js';
import { verdictOf } from '../../src/run-report/verdict.js';
import { partsOf } from '../../src/run-report/parts.js';
import { duration, percent } from '../../src/run-report/quantities.js';
import { SourceLines } from '../../src/run-report/sources.js';

const source = Buffer.from('one\ntwo\nsum += a[0];\n');
const at = (line: number) => ({ file: 'a.c', line, column: 1, source: '' });
const refusal = {
  translated: false,
  reason: 'calls `rand`',
  remedy: 'Use `rand_r`.',
  cause: at(3),
};

const loop = (line: number, seconds: number, more = {}) => ({
  ...at(line),
  ...{ seconds, hostSeconds: seconds, nativeSeconds: 0, buildSeconds: 0, serialSecondsBefore: 0 },
  ...{ hostRuns: 10, nativeRuns: 0, deviceRuns: 0, fallbacks: 0, copies: [], variants: [] },
  ...more,
});
const onDevice = { deviceRuns: 100, hostRuns: 0 };
const construct = (line: number, seconds: number, more = {}) => ({
  ...at(line),
  ...{
    seconds,
    directive: 'parallel for',
    reason: refusal.reason,
    runs: 10,
    serialSecondsBefore: 0,
  },
  ...more,
});

/** A run of one second, in which what the constructs leave is serial. */
function pathOf({ loops = [], constructs = [], ...more }: Record<string, unknown>) {
  const all = [loops, constructs].flat() as { seconds: number }[];
  const serialSeconds = all.reduce((rest, { seconds }) => rest - seconds, 1);
  const times = { serialSeconds, serialSecondsFirst: serialSeconds, serialSecondsLast: 0 };
  const usual = { seconds: 1, startUpSeconds: 0, threads: 2, fused: [], loops, constructs };
  return { typical: { seconds: 1, wholeRecord: { ...usual, ...times, ...more } } };
}

function judge(
  after: Record<string, unknown>,
  before = after,
  reports: object[] = [],
  flags = ['-O2'],
) {
  const files = [{ path: 'a.c', source, flags, loops: reports, regions: [], extents: [] }] as never;
  const sources = new SourceLines(files);
  const measured = { original: pathOf(before), automatic: pathOf(after), mode: 'auto' };
  const parts = partsOf(files, sources, measured as never);
  const record = measured.automatic.typical.wholeRecord;
  const advice = adviceFrom({ parts, record, scale: 1, files, sources, mode: 'auto' } as Evidence);
  return { parts, advice, kinds: advice.map(({ kind }) => kind) };
}

test('one call that blocks several loops is one change, and a cold loop is none', () => {
  const constructs = [
    construct(10, 0.3),
    construct(20, 0.4),
    construct(30, 0.01),
    construct(40, 0.28),
  ];
  const reports = [
    { ...at(10), ...refusal, warnings: [] },
    { ...at(20), ...refusal, warnings: [] },
    { ...at(30), ...refusal, cause: at(31), warnings: [] },
    { ...at(40), ...refusal, cause: at(40), reasonId: 'opted-out', warnings: [] },
  ];
  expect(judge({ constructs }, undefined, reports).advice).toMatchObject([
    {
      title: 'Let 2 loops become kernels',
      detail: 'Each calls `rand`. Use `rand_r`.',
      at: { line: 3 },
      seconds: expect.closeTo(0.7),
      constructs: ['a.c:20', 'a.c:10'],
    },
  ]);
});

test('a loop that is over in microseconds needs more work, not a kernel', () => {
  expect(judge({ constructs: [construct(10, 0.95, { runs: 1e6 })] }).kinds).toEqual([
    'fine-grained',
  ]);
});

test("the timers' own cost is not blamed on the region around a tiny loop", () => {
  const region = construct(5, 0.45, { directive: 'parallel', reason: null });
  const constructs = [region, construct(10, 0.55, { directive: 'for', runs: 2e6 })];
  expect(judge({ constructs }).kinds).toEqual(['fine-grained']);
});

test('the line that forces copies is named, and copies that every run needs are not', () => {
  const copies = [
    { to: 'device', cause: 'first use', count: 20, bytes: 1e9, seconds: 0.3 },
    { to: 'host', cause: 'a.c:2', count: 1, bytes: 1e9, seconds: 0.2 },
    { to: 'host', cause: 'a.c:3', count: 100, bytes: 1e9, seconds: 0.25 },
    { to: 'device', cause: 'a.c:3', count: 99, bytes: 1e9, seconds: 0.15 },
  ];
  const { advice } = judge(
    { loops: [loop(10, 0.95, { ...onDevice, copies })] },
    { loops: [loop(10, 0.5)] },
  );
  expect(advice).toMatchObject([
    { kind: 'copies', seconds: 0.4, at: { line: 3, source: 'sum += a[0];' } },
  ]);
  expect(advice[0]?.detail).toMatch(/199 copies, 2\.00\sGB.*whole arrays/);
});

test.each([
  ['slower', { loops: [loop(10, 0.95, onDevice)] }, { loops: [loop(10, 0.5)] }],
  ['tune', { loops: [loop(10, 0.95, { nativeRuns: 10 })] }, { loops: [loop(10, 0.99)] }],
  ['fallback', { loops: [loop(10, 0.95, { fallbacks: 10, reason: 'its arrays overlap' })] }],
  ['no-gpu', { loops: [loop(10, 0.95, { decision: 'this machine has no GPU' })] }],
  ['predictor', { loops: [loop(10, 0.95, { decision: 'the gain does not yet cover starting' })] }],
  ['waiting', { constructs: [construct(10, 0.95, { directive: 'parallel', reason: null })] }],
  ['serial', { loops: [loop(10, 0.2)] }],
  [
    'start-up',
    { loops: [loop(10, 0.2)], startUpSeconds: 0.75, serialSeconds: 0.05, serialSecondsFirst: 0.05 },
  ],
] as [string, never, never?][])('%s', (kind, ...runs) => {
  expect(judge(...runs).kinds).toEqual([kind]);
});

test('a race comes first, then a build with no optimisation', () => {
  const reports = [{ ...at(10), translated: true, warnings: [{ message: 'a race', at: at(11) }] }];
  const { kinds } = judge({ loops: [loop(10, 0.5)] }, undefined, reports, ['-O2', '-O0']);
  expect(kinds).toEqual(['warning', 'unoptimised', 'serial']);
});

test('fused loops divide their time as they did in the original', () => {
  const fused = [{ parts: [at(10), at(20)], seconds: 0.4 }];
  const { parts } = judge(
    { loops: [loop(10, 0.2), loop(20, 0.2)], fused },
    { loops: [loop(10, 0.6), loop(20, 0.2)] },
  );
  expect(parts.constructs.map(({ after }) => after)).toEqual([
    expect.closeTo(0.3),
    expect.closeTo(0.1),
  ]);
});

test('processes that ran side by side are averaged', () => {
  const { parts } = judge({ loops: [loop(10, 3)], seconds: 4, serialSeconds: 1 });
  expect([parts.constructs[0]?.after, parts.serial.after]).toEqual([0.75, 0.25]);
});

test.each([
  ['faster', [2, 2.1, 2], [9, 1, 1.1], true],
  ['same', [2, 2.1, 2], [1, 1, 1.1], false],
  ['same', [2, 1.7, 2.3], [1.8, 2.2, 1.6], true],
  ['same', [1.05], [1], true],
  ['slower', [1], [1.5], false],
])('the verdict is %s for %j and %j', (verdict, original, automatic, ranKernels) => {
  expect(verdictOf(original, automatic, ranKernels)).toBe(verdict);
});

test('quantities round into the next unit', () => {
  expect([0.9999, 0.012345, 123.4].map(duration).join().replaceAll('\u00a0', ' ')).toBe(
    '1.00 s,12.3 ms,123 s',
  );
  expect([0, 1e-5, 0.043, 0.0999].map(percent)).toEqual(['0%', '<0.1%', '4.3%', '10%']);
});
