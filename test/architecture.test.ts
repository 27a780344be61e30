// Holds the listings of docs/architecture.md to what the compiler prints for the first of them.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { omp2cl, projectRoot, scratch } from './support/index.js';

const page = readFileSync(join(projectRoot, 'docs/architecture.md'), 'utf8');
const listings = (language: string): string[] =>
  [...page.matchAll(new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, 'gs'))].map(
    ([, text]) => text ?? '',
  );
const unindented = (text: string): string => text.replace(/^ +/gm, '');

const [source = '', ...excerpts] = listings('c');

test('the dumps are those of --dump-ir', async () => {
  const cwd = scratch({ 'smooth.c': source });
  const { stderr } = await omp2cl(['explain', '--dump-ir', 'smooth.c'], { cwd });
  const dumps = listings('text');
  expect(dumps).not.toEqual([]);
  // A blank line ends each dump, so a listing cannot leave out the last lines.
  for (const dump of dumps) expect(stderr).toContain(`${dump}\n`);
});

test('the C is from the kernels and the translation', async () => {
  const cwd = scratch({ 'smooth.c': source });
  const { stdout } = await omp2cl(['explain', '--kernels', 'smooth.c'], { cwd });
  await omp2cl(['translate', 'smooth.c', '-o', 'out'], { cwd });
  const printed = unindented(stdout + readFileSync(join(cwd, 'out/smooth.c'), 'utf8'));
  expect(excerpts).not.toEqual([]);
  for (const excerpt of excerpts) expect(printed).toContain(unindented(excerpt));
});
