import { expect, test } from 'vitest';
import type { LoopReport } from '../../src/report.js';
import { workspace } from '../toolchain/workspace.js';

/** Each is what follows `#pragma omp parallel for`. */
const EACH = '\nfor (int i = 0; i < n; i++) ';
const locked = (first: string, second: string) =>
  `${EACH}{\n#pragma omp critical(${first})\ncount++;\n#pragma omp critical(${second})\ncount += x[i]; }`;
const RACY = [
  locked('one', 'other'),
  `${EACH}if (n > 99) a[0] = i;`,
  `${EACH}for (int j = 0; j < m; j++) a[i * m + j] = a[i * m + j - 1];`,
  `${EACH}if (x[i] < 5) count++;`,
  `${EACH}{ int v = x[i] * x[i]; if (v > 3 && v < 9) a[0] += v; }`,
  `${EACH}if (x[i] > count) count = x[i];`,
  `${EACH}count += x[i];`,
  `${EACH}a[i] += a[n - 1];`,
  `${EACH}if (i < n - 1) a[i] = a[i + 1];`,
  `${EACH}for (int j = 0; j < m; j++) a[j] += x[i];`,
  '\nfor (int i = 0; i < 1000; i++) a[i] += a[9];',
  '\nfor (int i = 0; i < 1000; i++) a[i] = a[i + 500];',
  '\nfor (int i = 0; i < 1000; i++) a[2 * i + 1] = a[i];',
  '\nfor (int i = 1; i < n; i++) for (int j = 1; j < m; j++) grid[i][j] = grid[i - 1][j - 1];',
];
const RACE_FREE = [
  locked('one', 'one'),
  `${EACH}if (n == 1) a[0] = i;`,
  `if (n < 99)${EACH}if (n > 99) a[0] = i;`,
  `${EACH}for (int j = 1; j < m; j++) a[i * m + j] = a[i * m + j - 1];`,
  `${EACH}if (x[i] == m) count = i;`,
  `${EACH}if (i == m) count++;`,
  `${EACH}if (i == 0 && x[i] < 5) count++;`,
  `${EACH}if (omp_get_thread_num() == 0) count++;`,
  `${EACH}if (omp_get_thread_num() == 0 && x[i]) count++;`,
  `${EACH}a[omp_get_thread_num()] += x[i];`,
  `${EACH}if (x[i]) a[i] = a[0];`,
  `${EACH}if (i != 9) a[i] += a[9];`,
  `${EACH}a[i] += a[n];`,
  `${EACH}a[i] += a[m];`,
  `${EACH}a[i] = a[i + 500];`,
  `${EACH}a[x[i]] += 1;`,
  `${EACH}a[2 * i] = a[2 * i + 1];`,
  `${EACH}for (int j = 0; j < m; j++) a[2 * i + j] = j;`,
  `${EACH}if (x[i] < 5) {\n#pragma omp atomic\ncount++; }`,
  `${EACH}if (x[i] > 5) {\n#pragma omp critical\nif (x[i] > count) count = x[i]; }`,
  `reduction(+ : count)${EACH}if (x[i] < 5) count++;`,
  `if (0)${EACH}a[i + 1] = a[i];`,
  `schedule(static, 4)${EACH}a[i / 4] += x[i];`,
  '\nfor (int i = 10; i < 1000; i++) a[i] += a[9];',
  '\nfor (int i = 0; i < 500; i++) a[i] = a[i + 500];',
  '\nfor (int i = 0; i < 1; i++) if (x[i]) count++;',
];

async function explained(loops: readonly string[]): Promise<LoopReport[]> {
  const functions = loops.map(
    (loop, at) =>
      `void f${at}(int n, int m, double *a, const int *x) {\n#pragma omp parallel for ${loop}\n}`,
  );
  const source = `#include <omp.h>\nint count, grid[99][99];\n${functions.join('\n')}\n`;
  const { quietly } = workspace({ 'loops.c': source });
  return JSON.parse(await quietly('omp2cl explain --json loops.c')).loops;
}

test('explain warns of races, and of nothing that may be free of them', async () => {
  const all = [...RACY, ...RACE_FREE];
  const reports = await explained(all);
  const races = (loop: LoopReport) =>
    loop.translated ? loop.warnings.length > 0 : loop.reasonId === 'race';
  expect(all.filter((_, at) => races(reports[at]!))).toEqual(RACY);
});

test('explain warns of races at default sizes, through tables and where a barrier is missing', async () => {
  const SIZE = 'int n = 900; if (argc > 1) n = atoi(argv[1]);';
  const SHIFT = `\n#pragma omp parallel for${EACH}a[i] = a[i + 500];`;
  const team = (before: string, clauses: string, after: string) =>
    `${SIZE}\n#pragma omp parallel\n{\n${before}\n#pragma omp for ${clauses}${EACH}a[i + 1] = i;\n${after}\n}`;
  const indexed = (table: string, change = '') =>
    `static int at[] = {${table}}; ${change} int *b = a + 4;\n#pragma omp parallel for\nfor (int i = 0; i < 3; i++) { int k = at[i]; a[k]++; b[k]++; }`;
  const racy = [
    indexed('1, 2, 5'),
    `${SIZE}\n#pragma omp parallel for schedule(static, 64)${EACH}a[2 * i] = a[i + 64];`,
    SIZE + SHIFT,
    team('', 'nowait', '#pragma omp single\ncount = a[9];'),
    team('#pragma omp master\ncount = 0;', 'reduction(+ : count)', ''),
  ];
  const raceFree = [
    indexed('1, 2, 3'),
    indexed('1, 2, 5', 'at[2] = 3;'),
    `int n = 900; n = atoi(argv[1]);${SHIFT}`,
    `int n = 900; if (n > 500) n = 500;${SHIFT}`,
    team('', '', '#pragma omp single\ncount = a[9];'),
    team('', 'nowait', '#pragma omp single\na[0] = 0;'),
    team('', 'nowait', '#pragma omp master\ncount = a[1];'),
    team('#pragma omp single\ncount = 0;', 'reduction(+ : count)', ''),
  ];
  const all = [...racy, ...raceFree];
  const functions = all.map((body, at) => `void f${at}(int argc, char **argv, int *a) {${body}\n}`);
  const source = `#include <stdlib.h>\nint count;\n${functions.join('\n')}\n`;
  const { quietly } = workspace({ 'loops.c': source });
  const loops: LoopReport[] = JSON.parse(await quietly('omp2cl explain --json loops.c')).loops;
  const warned = loops.filter(({ warnings }) => warnings.length > 0).map((it) => it.function);
  expect(warned).toEqual(racy.map((_, at) => `f${at}`));
});
