// Every way to combine values across iterations, from special starts and over special data.
import { test } from 'vitest';
import { buildText, checkText } from '../support/index.js';

/** Updates of `s`. `x` may be NaN; `y` never is, for forms whose result would depend on the order. */
const UPDATES = {
  '+': ['s += x', 's -= x'],
  '*': ['s *= x'],
  max: ['s = fmax(s, x)', 's = x > s ? x : s', 'if (x > s) s = x', 's = s > y ? s : y'],
  min: ['s = fmin(x, s)', 's = s > x ? x : s', 'if (s >= x) s = x', 's = s <= y ? s : y'],
  '&&': ['s = s && x'],
  '||': ['s = s || x'],
};

const all = Object.entries(UPDATES)
  .flatMap(([operator, texts]) => texts.map((text) => ({ operator, text })))
  .map(({ operator, text }, at) => ({
    operator,
    name: `s${at}`,
    text: `${text.replaceAll(/\bs\b/g, `s${at}`)};`,
  }));
type Updates = typeof all;
const numeric = all.filter(({ operator }) => !['&&', '||'].includes(operator));
const arithmetic = all.filter(({ operator }) => '+*'.includes(operator));
const lines = (updates: Updates, text: (update: Updates[number]) => string) =>
  updates.map(text).join('\n');
const clauses = (updates: Updates, modifier = '') =>
  updates.map(({ operator, name }) => `reduction(${modifier}${operator}: ${name})`).join(' ');
const names = (updates: Updates) => updates.map(({ name }) => name).join(', ');
const loop = (body: string) =>
  `for (int i = 0; i < N; i++) { double x = xs[i], y = ys[i];\n${body}\n}`;
const plain = (updates: Updates) => lines(updates, ({ text }) => text);
/** Which of two zeros an extreme keeps depends on the order. Adding 0 hides it. */
const showing = ({ operator, name }: Updates[number]) =>
  `show(${name}${/min|max/.test(operator) ? ' + 0' : ''});`;
const declared = all
  .filter(({ text }) => text.includes('fm'))
  .map((each) => ({ ...each, operator: `f_${each.operator}` }));

/** For each construct, its updates and its code. */
const CONSTRUCTS: Record<string, readonly [Updates, string]> = {
  clause: [all, `#pragma omp parallel for ${clauses(all)}\n${loop(plain(all))}`],
  declared: [declared, `#pragma omp parallel for ${clauses(declared)}\n${loop(plain(declared))}`],
  atomic: [
    arithmetic,
    `#pragma omp parallel for\n${loop(lines(arithmetic, ({ text }) => `#pragma omp atomic\n${text}`))}`,
  ],
  critical: [
    numeric,
    `#pragma omp parallel for\n${loop(`#pragma omp critical\n{ ${plain(numeric)} }`)}`,
  ],
  own: [
    numeric,
    `#pragma omp parallel firstprivate(${names(numeric)}) num_threads(1)
    {
    #pragma omp for
    ${loop(plain(numeric))}
    ${lines(numeric, showing)}
    }`,
  ],
  scan: [
    arithmetic,
    `#pragma omp parallel for ${clauses(arithmetic, 'inscan, ')}
    for (int i = 0; i < N; i++) {
      ${plain(arithmetic).replaceAll('x', 'xs[i]')}
      #pragma omp scan inclusive(${names(arithmetic)})
      ${arithmetic.map(({ name }, at) => `running[${at}][i] = ${name};`).join(' ')}
    }
    for (int at = 0; at < ${arithmetic.length}; at++) show(running[at][1]), show(running[at][N - 1]);`,
  ],
};

const programOf = (constructs: typeof CONSTRUCTS) => `#include <math.h>
#include <stdio.h>
#pragma omp declare reduction(f_max : double : omp_out = fmax(omp_out, omp_in)) initializer(omp_priv = NAN)
#pragma omp declare reduction(f_min : double : omp_out = fmin(omp_out, omp_in)) initializer(omp_priv = omp_orig)
enum { N = 301 };
static double xs[N], ys[N], running[3][N];

static void show(double value) {
  if (isnan(value)) printf(" nan");
  else if (value == 0) printf(signbit(value) ? " minus-zero" : " zero");
  else printf(" %g", value);
}
${Object.entries(constructs)
  .map(
    ([construct, [updates, code]]) => `
static void by_${construct}(double start, int data) {
  double ${updates.map(({ name }) => `${name} = start`).join(', ')};
  printf("${construct} from %g over %d:", start, data);
  ${code}
  ${lines(updates, showing)}
  puts("");
}`,
  )
  .join('\n')}

int main(void) {
  /* The usual element and a rare one. */
  const double data[][2] = {{1, -2}, {NAN, NAN}, {-1, NAN}, {NAN, 2}, {-INFINITY, -INFINITY},
    {INFINITY, INFINITY}, {1, -INFINITY}, {INFINITY, -INFINITY}, {-0.0, -0.0}, {0, 0}};
  const double starts[] = {0.5, NAN, INFINITY, -INFINITY, 0, -0.0};
  for (int set = 0; set < 10; set++) {
    for (int i = 0; i < N; i++) xs[i] = data[set][i % 97 == 50], ys[i] = isnan(xs[i]) ? 3 : xs[i];
    for (int at = 0; at < 6; at++) {
      ${Object.keys(constructs)
        .map((construct) => `by_${construct}(starts[at], set);`)
        .join(' ')}
    }
  }
}
`;

test('combiners give the results of GCC', async () => {
  await checkText(programOf(CONSTRUCTS), { compiler: 'gcc' });
});

test('copies start from the largest finite numbers with Clang', async () => {
  const program = await buildText(programOf({ clause: CONSTRUCTS.clause }), { compiler: 'clang' });
  await program.check();
});
