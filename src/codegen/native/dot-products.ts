// Sums of products of narrow integers, for one row in each lane. Both rows are widened to 16 bits,
// and one instruction multiplies them and adds neighbours. A tree of shuffles then adds up each row.

import { bytesOf, type Scalar } from '../../symbolic/variable.js';
import { braced, indented, looseTypeOf } from '../c/text.js';
import { conversion } from './conversions.js';
import { sequence, suffixOf, x86Instruction, type Registers } from './registers.js';

/** A function of `(a, b, count, bytes between the rows of a, likewise of b)`. */
export function dotProducts(registers: Registers, types: readonly Scalar[], lanes: number): string {
  const [first = 'char', second = first] = types;
  const [whole, step] = [registers.type('int', lanes), 2 * lanes];
  const element = (name: string, type: Scalar, row: string | number): string =>
    `((const ${looseTypeOf(type)} *)((const char *)${name} + ${row} * ${name}_bytes) + k)`;
  const body = (): string[] => {
    const sums = sequence(lanes, (row) => `sum${row}`);
    const product = (row: number): string => {
      const [a, b] = [widened(registers, first, step), widened(registers, second, step)];
      return `${pairedProducts(registers, lanes)}(${a}(${element('a', first, row)}), ${b}(${element('b', second, row)}))`;
    };
    // As in a transposition, the next block of rows. Each line is asked for once.
    const fetches = (name: string, type: Scalar): string[] =>
      braced(
        `if (${name}_bytes && (__UINTPTR_TYPE__)${element(name, type, 0)} % 64 < ${step * bytesOf(type)})`,
        sequence(
          lanes,
          (row) => `OMP2CL_FETCH(${element(name, type, row)}, ${lanes} * ${name}_bytes);`,
        ),
      );
    const tree: string[] = [];
    for (let count = lanes / 2; count >= 1; count /= 2) {
      for (let at = 0; at < count; at++) {
        const picked = (odd: number): string =>
          registers.shuffled(
            whole,
            `sum${2 * at}`,
            `sum${2 * at + 1}`,
            sequence(lanes, (lane) => 2 * lane + odd),
            lanes,
          ).text;
        tree.push(`sum${at} = ${picked(0)} + ${picked(1)};`);
      }
    }
    return [
      `${whole} ${sums.map((each) => `${each} = {0}`).join(', ')};`,
      'long long k, row;',
      `for (k = 0; k + ${step} <= count; k += ${step}) {`,
      ...indented(sums.map((each, row) => `${each} += ${product(row)};`)),
      ...indented(
        [['a', first] as const, ['b', second] as const].flatMap(([name, type]) =>
          fetches(name, type),
        ),
      ),
      '}',
      ...tree,
      'if (k < count) {',
      `  int rest[${lanes}] = {0};`,
      '  for (; k < count; k++)',
      `    for (row = 0; row < ${lanes}; row++) rest[row] += *${element('a', first, 'row')} * *${element('b', second, 'row')};`,
      `  sum0 += ${registers.at('int', lanes, 'rest')};`,
      '}',
      'return sum0;',
    ];
  };
  const sizes = ['count', 'a_bytes', 'b_bytes'].map((each) => `long long ${each}`);
  const name = `dot_${suffixOf(first, lanes)}_${suffixOf(second, lanes)}`;
  return registers.helper(name, whole, ['const void *a', 'const void *b', ...sizes], body);
}

/** A function that loads `count` elements as 16-bit integers. */
function widened(registers: Registers, type: Scalar, count: number): string {
  return registers.helper(
    `load_shorts_${suffixOf(type, count)}`,
    registers.vector('short', count),
    ['const void *at'],
    () => {
      if (bytesOf(type) === 2) return registers.at(type, count, 'at');
      const rest = conversion(registers, type, 'short', count);
      const loading = `const ${registers.vector(type, count)} a = ${registers.at(type, count, 'at')};`;
      return [loading, ...(typeof rest === 'string' ? [`return ${rest};`] : rest)];
    },
  );
}

/** A function whose lanes each add two products of 16-bit integers. Which two does not matter. */
function pairedProducts(registers: Registers, lanes: number): string {
  const [whole, shorts] = [registers.type('int', lanes), registers.vector('short', 2 * lanes)];
  return registers.helper(`paired_products_${lanes}`, whole, [`${shorts} a`, `${shorts} b`], () => {
    const { name } = registers.set;
    if (lanes < 4) return `(${whole}){a[0] * b[0] + a[1] * b[1], a[2] * b[2] + a[3] * b[3]}`;
    if (name === 'sse2') return '__builtin_ia32_pmaddwd128(a, b)';
    if (name !== 'neon') return x86Instruction('vpmaddwd', whole, ['a', 'b']);
    const text = String.raw`smull %0.4s, %1.4h, %2.4h\n\tsmlal2 %0.4s, %1.8h, %2.8h`;
    return [`${whole} r;`, `__asm__("${text}" : "=&w"(r) : "w"(a), "w"(b));`, 'return r;'];
  });
}
