// Printed polynomials have their exact values, and no step of them overflows.
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ArithmeticPrinter } from '../../src/codegen/c/arithmetic.js';
import { invoke, primary, type Code } from '../../src/codegen/c/code.js';
import { poly, Polynomial } from '../../src/symbolic/polynomial.js';
import {
  limitsOf,
  newVariable,
  type IntegerScalar,
  type Variable,
} from '../../src/symbolic/variable.js';
import { execute, scratch } from '../support/index.js';

class Printer extends ArithmeticPrinter {
  protected readonly longSuffix = 'L';
  typeName = (type: string) => (type === 'char' ? 'signed char' : type);
  variable = ({ name }: Variable) => primary(name);
  protected extreme = (kind: string, left: Code, right: Code) => invoke(kind, left, right);
}

const PRELUDE = `#include <stdio.h>
typedef unsigned char uchar; typedef unsigned short ushort; typedef unsigned uint; typedef unsigned long ulong;
#define min(a, b) ((a) < (b) ? (a) : (b))
#define max(a, b) ((a) > (b) ? (a) : (b))`;

const TYPES: IntegerScalar[] = ['char', 'ushort', 'int', 'int', 'uint', 'uint', 'long', 'ulong'];
const variables = TYPES.map((type, at) => newVariable(`v${at}`, type));

/** The ends of narrow types, and small values of the wide ones. */
const environment = fc.tuple(
  ...TYPES.map((type) => {
    const [low, high] = limitsOf(type.endsWith('long') ? (type === 'long' ? 'int' : 'uint') : type);
    return fc.oneof(fc.constantFrom(low, high, 1n), fc.bigInt(low, high), fc.bigInt(0n, 99n));
  }),
);

const { tree } = fc.letrec<{ tree: Polynomial }>((tie) => ({
  tree: fc.oneof(
    { maxDepth: 3 },
    fc
      .oneof(
        fc.constantFrom(...variables),
        fc.constantFrom(...variables),
        fc.integer({ min: -9, max: 9 }),
      )
      .map(poly),
    fc
      .tuple(
        tie('tree'),
        fc.constantFrom(...(['plus', 'minus', 'times', 'div', 'mod', 'min', 'max'] as const)),
        tie('tree'),
      )
      .map(([left, operation, right]) => left[operation](right)),
    fc.tuple(tie('tree'), tie('tree')).map(([left, right]) => left.times(right).plus(left)),
    fc
      .tuple(tie('tree'), fc.constantFrom(...TYPES.slice(0, -1)))
      .map(([it, type]) => it.wrap(type)),
  ),
}));

/** Undefined where the value, or the sum of its terms' sizes, has no meaning in 64 bits. */
function exactly(value: Polynomial, values: readonly bigint[]) {
  const at = (part: Polynomial) =>
    part.substitute((v) => poly(values[variables.indexOf(v)] ?? 0n)).constant;
  const fits = (part: Polynomial, isModular: boolean): boolean => {
    let size = 0n;
    for (const { coefficient, atoms } of part.terms) {
      let product = coefficient < 0n ? -coefficient : coefficient;
      for (const atom of atoms) {
        if (atom.kind === 'wrap' && !fits(atom.operand, true)) return false;
        if ('left' in atom && !(fits(atom.left, false) && fits(atom.right, false))) return false;
        const factor = at(Polynomial.ofAtom(atom));
        if (factor === undefined) return false;
        product *= factor < 0n ? -factor : factor || 1n;
      }
      size += product;
    }
    return isModular || size < 2n ** 63n;
  };
  return fits(value, false) ? at(value) : undefined;
}

test('random polynomials keep their values under UBSan', async () => {
  const cases = fc
    .sample(fc.tuple(tree, environment), { seed: 7, numRuns: 1200 })
    .flatMap(([value, values]) => {
      const expected = exactly(value, values);
      return expected === undefined
        ? []
        : [{ text: new Printer().polynomial(value, 'long').text, values, expected }];
    });
  expect(cases.length).toBeGreaterThan(700);
  const blocks = cases.map(({ text, values }) => {
    const used = variables.flatMap(({ name, type }, at) =>
      text.includes(name) ? `${new Printer().typeName(type)} ${name} = ${values[at]}L;` : [],
    );
    return `{ ${used.join(' ')} printf("%ld\\n", ${text}); }`;
  });
  const folder = scratch({ 'main.c': `${PRELUDE}\nint main(void) {\n${blocks.join('\n')}\n}` });
  const built = await execute('cc', ['-w', '-fsanitize=undefined', 'main.c', '-o', 'main'], {
    cwd: folder,
  });
  expect(built.stderr).toBe('');
  const { stdout, stderr } = await execute(join(folder, 'main'), []);
  expect(stderr).toBe('');
  const printed = stdout.split('\n');
  expect(cases.filter(({ expected }, at) => printed[at] !== `${expected}`)).toEqual([]);
});

test('subscripts are factored, and widened once', () => {
  const int = (name: string) => poly(newVariable(name, 'int'));
  const [n, m, i, j, k] = [int('n'), int('m'), int('i'), int('j'), int('k')];
  const subscript = i.times(m).plus(j).times(n).plus(k);
  expect(new Printer().integer(subscript).text).toBe('((long)i * m + j) * n + k');
  expect(new Printer().integer(i.div(n)).text).toBe('i / n');
});
