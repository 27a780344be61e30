// Random loops for the rewrites of the CPU strategy, as cases for frame.ts. Their arithmetic is
// unsigned or unfused floating point, so every result is defined to the bit.
import fc from 'fast-check';

const pick = fc.constantFrom;

function joined(parts: TemplateStringsArray, ...holes: fc.Arbitrary<string>[]) {
  return fc.tuple(...holes).map((filled) => String.raw({ raw: parts }, ...filled));
}

/** `k` is the counter of the innermost loop around, or 0. It is below 64. */
const integer: fc.Memo<string> = fc.memo((depth) => {
  const leaf = pick(
    ...[
      's',
      't',
      's',
      't',
      '(unsigned)i',
      '(unsigned)k',
      '(unsigned)m',
      '3u',
      'own[k & 3]',
      'own[s & 3]',
    ],
    ...[
      'LAST(u, n)[i]',
      'LAST(u, n)[n - 1 - i]',
      'u[k]',
      'u[s % 1021]',
      'u[i * 67 + k]',
      'u[k * n + i]',
    ],
    ...['(unsigned)LAST(bytes, n)[i]', '(i + 2 < n ? LAST(u, n)[i + 2] : 5u)', 'u[(i + 1) % n]'],
  );
  if (depth <= 1) return leaf;
  return fc.oneof(
    leaf,
    joined`(${integer()} ${pick('+', '-', '*', '^', '&', '|')} ${integer()})`,
    joined`(${integer()} ${pick('>> 3', '<< 2', '/ 7', '% 5', '>> (t & 7)')})`,
    joined`(t & 3 ? ${integer()} ${pick('/', '%')} (t & 3) : 9u)`,
    joined`(unsigned)(${pick('short', 'signed char', 'unsigned char')})${integer()}`,
    joined`(unsigned)((unsigned long)${integer()} * 2654435761u >> 20)`,
    joined`(unsigned)(int)fmin(fabs(${real()}) * 50, 1e6)`,
    joined`(${condition()} ? ${integer()} : ${integer()})`,
    joined`(unsigned)${condition()}`,
  );
});

const real: fc.Memo<string> = fc.memo((depth) => {
  const leaf = pick(
    'r',
    'r',
    '0.75',
    'LAST(a, n)[i]',
    'a[i * 64 + k]',
    'b[k]',
    '(double)LAST(f, n)[i]',
  );
  if (depth <= 1) return leaf;
  return fc.oneof(
    leaf,
    joined`(${real()} ${pick('+', '-')} ${real()}) * 0.25`,
    joined`${real()} / (1 + fabs(${real()}))`,
    joined`sqrt(fabs(${real()}))`,
    joined`(double)((float)${real()} * 0.3f)`,
    joined`((${integer()} & 255) / 128.0)`,
  );
});

const condition: fc.Memo<string> = fc.memo((depth) => {
  const leaf = pick(
    '(s & 4)',
    '(t % 3 == 0)',
    '(r > 0.4)',
    '(i > 0)',
    '(i != n - 1)',
    '(k & 1)',
    '(m > 5)',
  );
  const test = joined`!!${leaf}`;
  if (depth <= 1) return test;
  return fc.oneof(
    test,
    joined`(${integer()} % 64 < ${integer()} % 64)`,
    joined`(${real()} < ${real()})`,
    joined`(${condition()} ${pick('&&', '||')} ${condition()})`,
  );
});

function block(depth: number, inLoop: boolean): fc.Arbitrary<string> {
  return fc
    .array(statement(depth, inLoop), { minLength: 1, maxLength: 3 })
    .map((all) => `{ ${all.join(' ')} }`);
}

