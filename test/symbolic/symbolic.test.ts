// The symbolic library against plain arithmetic, on random expressions at random points.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Facts } from '../../src/symbolic/facts.js';
import { poly, type Atom, type Polynomial } from '../../src/symbolic/polynomial.js';
import { simplify } from '../../src/symbolic/simplify.js';
import { newVariable, wrapTo, type Variable } from '../../src/symbolic/variable.js';

const [n, m, i, j] = ['n', 'm', 'i', 'j'].map((name) => newVariable(name, 'int')) as [
  Variable,
  Variable,
  Variable,
  Variable,
];
const settings = { seed: 7, numRuns: 800 };

type Point = ReadonlyMap<Variable, bigint>;
interface Sample {
  readonly symbolic: Polynomial;
  /** Throws on division by zero. */
  readonly direct: (point: Point) => bigint;
}

const OPERATIONS = {
  plus: (x: bigint, y: bigint) => x + y,
  minus: (x: bigint, y: bigint) => x - y,
  times: (x: bigint, y: bigint) => x * y,
  div: (x: bigint, y: bigint) => x / y,
  mod: (x: bigint, y: bigint) => x % y,
  min: (x: bigint, y: bigint) => (x < y ? x : y),
  max: (x: bigint, y: bigint) => (x > y ? x : y),
};

function valueOf(value: Polynomial, point: Point): bigint {
  const ofAtom = (atom: Atom): bigint => {
    if (atom.kind === 'variable') return point.get(atom.variable) ?? 0n;
    if (atom.kind === 'wrap') return wrapTo(atom.type, valueOf(atom.operand, point));
    return OPERATIONS[atom.kind](valueOf(atom.left, point), valueOf(atom.right, point));
  };
  return value.terms.reduce(
    (sum, term) =>
      sum + term.atoms.reduce((product, atom) => product * ofAtom(atom), term.coefficient),
    0n,
  );
}

const { sample } = fc.letrec<{ sample: Sample }>((tie) => ({
  sample: fc.oneof(
    { maxDepth: 4, depthSize: 'large' },
    fc
      .constantFrom(n, m, i, j)
      .map((each): Sample => ({ symbolic: poly(each), direct: (point) => point.get(each) ?? 0n })),
    fc.bigInt(-4n, 9n).map((value): Sample => ({ symbolic: poly(value), direct: () => value })),
    {
      weight: 4,
      arbitrary: fc
        .tuple(
          fc.constantFrom(
            ...(Object.keys(OPERATIONS) as (keyof typeof OPERATIONS)[]),
            'plus',
            'minus',
            'times',
          ),
          tie('sample'),
          tie('sample'),
        )
        .map(([name, left, right]): Sample => ({
          symbolic: left.symbolic[name](right.symbolic),
          direct: (point) => OPERATIONS[name](left.direct(point), right.direct(point)),
        })),
    },
    fc
      .tuple(fc.constantFrom('char', 'uchar', 'uint'), tie('sample'))
      .map(([type, operand]): Sample => ({
        symbolic: operand.symbolic.wrap(type),
        direct: (point) => wrapTo(type, operand.direct(point)),
      })),
  ),
}));

// A triangular nest: for (i = 0; i < n; i++) for (j = m; j <= i; j++), where m may be negative.
const facts = Facts.none.inLoop(i, poly(0), poly(n)).inLoop(j, poly(m), poly(i).plus(1));
const points: Point[] = [];
for (const size of [1n, 2n, 7n])
  for (const start of [-3n, 0n, 1n])
    for (let row = 0n; row < size; row++)
      for (let column = start; column <= row; column++)
        points.push(
          new Map([
            [n, size],
            [m, start],
            [i, row],
            [j, column],
          ]),
        );

/** The points at which C gives the expression a value, with that value. */
function defined({ direct }: Sample) {
  return points.flatMap((point) => {
    try {
      return [{ point, expected: direct(point) }];
    } catch {
      return [];
    }
  });
}

function forAll(holds: (each: Sample) => boolean) {
  fc.assert(fc.property(sample, holds), settings);
}

test('canonical forms keep their value', () => {
  forAll((each) =>
    defined(each).every(({ point, expected }) => valueOf(each.symbolic, point) === expected),
  );
});

test('simplification keeps the value wherever the facts hold', () => {
  forAll((each) => {
    const simpler = simplify(each.symbolic, facts);
    return defined(each).every(({ point, expected }) => valueOf(simpler, point) === expected);
  });
});

test('what is proved is true', () => {
  let proofs = 0;
  forAll((each) => {
    if (!facts.provesNonNegative(each.symbolic)) return true;
    proofs += Number(each.symbolic.constant === undefined);
    return defined(each).every(({ expected }) => expected >= 0n);
  });
  expect(proofs).toBeGreaterThan(50);
});

test('ranges hold every value, and mention no counter', () => {
  let ranges = 0;
  forAll((each) => {
    const { low, high } = facts.range(
      each.symbolic,
      (variable) => variable === i || variable === j,
    );
    if (!low || !high) return true;
    ranges += Number(!low.equals(high));
    const isFixed = [low, high].every((end) => !end.mentions(i) && !end.mentions(j));
    return (
      isFixed &&
      defined(each).every(
        ({ point, expected }) =>
          valueOf(low, point) <= expected && expected <= valueOf(high, point),
      )
    );
  });
  expect(ranges).toBeGreaterThan(50);
});

test('long division and substitution are exact', () => {
  const holds = ({ symbolic: dividend }: Sample, { symbolic: divisor }: Sample) => {
    const { quotient, remainder } = dividend.longDivision(divisor);
    const shifted = dividend.at(j, poly(j).plus(1)).at(j, poly(j).minus(1));
    return (
      quotient.times(divisor).plus(remainder).equals(dividend) &&
      (!dividend.isPlain || shifted.equals(dividend))
    );
  };
  fc.assert(fc.property(sample, sample, holds), settings);
});

test('flattened subscripts come apart', () => {
  const inRow = Facts.none.inLoop(i, poly(0), poly(m)).inLoop(j, poly(0), poly(n));
  const flat = poly(i).times(n).plus(j);
  expect(
    [flat.div(n), flat.mod(n), poly(j).min(n)].map((each) => simplify(each, inRow).toString()),
  ).toEqual(['i', 'j', 'j']);
});
