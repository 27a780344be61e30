// The runtime's choices, on the pretend machine of world.c. Its seconds are simulated, and exact.
import { readdirSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { formatModel, ModelError, parseModel } from '../../src/cost/model/model.js';
import { runtimeParts } from '../../src/toolchain/runtime-source.js';
import { execute, projectRoot, scratch } from '../support/index.js';

let world: string;

beforeAll(async () => {
  const [runtime, cwd] = [join(projectRoot, 'src', 'runtime'), scratch()];
  const flags = [
    '-fopenmp',
    '-fsanitize=address,undefined',
    '-fno-sanitize-recover=all',
    `-I${runtime}`,
  ];
  // world.c stands in for probe.c, the only user of redirect.c here.
  const sources = runtimeParts()
    .filter((name) =>
      /^(policy\/(?!probe|redirect)|report\/upkeep|core\/(cache|settings))/.test(name),
    )
    .map((name) => join(runtime, name));
  for (const args of [
    ['-Domp2cl_now=real_now', '-c', join(runtime, 'core/base.c')],
    [join(import.meta.dirname, 'world.c'), 'base.o', ...sources, '-o', 'world'],
  ]) {
    expect(await execute('cc', [...flags, ...args], { cwd })).toMatchObject({
      status: 0,
      stderr: '',
    });
  }
  world = join(cwd, 'world');
});

interface Loop {
  host: number;
  device: number;
  /** What the cost estimate makes of the host's time; by default, the truth. */
  guess?: number;
  bytes?: number;
  array?: number;
}

type Settings = Record<string, number | string>;

const THREADS = Math.max(2, availableParallelism());
const HOST_OPERATIONS = THREADS * 20e9;

const modelOf = (speedup: number, kind: 'cpu' | 'gpu' = 'cpu') =>
  formatModel({ kind, device: 'pretend', offload: { kind: 'leaf', speedup } });

/** Returns a function that runs the program once. Runs share a cache. */
function program(model: string, loops: Loop[], machine: Settings = {}) {
  const cache = scratch({ model });
  const args = loops.map(({ host, device, guess = host, bytes = 0, array = 0 }) =>
    [host, device, guess * HOST_OPERATIONS, bytes, array].join(),
  );
  const run = async (changes: Settings = {}) => {
    const settings = Object.entries({ ...machine, ...changes }).map(([name, value]) => [
      name.startsWith('OMP') ? name : `WORLD_${name}`,
      String(value),
    ]);
    const env = {
      ASAN_OPTIONS: 'detect_leaks=0', // the search would take longer than the run
      XDG_CACHE_HOME: cache,
      OMP2CL_MODEL: join(cache, 'model'),
      OMP_NUM_THREADS: String(THREADS),
      // Left to itself, a program would pass a CPU device over.
      OMP2CL_DEVICE: machine.DISCRETE ? '' : 'cpu',
    };
    const result = await execute(world, args, { env: { ...env, ...Object.fromEntries(settings) } });
    expect(result.status, result.stderr).toBe(0);
    return { ...JSON.parse(result.stdout), stderr: result.stderr };
  };
  return Object.assign(run, { cache });
}

describe('start-up and compiling must be earned', () => {
  test('a short program never starts the device, however often it runs', async () => {
    const run = program(modelOf(10), [{ host: 0.01, device: 0.001 }], { STEPS: 8 });
    for (let round = 0; round < 10; round++) expect((await run()).started).toBe(false);
  });

  test('one long execution pays at once', async () => {
    const { offloaded } = await program(modelOf(10), [{ host: 6, device: 0.5 }])();
    expect(offloaded).toEqual([1]);
  });

  test('known repeats pay after a few timings on OpenMP', async () => {
    const run = program(modelOf(5), [{ host: 0.04, device: 0.008 }], { STEPS: 100, REPEATS: 100 });
    expect((await run()).offloaded).toEqual([96]);
  });

  test.each([30, 60, 80, 100, 120, 200])(
    'an open-ended loop of %i steps risks a third',
    async (STEPS) => {
      const { seconds } = await program(modelOf(10), [{ host: 0.04, device: 0.004 }], { STEPS })();
      expect(seconds).toBeLessThan((STEPS * 0.04) / 0.75);
    },
  );

  test('runs too short to compile in never do', async () => {
    const run = program(modelOf(10), [{ host: 0.8, device: 0.08 }]);
    for (let round = 0; round < 8; round++) expect((await run()).started).toBe(false);
  });

  test('a probe saves a single execution from a bet on its operation count', async () => {
    const loop = { host: 0.5, guess: 5, device: 0.05 };
    expect((await program(modelOf(10), [loop])()).started).toBe(false);
    expect((await program(modelOf(10), [loop], { PROBES: 0 })()).started).toBe(true);
  });

  test('a slow first execution is not multiplied by those to come', async () => {
    const machine = { STEPS: 400, REPEATS: 400, FIRST_TOUCH: 0.1 };
    expect((await program(modelOf(3), [{ host: 0.003, device: 0.001 }], machine)()).started).toBe(
      false,
    );
  });

  test('a loop that is a small part of the run gets no bet beyond what trials may lose', async () => {
    const loops = [
      { host: 0.03, device: 0.06 },
      { host: 0.17, guess: 1e-7, device: 1 },
    ];
    const { seconds } = await program(modelOf(20), loops, { STEPS: 100, REPEATS: 100 })();
    expect(seconds).toBeLessThan(1.03 * 20);
  });

  test('kernels that were compiled for another thread count cost nothing again', async () => {
    const run = program(modelOf(10), [{ host: 0.8, device: 0.08 }]);
    await run({ OMP2CL_OFFLOAD: 'always', OMP_NUM_THREADS: 1 });
    expect((await run()).offloaded).toEqual([1]);
  });

  test('loops share the cost of starting', async () => {
    const loop = { host: 0.1, device: 0.01 };
    const run = program(modelOf(10), [loop, loop, loop]);
    for (let round = 0; round < 2; round++) await run({ OMP2CL_OFFLOAD: 'always' });
    await run();
    expect((await run()).offloaded).toEqual([1, 1, 1]);
  });
});

describe('measurement corrects the prediction', () => {
  test('a loop leaves a device that proves slower, and the next run does not try it', async () => {
    const run = program(modelOf(8), [{ host: 0.01, device: 0.03 }], { STEPS: 300, REPEATS: 300 });
    expect((await run()).offloaded[0]).toBeLessThan(10);
    expect((await run()).started).toBe(false);
  });

  test('a long run finds a device that the tree wrote off', async () => {
    const run = program(modelOf(0.5), [{ host: 0.1, device: 0.02 }], { STEPS: 2000 });
    expect((await run()).offloaded[0]).toBeGreaterThan(1000);
    expect((await run()).offloaded[0]).toBeGreaterThan(1950);
  });

  test('trials of a device that loses cost at most 3% of any run', async () => {
    const run = program(modelOf(0.5), [{ host: 0.1, device: 0.3 }], { STEPS: 2000 });
    const first = await run();
    expect(first.offloaded[0]).toBeGreaterThan(0);
    for (const { seconds } of [first, await run(), await run()]) expect(seconds).toBeLessThan(206);
  });

  test('a host that is faster than its estimate gets found out', async () => {
    const run = program(modelOf(4), [{ host: 2, guess: 4, device: 3 }]);
    for (let round = 0; round < 3; round++) await run();
    expect((await run()).seconds).toBe(2);
  });

  test('a loop leaves a busy device, and returns when it frees', async () => {
    const machine = { STEPS: 9000, REPEATS: 9000, DELAY: 0.02, BUSY_FROM: 3000, BUSY_TO: 6000 };
    const { seconds, offloaded } = await program(
      modelOf(4),
      [{ host: 0.008, device: 0.002 }],
      machine,
    )();
    expect(offloaded[0]).toBeGreaterThan(5400);
    expect(offloaded[0]).toBeLessThan(6100);
    expect(seconds).toBeLessThan(1.1 * (1.12 + 6000 * 0.002 + 3000 * 0.008));
  });

  test('a burst of noise at the end of one run does not put the next one off', async () => {
    const run = program(modelOf(4), [{ host: 0.008, device: 0.002 }], { STEPS: 500, REPEATS: 500 });
    expect((await run({ DELAY: 0.02, BUSY_FROM: 470 })).offloaded[0]).toBeLessThan(490);
    expect((await run()).offloaded).toEqual([500]);
  });

  test('a device that was busy for a whole run is tried again some runs later', async () => {
    const run = program(modelOf(4), [{ host: 0.008, device: 0.002 }], { STEPS: 400, REPEATS: 400 });
    await run({ DELAY: 0.02 });
    expect((await run()).started).toBe(false);
    for (let round = 0; round < 31; round++) await run();
    expect((await run()).offloaded).toEqual([400]);
  });

  test('a device that fails the loop is not started for it again', async () => {
    const run = program(modelOf(8), [{ host: 0.1, device: 0.01 }], {
      STEPS: 30,
      REPEATS: 30,
      FAILS: 1,
    });
    expect((await run()).started).toBe(true);
    expect((await run()).started).toBe(false);
  });

  test('with no device, all runs on OpenMP', async () => {
    expect(await program(modelOf(8), [{ host: 9, device: 1 }], { ABSENT: 1 })()).toMatchObject({
      seconds: 9.09,
      offloaded: [0],
    });
  });

  test('damaged memories are ignored', async () => {
    const run = program(modelOf(10), [{ host: 6, device: 0.5 }]);
    await run();
    const folder = join(run.cache, 'omp2cl');
    for (const file of readdirSync(folder))
      writeFileSync(join(folder, file), 'rubbish, of some length');
    expect(await run()).toMatchObject({ offloaded: [1], stderr: '' });
  });
});

test('a CPU device that is not selected is looked at once, and never used', async () => {
  const run = program(modelOf(10), [{ host: 3, device: 0.1 }], { OMP2CL_DEVICE: '' });
  expect(await run()).toMatchObject({ started: true, offloaded: [0] });
  expect(await run()).toMatchObject({ started: false, offloaded: [0] });
  expect((await run({ OMP2CL_OFFLOAD: 'always' })).offloaded).toEqual([1]);
  expect(await run()).toMatchObject({ started: false, offloaded: [0] });
});

test('a device must beat native kernels, and not just the original loop', async () => {
  const loop = { host: 1, guess: 20, device: 2 };
  const machine = { DISCRETE: 1, PROBES: 0, OPERATIONS: 10 * HOST_OPERATIONS };
  const run = (changes: Settings) => program(modelOf(20), [loop], machine)(changes);
  expect((await run({})).offloaded).toEqual([1]);
  expect((await run({ NATIVE_GAIN: 20 })).offloaded).toEqual([0]);
});

describe.each([
  ['its inspection', { INSPECTION: 2 }],
  ['checks in host code', { CHECKS: 2 }],
  ['a later fetch', { FETCH_PERIOD: 1, LINK: 1e7 }],
])('a fast kernel is charged for %s', (_, costs) => {
  const loop = { host: 1, guess: 4, device: 0.1, bytes: 1e7 };

  test.each([1, 40])('after one forced run of %i steps', async (STEPS) => {
    const machine = { DISCRETE: 1, PROBES: 0, STEPS };
    const offloadedAfterForcing = async (settings: Settings) => {
      const run = program(modelOf(9), [loop], settings);
      await run({ OMP2CL_OFFLOAD: 'always' });
      return [(await run()).offloaded[0], (await run()).offloaded[0]];
    };
    expect((await offloadedAfterForcing(machine))[1]).toBe(STEPS);
    expect(await offloadedAfterForcing({ ...machine, ...costs })).toEqual([0, 0]);
  });
});

test('a fetch at every fourth step counts against the device', async () => {
  const machine = { DISCRETE: 1, STEPS: 400, REPEATS: 400, FETCH_PERIOD: 4, LINK: 1e8 };
  const run = program(modelOf(9), [{ host: 0.05, device: 0.02, bytes: 2e7 }], machine);
  expect((await run()).seconds).toBeLessThan(1.15 * 20);
});

describe('a discrete device', () => {
  const machine = { DISCRETE: 1, STEPS: 1000, REPEATS: 1000, LINK: 1e9 };
  const heavy = { host: 0.02, device: 0.002, bytes: 2e7 };
  const slowerThere = { host: 0.001, device: 0.002, bytes: 2e7 };
  const tiny = { host: 1e-6, device: 1e-5, bytes: 2e7 };

  test('is judged by the calibrated estimate, not by a tree for CPUs', async () => {
    const { stderr } = await program(modelOf(9), [heavy], {
      ...machine,
      OMP2CL_LOG: 'decisions',
    })();
    expect(stderr).toMatch(/execution 5: device .*\n.*F1 .*F4 .*\n.* cost estimate: speed-up/);
  });

  test('takes the loops that share data together, and leaves the others', async () => {
    const loops = [heavy, slowerThere, tiny, { ...slowerThere, array: 1 }];
    const run = program(modelOf(9), loops, machine);
    await run();
    const { offloaded, seconds } = await run();
    expect(Math.min(...offloaded.slice(0, 3))).toBeGreaterThan(980);
    expect(offloaded[3]).toBeLessThan(20);
    expect(seconds).toBeLessThan(5.7);
  });

  test('is left alone where copies around each loop cost more than it gains', async () => {
    const run = program(modelOf(9), [heavy], { ...machine, AWARE: 0 });
    expect((await run()).seconds).toBeLessThan(23);
    expect((await run()).seconds).toBeLessThan(20.6);
  });

  test('shares a loop with the host in proportion to their speeds', async () => {
    const run = program(modelOf(9), [{ host: 0.03, device: 0.02 }], { ...machine, SPLITS: 1 });
    await run();
    const { seconds, share } = await run();
    expect(share).toBeCloseTo(0.6, 1);
    expect(seconds).toBeLessThan(1.05 * 12);
  });

  describe('whose only hope is a split', () => {
    const splitting = (speed: number) =>
      program(modelOf(9), [{ host: 0.03, device: 0.03 / speed }], {
        ...machine,
        STEPS: 120,
        REPEATS: 120,
        SPLITS: 1,
        OPERATIONS: speed * HOST_OPERATIONS,
      });

    test("is bet on if it is nearly the host's match", async () => {
      expect((await splitting(0.85)()).split).toBeGreaterThan(100);
    });

    test('is left alone by short runs if it is far slower', async () => {
      const run = splitting(0.4);
      for (let round = 0; round < 8; round++) expect((await run()).offloaded).toEqual([0]);
    });
  });

  test('stops splitting when that proves no faster', async () => {
    const run = program(modelOf(9), [{ host: 0.03, device: 0.02 }], {
      ...machine,
      SPLITS: 1,
      SAME_CORES: 1,
    });
    const { split } = await run();
    expect(split).toBeGreaterThan(0);
    expect(split).toBeLessThan(30);
  });
});

test("no loop is split onto a device that uses the host's cores", async () => {
  const run = program(modelOf(2), [{ host: 0.03, device: 0.02 }], {
    STEPS: 1000,
    REPEATS: 1000,
    SPLITS: 1,
  });
  expect(await run()).toMatchObject({ split: 0, share: 1 });
});

describe('model files', () => {
  const tree = 'if work <= 2.5e+6\nspeedup 0.4\nelse\nif f4 <= 0.125\nspeedup 2\nelse\nspeedup 30';
  const second = 'reorder\nif reuse <= 1\nspeedup 3\nelse\nspeedup 0.5';
  const good = `omp2cl-model 1\nkind cpu\ndevice a b\noffload\n${tree}\n${second}\nend\n`;
  const loop = { host: 6, device: 1 };

  test.each([
    good,
    good.replace('e+6', 'e6').replaceAll('\n', '\r'),
    `\uFEFF${good.replaceAll('\n', '\r\n')}`,
  ])('both trees are followed', async (text) => {
    expect(formatModel(parseModel(text, 'model')).replace(/^ +/gm, '')).toBe(good);
    const { stderr, reorders } = await program(text, [loop], { OMP2CL_LOG: 'decisions' })();
    expect(stderr).toContain('tree: work > 2.5e+06, f4 > 0.125: speed-up 30');
    expect(reorders).toEqual([1, 0]);
  });

  test('without a second tree, reordering follows the cost rule', async () => {
    expect((await program(modelOf(9), [loop])()).reorders).toEqual([0, 1]);
  });

  test.each([
    ['', ': not a model file'],
    [Buffer.from(good, 'utf16le').toString(), ': it is saved as UTF-16 or is not text'],
    [good.replace('model 1', 'model 2'), ': format 2 is newer than this omp2cl reads'],
    [good.replace('f4', 'f9'), ':8: the model is damaged'],
    [good.replace('reuse', 'work'), ':13: the model is damaged'],
    [good.replace('0.125', 'nan'), ':8: the model is damaged'],
    [good.replace('end\n', ''), ':17: the model is damaged'],
    [good.replace(tree, 'if work <= 1 '.repeat(3000)), ':5: the model is damaged'],
  ])('the translator and the runtime refuse bad file %# alike', async (text, message) => {
    expect(() => parseModel(text, 'model')).toThrow(new ModelError(`model${message}`));
    const { stderr } = await program(text, [loop])();
    expect(stderr).toContain(`model${message}; using the built-in model\n`);
  });
});
