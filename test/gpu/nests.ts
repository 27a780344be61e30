// Random race-free loop nests of the kinds that the GPU strategy reshapes. Each is a function of
// three sizes and three arrays. Sums are inexact, so a change in their order shows.
import type { Dice } from '../random/dice.js';

const shuffled = <T>(dice: Dice, items: readonly T[]) =>
  items
    .map((item) => [dice.between(0, 999), item] as const)
    .sort(([a], [b]) => a - b)
    .map(([, item]) => item);

/** The extent that each counter runs over. */
const EXTENT: Record<string, string> = { i: 'n', j: 'm', k: 'p' };

/** A flat subscript of the counters in this order, each with a margin for its offset. */
function at(counters: readonly string[], offsets: readonly (number | string)[] = [], margin = 0) {
  return counters.reduce((outer, counter, position) => {
    const own = `${counter} + ${offsets[position] ?? 0} + ${margin}`;
    return outer ? `(${outer}) * (${EXTENT[counter]} + ${2 * margin}) + ${own}` : own;
  }, '');
}

const loop = (counter: string, from = '0', to = EXTENT[counter]) =>
  `for (int ${counter} = ${from}; ${counter} < ${to}; ${counter}++)`;

function contraction(dice: Dice) {
  const [x, y, out] = [
    `a[${at(shuffled(dice, ['i', 'k']))}]`,
    `b[${at(shuffled(dice, ['k', 'j']))}]`,
    `c[${at(shuffled(dice, ['i', 'j']))}]`,
  ];
  const update = (sum: string) =>
    dice.pick([
      `${sum} += ${x} * ${y};`,
      `${sum} = ${sum} * 0.5 + (${x} - ${y});`,
      `if (${x} + ${y} < ${sum}) ${sum} = ${x} + ${y};`,
      `if (k != j) ${sum} += ${x} * ${y};`,
    ]);
  const j = dice.pick([loop('j'), loop('j'), loop('j', 'i'), loop('j', '0', '(i < m ? i : m)')]);
  const k = dice.pick([loop('k'), loop('k'), loop('k', 'i'), loop('k', '1', 'p - 1')]);
  return dice.pick([
    `${loop('i')} ${j} ${k} { ${update(out)} }`,
    `${loop('i')} ${j} { real s = ${out}; ${k} { ${update('s')} } ${out} = s * 3; }`,
    `${loop('i')} { ${j} ${out} *= 0.3; ${k} ${j} { ${update(out)} } }`,
    `${loop('i')} ${j} { real s = 1; if (${out} > 0.4) ${k} { ${update('s')} } ${out} += s; }`,
  ]);
}

function stencil(dice: Dice) {
  const counters = ['i', 'j', 'k'].slice(0, dice.between(1, 3));
  const order = dice.chance(70) ? counters : shuffled(dice, counters);
  const point = (array: string) => {
    const offsets = order.map(() => dice.between(-2, 2));
    if (dice.chance(70)) return `${array}[${at(order, offsets, 2)}]`;
    const inside = order.map(
      (c, d) => `${c} + ${offsets[d]} >= 0 && ${c} + ${offsets[d]} < ${EXTENT[c]}`,
    );
    return `(${inside.join(' && ')} ? ${array}[${at(order, offsets)}] : 0.7)`;
  };
  const sum = dice.several(2, 7, () => point(dice.chance(80) ? 'a' : 'b')).join(' + ');
  return `${counters.map((c) => loop(c)).join(' ')} c[${at(counters)}] = ${sum};`;
}

function convolution(dice: Dice) {
  const [width, step] = [dice.pick(['3', '5', 'p']), dice.pick([1, 1, 2, -1])];
  const column = step < 0 ? 'm - j + dx' : `${step} * j + dx`;
  return `${loop('i')} ${loop('j')} { real s = 0;
    for (int dy = 0; dy < 3; dy++) for (int dx = 0; dx < ${width}; dx++)
      s += a[(i + dy) * (2 * m + p + 5) + ${column}] * b[dy * ${width} + dx];
    c[i * m + j] = s; }`;
}

function transpose(dice: Dice) {
  const counters = ['i', 'j', 'k'].slice(0, dice.between(2, 3));
  const [to, from] = [at(shuffled(dice, counters)), at(shuffled(dice, counters))];
  return `${counters.map((c) => loop(c)).join(' ')} c[${to}] ${dice.pick(['=', '+='])} a[${from}];`;
}

