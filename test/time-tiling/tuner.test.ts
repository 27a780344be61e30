// How the tuner chooses a time loop's schedule, on a simulated device whose times are given.
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import type { Settings } from '../../src/ir/plan.js';
import type { Entry } from '../../src/toolchain/formats/tuning-file.js';
import type { Built } from '../../src/tune/rebuild.js';
import { tuneTimeLoop } from '../../src/tune/time-loops.js';
import type { Measured } from '../../src/tune/trials.js';
import { translate } from '../gpu/simulator.js';

/** The loops apart take one second. A candidate that takes 0.1 prints something else. */
function tuneWith(secondsOf: (settings: Settings) => number) {
  const [loop] = translate(fileURLToPath(new URL('heat.c', import.meta.url))).timeLoops;
  if (!loop) throw new Error('no time loop was found');
  const chosen = new Map<Built, Settings | undefined>();
  const session = {
    patience: 0,
    // Only tiles of 16 fit.
    target: { limits: { fp64: true, groupSize: 256, localMemory: 9000 } },
    entryForLoop: (_: unknown, settings: Settings) => ({ settings }) as Entry,
    buildWith(entries: readonly Entry[]) {
      const built: Built = { command: ['heat'], loops: new Map() };
      chosen.set(built, entries[0]?.settings);
      return Promise.resolve(built);
    },
    trials: {
      timeJoined(built: Built) {
        const settings = chosen.get(built);
        const loops = [{ variants: [{ name: settings ? 'region overlapped' : 'gpu', runs: 1 }] }];
        const record = { seconds: settings ? secondsOf(settings) : 1, loops };
        return Promise.resolve({ record } as unknown as Measured);
      },
      printsKnownOutput: ({ record }: Pick<Measured, 'record'>) => record?.seconds !== 0.1,
    },
  };
  return tuneTimeLoop(loop, session, [], { hasTime: () => true, progress: () => undefined });
}

test('the fastest schedule that fits and is right wins', async () => {
  const tuned = await tuneWith(({ timeSteps }) =>
    timeSteps === 8 ? 0.1 : timeSteps === 4 ? 0.5 : 0.9,
  );
  expect(tuned).toMatchObject({
    settings: { timeSteps: 4, tile: 16 },
    tunedSeconds: 0.5,
    trials: 2,
  });
  expect(tuned?.rejected).toBeUndefined();
});

test('the loops stay apart unless a schedule gains', async () => {
  expect((await tuneWith(() => 0.99))?.rejected).toBe('no schedule was faster');
});
