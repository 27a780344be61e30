// The vector math functions stay close to the exact result, and treat special values as C does.
import { expect, test } from 'vitest';
import { buildText } from '../support/index.js';

/** Units in the last place. OpenCL allows a device 4 for `sin` and `cos`, and 16 for the others. */
const BOUNDS = { sin: 2, cos: 2, pow: 3, erf: 2, erfc: 4 };

const CASES = Object.entries(BOUNDS).flatMap(([name, bound]) =>
  ['double', 'float'].map((type) => ({ name, bound, type })),
);

function measured({ name, type }: (typeof CASES)[number]) {
  const [suffix, prefix] = type === 'float' ? ['f', 'FLT'] : ['', 'DBL'];
  const operands = name === 'pow' ? `(${type})x[i], (${type})y[i]` : `(${type})x[i]`;
  return `
  #pragma omp parallel for
  for (int i = 0; i < N; i++) got[i] = ${name}${suffix}(${operands});
  worst = 0;
  for (int i = 0; i < N; i++) {
    long double exact = ${name}l(${operands});
    ${type} rounded = exact;
    double unit = fmax(ldexp(${prefix}_EPSILON, ilogb(rounded ? rounded : ${prefix}_MIN)), ${prefix}_TRUE_MIN);
    double error = isfinite(rounded) ? fabsl(got[i] - exact) / unit : got[i] == rounded ? 0 : 99;
    if (isnan(rounded) || isnan(got[i])) error = isnan(rounded) && isnan(got[i]) ? 0 : 99;
    else if (!signbit(rounded) != !signbit(got[i])) error = 99;
    if (error > worst) worst = error, at = i;
  }
  printf("${name} ${type} %.2f at %a %a\\n", worst, x[at], y[at]);`;
}

const SOURCE = `#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
enum { N = 1 << 17 };
static double x[N], y[N], got[N];
int main(void) {
  const double special[16] = {0, -0.0, 1, -1, 2, -3, 0.5, INFINITY, -INFINITY, NAN, 1e-310, 1e-40, 1e300, 3e38, -1e22, 1025};
  for (int i = 0; i < N; i++) {
    double u = 2 * drand48() - 1, v = 2 * drand48() - 1;
    switch (i % 6) {
    case 0: x[i] = 30 * u, y[i] = rint(40 * v); break;
    case 1: x[i] = 2 * u, y[i] = 3 * v; break;
    case 2: x[i] = exp2(40 * u), y[i] = 30 * v; break;
    case 3: x[i] = 1 + u / 2, y[i] = 720 * v / log(x[i]); break;
    case 4: x[i] = rint(exp2(15 + 15 * u)) * M_PI_2, y[i] = v; break;
    case 5: x[i] = 11 * u, y[i] = 0.5; break;
    }
    if (i < 256) x[i] = special[i / 16], y[i] = special[i % 16];
  }
  double worst;
  int at = 0;
  ${CASES.map(measured).join('\n')}
}
`;

test('vector math functions are accurate over their whole range', async () => {
  const program = await buildText(SOURCE);
  const explained = JSON.stringify(await program.explain());
  const { stdout } = await program.run({ offload: 'mandatory' });
  const lines = stdout.trim().split('\n');
  CASES.forEach(({ name, type, bound }, at) => {
    expect(explained.includes(`omp2cl_${name}_${type}`)).toBe(true);
    expect.soft(Number(lines[at]?.split(' ')[2]), lines[at]).toBeLessThanOrEqual(bound);
  });
});
