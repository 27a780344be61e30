// Holds the table in docs/c-support.md to the compiler, and checks what refused calls are told.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { libraryFunctionNames } from '../../src/lowering/library/library.js';
import { translateUnit } from '../../src/pipeline.js';
import { loadUnit } from '../../src/toolchain/translator.js';
import { projectRoot, scratch } from '../support/index.js';
import { verdictsOf } from './verdicts.js';

const page = readFileSync(join(projectRoot, 'docs/c-support.md'), 'utf8');
const rows = (/^## Directives and library functions\n(.*?)^#/ms.exec(page)?.[1] ?? '')
  .split('\n')
  .filter((line) => line.startsWith('|'))
  .map((line) => line.split('|').map((cell) => cell.trim()))
  .map(([, kind = '', names = '']) => ({
    kind,
    names: [...names.matchAll(/`([^`]+)`/g)].map(([, name = '']) => name),
  }));

test('the table lists exactly the library functions that kernels have', () => {
  const listed = rows.flatMap(({ kind, names }) => (/directives/i.test(kind) ? [] : names));
  expect(listed.toSorted()).toEqual(libraryFunctionNames().toSorted());
});

test('each directive in the table is translated', () => {
  const named = (kind: string) => rows.find((row) => row.kind === kind)?.names ?? [];
  const each = (counter: string) => `for (int ${counter} = 0; ${counter} < n; ${counter}++)`;
  const outer = named('Loop directives').map((name) => {
    const region = /^(target|parallel)/.test(name) ? '' : '#pragma omp parallel\n';
    return `${region}#pragma omp ${name}\n${each('i')} a[i] = i;`;
  });
  const inner = named('Inner directives').map((name) => {
    const code = /atomic|critical/.test(name) ? 'a[0] += i;' : `${each('j')} a[i * n + j] = j;`;
    return `#pragma omp parallel for\n${each('i')} {\n#pragma omp ${name}\n${code}\n}`;
  });
  expect(Math.min(outer.length, inner.length)).toBeGreaterThan(0);
  expect(new Set(verdictsOf([...outer, ...inner]))).toEqual(new Set(['translated']));
});

/** The body of a loop, and what its reason and remedy must say. */
const REFUSED: readonly (readonly [string, RegExp])[] = [
  ['a[i] = rand();', /calls `rand`.*Use `rand_r`/],
  ['a[i] = atoi(s + i);', /calls `atoi`.*Move it out/],
  ['a[i] = errno;', /uses `errno`/],
  ['{ const __m128 x = _mm_set1_ps(i); a[i] = _mm_cvtss_f32(x); }', /the type `__m128`/],
  ['a[i] = strcmp(s, s + i);', /number that `strcmp` returns.*with 0/],
  ['{ int c = memcmp(s, s + i, 2); a[i] = c == -1; }', /number that `memcmp` returns/],
  ['a[i] = (isalpha)(s[i]);', /number that `isalpha` returns/],
  ['a[i] = printf("x");', /result of `printf`/],
  ['printf(s, i);', /format that may vary.*literal/],
  ['printf("%d%n", i, a + i);', /`%n`/],
  ['printf("%ld", i);', /`%ld`/],
  ['printf("%s", i);', /`%s`/],
  ['printf("%2$d %1$d", i, n);', /`%2\$`/],
  ['a[i] = hook(i);', /calls `hook`, a pointer.*by name/],
  ['{ int *p = malloc(4); *p = i; kept[i] = p; }', /calls `malloc`.*one variable/],
  ['{ int *p = malloc(8); keep(p + 1, i); }', /calls `malloc`/],
  ['{ int *p = malloc(8), *q = memset(p, 0, 8); kept[i] = q; }', /calls `malloc`/],
  ['{ while (__sync_lock_test_and_set(&lock, 1)); ++*a; __sync_lock_release(&lock); }', /orders/],
  ['{ while (!__sync_bool_compare_and_swap(&lock, 0, 1)); ++*a; lock = 0; }', /`lock` as a lock/],
  ['while (!__sync_bool_compare_and_swap(&lock, i, i + 1));', /wait for another iteration/],
  [
    '{ while (__atomic_load_n(&lock, 2) != i); ++*a; __atomic_fetch_add(&lock, 1, 3); }',
    /wait for another iteration/,
  ],
];

test.for(['-O0', '-O2'])('reasons name what was written, with a remedy for it, at %s', (level) => {
  const headers = ['ctype', 'errno', 'stdio', 'stdlib', 'string'];
  const source = [
    ...headers.map((name) => `#include <${name}.h>`),
    'typedef float __m128 __attribute__((vector_size(16)));',
    '__m128 _mm_set1_ps(float); float _mm_cvtss_f32(__m128);',
    'int lock, **kept, (*hook)(int);',
    'static void keep(int *p, int i) { kept[i] = p; }',
    ...REFUSED.map(
      ([body], at) =>
        `void f${at}(int *a, const char *s, int n) {\n#pragma omp parallel for\nfor (int i = 0; i < n; i++) ${body}\n}`,
    ),
  ].join('\n');
  const { loops } = translateUnit(loadUnit(join(scratch({ 'main.c': source }), 'main.c'), [level]));
  expect(loops.map((loop) => loop.translated || `${loop.reason} ${loop.remedy}`)).toEqual(
    REFUSED.map(([, message]): unknown => expect.stringMatching(message)),
  );
});
