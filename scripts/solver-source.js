// A made-up finite-difference solver, 72 lines for each parallel loop: long stencil bodies on
// five-component fields, line solves, block products and norms, with host code between them.

const COMPONENTS = [0, 1, 2, 3, 4];
const AXES = [(d) => `[i + ${d}][j][k]`, (d) => `[i][j + ${d}][k]`, (d) => `[i][j][k + ${d}]`];

const nest = (body, clauses = '') => `#pragma omp parallel for ${clauses}
  for (int i = 2; i < n - 2; i++) {
    for (int j = 2; j < n - 2; j++) {
      for (int k = 2; k < n - 2; k++) {
${body.map((line) => `        ${line}`).join('\n')}
      }
    }
  }`;

function flux(id) {
  const at = AXES[id % 3];
  return nest([
    `double ahead = speed${at(1)}, behind = speed${at(-1)};`,
    `double damping = ${id}.5 * fabs(ahead - behind);`,
    ...COMPONENTS.flatMap((m) => [
      `rhs[i][j][k][${m}] += weights[${m}] * (u${at(1)}[${m}] - 2 * u[i][j][k][${m}] + u${at(-1)}[${m}])`,
      `    - dt * (u${at(1)}[${m}] * ahead - u${at(-1)}[${m}] * behind)`,
      `    - damping * (u${at(2)}[${m}] + u${at(-2)}[${m}]);`,
    ]),
  ]);
}

const lineSolve = (id) =>
  nest([
    `double pivot = 1 / (${id}.25 + speed[i][j][k]);`,
    'for (int m = 0; m < 5; m++) rhs[i][j][k][m] *= pivot;',
    ...COMPONENTS.flatMap((m) => [
      `rhs[i][j][k + 1][${m}] -= block[i][j][k][${m}][1] * rhs[i][j][k][${m}];`,
      `rhs[i][j][k + 2][${m}] -= block[i][j][k][${m}][0] * rhs[i][j][k][${m}];`,
    ]),
  ]);

const jacobian = (id) =>
  nest([
    'double inverse = 1 / u[i][j][k][0];',
    ...COMPONENTS.flatMap((r) =>
      COMPONENTS.map(
        (c) =>
          `block[i][j][k][${r}][${c}] = ${r === c ? `${id}.0 + ` : ''}dt * inverse * u[i][j][k][${r}] * weights[${c}];`,
      ),
    ),
  ]);

const product = (id) =>
  nest([
    'double change[5];',
    'multiply(block[i][j][k], rhs[i][j][k], change);',
    'for (int m = 0; m < 5; m++) u[i][j][k][m] += dt * change[m];',
    `speed[i][j][k] = sqrt(fabs(u[i][j][k][4]) + ${id});`,
  ]);

const norm = (id) =>
  nest(
    [
      'for (int m = 0; m < 5; m++) {',
      `  double error = rhs[i][j][k][m] * weights[m] - ${id};`,
      '  total += error * error;',
      '}',
    ],
    'reduction(+ : total)',
  );

const KINDS = [flux, lineSolve, jacobian, product, norm];
const LINES_PER_LOOP = 72;

/** Serial code that sets one face of the grid, in as many lines as are left. */
function boundary(id, lines) {
  const statements = Array.from({ length: lines - 4 }, (_, at) => {
    const [m, depth] = [at % 5, Math.floor(at / 5)];
    return `      u[${depth}][j][k][${m}] = weights[${m}] * u[${depth + 1}][j][k][${(m + id) % 5}] + ${at}.5 * dt;`;
  });
  return [
    '  for (int j = 0; j < n; j++) {',
    '    for (int k = 0; k < n; k++) {',
    ...statements,
    '    }',
    '  }',
  ].join('\n');
}

function stage(id) {
  const loop = KINDS[id % KINDS.length](id);
  const host = boundary(id, LINES_PER_LOOP - 5 - loop.split('\n').length);
  return `double stage${id}(int n, double dt) {\n  double total = 0;\n${loop}\n${host}\n  return total;\n}\n\n`;
}

export function solverSource(loops) {
  return `#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#define N 64
double u[N][N][N][5], rhs[N][N][N][5], block[N][N][N][5][5], speed[N][N][N], weights[5];

static void multiply(double a[5][5], const double x[5], double y[5]) {
  for (int r = 0; r < 5; r++) y[r] = a[r][0] * x[0] + a[r][1] * x[1] + a[r][2] * x[2] + a[r][3] * x[3] + a[r][4] * x[4];
}

${Array.from({ length: loops }, (_, id) => stage(id)).join('')}`;
}
