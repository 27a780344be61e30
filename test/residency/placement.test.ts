// Where checks go, read from the translated text.
import { expect, test } from 'vitest';
import { translateUnit } from '../../src/pipeline.js';
import { parse } from '../frontend/parsing.js';

const PRELUDE = `#include <math.h>
#include <stdio.h>
void elsewhere(double *);
double twice(double) __attribute__((const));
double total(const double *) __attribute__((pure));
static void sweep(double *u, int n) {
#pragma omp parallel for
  for (int i = 0; i < n; i++) u[i] += i;
}
static double at(const double *u, int i) { return i < 0 ? 0 : u[i]; }
`;

/** The translation of `host`, which stands between two launches. */
function translated(host: string) {
  const text = `${PRELUDE}void run(double *u, int n, double x) {\nsweep(u, n);\n/*[*/;\n${host}\n/*]*/;\nsweep(u, n);\n}\n`;
  const output = translateUnit(parse(text)).output.toString();
  return { output, between: output.slice(output.indexOf('/*[*/'), output.indexOf('/*]*/')) };
}

test('calls with known effects on scalars need no check', () => {
  expect(translated('x = sqrt(x) + lgamma(n);').between).not.toContain('omp2cl');
});

test('printing numbers and addresses checks only the stream', () => {
  const { between } = translated('fprintf(stderr, "%*d %g %p\\n", n, n, x, (void *)u);');
  expect(between.match(/omp2cl_will_\w+/g)).toEqual(['omp2cl_will_use_standard_streams']);
});

test('a host nest has one check before it, and none in it or in what it calls', () => {
  const nest =
    'for (int t = 0; t < 9; t++)\n  for (int i = 0; i < n; i++) if (x > t) x += at(u, i);';
  const { output, between } = translated(nest);
  expect(between.match(/omp2cl_open_check/g)).toHaveLength(1);
  expect(between).toContain('omp2cl_will_read(');
  expect(between).toContain(nest);
  expect(output).toContain('{ return i < 0 ? 0 : u[i]; }');
});

test('a host loop with a call into another file has one check, which asks about the callee', () => {
  const loop = 'for (int i = 0; i < n; i++) elsewhere(u + i);';
  const { between } = translated(loop);
  expect(between.match(/omp2cl_will_\w+/g)).toEqual(['omp2cl_will_run']);
  expect(between).toContain(loop);
});

test('a store to a volatile flag may hand data to another thread', () => {
  expect(translated('static volatile int ready; ready = 1;').between).toContain(
    'omp2cl_will_do_anything',
  );
});

test('single addresses are tested in line', () => {
  const { between } = translated('u[n] += u[2 * n];');
  expect(between.match(/omp2cl_access/g)).toHaveLength(2);
  expect(between).not.toContain('omp2cl_open_check');
});

test('a const function touches nothing, and a pure one writes nothing', () => {
  expect(translated('x = twice(x);').between).not.toContain('omp2cl');
  expect(translated('x = total(u);').between).toContain('OMP2CL_PURE');
});
