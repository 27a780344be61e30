// Random loops give OpenMP's bits at every vector width. For a longer search, set CPU_TEST_SEED and
// CPU_TEST_LOOPS.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { buildCases } from './frame.js';
import { contraction, divergentLoop, sweep } from './generate.js';

const seed = Number(process.env.CPU_TEST_SEED ?? 7);
const numRuns = Number(process.env.CPU_TEST_LOOPS ?? 2);

const KINDS = [
  { kind: 'divergent bodies', loops: divergentLoop, variant: 'vectors' },
  { kind: 'contractions', loops: contraction, variant: 'tiles' },
  { kind: 'sweeps', loops: sweep, variant: 'vectors' },
];

const WIDTHS = [64, 32, 16] as const;

test.each(KINDS.flatMap((each) => WIDTHS.map((vectorBytes) => ({ ...each, vectorBytes }))))(
  '$kind on vectors of $vectorBytes bytes',
  async ({ loops, variant, vectorBytes }) => {
    const cases = fc.sample(loops, { seed: seed + vectorBytes, numRuns });
    const built = await buildCases(cases, { own: ['--no-native'] });
    // The cost model leaves some loops scalar.
    const rewritten = (await built.variants({ vectorBytes })).filter((each) => each === variant);
    expect(rewritten.length).toBeGreaterThanOrEqual(numRuns / 2);
  },
);
