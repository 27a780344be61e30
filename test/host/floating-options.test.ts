// OpenMP's partition of a split loop follows the options of the loop's function, not the file's.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readRecord } from '../../src/toolchain/record.js';
import { buildFile, scratch } from '../support/index.js';

test.for([
  ['gcc', '-march=native', 1],
  ['clang', '-march=native', 1],
  ['gcc', '-ffast-math', 0],
] as const)('with %s %s', async ([compiler, flag, splitRuns]) => {
  const path = join(import.meta.dirname, 'programs', 'exact.c');
  const program = await buildFile(path, { compiler, flags: [flag] });
  const record = join(scratch(), 'record');
  const { stdout } = await program.check({ env: { OMP2CL_SPLIT: '30', OMP2CL_RECORD: record } });
  expect(stdout).toBe('0 20000\n');
  expect(readRecord(record)?.loops).toMatchObject([{ deviceRuns: 1, splitRuns }]);
});
