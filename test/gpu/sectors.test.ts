// The rewrites cut simulated traffic, and the static model agrees with the meter.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import type { LoopReport } from '../../src/report.js';
import { buildFile, testPrograms, type Program } from '../support/index.js';
import {
  EXACT,
  EXAMPLES,
  firstVariants,
  measure,
  predictedCoalescing,
  translate,
} from './simulator.js';

test.for(readdirSync(join(testPrograms, 'gpu')))('gpu/%s', async (name) => {
  const program = await buildFile(`gpu/${name}`);
  const { sectors, coalesced, lanes } = await measure(program);
  expect(sectors).toBeLessThanOrEqual(program.header.sectors ?? Infinity);
  expect(coalesced).toBeGreaterThanOrEqual(program.header.coalesced ?? 0);
  expect(lanes).toBeGreaterThanOrEqual(16);
  // The model cannot know where sparse rows point.
  if (name.startsWith('sparse')) return;
  expect(Math.abs(predictedCoalescing(translate(`gpu/${name}`).loops) - coalesced)).toBeLessThan(
    0.1,
  );
});

describe('examples', () => {
  let program: Program, loops: readonly LoopReport[];
  beforeAll(async () => {
    program = await buildFile(EXAMPLES, { flags: EXACT });
    ({ loops } = translate(EXAMPLES));
  });

  // Each bound lies below the count without that rewrite.
  test.for<[string, string, number]>([
    ['product_transposed', 'block', 1_000],
    ['product_imperfect', 'distribute', 2_000],
    ['min_plus', 'block', 1_000],
    ['product_row_pointers', 'block', 1_600],
    ['product_blocked', 'unblock', 1_500],
    ['convolution', 'block', 600],
    ['blur_clamped', 'stage', 800],
    ['neighbours_periodic', 'stage', 800],
    ['seven_points', 'stream', 2_000],
    ['transpose_collapsed', 'unflatten', 1_600],
    ['interior', 'align', 3_000],
    ['dense_rows', 'stage', 1_200],
    ['sparse_guarded', 'share-rows', 2_800],
    ['normalise_rows', 'distribute', 3_600],
    ['all_pairs', 'stage', 300],
    ['gathered_members', 'vector-load', 1_100],
    ['promoted', 'promote', 1_100],
    ['mixed_members', 'layout', 6_000],
    ['lattice', 'layout', 8_000],
  ])('%s takes %s', async ([name, rewrite, mostSectors]) => {
    const [{ steps, layouts }] = firstVariants(loops.filter((loop) => loop.function === name));
    expect([...steps.map((step) => step.rewrite), ...layouts.map(() => 'layout')]).toContain(
      rewrite,
    );
    expect(
      (await measure(program, { args: [name], findsRaces: true })).sectors,
    ).toBeLessThanOrEqual(mostSectors);
  });

  test('OMP2CL_REORDER=never keeps the layout of the host', async () => {
    const forced = await measure(program, { args: ['mixed_members'] });
    const never = await measure(program, { args: ['mixed_members'], reorder: 'never' });
    expect(never.sectors).toBeGreaterThan(2 * forced.sectors);
  });
});
