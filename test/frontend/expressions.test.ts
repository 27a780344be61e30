import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { constantValue } from '../../src/frontend/tree/constant.js';
import { describeType } from '../../src/frontend/tree/types.js';
import { childrenOf, isExpression, type Node } from '../../src/frontend/tree/walk.js';
import { compilers, expressionsOf, linesPrintedBy, parse } from './parsing.js';

const INTEGERS = [
  '_Bool',
  'char',
  'signed char',
  'unsigned char',
  'short',
  'unsigned short',
  'int',
  'unsigned int',
  'long',
  'unsigned long',
  'long long',
  'unsigned long long',
];
// `hidden` is a type at file scope and a value inside the function; `k` is the reverse.
const PRELUDE =
  'typedef unsigned char T; typedef long U; typedef float F; typedef int hidden; enum { k = 9, n = 5, m = -3 };';
const LOCALS = 'enum { hidden = 11 }; typedef short k;';

const { integer, real } = fc.letrec<{ integer: string; real: string }>((tie) => {
  const join = (...parts: (fc.Arbitrary<string> | string)[]) =>
    fc
      .tuple(...parts.map((part) => (typeof part === 'string' ? fc.constant(part) : part)))
      .map((words) => words.join(' '));
  const words = (text: string) => fc.constantFrom(...text.split(' '));
  const integerType = fc.constantFrom(...INTEGERS, 'T', 'U', 'k', 'const T', 'long unsigned int');
  const [i, r] = [tie('integer'), tie('real')];
  const options = { maxDepth: 5, depthIdentifier: 'expression', depthSize: 'xlarge' } as const;
  return {
    integer: fc.oneof(
      options,
      words(
        "0 1 7 200 n m hidden (n) (hidden) 3u 2L 5ull 017 0xffffffff 2147483648 0x80000000 'a' '\\377' L'x' sizeof(T) sizeof(k) sizeof(hidden)",
      ),
      { weight: 4, arbitrary: join(i, words('+ - * + - * / % & | ^ < <= == != > && ||'), i) },
      join('(', i, words('<< >>'), words('0 3 7L'), ')'),
      join('(', i, ')'),
      join('(', integerType, ')', i),
      join(words('- + ~ !'), i),
      join(i, '?', i, ':', i),
      join('(', r, words('< == &&'), r, ')'),
      join('(', integerType, ')', words('2.75 99.5f')),
    ),
    real: fc.oneof(
      options,
      words('0.1 0.1f 2.5e3 1e-3F 0x1.8p3 .5 16777217.0f 1.00000005960464477539062500001f'),
      join(r, words('+ - * /'), r),
      join('(', i, ')', words('+ *'), r),
      join('(', words('F float double'), ')', words('- +'), r),
      join('(', r, ')'),
    ),
  };
});

function shape(node: Node): string {
  if (node.kind === 'variable') return node.variable.name;
  if (node.kind === 'function') return node.function.name;
  if (node.kind === 'integer' || node.kind === 'floating' || node.kind === 'imaginary')
    return `${node.value}`;
  const label =
    node.kind === 'convert' && isExpression(node)
      ? describeType(node.type)
      : 'operator' in node
        ? node.operator
        : node.kind;
  return `(${[label, ...childrenOf(node).map(shape)].join(' ')})`;
}

describe.each(compilers)('with %s', (compiler) => {
  test('random expressions have the types and values that the compiler gives them', () => {
    const texts = fc.sample(fc.oneof({ weight: 3, arbitrary: integer }, real), {
      seed: 1,
      numRuns: 1500,
    });
    const parsed = expressionsOf(
      parse(`${PRELUDE} void f(void) { ${LOCALS} ${texts.join(';\n')}; }`, compiler),
      'f',
    );
    expect(parsed).toHaveLength(texts.length);
    // Divisions by zero have no value to compare.
    const defined = parsed.filter((expression) =>
      Number.isFinite(Number(constantValue(expression))),
    );
    expect(defined.length).toBeGreaterThan(0.85 * texts.length);
    const names = [...INTEGERS, 'float', 'double'].map((name) => `${name}: "${name}"`);
    const prints = defined.map(({ type, span: { text } }) =>
      type.kind === 'integer'
        ? `printf("%s %llu\\n", NAME(${text}), (unsigned long long)(${text}));`
        : `printf("%s %.17g\\n", NAME(${text}), (double)(${text}));`,
    );
    const printed = linesPrintedBy(
      `#include <stdio.h>\n#define NAME(x) _Generic((x), ${names.join(', ')})\n${PRELUDE} int main(void) { ${LOCALS} ${prints.join('\n')} }`,
      compiler,
      ['-fwrapv', '-ffp-contract=off'],
    );
    defined.forEach((expression, index) => {
      const [, type, number = ''] = /(.*) (.*)/.exec(printed[index] ?? '') ?? [];
      const value = constantValue(expression);
      const actual = typeof value === 'bigint' ? BigInt.asUintN(64, value) : value;
      const expected = typeof value === 'bigint' ? BigInt(number) : Number(number);
      expect([describeType(expression.type), actual], expression.span.text).toEqual([
        type,
        expected,
      ]);
    });
  });

  test.each([
    ['p[(k)+(n)*(j)]', '(dereference (+ p (+ k (* n j))))'],
    ['d*(k)-n*d', '(- (* d (double k)) (* (double n) d))'],
    ['(T)-k', '(short (- k))'],
    ['k[p]', '(dereference (+ p k))'],
    ['s->inner', '(member (member (dereference s)))'],
    ['s->bits - 1', '(- (int (member (dereference s))) 1)'],
    ['z * d', '(* (double _Complex z) d)'],
    ['d += x', '(+ d (double x))'],
    ['d = *p++', '(assign d (dereference (+ p 1)))'],
    ['old(x, "")', '(call old (double x) (decay (string)))'],
    ['sqrt(x)', '(call sqrtf x)'],
    ['pow(x, k)', '(call pow (double x) (double k))'],
    ['fabs(z)', '(call cabsf z)'],
    ['creal(z)', '(call crealf z)'],
    ['isnan(x)', '(call __builtin_isnan x)'],
    ['INFINITY', 'Infinity'],
    ['offsetof(struct S, rest[2])', '16'],
    ['__builtin_expect(k, 0)', '(long k)'],
    ['__builtin_choose_expr(sizeof x == 4, k, d)', 'k'],
    ['_Generic(p, const double *: 1, double *: 2, default: 3)', '2'],
    ['({ __typeof__(k + 1L) t = k; t; })', '(statements (declaration (long k)) t)'],
  ])('%s', (text, expected) => {
    const source = `#include <stddef.h>
      #include <tgmath.h>
      typedef short T; struct S { union { int inner; }; unsigned bits : 3; int rest[4]; }; int old();
      void f(double *p, int k, int n, int j, double d, float x, float complex z, struct S *s) { ${text}; }`;
    const [expression] = expressionsOf(parse(source, compiler), 'f');
    // Clang's <tgmath.h> casts each argument, even to its own type.
    const plain =
      expression &&
      shape(expression)
        .replace(/\(float x\)/g, 'x')
        .replace(/\(float _Complex z\)/g, 'z');
    expect(plain).toBe(expected);
  });
});
