// Model 1, tuning file 1 and measurements 1, as the first release wrote them. Never regenerate files/.
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parseModel } from '../../src/cost/model/model.js';
import { buildFile, omp2cl, scratch } from '../support/index.js';

const file = (name: string) => join(import.meta.dirname, 'files', name);

test('a build takes the model and the tuning file, and a program takes the model', async () => {
  const own = ['--strict', '--model', file('omp2cl.model'), '--tuning', file('omp2cl-tuning.json')];
  const program = await buildFile(file('product.c'), { own });
  await program.check();
  const env = { OMP2CL_MODEL: file('omp2cl.model') };
  expect((await program.check({ offload: 'auto', env })).stderr).toBe('');
});

test('the tuning file still changes its loop', async () => {
  const explain = (...more: string[]) =>
    omp2cl(['explain', '--kernels', ...more, 'product.c'], { cwd: file('') });
  const [usual, tuned] = [await explain(), await explain('--tuning', 'omp2cl-tuning.json')];
  expect(tuned).toMatchObject({ status: 0, stderr: '' });
  expect(tuned.stdout).not.toBe(usual.stdout);
});

test('a model is fitted to the measurements', async () => {
  const cwd = scratch();
  cpSync(file('omp2cl-training'), join(cwd, 'omp2cl-training'), { recursive: true });
  const trained = await omp2cl(['train', '--no-corpus', '--budget', '0'], { cwd });
  expect(trained).toMatchObject({ status: 0, stdout: expect.stringContaining('from 3 rows') });
  expect(parseModel(readFileSync(join(cwd, 'omp2cl.model'), 'utf8'), '').kind).toBe('cpu');
});
