// Random programs give the same bits on both paths. scripts/random-programs.js runs many more.
import { expect, test } from 'vitest';
import { execute, scratch } from '../support/index.js';
import { keptPrograms, runCampaign, type Campaign } from './campaign.js';
import { CONSTRUCT_KINDS } from './constructs/program.js';
import { printProgram } from './program.js';
import { trialOf } from './seeds.js';

const requested = process.env.RANDOM_CAMPAIGN;
const hint = `failing cases are kept in ${keptPrograms}`;

test.runIf(requested)('a campaign finds no fault', { timeout: 0 }, async () => {
  const tell = (text: string) => void process.stdout.write(`${text}\n`);
  const totals = await runCampaign(JSON.parse(requested ?? '') as Campaign, tell);
  tell(totals.report());
  expect(totals.kinds.size, 'no case was chosen').toBeGreaterThan(0);
  expect(totals.faults.size, hint).toBe(0);
});

test.skipIf(requested)('every kind runs as kernels on Oclgrind, with no fault', async () => {
  const totals = await runCampaign({ first: 1, last: 6, loops: 16, auditEvery: 1 });
  expect(Object.fromEntries(totals.faults), hint).toEqual({});
  for (const kind of ['nest', ...CONSTRUCT_KINDS])
    expect(totals.kinds.get(kind)?.['as kernels'], kind).toBeGreaterThan(0);
  expect(totals.kinds.get('nest')?.['as kernels']).toBeGreaterThanOrEqual(32);
  expect(totals.kinds.get('nest')?.natively).toBeGreaterThan(0);
  expect(totals.kinds.get('region')?.['in regions']).toBeGreaterThan(0);
  expect(totals.kinds.get('nest')?.needless).toBe(0);
});

test.skipIf(requested).for(['installed', 'installed-gpu'] as const)(
  'no fault on %s',
  async (device) => {
    const totals = await runCampaign({ first: 8, last: 9, loops: 6, auditEvery: 1, device });
    expect(Object.fromEntries(totals.faults), hint).toEqual({});
    expect(totals.kinds.get('all')?.['as kernels']).toBeGreaterThan(8);
  },
);

test.skipIf(requested).for([3, 4])(
  'the program of seed %i is legal C with one answer',
  async (seed) => {
    const { source } = printProgram(trialOf(seed, seed === 3 ? 16 : 96).program);
    const cwd = scratch({ 'main.c': source });
    const outputOf = async (compiler: string, ...flags: string[]) => {
      const args = ['-fopenmp', '-ffp-contract=off', '-w', ...flags, 'main.c', '-o', 'main', '-lm'];
      expect((await execute(compiler, args, { cwd })).stderr).toBe('');
      return execute('./main', [], { cwd, env: { ASAN_OPTIONS: 'detect_leaks=0' } });
    };
    const sanitised = await outputOf('cc', '-fsanitize=address,undefined');
    expect(sanitised).toMatchObject({ status: 0, stderr: '' });
    expect(await outputOf('clang')).toEqual(sanitised);
  },
);
