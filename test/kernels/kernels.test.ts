// What the OpenCL printer and the passes after scheduling must get right. Each program runs on PoCL,
// a CPU device, and on Oclgrind, which takes the variants for GPUs and reports any race.
import { expect, test } from 'vitest';
import { buildText, execute, scratch, type Program } from '../support/index.js';

interface Printed {
  readonly kernel: string;
}

/** What a strict compiler for OpenCL C 1.2 has to say. */
async function clangOn(variants: readonly Printed[]) {
  const files = Object.fromEntries(variants.map(({ kernel }, at) => [`${at}.cl`, `${kernel}\n`]));
  const flags = '-cl-std=CL1.2 -Wall -fsyntax-only -DOMP2CL_SPECIAL=0 -DOMP2CL_VECTOR_BYTES=32';
  const args = ['--target=spir64', ...flags.split(' '), ...Object.keys(files)];
  const { status, stderr } = await execute('clang', args, { cwd: scratch(files) });
  return status === 0 ? stderr : `status ${status}\n${stderr}`;
}

async function checked(text: string, flags: string[] = []) {
  const program = await buildText(`#include "show.h"\n${text}`, { flags });
  const loops = await program.explain();
  expect(loops.filter(({ translated }) => !translated)).toEqual([]);
  expect(await clangOn(loops.flatMap(({ variants }) => variants as Printed[]))).toBe('');
  await program.check();
  await program.check({ platform: 'oclgrind' });
  return program;
}

async function plainKernel(program: Program) {
  const [loop] = await program.explain();
  return (loop?.variants as Printed[]).at(-1)?.kernel ?? '';
}

test('names that OpenCL C reserves, jumps, and exact constants', async () => {
  const program = await checked(
    `#include <math.h>
    int main(int argc, char **argv) {
      static double global[40], float4[40];
      static float local[40];
      int kernel = argc + 4, half = argc, M_PI_F = 2 * argc;
      #pragma omp parallel for
      for (int i = 0; i < 40; i++) {
        int constant = i, größe = 0, min = i % 3;
        while (constant > kernel) constant = constant / 2 + half - M_PI_F;
        for (int j = 0; j < kernel; j++) {
          if (j == min) continue;
          for (int k = 0; k < kernel; k++) {
            if (k * j == constant + 3) goto found;
            if (k > i) break;
            größe += k;
          }
        }
        größe = -größe;
      found:
        global[i] = größe * 0.1 + 4.9e-324;
        local[i] = i * 0.1f + 16777217.0f * 1e-7f;
        float4[i] = i % 3 ? -0.0 : i % 2 ? -INFINITY : 1.7976931348623157e308;
      }
      for (int i = 0; i < 40; i++) printf("x%a x%a x%a\\n", global[i], local[i], float4[i]);
    }`,
    ['-ffp-contract=off'],
  );
  const kernel = await plainKernel(program);
  for (const text of ['FP_CONTRACT OFF', 'my_global[i] =', 'while (', 'break;', '0.1f']) {
    expect(kernel).toContain(text);
  }
});

