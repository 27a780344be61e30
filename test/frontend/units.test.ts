import { describe, expect, test } from 'vitest';
import { clausesOf } from '../../src/frontend/tree/directive.js';
import { parseUnit } from '../../src/frontend/parse.js';
import { describeType } from '../../src/frontend/tree/types.js';
import { compilers, expressionsOf, nodesOf, parse, unparsedIn } from './parsing.js';

const HEADERS =
  'assert complex ctype errno fenv float inttypes limits locale math omp pthread setjmp signal stdalign stdarg stdatomic stdbool stddef stdint stdio stdlib string sys/mman sys/stat sys/time threads time unistd wchar';
const LOOP = '\n#pragma omp parallel for\nfor (int i = 0; i < 9; i++) a[i] = i;\n';

describe.each(compilers)('with %s', (compiler) => {
  test('the standard headers and their macros parse', () => {
    const includes = HEADERS.split(' ').map((name) => `#include <${name}.h>\n`);
    const unit = parse(
      `#define _GNU_SOURCE\n${includes.join('')}
      double f(double x, char *s, const char *format, ...) {
        struct stat status; struct sigaction action = {.sa_handler = SIG_IGN}; jmp_buf env; fd_set set;
        pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER; va_list rest; bool b = isdigit(*s) && tolower(*s);
        assert(x > 0); va_start(rest, format); vprintf(format, rest); va_end(rest); FD_SET(1, &set);
        if (setjmp(env) || errno == EDOM) exit(sizeof status + alignof(max_align_t) + INT64_MAX);
        return isinf(x) + signbit(x) + fpclassify(x) + HUGE_VAL + NAN + DBL_MAX + creal(x * I) + M_PI;
      }`,
      compiler,
      ['-O2', '-D_FORTIFY_SOURCE=2'],
    );
    expect(unparsedIn(unit)).toEqual([]);
    expect(unit.functions.map(({ name }) => name)).toEqual(['f']);
    expect(unit.findFunction('exit')).toMatchObject({ noreturn: true, system: true });
    const qsort = unit.findFunction('qsort');
    expect(qsort && describeType(qsort.type)).toBe(
      'void (void *, unsigned long, unsigned long, int (*)(const void *, const void *))',
    );
  });

  test('redeclarations are one object, and storage is known', () => {
    const unit = parse(
      `extern int a[]; static int s; extern int e; __thread int t; int p;
      #pragma omp threadprivate(p)
      void f(register int r) { int s; static int q; { extern int a[]; a; } s; q; r; e; t; p; }
      int a[4] = {1};`,
      compiler,
    );
    const [a, ...rest] = nodesOf(unit).flatMap((node) =>
      node.kind === 'variable' ? node.variable : [],
    );
    expect(a).toBe(unit.findVariable('a'));
    expect(a && describeType(a.type)).toBe('int [4]');
    expect(rest.map(({ storage }) => storage).join()).toBe(
      'automatic,static,register,extern,thread-local,threadprivate',
    );
    const [hidden, inside] = [unit.findVariable('s'), expressionsOf(unit, 'f')[1]?.span];
    expect(hidden && inside && unit.isVisible(hidden, inside)).toBe(false);
    expect(a && inside && unit.isVisible(a, inside)).toBe(true);
  });

  test('old-style definitions, VLAs and unusual statements parse', () => {
    const unit = parse(
      `double *pick(v, n, x) float x; double v[]; { return v + n; }
      main() { later(); }
      int (*table(int n, double m[const n][n + 1]))[3] {
        typedef int row[n]; row r; int x = n ? 1, 2 : 3, y <:2:> = <% 1 %>;
        switch (n) case 1 ... 3: while (n) { default: if (n) do n--; while (n); else goto end; }
        end: __asm__ volatile("" ::: "memory");
        return sizeof r + sizeof(int[]){1, 2} ? 0 : 0;
      }`,
      compiler,
    );
    expect(unparsedIn(unit)).toEqual([]);
    const types = (name: string) =>
      unit.findFunction(name)?.definition?.parameters.map(({ type }) => describeType(type));
    expect(types('pick')).toEqual(['double *', 'int', 'float']);
    expect(types('table')).toEqual(['int', 'double (*const)[n + 1]']);
    expect(
      nodesOf(unit).flatMap((node) => (node.kind === 'declaration' ? node.lengths : [])),
    ).toHaveLength(1);
  });

  test('a pragma keeps its statement as the unbraced body of another', () => {
    const unit = parse(
      `void f(int *a, int c) {
        if (c)
      #pragma omp parallel
          while (c--)
      #pragma omp for
            for (int i = 0; i < 9; i++)
      #pragma GCC unroll 2
              for (int j = 0; j < 9; j++) a[i]++;
        else {
      #pragma omp barrier
        }
      }`,
      compiler,
    );
    expect(unit.loops[0]?.ancestors.map(({ kind }) => kind)).toEqual([
      'block',
      'if',
      'directive',
      'while',
    ]);
    expect(unit.loops[0]?.statement.body).toMatchObject({ kind: 'for', body: { kind: 'for' } });
  });

  test('clauses are typed', () => {
    const unit = parse(
      `typedef struct { double v; int at; } Best;
      #pragma omp declare reduction(best : Best : omp_out = omp_in.v > omp_out.v ? omp_in : omp_out) initializer(omp_priv = {-1, 0})
      #define DEPTH 1 + 1
      void f(int n, int *h, Best b, int j) {
      #pragma omp parallel for simd collapse(DEPTH), if(parallel: n > 9) reduction(best: b) reduction(+: h[1:n]) schedule(monotonic: dynamic, 4) linear(j:2) simdlen(8)
        for (int i = 0; i < n; i++) for (int k = 0; k < n; k++);
      }`,
      compiler,
    );
    const directive = unit.loops[0]!.statement.directive;
    expect(directive.name).toBe('parallel for simd');
    expect(directive.clauses).toMatchObject([
      { kind: 'collapse', depth: 2 },
      { kind: 'if', modifier: 'parallel', condition: { kind: 'compare' } },
      { kind: 'reduction' },
      {
        kind: 'reduction',
        items: [
          { operator: '+', sections: [{ lower: { value: 1n }, length: { kind: 'variable' } }] },
        ],
      },
      { kind: 'schedule', policy: 'dynamic', chunk: { value: 4n } },
      { kind: 'linear', step: { value: 2n } },
      { kind: 'other', name: 'simdlen', argument: '8' },
    ]);
    expect(clausesOf(directive, 'reduction')[0]?.items[0]?.operator).toMatchObject({
      combiner: { kind: 'assign' },
      ompPriv: { initializer: [{ offset: 0 }, { offset: 8 }] },
    });
  });
});

