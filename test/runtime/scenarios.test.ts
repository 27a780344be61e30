// The runtime on its own, under AddressSanitizer and UBSan, driven by scenarios.c.
import { chmodSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { runtimeFiles, runtimeParts } from '../../src/toolchain/runtime-source.js';
import { readRecord } from '../../src/toolchain/record.js';
import { execute, omp2cl, projectRoot, run, scratch, type RunOptions } from '../support/index.js';

const folder = scratch({
  'drivers.supp': ['pocl', 'LLVM', 'clang', 'OpenCL', 'hwloc'].map((it) => `leak:${it}\n`).join(''),
});
const [checked, plain] = [join(folder, 'checked'), join(folder, 'plain')];
const sanitizers = {
  LSAN_OPTIONS: `suppressions=${join(folder, 'drivers.supp')}:print_suppressions=0`,
  UBSAN_OPTIONS: 'halt_on_error=1',
};

/** Sanitizers cost a second a run, so only the scenarios that reach most of the code have them. */
const binaryFor = (args: string) =>
  /^(mix [1-4]|trap|threads|freed|rotate|long_kernel 1)/.test(args) ? checked : plain;

function attempt(args: string, options: RunOptions = {}) {
  const env = { ...sanitizers, ...options.env };
  return run(binaryFor(args), { cache: folder, ...options, args: args.split(' '), env });
}

/** `abandoned` counts the queues that are left alone, since they hold cancelled kernels. */
async function scenario(args: string, options: RunOptions = {}, abandoned = 0) {
  const result = await attempt(args, options);
  expect([result.stdout, result.status], result.stderr).toEqual(['ok\n', 0]);
  expect(result.unreleased).toBe(abandoned);
  return result;
}

async function recorded(args: string, options: RunOptions = {}) {
  const path = join(scratch(), 'record');
  const result = await scenario(args, { ...options, env: { ...options.env, OMP2CL_RECORD: path } });
  return { ...result, record: readRecord(path), text: readFileSync(path, 'utf8') };
}

beforeAll(async () => {
  const source = join(projectRoot, 'test/runtime/scenarios.c');
  const runtime = join(projectRoot, 'src/runtime');
  const whole = runtimeParts()
    .map((name) => `#include "${name}"\n`)
    .join('');
  const unoptimised = join(scratch({ 'runtime.c': whole }), 'runtime.c');
  const common = ['-g', '-fopenmp', source, '-lm'];
  const sanitized = [`-I${runtime}`, '-fsanitize=address,undefined'];
  const builds = await Promise.all([
    execute('cc', [unoptimised, ...common, ...sanitized, '-o', checked]),
    omp2cl(['cc', `-I${scratch(runtimeFiles())}`, ...common, '-o', plain]),
  ]);
  for (const { status, stderr } of builds) expect(status, stderr).toBe(0);
});

describe.concurrent.each([
  ['shared memory', {}],
  ['a discrete device', { discrete: true }],
  ['an integrated GPU', { integrated: true }],
])('on %s', (_, device) => {
  const failing = (call: string, nth: number): RunOptions => ({
    ...device,
    offload: 'always',
    fail: { call, nth, onwards: true },
  });

  it('keeps both sides current through random loops and host accesses', async () => {
    expect((await scenario('mix 1', device)).launches).toBeGreaterThan(200);
  });

  // An integrated GPU's buffers are whole pages, which is most of these arrays.
  const unlessPaged = it.skipIf('integrated' in device);

  unlessPaged('runs in slices when buffers are small', async () => {
    expect((await scenario('once', { ...device, largestBuffer: 2048 })).launches).toBeGreaterThan(
      3,
    );
    await scenario('mix 2', { ...device, largestBuffer: 1024 });
  });

  unlessPaged('undoes early slices when a late one fails', async () => {
    const options = { ...failing('clEnqueueNDRangeKernel', 3), largestBuffer: 2048 };
    expect(await scenario('once', options)).toMatchObject({ launches: 2, faults: 1 });
  });

  it('undoes the first of two kernels when the second fails', async () => {
    const options = failing('clEnqueueNDRangeKernel', 4);
    const result = await scenario('two_kernels', options, 'discrete' in device ? 0 : 1);
    expect(result).toMatchObject({ launches: 3, faults: 1 });
  });

  it('undoes a loop that traps', () => scenario('trap', device));
  it('leaves alone the bytes between those that a loop writes', () => scenario('gaps', device));
  it('serves threads that own interleaved words', () => scenario('threads', device));

  it('splits loops with OpenMP, and keeps the order of their results', async () => {
    const { text } = await recorded('mix 3', { ...device, env: { OMP2CL_SPLIT: '30' } });
    expect(text).toMatch(/"splitRuns":\d\d/);
  });

  it("finishes a split loop when the device fails after OpenMP's share", async () => {
    const options = { ...failing('clEnqueueNDRangeKernel', 4), env: { OMP2CL_SPLIT: '50' } };
    expect((await scenario('two_kernels', options)).faults).toBe(1);
  });
});

describe.concurrent('traffic', () => {
  const discrete = true;

  it('moves only the cells that the host touches, and names the lines to blame', async () => {
    const result = await scenario('cells', { discrete, env: { OMP2CL_LOG: 'summary' } });
    expect(result).toMatchObject({ sent: 16384 + 9 * 4, fetched: 8192 + 10 * 4 });
    expect(result.stderr).toContain('sent 36 bytes in 9 copies: cells.c:3');
    expect(result.stderr).toContain('fetched 40 bytes in 10 copies: cells.c:5');
  });

  it('does not send what a loop overwrites', async () => {
    expect(await scenario('overwrite', { discrete })).toMatchObject({ sent: 8192, fetched: 8192 });
  });

  it('copies a column without what lies between its cells', async () => {
    expect(await scenario('column', { discrete })).toMatchObject({ sent: 4000, fetched: 2000 });
  });

  it('sends again only the pages that the host has changed', async () => {
    const { sent } = await scenario('unchanged', { discrete });
    expect(sent).toBeGreaterThan(16384);
    expect(sent).toBeLessThanOrEqual(16384 + 4 * 4096);
  });

  it('does not fetch what is freed', async () => {
    expect((await scenario('freed', { discrete })).fetched).toBe(16384);
  });

  it("sends only the device's share of a split loop", async () => {
    const result = await scenario('once', { discrete, env: { OMP2CL_SPLIT: '25' } });
    expect(result).toMatchObject({ sent: 4096, fetched: 2048 });
  });

  it('evicts when memory is short', async () => {
    const [roomy, tight] = [{ discrete }, { discrete, memory: 8192 }];
    expect((await scenario('rotate', roomy)).fetched).toBeLessThan(8192);
    expect((await scenario('rotate', tight)).fetched).toBeGreaterThanOrEqual(16_000);
  });

  it.each([{}, { integrated: true }])('copies nothing on shared memory: %j', async (device) => {
    const result = await scenario('two_kernels', device);
    expect(result.moved).toBe(0);
    expect(result.borrowed).toBeGreaterThan(0);
  });

  it('launches long kernels in pieces on a GPU', async () => {
    expect((await scenario('long_kernel', { discrete })).launches).toBeGreaterThan(4);
  });

  it('splits a long loop in rounds, also when the device fails in a late one', async () => {
    const options = { discrete, env: { OMP2CL_SPLIT: '50' } };
    const { launches, sent } = await scenario('long_kernel 1', options);
    expect(launches).toBeGreaterThan(4);
    expect(sent).toBeLessThan(12_000);
    const fail = { call: 'clEnqueueNDRangeKernel', nth: 4, onwards: true };
    expect((await scenario('long_kernel 1', { ...options, fail })).faults).toBe(1);
  });
});

describe.concurrent('a failing device', () => {
  const options = { discrete: true, offload: 'always' } as const;

  it.each([
    ['clCreateContext', 1],
    ['clCreateCommandQueue', 1],
    ['clBuildProgram', 1],
    ['clCreateKernel', 2],
    ['clCreateBuffer', 9],
    ['clSetKernelArg', 200],
    ['clEnqueueWriteBuffer', 30],
    ['clEnqueueCopyBuffer', 12],
    ['clEnqueueNDRangeKernel', 40],
  ])('gives the right answer when %s stops working', async (call, nth) => {
    const fail = { call, nth, onwards: true };
    const midway = call.startsWith('clEnqueue');
    const { faults } = await scenario(midway ? 'mix 4' : 'mix 6', { ...options, fail });
    expect(faults).toBeGreaterThan(0);
  });

  it.each(['clEnqueueReadBuffer', 'clFinish'])('tries %s again', async (call) => {
    expect((await scenario('mix 5', { ...options, fail: { call, nth: 9 } })).faults).toBe(1);
  });

  const fail = { call: 'clEnqueueReadBuffer', nth: 1, onwards: true };

  it('runs a loop again if its results cannot be read', async () => {
    expect((await scenario('once', { ...options, fail, cache: scratch() })).launches).toBe(1);
  });

  it('stops when results are lost for good', async () => {
    const result = await attempt('cells', { ...options, fail });
    expect(result).toMatchObject({ status: 70, stdout: '' });
    expect(result.stderr).toMatch(/^omp2cl: clEnqueueReadBuffer failed .* are lost/);
  });

  it('is fatal when offload is mandatory', async () => {
    const { status, stderr } = await attempt('once', { env: { OMP2CL_DEVICE: 'abacus' } });
    expect(status).toBe(70);
    expect(stderr).toMatch(/site\.c:1: .*mandatory.*no device matches OMP2CL_DEVICE=abacus/);
  });
});

describe.concurrent('a real driver', () => {
  const [discrete, integrated] = [true, true];

  it('may cache shared buffers between maps', async () => {
    const options = { integrated, quirks: { caches: 'later' } } as const;
    // Only the flags of loops that may trap are copied.
    expect((await scenario('mix 7', options)).moved).toBeLessThan(1000);
    await scenario('mix 8', { ...options, env: { OMP2CL_SPLIT: '60' } });
    await scenario('column', options);
  });

  it('gets copies if it caches all shared buffers, or cannot pin one', async () => {
    expect((await scenario('once', { integrated, quirks: { caches: 'all' } })).sent).toBe(16384);
    const { stderr, fetched } = await scenario('gaps', { integrated });
    expect(stderr).toContain('cannot be pinned');
    expect(fetched).toBeGreaterThan(0);
  });

  it('may have pages of 16 KB', async () => {
    expect((await scenario('in_heap', { integrated, quirks: { pageBytes: 16384 } })).moved).toBe(0);
  });

  it.each([
    ['rotate', 7000],
    ['mix 9', 24_000],
  ])('may find no memory at first use: %s', async (name, lateMemory) => {
    const { stderr } = await scenario(name, { discrete, quirks: { lateMemory } });
    expect(stderr).toContain('no memory at first use');
  });

  it.each(['write', 'kernel', 'read'] as const)('may lose a %s', async (loses) => {
    const quirks = { loses, losesNth: 1 };
    const { stderr } = await scenario('once', { discrete, quirks, offload: 'always' });
    expect(stderr).toContain('a command is lost');
  });

  it.each([
    ['write', 5],
    ['copy', 3],
  ] as const)('stops the program if a lost %s has spoilt its only results', async (loses, nth) => {
    const options = { discrete, offload: 'always', quirks: { loses, losesNth: nth } } as const;
    const result = await attempt(loses === 'write' ? 'cells' : 'mix 9', options);
    expect(result).toMatchObject({ status: 70, stdout: '' });
    expect(result.stderr).toContain(`a queued ${loses} failed with error -5`);
  });

  it.each([{ discrete }, { integrated }])('may not wait when asked to: %j', (device) =>
    scenario('mix 10', { ...device, quirks: { returnsEarly: true } }),
  );

  it('gets slices of a range of 2^32', async () => {
    const { launches } = await scenario('wide_range', { discrete, quirks: { idleFrom: 4096 } });
    expect(launches).toBe(2);
  });

  // The bounds are wide: unchecked, the times would be 0, or 41.7 times too short.
  it.each([41.7, 0])('may count time in ticks of %d ns', async (tickNanoseconds) => {
    const { record, stderr } = await recorded('timed', { discrete, quirks: { tickNanoseconds } });
    const share = (record?.loops[1]?.deviceSeconds ?? 0) / Number(stderr);
    expect(share).toBeGreaterThan(1 / 20);
    expect(share).toBeLessThanOrEqual(1);
  });

  it('gets no unoptimised build when a kernel cannot be made', async () => {
    const fail = { call: 'clCreateKernel', nth: 1 };
    const options = { discrete, fail, quirks: { optimises: true }, cache: scratch() };
    expect((await scenario('once', { ...options, offload: 'always' })).launches).toBe(0);
  });
});

describe.concurrent('the process', () => {
  it('keeps its signals', () => scenario('signals', { cache: scratch() }));
  it('can fork', () => scenario('forked', { discrete: true, offload: 'always' }));
  it('keeps its rounding mode', () => scenario('rounding', { offload: 'always' }));
  it('keeps its floating-point traps', () => scenario('float_traps', { offload: 'always' }));

  it("spreads the device's threads over the cores", () =>
    scenario('bound', { env: { OMP_PROC_BIND: 'true', OMP_PLACES: 'threads' } }));

  it('has its idle threads sleep while a CPU device works', () => {
    const env = { OMP_WAIT_POLICY: 'active', OMP_NUM_THREADS: '2' };
    return scenario('idle_threads', { env });
  });

  it('has flat memory over 100,000 launches', async () => {
    const result = await scenario('many 100000', { discrete: true });
    expect(result.launches).toBeGreaterThan(100_000);
    expect(result.buffers).toBeLessThan(2000);
  });

  it('is told of settings that make no sense', async () => {
    const env = { OMP2CL_OFFLOAD: 'often', OMP2CL_SPLIT: '101', OMP2CL_LOG: 'all' };
    const { stderr, loaded } = await scenario('once', { env });
    expect(stderr.trim().split('\n')).toHaveLength(3);
    expect(loaded).toBe(0);
  });

  it('records what ran where', async () => {
    const { record } = await recorded('trap', { discrete: true });
    expect(record?.loops).toMatchObject([{ line: 2, deviceRuns: 1, hostRuns: 1, fallbacks: 1 }]);
    expect(record?.loops[0]?.deviceSeconds).toBeGreaterThan(0);
  });

  it('writes a timeline', async () => {
    const path = join(scratch(), 'trace.json');
    await scenario('once', { discrete: true, env: { OMP2CL_TRACE: path } });
    const events = JSON.parse(readFileSync(path, 'utf8')) as { ph: string; name: string }[];
    const names = events.filter(({ ph }) => ph === 'X').map(({ name }) => name);
    expect(names).toEqual([
      'start OpenCL',
      'build',
      'to device',
      'to device',
      'site.c:1',
      'to host',
    ]);
  });
});

describe.concurrent('the cache of binaries', () => {
  const binaries = (cache: string) =>
    readdirSync(join(cache, 'omp2cl'))
      .filter((name) => name.startsWith('program-'))
      .map((name) => join(cache, 'omp2cl', name));

  it('is private, is used, and survives damage', async () => {
    const cache = scratch();
    const noSource = { cache, fail: { call: 'clCreateProgramWithSource', nth: 1 } };
    for (let round = 0; round < 2; round++) await scenario('once', { cache });
    const [path = ''] = binaries(cache);
    expect(statSync(path).mode & 0o077).toBe(0);
    expect((await scenario('once', noSource)).faults).toBe(0);

    writeFileSync(path, readFileSync(path).fill(0x55, 100, 200));
    expect((await attempt('once', noSource)).faults).toBe(1);
    await scenario('once', { cache });
  });

  it.each(['build', 'kernel', 'launch'] as const)(
    'gives way to the source if a binary fails at its %s',
    async (staleBinaries) => {
      const cache = scratch();
      for (let round = 0; round < 2; round++) await scenario('once', { cache });
      const { stderr } = await scenario('once', { cache, quirks: { staleBinaries } });
      expect(stderr).toBe('quirk: the binary is stale\n');
    },
  );

  it("does not outlast a version of Apple's system", async () => {
    const cache = scratch();
    for (const appleSystem of ['1', '1', '2'])
      await scenario('once', { cache, quirks: { appleSystem } });
    expect(binaries(cache)).toHaveLength(2);
  });

  it('is not used if others can write to it', async () => {
    const cache = scratch({ 'omp2cl/other': '' });
    chmodSync(join(cache, 'omp2cl'), 0o777);
    await scenario('once', { cache });
    expect(binaries(cache)).toEqual([]);
  });
});
