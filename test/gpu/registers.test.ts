// Tiles give up unrolling, and then points, to stay within a GPU's registers.
import { expect, test } from 'vitest';
import { translate } from './simulator.js';

function staged(path: string) {
  const variants = translate(path).loops.flatMap((loop) => (loop.translated ? loop.variants : []));
  const variant = variants.find(({ name }) => name === 'gpu_staged');
  const block = variant?.steps.find(({ rewrite }) => rewrite === 'block')?.detail;
  return { block, hints: variant?.kernel.match(/#pragma unroll.*/g) };
}

test('a matrix product keeps all its points, and unrolls its fetches wholly', () => {
  expect(staged('gpu/matrix-product.c')).toEqual({
    block: '4 x 4 points in registers',
    hints: ['#pragma unroll', '#pragma unroll'],
  });
});

test('32 fetches for each work-item are unrolled in part', () => {
  expect(staged('speed/kmeans.c').hints).toContain('#pragma unroll 8');
});

test('points that each carry three doubles are halved', () => {
  expect(staged('speed/covariance.c').block).toBe('2 x 4 points in registers');
});
