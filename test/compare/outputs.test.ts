import { expect, test } from 'vitest';
import { printedAgree, type Tolerance } from '../../src/compare/numbers.js';
import { compareOutputs } from '../../src/compare/outputs.js';

function diff(a: string, b: string, tolerance?: Tolerance, ignore: RegExp[] = []) {
  const output = (text: string) => ({ name: 'stdout', contents: Buffer.from(text) });
  return compareOutputs(output(a), output(b), { tolerance, ignore });
}

test.each<[string, string, Tolerance?]>([
  ['sum=1.0000000000001,', 'sum=1.0000000000002,'],
  ['47799.781250', '47799.777344'],
  ['[ 0.000]', '[-0.000]'],
  ['nan', '-nan'],
  ['1e+06', '1000000'],
  ['0x1.8p+1', '0x1.8000000000001p+1', { ulps: 1 }],
  ['1.00000012', '1.00000024', { ulps: 1 }],
  ['1e-17', '-2e-17', { absolute: 1e-12 }],
  ['100', '101', { relative: 0.01 }],
])('%s agrees with %s', (a, b, tolerance) => expect(diff(a, b, tolerance)).toEqual([]));

test.each<[string, string, Tolerance?]>([
  ['1.000000123456', '1.000000234567'],
  ['0.5', '0.6'],
  ['1000000', '1000001'],
  ['18446744073709551614', '18446744073709551615'],
  ['nan', '1', { absolute: 1e300 }],
  ['inf', '-inf', { relative: 9 }],
  ['inf', '1e308', { relative: 9 }],
  ['0x1.8p+1', '0x1.8000000000002p+1', { ulps: 1 }],
  ['hash a1e5', 'hash a100000', { relative: 1 }],
  ['1 2', '1 2 3'],
  ['passed 1', 'failed 1'],
  ['1\n', '1'],
])('%s differs from %s', (a, b, tolerance) => expect(diff(a, b, tolerance)).not.toEqual([]));

test('ignored lines keep the numbering of the others', () => {
  expect(diff('time 1\na\nb\n', 'time 2\ntime 3\na\nc\n', undefined, [/^time/])).toEqual([
    '@@ line 3 @@',
    '-b',
    '+c',
  ]);
});

test('one missing line is one difference', () => {
  expect(diff('a\nb\nc\nd\n', 'a\nc\nd\n')).toEqual(['@@ line 2 @@', '-b']);
});

test('a long line is shown where it differs', () => {
  const padding = '1 '.repeat(5000);
  expect(diff(`${padding}7 ${padding}`, `${padding}8 ${padding}`)[2]).toMatch(
    /^\+\.\.\.[1 ]{100}8[1 ]{99}\.\.\.$/,
  );
});

test('raw numbers are compared as numbers only when their type is given', () => {
  const raw = (values: number[], precision?: 'f64') => ({
    name: 'f',
    precision,
    contents: Buffer.from(Float64Array.from(values).buffer),
  });
  const rules = { tolerance: undefined, ignore: [] };
  expect(compareOutputs(raw([1, 2, 3], 'f64'), raw([1 + 1e-15, 2, 4]), rules)).toEqual([
    '@@ element 2 @@',
    '-3',
    '+4',
  ]);
  expect(compareOutputs(raw([1]), raw([1 + 1e-15]), rules)[0]).toBe('@@ byte 0 @@');
});

test.each([
  ['7.491', '7.492', true],
  ['9.99e+03', '1.00e+04', true],
  ['7.491', '7.493', false],
  ['0.5', '0.5999', false],
  ['7', '8', false],
])('%s and %s are neighbouring roundings: %s', (a, b, expected) => {
  expect(printedAgree(a, b, { tolerance: undefined, lastDigitMayDiffer: true })).toBe(expected);
});
