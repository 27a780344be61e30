// Transposes a matrix through registers, in blocks of `side` rows by `side / 2` columns.
//
// Each register starts as half a row of the block, joined to the same half of the row `side / 2`
// further down: loads do that exchange at no cost. The other exchanges are shuffles of two registers.

import { bytesOf, integerScalar, type Scalar } from '../../symbolic/variable.js';
import { braced, indented, looseTypeOf } from '../c/text.js';
import { floatingLike } from './masks.js';
import { sequence, suffixOf, type Registers } from './registers.js';

/**
 * A processor follows only a few streams of its own accord, and a block reads many. Short rows are
 * soon over, so for them it is the next block of rows that is fetched.
 */
const AHEAD = (rows: number): string => `(from_bytes <= 4096 ? ${rows} * from_bytes : 256)`;
const CACHE_LINE = 64;

/** The most blocks that are written out in place, so that the result may stay in registers. */
const MOST_INLINED = 16;

export interface Matrix {
  readonly type: Scalar;
  /** Where they are constants. */
  readonly rows: number | undefined;
  readonly columns: number | undefined;
  /** It is the program's data, which may be in no cache. */
  readonly isStream: boolean;
}

/** A function of `(target, source, rows, columns, source's row bytes, target's row bytes)`. */
export function transposition(registers: Registers, matrix: Matrix, lanes: number): string {
  const size = bytesOf(matrix.type);
  const type = size < 4 ? (integerScalar(size, true) ?? matrix.type) : floatingLike(matrix.type);
  const side = Math.min(lanes, registers.set.vectorBytes / size);
  const half = side / 2;
  const source = (row: string, column: string): string =>
    `((const char *)from + ${row} * from_bytes + ${column} * ${size})`;
  const target = (column: string, row: string): string =>
    `((char *)to + ${column} * to_bytes + ${row} * ${size})`;
  const block = (top: string, left: string): string[] => {
    const { lines, columns } = turnedBlock(registers, type, side, (row) =>
      source(`(r + ${row})`, 'c'),
    );
    const fetches = sequence(
      side,
      (row) => `OMP2CL_FETCH(${source(`(r + ${row})`, 'c')}, ${AHEAD(lanes)});`,
    );
    return [
      `const long long r = ${top}, c = ${left};`,
      ...lines,
      ...(matrix.isStream
        ? braced(`if (c * ${size} % ${CACHE_LINE} < ${half * size})`, fetches)
        : []),
      ...columns.map(
        (name, at) => `${registers.at(type, side, target(`(c + ${at})`, 'r'))} = ${name};`,
      ),
    ];
  };
  const sizes = ['rows', 'columns', 'from_bytes', 'to_bytes'].map((each) => `long long ${each}`);
  const parameters = ['void *to', 'const void *from', ...sizes];
  const name = `transpose${matrix.isStream ? '_stream' : ''}_${suffixOf(type, side)}_${lanes}`;

  const [down, across] = [(matrix.rows ?? NaN) / side, (matrix.columns ?? NaN) / half];
  if (Number.isInteger(down) && Number.isInteger(across) && down * across <= MOST_INLINED) {
    const at = (index: number): string[] =>
      block(`${(index % down) * side}`, `${Math.floor(index / down) * half}`);
    const blocks = (): string[] => sequence(down * across, (index) => braced('', at(index))).flat();
    return registers.helper(`${name}_${down}_by_${across}`, 'void', parameters, blocks);
  }
  const element = looseTypeOf(type);
  const body = (): string[] => [
    'long long top, left;',
    ...braced(`if (rows < ${side} || columns < ${half})`, [
      'for (top = 0; top < rows; top++)',
      `  for (left = 0; left < columns; left++) *(${element} *)${target('left', 'top')} = *(const ${element} *)${source('top', 'left')};`,
      'return;',
    ]),
    '/* The last block in each direction overlaps the one before. */',
    `for (top = 0; top < rows; top += ${side})`,
    ...indented(
      braced(
        `for (left = 0; left < columns; left += ${half})`,
        block(`omp2cl_min_long(top, rows - ${side})`, `omp2cl_min_long(left, columns - ${half})`),
      ),
    ),
  ];
  return registers.helper(name, 'void', parameters, body, 'CALLED');
}

/** Statements that load a block, and the names that then hold its columns. */
function turnedBlock(
  registers: Registers,
  type: Scalar,
  side: number,
  rowAddress: (row: number) => string,
): { lines: string[]; columns: string[] } {
  const [half, whole] = [side / 2, registers.vector(type, side)];
  const lines: string[] = [];
  const named = (text: string): string => {
    lines.push(`const ${whole} v${lines.length} = ${text};`);
    return `v${lines.length - 1}`;
  };
  // Lanes are tracked as `row * side + column`, which shows where each column ends up.
  let vectors = sequence(half, (row) => {
    const [upper, lower] = [row, row + half].map(
      (each) => `(${registers.at(type, half, rowAddress(each))})`,
    );
    const { text } = registers.shuffled(whole, `${upper}`, `${lower}`, sequence(side), half);
    const cells = sequence(side, (lane) => (lane < half ? row : row + half) * side + (lane % half));
    return { name: named(text), cells };
  });
  const inner = Math.min(half, 16 / bytesOf(type));
  for (let bit = 1; bit < half; bit *= 2) {
    const [before, run] = [vectors, bit < inner ? inner : 2 * bit];
    vectors = before.map((_, at) => {
      const [first, second] = [before[at & ~bit], before[at | bit]];
      if (!first || !second) throw new Error('a block lacks a row');
      // Within each run of lanes, `bit` lanes of one register alternate with `bit` of the other.
      const picks = sequence(side, (lane) => {
        const [start, group] = [lane - (lane % run), Math.floor((lane % run) / bit)];
        const from = start + (at & bit ? run / 2 : 0) + (group >> 1) * bit + (lane % bit);
        return from + (group & 1) * side;
      });
      const cells = picks.map((pick) => [...first.cells, ...second.cells][pick] ?? 0);
      return {
        name: named(registers.shuffled(whole, first.name, second.name, picks, side).text),
        cells,
      };
    });
  }
  const columns = sequence(half, (column) => {
    const found = vectors.find(({ cells }) =>
      cells.every((cell, row) => cell === row * side + column),
    );
    if (!found) throw new Error('the shuffles do not transpose');
    return found.name;
  });
  return { lines, columns };
}
