// Teams pass a loop that stays on the host without a barrier, and come back when it should move.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { buildText, execute, projectRoot, scratch } from '../support/index.js';

test('the threads of a team get the same answer, also beside other teams', async () => {
  const [runtime, cwd] = [join(projectRoot, 'src', 'runtime'), scratch()];
  const sources = [
    join(import.meta.dirname, 'gate.c'),
    join(runtime, 'team/bypass.c'),
    join(runtime, 'core/base.c'),
  ];
  expect(await execute('cc', ['-fopenmp', `-I${runtime}`, ...sources], { cwd })).toMatchObject({
    status: 0,
  });
  const counts = async (teams: number, ...more: string[]) =>
    JSON.parse((await execute(join(cwd, 'a.out'), [`${teams}`, ...more])).stdout);
  const alone = await counts(1);
  // Without recalls, the gate would be open for good after a few meetings.
  expect(alone.meetings).toBeGreaterThan(30);
  expect(alone.passes).toBeGreaterThan(30);
  const together = await counts(3);
  expect(together.meetings + together.passes).toBe(3000);
  for (const teams of [1, 1, 1, 3]) {
    const { meetings, passes } = await counts(teams, 'impatient');
    expect(meetings + passes).toBe(1000 * teams);
  }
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

// Each thread enters the first loop only when the one before it is through.
test.each([
  [
    'flags',
    'for (int seen = !me; !seen; sched_yield()) seen = __atomic_load_n(&done[me - 1], __ATOMIC_ACQUIRE) > step;',
    '__atomic_store_n(&done[me], step + 1, __ATOMIC_RELEASE);',
  ],
  ['a lock', 'omp_set_lock(&lock);', 'omp_unset_lock(&lock);'],
])('a nowait loop whose threads take turns by %s does not hang', async (_, enter, leave) => {
  const program = await buildText(`#include "show.h"
#include <omp.h>
#include <sched.h>
#define N 400000
double a[N], b[N];
int done[3];
omp_lock_t lock;
int main(void) {
  omp_init_lock(&lock);
#pragma omp parallel num_threads(3)
  for (int step = 0, me = omp_get_thread_num(); step < 5; step++) {
    ${enter}
#pragma omp for nowait
    for (int i = 0; i < N; i++) a[i] += b[i] * 0.5 + i % 7;
    ${leave}
#pragma omp barrier
#pragma omp for nowait
    for (int i = 0; i < N; i++) b[i] = a[N - 1 - i] + step;
#pragma omp barrier
  }
  printf("%f %f\\n", a[5], b[N - 9]);
}
`);
  await program.check({ offload: 'auto' });
  const { launches, stderr } = await program.check({
    discrete: true,
    env: { OMP2CL_LOG: 'summary' },
  });
  expect(launches).toBe(5);
  expect(stderr).toContain('do not reach it together');
});
