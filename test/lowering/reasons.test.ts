// Holds docs/reasons.md to the compiler: each example must stay on the host for the reason above it.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { REMEDIES } from '../../src/ir/refusal.js';
import { projectRoot } from '../support/index.js';
import { verdictsOf } from './verdicts.js';

const sections = readFileSync(join(projectRoot, 'docs/reasons.md'), 'utf8')
  .split(/^## /m)
  .slice(1)
  .map((text) => ({
    id: text.slice(0, text.indexOf('\n')),
    blocks: [...text.matchAll(/```c\n(.*?)```/gs)].map(([, code]) => code ?? ''),
  }));

test('every reason has a section', () => {
  expect(sections.map(({ id }) => id)).toEqual(Object.keys(REMEDIES));
});

test.for(sections.filter(({ id }) => id !== 'internal-error'))('$id', ({ id, blocks }) => {
  const isDefinition = (code: string) => /^(inline|int|double) [\w ]+\(/m.test(code);
  const examples = blocks.filter((code) => code.includes('#pragma omp'));
  const bodies = blocks.filter((code) => !isDefinition(code));
  expect(examples).not.toEqual([]);
  expect(verdictsOf(bodies, blocks.filter(isDefinition).join(''))).toEqual(examples.map(() => id));
});