function statement(depth: number, inLoop: boolean): fc.Arbitrary<string> {
  const simple = fc.oneof(
    joined`${pick('s', 't', 'own[t & 3]', 'own[1]', 'total', 'LAST(z, n)[i]')} += ${integer(3)};`,
    joined`${pick('s', 't', 'z[i * 64 + k]', 'LAST(out, n)[n - 1 - i]')} = ${integer(3)};`,
    joined`${pick('r', 'r', 'LAST(x, n)[i]', 'x[k * n + i]', 'y[i * 3 + 1]')} = ${real(3)};`,
    joined`if (${condition(2)}) ${inLoop ? pick('break', 'continue') : pick('continue')};`,
  );
  if (depth === 0) return simple;
  const [inner, body] = [block(depth - 1, inLoop), block(depth - 1, true)];
  const range = pick(
    '0; k < p',
    '1; k < m % 64',
    'i % 5; k < 9',
    '0; k < (int)(u[i] & 7)',
    'i; k < 20',
  );
  return fc.oneof(
    simple,
    joined`if (${condition(2)}) ${inner}`,
    joined`if (${condition(2)}) ${inner} else ${inner}`,
    joined`for (int k = ${range}; k++) ${body}`,
    joined`for (unsigned left = s % 97; left > 1; left /= 2) ${body}`,
  );
}

/** A body with branches, divergent loops, early exits, private arrays and every kind of access. */
export const divergentLoop = joined`PARALLEL reduction(+ : total)
  for (int i = 0; i < n; i++) {
    const int k = 0;
    unsigned s = u[i], t = i, own[4] = {1, 2, 3, s};
    double r = a[i];
    ${statement(2, false)}
    ${statement(2, false)}
    ${statement(1, false)}
    for (int k = 0; k < 60; k++) r = r / (1.5 + r * r) + b[k];
    z[100000 + i] = s ^ t * 3 ^ own[t & 3], x[100000 + i] = r;
  }`;

const left = pick(
  'LAST(a, n * p)[i * p + k]',
  'LAST(a, n * p)[k * n + i]',
  '(a[i * p + k] - b[i])',
);
const right = pick('LAST(b, m * p)[k * m + j]', 'LAST(b, m * p)[j * p + k]', 'f[j + 2 * k]');
const columns = pick('j = 0; j < m', 'j = i; j < m', 'j = 0; j <= i && j < m', 'j = 1; j < m - i');
const steps = pick(
  'k = 0; k < p',
  'k = i; k < p',
  'k = j + 1; k < p',
  'k = 0; k < (j < p ? j : p)',
);

/** A product, a distance or a shortest path, over a box or a triangle, in one of three loop orders. */
export const contraction = fc.oneof(
  joined`PARALLEL
  for (int i = 0; i < n; i++)
    for (int ${columns}; j++) {
      double sum = ${pick('0', 'x[i * m + j]', 'b[j]')}, other = 9;
      for (int ${steps}; k++) {
        double l = ${left}, r = ${right};
        ${pick('sum += l * r;', 'sum += (l - r) * (l - r);', 'if (l + r < other) other = l + r, sum = k;')}
      }
      x[i * m + j] = sum, y[j * n + i] = other;
    }`,
  joined`PARALLEL
  for (int i = 0; i < n; i++) {
    for (int j = 0; j < m; j++) x[i * m + j] *= 0.5;
    for (int ${pick('k = 0; k < p', 'k = i; k < p')}; k++)
      for (int ${columns}; j++) x[i * m + j] += ${left} * ${right};
  }`,
);

/** A recurrence along each row, forwards or backwards, or down each column. */
export const sweep = fc
  .tuple(
    pick('i * m + j', 'j * n + i', 'i * m + m - 1 - j'),
    pick('x', 'y'),
    fc.integer({ min: 1, max: 2 }),
    pick(0, 1),
  )
  .map(([at, array, behind, ahead]) => {
    const cell = (name: string, shift: number) =>
      `LAST(${name}, n * m)[${at.replace('j', `(j + ${shift})`)}]`;
    return `PARALLEL
  for (int i = 0; i < n; i++)
    for (int j = ${behind}; j < m - ${ahead}; j++)
      ${cell(array, 0)} = (${cell(array, ahead)} + ${cell(array, -behind)} * ${cell('a', -1)}) / (1 + ${cell('b', 0)});`;
  });
