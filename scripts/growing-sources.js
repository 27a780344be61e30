// C files that grow in one way each, for measuring how translation's cost follows their size.

const times = (count, line) => Array.from({ length: count }, (_, at) => line(at)).join('\n');

const loop = (name, body) => `void ${name}(int n, double *a, const double *b, const int *op) {
#pragma omp parallel for
  for (int i = 0; i < n; i++) {
${body}
  }
}
`;

/** Each takes a size, and gives a file whose loops can all be translated. */
export const GROWING_SOURCES = {
  loops: (size) => times(size, (at) => loop(`f${at}`, `    a[i] += ${at}.5 * b[i + ${at}];`)),

  cases: (size) =>
    loop(
      'interpret',
      `    double x = b[i];
    switch (op[i]) {
${times(size, (at) => `    case ${at}: x = x * ${at}.5 + b[i + ${at % 7}]; break;`)}
    default: x = 0;
    }
    a[i] = x;`,
    ),

  'statements on scalars': (size) =>
    loop(
      'chain',
      `    double x0 = b[i];
${times(size, (at) => `    double x${at + 1} = x${at} * ${at}.5 + x${at >> 1};`)}
    a[i] = x${size};`,
    ),

  'statements on arrays': (size) =>
    loop(
      'unrolled',
      times(size, (at) => `    a[${size} * i + ${at}] = b[i + ${at}] * ${at}.5 + b[i];`),
    ),

  'conditional statements': (size) =>
    loop(
      'rules',
      `    double x = b[i];
${times(size, (at) => `    if (op[i] > ${at}) x = x * 0.5 + ${at};`)}
    a[i] = x;`,
    ),
};