test('idioms become built-in functions, with operands of the exact type', async () => {
  const program = await checked(`#include <stdlib.h>
    int main(int argc, char **argv) {
      static int x[30];
      static long y[30];
      for (int i = 0; i < 30; i++) y[i] = x[i] = 9 - i;
      #pragma omp parallel for
      for (int i = 0; i < 30; i++) {
        x[i] = abs(x[i]) % 4 - abs(i - 7 * argc);
        y[i] = y[i] > 0 ? -y[i] : y[i];
        signed char small = x[i];
        x[i] += small > 4 ? 4 : small;
      }
      SHOW(x, 30); SHOW(y, 30);
    }`);
  expect((await plainKernel(program)).match(/abs\(/g)).toHaveLength(3);
});

test('branches on the low bits of a value, which Oclgrind misreads once optimised', async () => {
  await checked(`
    int main(void) {
      static unsigned x[64], y[64];
      #pragma omp parallel for
      for (int i = 0; i < 64; i++) {
        switch (i % 4) {
        case 0: x[i] = 7 * i;
        case 1: y[i] = 5; break;
        default: x[i] = i * i;
        }
      }
      #pragma omp parallel for
      for (int i = 0; i < 64; i++) {
        if (((x[i] + i) & 7) == 1) y[i] += 3;
        else if (((x[i] + i) & 7) == 4) x[i]++;
      }
      SHOW(x, 64); SHOW(y, 64);
    }`);
});

test('atomics of every width, native or by compare-and-swap', async () => {
  const program = await checked(`
    static _Alignas(4) unsigned char bytes[8];
    static _Alignas(4) short shorts[4];
    static int count, slots[300];
    static unsigned mask = ~0u, product = 1;
    static long total;
    static unsigned long bits;
    static float halves;
    static double last;
    int main(void) {
      #pragma omp parallel for
      for (int i = 0; i < 300; i++) {
        int slot;
        #pragma omp atomic
        bytes[i % 7] += i;
        #pragma omp atomic
        shorts[i % 3] -= i;
        #pragma omp atomic capture
        slot = count++;
        slots[slot] = 1;
        #pragma omp atomic
        mask &= ~(1u << i % 20);
        #pragma omp atomic
        product *= 2 * i + 1;
        #pragma omp atomic
        total -= (long)i << 33;
        #pragma omp atomic
        bits ^= 1ul << i % 61;
        #pragma omp atomic
        halves += 0.5f;
        #pragma omp atomic write
        last = 2.5;
      }
      SHOW(bytes, 8); SHOW(shorts, 4); SHOW(slots, 300);
      printf("%d %u %u %ld %lu %g %g\\n", count, mask, product, total, bits, halves, last);
    }`);
  expect(await plainKernel(program)).toMatch(/= atomic_add\(.*count.*, 1\)/);
});

test('sections of any length, scans, and private arrays in scratch buffers', async () => {
  await checked(`
    #include <stdlib.h>
    static void run(int n, int bins) {
      int *counts = calloc(bins + 2, sizeof *counts), highest = 3;
      double *mass = calloc(bins, sizeof *mass), few[3] = {1, 2, 3};
      static long sums[200], peaks[200];
      long sum = 10;
      #pragma omp parallel for reduction(+ : counts[2 : bins], mass[:bins]) reduction(max : few)
      for (int i = 0; i < n; i++) {
        struct { short tag; double value; } cells[bins];
        for (int k = 0; k < bins; k++) cells[k].tag = k, cells[k].value = i + k;
        counts[2 + i * 7 % bins]++;
        mass[cells[i % bins].tag] += cells[(i + 1) % bins].value;
        if (i % 11 > few[i % 3]) few[i % 3] = i % 11;
      }
      #pragma omp parallel for reduction(inscan, + : sum) reduction(inscan, max : highest)
      for (int i = 0; i < n; i++) {
        sum += i % 5;
        highest = i * 37 % 101 > highest ? i * 37 % 101 : highest;
        #pragma omp scan inclusive(sum, highest)
        sums[i] = sum;
        peaks[i] = highest;
      }
      SHOW(counts, bins + 2); SHOW(mass, bins); SHOW(few, 3); SHOW(sums, n); SHOW(peaks, n);
      printf("%ld %d\\n", sum, highest);
    }
    int main(void) { run(1, 1); run(67, 5); run(193, 90); }`);
});

test('a floating-point reduction gives the same bits on every run', async () => {
  const program = await buildText(`#include <stdio.h>
    int main(void) {
      for (int again = 0; again < 20; again++) {
        float sum = 0;
        #pragma omp parallel for reduction(+ : sum)
        for (int i = 1; i < 100000; i++) sum += 1.0f / i;
        printf("%a\\n", sum);
      }
    }`);
  const { stdout, launches } = await program.run();
  expect(launches).toBeGreaterThanOrEqual(20);
  expect(new Set(stdout.trim().split('\n')).size).toBe(1);
});

test('more scalars than a kernel takes as arguments are packed', async () => {
  const names = Array.from({ length: 140 }, (_, at) => `c${at}`);
  const program = await checked(`
    int main(int argc, char **argv) {
      static double x[9];
      double ${names.map((name, at) => `${name} = argc + ${at}`).join(', ')};
      #pragma omp parallel for
      for (int i = 0; i < 9; i++) x[i] = i * (${names.join(' + ')});
      SHOW(x, 9);
    }`);
  expect(await plainKernel(program)).toContain('_pack1(');
  await program.check({ offload: 'native' });
});

test('more arrays than a kernel takes keep the loop on the host, with a reason', async () => {
  const names = Array.from({ length: 70 }, (_, at) => `a${at}`);
  const program = await buildText(`double ${names.map((name) => `${name}[9]`).join(', ')};
    int main(void) {
      #pragma omp parallel for
      for (int i = 0; i < 9; i++) ${names.map((name) => `${name}[i]`).join(' = ')} = i;
    }`);
  expect(await program.explain()).toMatchObject([{ translated: false, reasonId: 'too-large' }]);
});
