// Inner counters and subscripts that wrap around, in unsigned and in narrow types.
import { WIDTH, type Construct, type Frame } from './frame.js';

const COUNTERS = [
  { type: 'unsigned', top: 'UINT_MAX' },
  { type: 'unsigned', top: 'UINT_MAX' },
  { type: 'size_t', top: 'SIZE_MAX' },
  { type: 'unsigned short', top: 'USHRT_MAX' },
  { type: 'unsigned char', top: 'UCHAR_MAX' },
  // These are promoted to `int` and converted back, so they wrap with no overflow.
  { type: 'signed char', top: 'SCHAR_MAX' },
  { type: 'short', top: 'SHRT_MAX' },
] as const;

interface Counting {
  readonly start: string;
  readonly test: string;
  readonly step: string;
  /** It may never end by itself. */
  readonly isEndless: boolean;
}

function randomCounting({ dice }: Frame, { type, top }: (typeof COUNTERS)[number]) {
  const [by, few] = [dice.between(2, 5), dice.pick(['i % 7', '(ints[i] & 7)', '5', 'n % 7'])];
  const high = `${top} - ${few}`;
  const counting =
    (isEndless: boolean) =>
    (start: string, test: string, step: string): Counting => ({ start, test, step, isEndless });
  const [endless, ending] = [counting(true), counting(false)];
  return dice.pick([
    endless('i + 1', 'j > 0', `j -= ${by}`),
    endless(few, 'j >= 0', 'j--'),
    endless(high, `j < ${top}`, `j += ${by}`),
    endless(high, `j <= ${top}`, 'j++'),
    endless(high, 'j < n + 70000L', 'j++'),
    endless(few, 'j != 9', `j += ${by}`),
    endless(few, 'j < 9', `j -= ${by}`),
    endless(few, 'j < 9', 'j += -1'),
    endless('i - 3', 'j < i + 3', 'j++'),
    ending(high, `j != (${type})(${top} + 3ul)`, 'j++'),
    ending(high, 'j > 9', `j += ${by}`),
    ending(few, 'j-- > 0', ''),
    ending(few, `j != (${type})-1`, 'j--'),
  ]);
}

export function wrapping(frame: Frame): Construct {
  const { dice } = frame;
  const counter = dice.pick(COUNTERS);
  const { start, test, step, isEndless } = randomCounting(frame, counter);
  const { type } = counter;
  const [opening, closing] = dice.pick([
    [`for (${type} j = ${start}; ${test}; ${step}) {`, '}'],
    [`for (${type} j = ${start}; ${test}; ${step}) {`, '}'],
    [`${type} j;\nfor (j = ${start}; ${test}; ${step}) {`, '}\nsum += j;'],
    [`${type} j = ${start};\nwhile (${test}) {`, `${step};\n}\nsum += j;`],
  ] as const);
  // Any value of a character type is a valid subscript here.
  const direct = { 'unsigned char': 'words[j]', 'signed char': 'words[j + 128]' }[type as string];
  const use = dice.pick([
    'sum += j;',
    ...(direct ? [`sum += ${direct};`, `sum = sum * 3 + ${direct};`] : []),
    'sum += (j + 1) / 2 + (j - 1 < j);',
    'sum = sum * 3 + (j > 100);',
    'sum += ints[j & 255];',
    'sum += words[(unsigned char)(j + i)];',
    'sum += words[at];',
    'sum += j < 200u && j >= 0 ? ints[j] : 1;',
    `out[i * ${WIDTH} + (j & ${WIDTH - 1})] += count;`,
    `out[i * ${WIDTH} + count % ${WIDTH}] = j;`,
  ]);
  const most = dice.between(2, 12);
  const base = dice.pick(['UINT_MAX - n', 'INT_MAX - 9u', '0']);
  const outer = dice.pick([
    `${frame.header()} {`,
    `${frame.header()} {`,
    `for (unsigned c = base; c < base + n; c++) {\nunsigned i = c ${dice.pick(['- base', '+ -base'])};`,
  ]);
  return {
    lines: [
      `unsigned base = ${base};`,
      frame.parallelFor(),
      outer,
      `unsigned long sum = 0;\nint count = 0;\nunsigned char at = i * ${dice.between(1, 9)};`,
      opening,
      use,
      `at += ${dice.pick([1, 37, 255])};`,
      isEndless ? `if (++count == ${most}) break;` : 'count++;',
      closing,
      `out[i * ${WIDTH}] += sum * 16 + count;`,
      '}',
    ],
  };
}
