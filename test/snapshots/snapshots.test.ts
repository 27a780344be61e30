// The whole translation, kernels and host code, of one program of each kind.
// `npm run snapshots` rewrites the files beside this one.
import { basename, join } from 'node:path';
import { expect, test } from 'vitest';
import { translateUnit } from '../../src/pipeline.js';
import { loadUnit } from '../../src/toolchain/translator.js';
import { projectRoot } from '../support/index.js';

const PROGRAMS = [
  'core/saxpy.c',
  'gpu/matrix-product.c',
  'gpu/sparse-rows.c',
  'gpu/stencil.c',
  'residency/boundary-cell.c',
  'same-answer/narrow-shares.c',
  'speed/mandelbrot.c',
];

test.each(PROGRAMS)('%s translates as before', async (program) => {
  const path = join(projectRoot, 'test-programs', program);
  const { output } = translateUnit(loadUnit(path, ['-O2', '-ffp-contract=off']));
  // A loop's id is a hash of its name and text, and so the same in any checkout.
  const text = output.toString().replaceAll(projectRoot.replace(/\/?$/, '/'), '');
  await expect(text).toMatchFileSnapshot(`${basename(program)}.snap`);
});
