// Random legal GPU schedules give the bits of OpenMP, at prime and tiny sizes: on Oclgrind, which
// finds races, and on the installed device dressed as a GPU, whose compiler must handle the barriers.
// GPU_SEEDS=1-50 runs many more.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import type { ParallelLoop } from '../../src/ir/loop.js';
import { isIllegal } from '../../src/ir/plan.js';
import { gpuStrategy } from '../../src/schedule/gpu/strategy.js';
import { Dice } from '../random/dice.js';
import { buildFile, run, scratch } from '../support/index.js';
import { KINDS, programOf } from './nests.js';
import { buildScheduled, SIMULATED } from './simulator.js';

const [first = 1, last = 2] = process.env.GPU_SEEDS?.split('-').map(Number) ?? [];
const seeds = Array.from({ length: last - first + 1 }, (_, at) => first + at);

function legalSettings(dice: Dice, loop: ParallelLoop, loops: readonly ParallelLoop[]) {
  for (;;) {
    const knobs = gpuStrategy.knobs(loop);
    const drawn = Object.fromEntries(knobs.map(({ name, values }) => [name, dice.pick(values)]));
    // The mappings that use local memory have the most to go wrong.
    const settings = {
      ...drawn,
      mapping: dice.pick(['tiles', 'tiles', 'tiles', 'rows', 'rows', 'auto', 'points']),
    };
    if (!isIllegal(gpuStrategy.plan(loop, settings, loops))) return settings;
  }
}

test.for(seeds)('random schedules %i', { timeout: 1_000_000 }, async (seed) => {
  const dice = new Dice(seed);
  const nests = Object.values(KINDS).flatMap((kind) => [kind(dice)]);
  const prime = () => dice.pick([17, 19, 37]);
  const sizes = [
    [1, 1, 1],
    dice.several(3, 3, () => dice.between(1, 5)),
    [prime(), prime(), dice.pick([3, 11])],
  ];
  const folder = scratch({ 'main.c': programOf(nests, sizes, dice.pick(['float', 'double'])) });
  const schedules: unknown[] = [];
  const program = await buildScheduled(join(folder, 'main.c'), (loop, all) => {
    const settings = legalSettings(dice, loop, all);
    schedules.push(settings);
    return settings;
  });
  expect(schedules).toHaveLength(nests.length);
  const reorder = dice.pick(['always', 'always', 'auto', 'never']);
  const env = { OMP2CL_REORDER: reorder };
  const onBoth = async () => {
    await program.check({ ...SIMULATED, env });
    await program.check({ discrete: true, env, timeoutSeconds: 900 });
  };
  await onBoth().catch((error) => {
    const told = nests.map((nest, at) => `nest${at} ${JSON.stringify(schedules[at])}\n${nest}`);
    throw new Error(`${error.message}\nsizes ${JSON.stringify(sizes)}\n${told.join('\n')}`);
  });
});

// Two loops with the same bounds, of which only the first holds barriers, once crashed PoCL.
test('work-items outside a partial, triangular or empty tile do nothing', async () => {
  const nests = ['j <= i', 'j < n'].map(
    (bound) => `for (int i = 0; i < n; i++) {
      real top = -1, sum = 0;
      for (int j = 0; ${bound}; j++) {
        real dot = 0;
        for (int k = 0; k < p; k++) dot += a[i * p + k] * b[j * p + k];
        if (dot > top) top = dot;
        c[i * n + j] = dot;
      }
      for (int j = 0; ${bound}; j++) sum += c[n * n + n + i * n + j] = c[i * n + j] - top;
      c[n * n + i] = sum;
    }`,
  );
  const sizes = [
    [37, 1, 11],
    [64, 1, 40],
    [1, 1, 1],
    [5, 1, 0],
    [0, 1, 3],
  ];
  const folder = scratch({ 'main.c': programOf(nests, sizes, 'float') });
  const program = await buildScheduled(join(folder, 'main.c'), () => ({ mapping: 'tiles' }));
  await program.check({ discrete: true, env: { OMP2CL_REORDER: 'never' } });
});

test('Oclgrind finds the race when a barrier is removed', async () => {
  const program = await buildFile('gpu/transpose.c');
  await program.check(SIMULATED);
  const binary = readFileSync(program.translated, 'latin1');
  const barrier = 'barrier(CLK_LOCAL_MEM_FENCE);';
  expect(binary).toContain(barrier);
  writeFileSync(
    program.translated,
    binary.replaceAll(barrier, ' '.repeat(barrier.length)),
    'latin1',
  );
  expect((await run(program.translated, SIMULATED)).complaints).toContain(
    'data race at local memory',
  );
});
