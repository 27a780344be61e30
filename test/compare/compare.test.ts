import { expect, test } from 'vitest';
import { MAIN, SCALE, workspace } from '../toolchain/workspace.js';

const SUM = `#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
int main(int argc, char **argv) {
  int n;
  if (scanf("%d", &n) != 1) return 3;
  double sum = 0, step = atof(argv[1]);
#pragma omp parallel for reduction(+ : sum)
  for (int i = 1; i <= n; i++) sum += exp(-step * i) / i;
  printf("process %d\\nsum %.17g\\n", getpid(), sum);
  FILE *file = fopen("sums.bin", "a");
  fwrite(&sum, sizeof sum, 1, file);
  return fclose(file);
}`;

test('a correct reduction passes, with arguments, input, an output file and a varying line', async () => {
  const { attempt, quietly, read } = workspace({ 'sum.c': SUM, 'sums.bin': '12345678' });
  await quietly('omp2cl cc -O2 -fopenmp sum.c -lm -o sum');
  const passing = await attempt(
    'omp2cl compare --json --ignore ^process --file sums.bin:f64 -- ./sum 1e-5',
    {},
    '100000',
  );
  expect(JSON.parse(passing.stdout)).toMatchObject({
    verdict: 'equal',
    outputs: ['exit status', 'stdout', 'stderr', 'sums.bin'].map((name) => ({ name, diff: null })),
    loops: [{ file: 'sum.c', line: 9, compared: 1, difference: null }],
  });
  expect(passing.status).toBe(0);
  expect(read('sums.bin')).toMatch(/^12345678.{8}$/s);

  const varying = await attempt('omp2cl compare --mode program -- ./sum 1e-5', {}, '10');
  expect(varying).toMatchObject({ status: 1, stdout: expect.stringContaining('--ignore') });
});

test('a racy loop is caught at its line, and called a race', async () => {
  const racy =
    MAIN.replace('a[999] = 1', 'a[0] = 1') +
    SCALE.replace('i = 0', 'i = 1').replace('2 * a[i] + i', 'a[i - 1] + 1');
  const { attempt } = workspace({ 'racy.c': racy });
  const { status, stdout } = await attempt('omp2cl compare racy.c', { OMP_NUM_THREADS: '3' });
  expect(stdout).toMatch(/^racy\.c:11: a\[\d+\] is \d+ on OpenMP and \d+ on OpenCL/m);
  expect(stdout).toMatch(/different: .*the program races at racy\.c:12: one iteration writes/);
  expect(status).toBe(1);
});

test('a race that translation proves is a warning, even if no run shows it', async () => {
  const source =
    MAIN +
    SCALE.replace('#pragma', '  int j;\n#pragma').replace(
      'a[i] = ',
      'for (j = 0; j < 1; j++) a[i] = ',
    );
  const { attempt } = workspace({ 'shared.c': source });
  const { stdout } = await attempt('omp2cl compare --json --mode loops shared.c');
  expect(JSON.parse(stdout).message).toContain('the program races at shared.c:13');
  expect(JSON.parse(stdout).warnings).toMatchObject([
    { message: expect.stringContaining('`j` is shared'), at: { line: 13 } },
  ]);
});

