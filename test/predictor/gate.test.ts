// Teams pass a loop that stays on the host without a barrier, and come back when it should move.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { buildText, execute, projectRoot, scratch } from '../support/index.js';

test('the threads of a team get the same answer, also beside other teams', async () => {
  const [runtime, cwd] = [join(projectRoot, 'src', 'runtime'), scratch()];
  const sources = [
    join(import.meta.dirname, 'gate.c'),
    join(runtime, 'gate.c'),
    join(runtime, 'base.c'),
  ];
  expect(await execute('cc', ['-fopenmp', `-I${runtime}`, ...sources], { cwd })).toMatchObject({
    status: 0,
  });
  const counts = async (teams: number) =>
    JSON.parse((await execute(join(cwd, 'a.out'), [`${teams}`])).stdout);
  const alone = await counts(1);
  // Without recalls, the gate would be open for good after a few meetings.
  expect(alone.meetings).toBeGreaterThan(30);
  expect(alone.passes).toBeGreaterThan(30);
  const together = await counts(3);
  expect(together.meetings + together.passes).toBe(3000);
});

test('a thread runs ahead through a nowait loop that stays on the host', async () => {
  // From the second step on, thread 0 waits for thread 1 to get through. A meeting would deadlock.
  const program = await buildText(`#include "show.h"
    #include <omp.h>
    #include <unistd.h>
    static float a[400000];
    static int done;
    int main(void) {
    #pragma omp parallel num_threads(2)
      for (int step = 0; step < 6; step++) {
        if (step > 0 && omp_get_thread_num() == 0)
          while (__atomic_load_n(&done, __ATOMIC_ACQUIRE) <= step) usleep(100);
    #pragma omp for nowait
        for (int i = 0; i < 400000; i++) a[i] = a[i] * 0.5f + i;
        if (omp_get_thread_num() == 1) __atomic_add_fetch(&done, 1, __ATOMIC_RELEASE);
      }
      SHOW(a, 400000);
    }`);
  const { stderr } = await program.check({ offload: 'auto', env: { OMP2CL_LOG: 'decisions' } });
  expect(stderr).toContain('execution 2: OpenMP');
});