test('a construct that is not understood costs only itself', () => {
  const unit = parse(`typedef float v4 __attribute__((vector_size(16)));
    void f(int *a, v4 v) { v = v + v; ${LOOP} }
    void g(int *a) { int nested(int x) { return x; } ${LOOP} }
    void h(int *a) { ${LOOP} }`);
  expect(unparsedIn(unit)).toEqual(['an operation on `v4`', 'a nested function']);
  expect(unit.loops.map(({ statement }) => statement.body?.kind)).toEqual([
    'for',
    'unparsed',
    'for',
  ]);
});

test.each([
  ['parentheses', `x = ${'('.repeat(20000)}1${')'.repeat(20000)};`],
  ['operators', `x = 1${'+x'.repeat(20000)};`],
  ['calls', `x = ${'g('.repeat(20000)}1${')'.repeat(20000)};`],
  ['blocks', `${'{'.repeat(20000)}${'}'.repeat(20000)}`],
  ['branches', `${'if (x) x++; else '.repeat(5000)};`],
  ['declarators', `int ${'('.repeat(20000)}y${')'.repeat(20000)};`],
  ['initializers', `int y = ${'{'.repeat(20000)}1${'}'.repeat(20000)};`],
])('%s nested too deeply are refused', (_, body) => {
  expect(unparsedIn(parse(`void f(int x) { ${body} }`))).toEqual([
    'code nested more than 1000 levels deep',
  ]);
});

test('a huge file is refused', () => {
  const source = Buffer.alloc(40 << 20, ' ');
  expect(() => parseUnit({ path: 'big.c', source, preprocessed: source, flags: [] })).toThrow(
    /big.c.*32 MiB/,
  );
});

test.runIf(process.arch === 'x64').each([
  ['gcc', '-O2', { contracts: false, reassociates: false }],
  ['gcc', '-O2 -ffast-math -fwrapv', { reassociates: true, wraps: true }],
  ['gcc', '-O2 -mfma', { contracts: true }],
  ['gcc', '-O2 -mfma -std=c11', { contracts: false }],
  ['clang', '-mfma -ffp-contract=off', { contracts: false }],
  ['clang', '-funsigned-char', { integers: { char: { signed: false } } }],
])('the target follows %s %s', (compiler, flags, expected) => {
  expect(parse('', compiler, flags.split(' ')).target).toMatchObject(expected);
});
