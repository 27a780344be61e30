import { describe, expect, test } from 'vitest';
import { compilers, parse } from './parsing.js';

const PRAGMA = '#pragma omp parallel for\n';
const FOR = 'for (int i = 0; i < 9; i++)';
const LOOP = `${PRAGMA}${FOR} a[i] = i;`;

/** Each loop that has a place is written between « and ». */
const CASES: Record<string, string> = {
  plain: `void f(int *a) {\n  «${LOOP}» a[0]++; }`,
  'a _Pragma operator': `void f(int *a) { a[0]++; «_Pragma("omp parallel for") ${FOR} { a[i] = i; }» }`,
  'a _Pragma macro': `#define STR(x) #x\n#define OMP(x) _Pragma(STR(omp x))\nvoid f(int *a) { «OMP(parallel for) ${FOR} a[i] = i;» }`,
  continuations: `void f(int *a) {\n«#pragma omp parallel \\\n  for /* x\n y */ shared(a)\n${FOR} a[i] = 1\\\n2;»\n}`,
  'a body that ends in a macro': `#define SET(x, ...) { x = 0, ##__VA_ARGS__; }\nvoid f(int *a) {\n«${PRAGMA}${FOR} SET(a[i]\n)» SET(a[0], 1) }`,
  'a loop that is a whole macro': `#define ALL(v) _Pragma("omp parallel for") ${FOR} v[i] = __LINE__;\nvoid f(int *a) { «ALL(a)» }`,
  'skipped text': `void f(int *a) {\n#if 0\nit's\n${LOOP}\n#line 2\n#else\n«${LOOP}»\n#endif\n}`,
  'a guarded pragma': `void f(int *a) {\n#ifdef _OPENMP\n«${PRAGMA}#endif\n${FOR} a[i] = 0;» }`,
  '#line': `#line 900 "x.y"\nvoid f(int *a) {\n«${LOOP}»\n#if 1\n#line 1\n#endif\n«${LOOP}» }`,
  'a directive among macro arguments': `#define ID(x) x\nvoid f(int *a) { ID(a[0] =\n#if 1\n1\n#endif\n);\n«${LOOP}» }`,
  'system macros': `#include <assert.h>\n#include <math.h>\nvoid f(int *a) {\n«${PRAGMA}${FOR} assert(a[i] < INFINITY);» }`,
  'a redefined macro': `#define X 1\nvoid f(int *a) { a[X]++;\n#undef X\n#define X a[i] = 2\n«${PRAGMA}${FOR} X;» }`,
  'names beyond ASCII': `void f(int *größe) { /* ü */\n«${PRAGMA}${FOR} größe[i] = 0;» }`,
  'a header': `void f(int *a) {\n#include "loop.h"\n«${LOOP}» }`,
};

function placesIn(source: Buffer, compiler: string, flags: string[] = []) {
  const { loops, source: placed } = parse(source, compiler, flags, { 'loop.h': `${LOOP}\n` });
  expect(loops).not.toHaveLength(0);
  return loops.flatMap(({ statement: { span } }) =>
    span.place ? placed.toString('utf8', span.place.start, span.place.end) : [],
  );
}

describe.each(compilers)('with %s', (compiler) => {
  test.each(Object.entries(CASES))('places are exact with %s', (_, text) => {
    for (const marked of [text, `\ufeff${text.replaceAll('\n', '\r\n')}`]) {
      const expected = [...marked.matchAll(/«([^»]*)»/g)].map((match) => match[1]);
      expect(placesIn(Buffer.from(marked.replace(/[«»]/g, '')), compiler)).toEqual(expected);
    }
  });

  test.each([
    [
      'runs past the loop',
      `#define TWO a[i] = 1; a[0] = 2;\nvoid f(int *a) {\n${PRAGMA}${FOR} TWO }`,
    ],
    [
      'holds the loop',
      `#define ALL do { _Pragma("omp parallel for") ${FOR} a[i] = 1; } while (0)\nvoid f(int *a) { ALL; }`,
    ],
  ])('a macro that %s is written out', (_, text) => {
    const places = placesIn(Buffer.from(text), compiler).map((place) => place.replace(/\s/g, ''));
    expect(places).toEqual([
      expect.stringMatching(/^(#pragma|_Pragma\(")ompparallelfor.*a\[i\]=1;$/),
    ]);
  });

  test('places count bytes of legacy encodings', () => {
    const source = Buffer.from(
      `/* \xe9\x93\xfa */ char *s = "\xe9\x96\x7b"; void f(int *a) {\n${LOOP} }`,
      'latin1',
    );
    expect(placesIn(source, compiler)).toEqual([LOOP]);
  });

  test('a span has its lines, column and macros', () => {
    const text = `#define N (M + 1)\n#define M 3\n#define OTHER 1\n#line 50\nvoid f(int *a) {\n\t${PRAGMA}${FOR}\n  a[i] = N +\\\n1; }`;
    const span = parse(text, compiler).loops[0]!.statement.span;
    expect([span.file, span.line, span.endLine, span.column]).toEqual(['unit.c', 51, 54, 2]);
    expect(span.lineText).toBe(`\t${PRAGMA.trim()}`);
    expect(span.macros.map(({ name, definition }) => `${name}=${definition}`)).toEqual([
      'N=(M + 1)',
      'M=3',
    ]);
  });

  test('one loop can be opted out', () => {
    const marked = [
      `#pragma omp2cl host\n${LOOP}`,
      LOOP,
      `// omp2cl: host\n${LOOP}`,
      LOOP.replace('\n', ' /* omp2cl: host */\n'),
      LOOP,
    ];
    const { loops } = parse(`void f(int *a) {\n${marked.join('\n')} }`, compiler);
    expect(loops.map(({ optedOut }) => optedOut)).toEqual([true, false, true, true, false]);
  });
});

test('a Shift-JIS character may end in a backslash', () => {
  const source = Buffer.from(
    `void f(int *a) {\n${PRAGMA}${FOR} a[i] = sizeof "\x95\x5c"; }`,
    'latin1',
  );
  expect(placesIn(source, 'gcc', ['-finput-charset=CP932'])).toHaveLength(1);
});
