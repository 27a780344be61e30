// The constructs that must stay on the host, and what the commands say of them. The programs in
// test-programs/directives/ hold those that move to their answers.
import { expect, test } from 'vitest';
import { buildText } from '../support/index.js';
import { workspace } from '../toolchain/workspace.js';
import { verdictsOf } from './verdicts.js';

const EACH = '\nfor (int i = 0; i < n; i++) ';
const SQUARE = '\nfor (int i = 1; i < 64; i++) for (int j = 1; j < 63; j++) ';
const TILED = `#pragma omp parallel for\n#pragma omp tile sizes(8, 8)${SQUARE}`;
const TEAMS = '#pragma omp target teams distribute';

const DEFINITIONS = `int global, grid[64][64];
static _Thread_local int own;
int doubled(int x) { return 2 * x; }
#pragma omp declare variant(doubled) match(construct = {parallel})
int base(int x) { return x; }`;

const VERDICTS = {
  [`${TILED}grid[i][j] = i;`]: 'translated',
  [`${TILED}grid[i][j] = grid[i - 1][j + 1];`]: 'unsupported-directive',
  [`#pragma omp parallel for\n#pragma omp unroll partial(4)${EACH}a[i] = i;`]: 'translated',
  [`#pragma omp target simd safelen(4)${EACH}a[i + 4] = a[i];`]: 'unsupported-directive',
  [`${TEAMS}${EACH}a[i + 1] = a[i];`]: 'race',
  [`${TEAMS}${EACH}if (i == 3) global = 1;`]: 'unsupported-clause',
  [`int x = 0;\n${TEAMS} map(to : x)${EACH}if (i == 3) x = 1;`]: 'unsupported-clause',
  [`int x = 0;\n${TEAMS} map(always, from : a[:n], x)${EACH}if (i == 3) x = 1;`]: 'translated',
  [`${TEAMS} num_teams(n++)\nfor (int i = 0; i < 9; i++) a[i] = 0;`]: 'unsupported-clause',
  [`#pragma omp2cl host\n#pragma omp target\n#pragma omp teams loop${EACH}a[i] = 0;`]: 'opted-out',
  [`#pragma omp taskloop${EACH}a[i] = omp_get_thread_num();`]: 'thread-identity',
  [`#pragma omp taskloop${EACH}a[i] = own;`]: 'thread-state',
  [`#pragma omp parallel for${EACH}a[i] = base(i);`]: 'unknown-call',
  [`#pragma omp loop bind(thread)${EACH}a[i] = 0;`]: 'translated',
  [`#pragma omp parallel
    for (int seen = -1; seen != omp_get_thread_num();) {
    #pragma omp atomic read
      seen = global;
    #pragma omp atomic
      global += seen == omp_get_thread_num();
    }`]: 'synchronisation',
};

test('a construct moves only if a kernel can give its answer', () => {
  const bodies = Object.keys(VERDICTS);
  const verdicts = verdictsOf(bodies, DEFINITIONS);
  expect(Object.fromEntries(bodies.map((body, at) => [body, verdicts[at]]))).toEqual(VERDICTS);
});

test('target regions stay with an OpenMP that has a device of its own', async () => {
  const program = await buildText(`#include <stdio.h>
    #include <stdlib.h>
    int omp_get_num_devices(void) { return getenv("HAS_DEVICE") != 0; }
    int main(void) {
      static double a[99];
      int n = 99;
    ${TEAMS}${EACH}a[i] = i;
      printf("%g\\n", a[98]);
    }`);
  expect((await program.check()).launches).toBeGreaterThan(0);
  const beside = await program.check({ offload: 'always', env: { HAS_DEVICE: '1' } });
  expect(beside.launches).toBe(0);
});

test('explain lists work that no loop divides, and --strict warns of it', async () => {
  const { quietly, attempt } = workspace({
    'parts.c': `void first(void), second(void);
      void both(void) {
      #pragma omp parallel
      #pragma omp sections
        {
          first();
      #pragma omp section
          second();
        }
      #pragma omp parallel
        first();
      }`,
  });
  const { loops, regions } = JSON.parse(await quietly('omp2cl explain --json parts.c'));
  expect(loops).toEqual([]);
  expect(regions).toMatchObject([
    { line: 4, region: 'sections', translated: false },
    { line: 10, region: 'parallel', translated: false },
  ]);
  const { status, stderr } = await attempt('omp2cl cc --strict -fopenmp -c parts.c');
  expect(status).toBe(0);
  expect(stderr).toMatch(/parts\.c:4:\d+: warning: this `omp sections` stays on OpenMP/);
});

test.for([
  ['explain loop.cpp', true],
  ['translate loop.cpp -o out', true],
  ['run loop.cpp', true],
  ['compare loop.cpp', true],
  ['tune loop.cpp', true],
  ['cc --strict --compiler=clang -fopenmp -c loop.cpp', false],
] as const)('%s says that C++ is not translated', async ([command, fails]) => {
  const { attempt } = workspace({
    'loop.cpp': `void clear(double *a, int n) {\n#pragma omp parallel for${EACH}a[i] = 0;\n}`,
  });
  const { status, stderr } = await attempt(`omp2cl ${command}`);
  expect(stderr).toContain('cannot translate loop.cpp: it is C++, and omp2cl translates only C');
  expect(status !== 0).toBe(fails);
});