test('one wrong element is reported at its line and index, in JSON and JUnit XML', async () => {
  const source = `#include <stdio.h>
static int grid[40][30];
int main(void) {
#pragma omp parallel for
  for (int i = 0; i < 40; i++)
    for (int j = 0; j < 30; j++) grid[i][j] = i == 17 && j == 5 ? 424242 : i + j;
  printf("<%d>\\n", grid[17][5]);
}`;
  const { attempt, quietly, read, write } = workspace({ 'a&b.c': source });
  await attempt('omp2cl translate a&b.c -o out.c');
  // Stands for a faulty device: the number changes in the kernels, which are strings.
  write(
    'out.c',
    read('out.c').replace(/^\s*".*$/gm, (line) => line.replace('424242', '424243')),
  );
  await quietly('omp2cl cc -fopenmp out.c');
  const { status, stdout } = await attempt('omp2cl compare --json --junit report.xml ./a.out');
  const difference = {
    array: 'grid',
    index: '[17][5]',
    host: '424242',
    device: '424243',
    count: 1,
  };
  expect(JSON.parse(stdout)).toMatchObject({
    verdict: 'different',
    race: null,
    loops: [{ file: 'a&b.c', line: 4, difference }],
  });
  expect(status).toBe(1);
  expect(read('report.xml')).toMatch(
    /name="a&#38;b\.c:4">\s*<failure message="grid\[17\]\[5\] is 424242/,
  );
  expect(read('report.xml')).toContain('-&#60;424242&#62;\n+&#60;424243&#62;');
});

test('a program can be compared under the oclgrind command', async () => {
  const { quietly } = workspace({ 'main.c': MAIN + SCALE });
  await quietly('omp2cl cc -fopenmp main.c');
  expect(await quietly('omp2cl compare -- oclgrind ./a.out')).toMatch(/equal: .* on Oclgrind/);
});

test('with no device, native kernels are compared, unless a device was asked for', async () => {
  const { attempt, quietly, path } = workspace({ 'main.c': MAIN + SCALE });
  await quietly('omp2cl cc -O2 -fopenmp main.c');
  const compareWith = (options: string, variables = {}) =>
    attempt(`omp2cl compare ${options} ./a.out`, {
      OCL_ICD_VENDORS: path('absent.icd'),
      ...variables,
    });
  expect(JSON.parse((await compareWith('--json')).stdout)).toMatchObject({
    verdict: 'equal',
    kernels: 'native',
    device: null,
    loops: [{ runs: 1, compared: 1 }],
  });
  const nothing = { status: 2, stdout: expect.stringMatching(/no kernel ran.*OpenCL/) };
  expect(await compareWith('--kernels opencl')).toMatchObject(nothing);
  expect(await compareWith('--mode both', { OMP2CL_NATIVE: 'never' })).toMatchObject(nothing);
  expect(await compareWith('--mode loops', { OMP2CL_DEVICE: 'gpu' })).toMatchObject(nothing);
});

test('a wrong native kernel is caught in place, on copies and in a team', async () => {
  const source = `#include <stdio.h>
static int dense[4000], sparse[4000], shared[4000];
int main(void) {
  long sum = 0;
#pragma omp parallel for
  for (int i = 0; i < 4000; i++) dense[i] += i == 17 ? 424242 : i * i;
#pragma omp parallel for reduction(+ : sum)
  for (int i = 0; i < 4000; i++) {
    if (dense[i] & 1) sparse[i] += i == 19 ? 424242 : i * i;
    sum += dense[i];
  }
#pragma omp parallel
#pragma omp for
  for (int i = 0; i < 4000; i++) shared[i] += i == 3999 ? 424242 : i * i;
  printf("%d %d %d %ld\\n", dense[17], sparse[19], shared[3999], sum);
}`;
  const { attempt, quietly, read, write } = workspace(
    { 'main.c': source },
    { OMP_NUM_THREADS: '2' },
  );
  await attempt('omp2cl translate main.c -o out.c');
  const inNativeKernels = /^OMP2CL_\w*KERNEL [^]*?^}/gm;
  write(
    'out.c',
    read('out.c').replace(inNativeKernels, (it) => it.replaceAll('424242', '424244')),
  );
  await quietly('omp2cl cc -O2 -fopenmp out.c');
  const { status, stdout } = await attempt('omp2cl compare --json ./a.out');
  const wrongAt = (array: string, index: string) => ({
    difference: { array, index, host: '424242', device: '424244', count: 1 },
  });
  expect(JSON.parse(stdout)).toMatchObject({
    verdict: 'different',
    message: expect.stringMatching(
      /^OpenMP and native kernels first differ in the loop at main.c:5/,
    ),
    loops: [{ difference: null }, { difference: null }, { difference: null }],
    native: {
      loops: [wrongAt('dense', '[17]'), wrongAt('sparse', '[19]'), wrongAt('shared', '[3999]')],
    },
  });
  expect(status).toBe(1);
});

test.each([
  ['-- true', 'was not built with omp2cl'],
  ['--timeout 0.2 -- sleep 30', 'passed the limit of 0.2 s'],
  ['--file out.txt -- true', 'did not write out.txt'],
  ['./absent', 'cannot run ./absent'],
  ['--rel much -- true', 'Give a number'],
  ['broken.c', 'does not build'],
])('compare %s could not run', async (args, message) => {
  const { status, stdout, stderr } = await workspace({ 'broken.c': 'int main(' }).attempt(
    `omp2cl compare ${args}`,
  );
  expect([status, stdout + stderr]).toEqual([2, expect.stringContaining(message)]);
});

test('a double may inherit the rounding of floats', async () => {
  const source = SUM.replace('exp(-step * i) / i', 'expf(-(float)step * i) * sinf(i * 0.01f) / i');
  const { attempt } = workspace({ 'sum.c': source });
  const compareWith = (options: string) =>
    attempt(`omp2cl compare --args 1e-5 ${options} sum.c`, {}, '100000');
  expect((await compareWith('--mode loops --rel 1e-11')).status).toBe(1);
  expect((await compareWith('--mode loops')).status).toBe(0);
});

test('a last digit may round the other way only if each loop was seen to agree', async () => {
  // Stands for a result that lies on the boundary between two roundings.
  const source = SUM.replace(
    '"process %d\\nsum %.17g\\n", getpid(), sum',
    '"%.2f\\n", 0.125 + (*getenv("OMP2CL_OFFLOAD") == 97 ? 1e-15 : -1e-15)',
  );
  const { attempt } = workspace({ 'sum.c': source });
  const compareIn = (mode: string) =>
    attempt(`omp2cl compare --mode ${mode} --args 1e-5 sum.c`, {}, '1000');
  expect((await compareIn('program')).stdout).toContain('-0.12\n+0.13');
  expect((await compareIn('both')).status).toBe(0);
});

