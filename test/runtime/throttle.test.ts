// The idle OpenMP thread that stops a team spinning exists only after a stall, and only for a while.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { execute, projectRoot, scratch } from '../support/index.js';

test('a stall starts it, and it ends when launches do', async () => {
  const program = join(scratch(), 'throttle');
  const [source, runtime] = ['test/runtime/throttle.c', 'src/runtime'].map((it) =>
    join(projectRoot, it),
  );
  const built = await execute('cc', ['-O2', '-fopenmp', `-I${runtime}`, source, '-o', program]);
  expect(built.status, built.stderr).toBe(0);
  const { stdout } = await execute(program, [], { env: { OMP_WAIT_POLICY: 'active' } });
  expect(stdout.trim().split('\n')).toEqual([
    'prompt 0',
    'compiling 0',
    'crowded 0',
    'stalled 2',
    'idle 0',
    'stalled 2',
    'ended 0',
  ]);
});
