// Prints the tables of simulated sector counts in docs/gpu.md.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'vitest';
import type { ParallelLoop } from '../../src/ir/loop.js';
import type { Settings } from '../../src/ir/plan.js';
import { gpuStrategy } from '../../src/schedule/gpu/strategy.js';
import {
  buildScheduled,
  EXAMPLES,
  measure,
  predictedCoalescing,
  translate,
} from '../../test/gpu/simulator.js';
import { buildSparse, PRODUCT } from '../../test/gpu/sparse.js';
import { testPrograms } from '../../test/support/folders.js';

const SCHEDULES = [
  { mapping: 'iterations' },
  { mapping: 'points', reorder: false, vectorLoads: false, align: false },
  {},
] as const;

function applicable(settings: Settings, loop: ParallelLoop) {
  const names = gpuStrategy.knobs(loop).map(({ name }) => name);
  return Object.fromEntries(Object.entries(settings).filter(([name]) => names.includes(name)));
}

/** One row for the whole file, or for each of its functions. */
async function printRows(file: string, byFunction: boolean) {
  const { loops } = translate(file);
  const programs = [];
  for (const settings of SCHEDULES)
    programs.push(await buildScheduled(file, (loop) => applicable(settings, loop)));
  for (const name of byFunction ? loops.map((loop) => loop.function) : [file]) {
    const runs = [];
    for (const program of programs)
      runs.push(await measure(program, { args: byFunction ? [name] : [] }));
    const predicted = predictedCoalescing(
      loops.filter((loop) => !byFunction || loop.function === name),
    );
    const fractions = [runs[0].coalesced, runs[2].coalesced, predicted].map((each) =>
      each.toFixed(2),
    );
    const counts = runs.map(({ sectors }) => sectors.toLocaleString('en'));
    console.log(`| \`${name}\` | ${[...counts, ...fractions].join(' | ')} |`);
  }
}

test('sector counts', async () => {
  console.log(
    '| program | as written | by points | default | coalesced before | after | predicted |',
  );
  console.log(`| --- |${' --: |'.repeat(6)}`);
  for (const name of readdirSync(join(testPrograms, 'gpu'))) await printRows(`gpu/${name}`, false);
  await printRows(EXAMPLES, true);
});

test('sparse formats', async () => {
  const formats = ['none', 'sliced', 'hybrid', 'diagonal', 'blocked3'];
  const program = await buildSparse(
    formats.map((sparseFormat) => ({ body: PRODUCT, settings: { sparseFormat } })),
  );
  console.log(`| matrix | ${formats.map((each) => `\`${each}\``).join(' | ')} |`);
  console.log(`| --- |${' --: |'.repeat(formats.length)}`);
  for (const matrix of ['skewed', 'grid', 'mesh']) {
    const cells = [];
    for (const at of formats.keys()) {
      const { sectors, lastSectors } = await measure(program, { args: [`${at}`, matrix] });
      const repacking = at > 0 ? ` (${(sectors - lastSectors).toLocaleString('en')})` : '';
      cells.push(lastSectors.toLocaleString('en') + repacking);
    }
    console.log(`| ${matrix} | ${cells.join(' | ')} |`);
  }
});