/** Builds a program whose kernels, and only they, have `wrong` in the place of `right`. */
async function miscompiled(source: string, right: string, wrong: string) {
  const space = workspace({ 'main.c': source });
  await space.attempt('omp2cl translate main.c -o out.c');
  const output = space.read('out.c');
  const faulty = output.replace(/^\s*".*$/gm, (line) => line.replaceAll(right, wrong));
  expect(faulty).not.toBe(output);
  space.write('out.c', faulty);
  await space.quietly('omp2cl cc -O2 -fopenmp out.c -lm');
  return JSON.parse((await space.attempt('omp2cl compare --json --mode loops ./a.out')).stdout);
}

test('a small error is caught beside a float reduction, a library call or an atomic counter', async () => {
  const source = `#include <math.h>
#define N 200000
float x[N], y[N], total, top;
struct { float wave, scaled; } cells[N];
int slots[N], taken;
int main(void) {
  for (int i = 0; i < N; i++) x[i] = 0.1f + i % 7;
#pragma omp parallel for reduction(+ : total)
  for (int i = 0; i < N; i++) { y[i] = x[i] * 1.53125f; total += y[i]; }
#pragma omp parallel for
  for (int i = 0; i < N; i++) { cells[i].wave = sinf(x[i]); cells[i].scaled = x[i] * 1.53125f; }
#pragma omp parallel for reduction(+ : total) reduction(max : top)
  for (int i = 0; i < N; i++) { total += x[i]; top = fmaxf(top, x[i] * 1.53125f); }
#pragma omp parallel for
  for (int i = 0; i < N; i++) if (i % 3 == 0) {
    int slot;
#pragma omp atomic capture
    slot = taken++;
    slots[slot] = (int)(i * 1.53125f);
  }
}`;
  // Two units in the last place.
  const { verdict, loops } = await miscompiled(source, '1.53125f', '1.5312502f');
  expect(verdict).toBe('different');
  expect(loops.map((loop: { difference: unknown }) => loop.difference)).toMatchObject([
    { array: 'y' },
    { array: 'cells', index: expect.stringContaining('.scaled') },
    { array: 'top' },
    { array: 'slots' },
  ]);
});

const VARYING = `#include <omp.h>
#include <stdio.h>
#include <stdlib.h>
#define N 1000000
float a[N], w[16][500], y[16];
int out[N], where[N], count;
int main(int argc, char **argv) {
  double start = omp_get_wtime();
  float sum = 0, acc = 0;
  for (int i = 0; i < N; i++) a[i] = 0.1f;
  for (int j = 0; j < 16; j++) w[j][j] = j;
#pragma omp parallel for reduction(+ : sum)
  for (int i = 0; i < N; i++) sum += a[i];
#pragma omp parallel for
  for (int i = 0; i < N; i++) if (i % 7 == 0) {
    int k;
#pragma omp atomic capture
    k = count++;
    out[k] = i, where[i] = k;
  }
#pragma omp parallel for reduction(+ : acc)
  for (int j = 0; j < 16; j++) {
    acc = 0;
    for (int k = 0; k < 500; k++) acc += w[j][k];
    y[j] = acc;
  }
  long check = 0;
  for (int i = 0; i < count; i++) check += out[i];
  double taken = omp_get_wtime() - start;
  int fault = argc > 1 && *getenv("OMP2CL_OFFLOAD") == 'a';
  printf("sum %f, last %.3f, %ld\\n", sum, y[15] + 0.01 * fault, check);
  printf("took %.9f s, check %ld\\n", taken, check + fault);
  printf("%.9f\\n", 1 / taken);
}`;

test('what rightly varies is set aside and listed, and hides nothing beside it', async () => {
  const { attempt, quietly } = workspace({ 'main.c': VARYING }, { OMP_NUM_THREADS: '2' });
  await quietly('omp2cl cc -O2 -fopenmp main.c');
  const result = JSON.parse(await quietly('omp2cl compare --json ./a.out'));
  expect(result).toMatchObject({
    verdict: 'equal',
    race: null,
    loops: [{ compared: 1 }, { compared: 1 }, { compared: 1 }],
    setAside: [
      { output: 'stdout', line: 1, cause: 'rounding' },
      { output: 'stdout', line: 2, cause: 'time' },
      { output: 'stdout', line: 3, cause: 'time' },
    ],
  });

  const { status, stdout } = await attempt('omp2cl compare ./a.out fault');
  expect(stdout).toMatch(/^\+sum .* last 15\.010/m);
  expect(stdout).toMatch(/^\+took /m);
  expect(stdout).toMatch(/^stdout:2: set aside [\d.]+ in "took /m);
  expect(stdout).not.toContain('races');
  expect(status).toBe(1);
});