function rows(dice: Dice) {
  const sparse = `for (int e = start[i]; e < start[i + 1]; e++)`;
  return dice.pick([
    `${loop('i')} { real s = 0; ${sparse} s += a[e] * b[column[e]]; c[i] = s; }`,
    `${loop('i')} ${sparse} c[i] += a[e] * b[column[e]];`,
    `${loop('i')} { int s = i; long t = 0; ${sparse} s += column[e] * i, t = column[e + 1] + t; c[i] = s - t; }`,
    `${loop('i')} { real s = 0, last = 2; ${sparse} { last = a[e]; s += last * b[column[e]]; } c[i] = s + last; }`,
    `${loop('i')} { real s = 0, d = 1; ${sparse} if (column[e] < i) d += a[e]; else if (e % 3) s += a[e] * b[column[e] - i]; c[i] = s * d; }`,
    `${loop('i')} { real x = b[i], most = -1; int where = 0; ${sparse} if (a[e] * x > most) { most = a[e] * x; where = e; } c[i] = most + where; }`,
    `${loop('i')} { c[i] = 0.1; ${loop('j')} c[i] += a[i * m + j] * b[j]; }`,
    `${loop('i')} { real s = 0; ${loop('j', '0', 'i')} s += a[i * n + j]; c[i] = s; }`,
    `${loop('i')} { real s = 0; ${loop('j')} s += a[i * m + j]; ${loop('j')} c[i * m + j] = a[i * m + j] / (s + 1); }`,
    `${loop('i')} { real t[64]; ${loop('j')} t[j] = c[i * m + j] + b[j]; ${loop('j')} c[i * m + j] = t[m - 1 - j] - t[j]; }`,
  ]);
}

/** Staged loops in a triangle, and then work that only the points inside the tile may do. */
function triangles(dice: Dice) {
  const j = dice.pick([loop('j'), loop('j', 'i'), loop('j', '0', 'i'), loop('j', '0', 'i + 1')]);
  const k = dice.pick([loop('k'), loop('k', '1'), loop('k', '0', 'p - 3')]);
  const dot = `real dot = 0; ${k} dot += a[i * p + k] * b[j * p + k];`;
  const scores = dice.pick([
    `${j} { ${dot} if (dot > top) top = dot; c[i * n + j] = dot; }`,
    `${j} if (column[j] > 9) { ${dot} top += dot; }`,
    `if (column[i] > 9) ${j} { ${dot} top += dot; }`,
  ]);
  const after = dice.pick([
    `${j} sum += c[i * n + j] * top;`,
    `if (i % 3) ${loop('k')} sum += a[k] * top;`,
    `${j} { ${dot} sum += dot * top; }`,
  ]);
  return `${loop('i')} { real top = -1, sum = 0; ${scores} ${after} c[n * n + i] = sum; }`;
}

function records(dice: Dice) {
  const size = dice.between(2, 11);
  const cell = (array: string) => `${array}[i * ${size} + ${dice.between(0, size - 1)}]`;
  const updates = dice.several(
    2,
    6,
    () => `${cell('c')} += ${cell('a')} * ${cell(dice.pick(['a', 'c']))};`,
  );
  return dice.pick([
    `for (int i = ${dice.between(0, 1)}; i < n * m; i++) { ${updates.join(' ')} }`,
    `for (int i = 0; i < n * m; i++) for (int q = 1; q < ${size}; q++) c[i * ${size} + q] += c[i * ${size} + q - 1] * a[i * ${size} + q];`,
    `${loop('i')} ${loop('j', '1')} c[i * m + j] += c[i * m + j - 1] * a[i * m + j];`,
    `${loop('j')} ${loop('i', '1')} c[i * m + j] -= c[(i - 1) * m + j] * a[i * m + j];`,
  ]);
}

/** Subscripts that bend at the borders, or go through a table. */
function borders(dice: Dice) {
  const bent = (position: string, extent: string) =>
    dice.pick([
      `(${position} < 0 ? 0 : ${position} >= ${extent} ? ${extent} - 1 : ${position})`,
      `(${position} + 4 * ${extent}) % ${extent}`,
      `(${position} < 0 ? -(${position}) : ${position})`,
      `column[${position} + 4]`,
      `(${position} + 4) / 2`,
      `(${position} + 4)`,
    ]);
  const x = dice.pick(['j + dx', 'j - dx', '2 * j + dx', '3 * j']);
  const read = `a[${bent('i + dy', 'n')} * m + ${bent(x, 'm')}]`;
  const guard = dice.pick(['', '', 'if (dx || dy)', 'if (i != 0 && j != m - 1)']);
  return dice.pick([
    `${loop('i')} ${loop('j')} { real s = 0; ${loop('dy', '-1', '2')} ${loop('dx', '-2', '2')} ${guard} s += ${read}; c[i * m + j] = s; }`,
    `${loop('i')} { const real *row = a + column[i] * p; ${loop('j')} ${loop('k')} c[i * m + j] += row[k] * b[column[k] * m + j]; }`,
  ]);
}

/** Loops that were collapsed or blocked by hand. */
function handShaped(dice: Dice) {
  const size = dice.pick([2, 5, 16]);
  const blocks = (c: string) => `for (int ${c}0 = 0; ${c}0 < ${EXTENT[c]}; ${c}0 += ${size})`;
  const within = (c: string) =>
    `for (int ${c} = ${c}0; ${c} < ${c}0 + ${size} && ${c} < ${EXTENT[c]}; ${c}++)`;
  const nest = (counters: string[]) =>
    [...counters.map(blocks), ...shuffled(dice, counters).map(within)].join(' ');
  const product = 'c[i * m + j] += a[i * p + k] * b[k * m + j];';
  const collapsed = (count: string) =>
    `for (int e = ${dice.pick(['0', '0', 'm', '1'])}; e < ${count}; e++)`;
  return dice.pick([
    `${nest(['i', 'j', 'k'])} ${product}`,
    `${nest(['i', 'j'])} c[j * n + i] = a[i * m + j];`,
    `${collapsed('n * m')} { int i = e / m, j = e % m; ${loop('k')} ${product} }`,
    `${collapsed('n * m * p')} c[(e % p * n + e / (m * p)) * m + e / p % m] = a[e];`,
  ]);
}

function structs(dice: Dice) {
  const member = () =>
    `cells[i].${dice.pick(['wide', 'pair[0]', 'pair[1]', 'count', 'tag', 'big'])}`;
  const updates = dice.several(
    2,
    5,
    () => `${member()} = (int)(${member()} + ${member()} + 1) % 100 + 0.3;`,
  );
  return dice.pick([
    `for (int i = 0; i < n * m; i++) { ${updates.join(' ')} }`,
    `${loop('i')} { real s = 0; ${loop('j')} s += cells[j].pair[0] * cells[j].count; cells[i].pair[1] = s; }`,
  ]);
}

export const KINDS = {
  contraction,
  stencil,
  convolution,
  transpose,
  rows,
  records,
  borders,
  handShaped,
  structs,
  triangles,
};

/** Runs each nest at each size, and prints a digest of every bit of `c`. No size exceeds 64. */
export function programOf(
  nests: readonly string[],
  sizes: readonly (readonly number[])[],
  real: string,
) {
  const functions = nests.map(
    (nest, number) => `
static void nest${number}(int n, int m, int p, const real *a, const real *b, real *c) {
#pragma omp parallel for
  ${nest}
}`,
  );
  return `#include <stdio.h>
#include <string.h>
typedef ${real} real;
enum { ROOM = 1 << 16 };
static real a[ROOM], b[ROOM], c[ROOM];
static struct { double wide; float pair[2]; int count; char tag; long big; } cells[64 * 64];
static int start[65], column[64 * 70];
static const int sizes[][3] = {${sizes.map((each) => `{${each.join(', ')}}`).join(', ')}};
${functions.join('\n')}

static void show(int number) {
  unsigned long long digest = 0;
  for (size_t at = 0; at < sizeof c; at++) digest = digest * 1099511628211u + ((unsigned char *)c)[at];
  for (size_t at = 0; at < sizeof cells; at++) digest = digest * 31 + ((unsigned char *)cells)[at];
  printf("nest%d h%llx\\n", number, digest);
}

int main(void) {
  for (int at = 0; at < ROOM; at++) a[at] = at * 37 % 101 / 97.0, b[at] = at * 11 % 53 / 59.0;
  for (int at = 0; at < 64 * 70; at++) column[at] = at * 7 % 61;
  for (int at = 0; at < 64 * 64; at++) cells[at].wide = at % 9, cells[at].pair[0] = at % 5, cells[at].count = at % 11;
  for (size_t size = 0; size < sizeof sizes / sizeof *sizes; size++) {
    int n = sizes[size][0], m = sizes[size][1], p = sizes[size][2];
    for (int row = 0; row < 64; row++) start[row + 1] = start[row] + row * 13 % (m + p + 1);
${nests
  .map(
    (_, number) => `    for (int at = 0; at < ROOM; at++) c[at] = at % 7 / 7.0;
    nest${number}(n, m, p, a, b, c);
    show(${number});`,
  )
  .join('\n')}
  }
}
`;
}
