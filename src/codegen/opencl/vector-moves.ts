// Functions that move vectors in ways that OpenCL C has no built-in for.

import type { Place } from '../../ir/value.js';
import { bytesOf, type Scalar } from '../../symbolic/variable.js';
import type { Program } from './program.js';
import { addressSpace } from './values.js';
import type { VectorPrinter } from './vectors.js';

export const RARE_LOOP = '#pragma clang loop unroll(disable) vectorize(disable)';

/** A macro that starts to fetch what lies some bytes past a pointer. It cannot fault. */
export function fetchAhead(program: Program): string {
  return program.define('FETCH_AHEAD', [
    '#if defined __x86_64__ || defined __aarch64__',
    '#define FETCH_AHEAD(at, bytes) __builtin_prefetch((const void *)((size_t)(at) + (bytes)))',
    '#else',
    '#define FETCH_AHEAD(at, bytes) (void)0',
    '#endif',
  ]);
}

/** A processor follows only a few streams of its own accord, and a square reads many. */
const BYTES_AHEAD = 256;

/** Each method defines a function if need be, and gives its name. */
export class VectorMoves {
  constructor(
    private readonly vectors: VectorPrinter,
    private readonly program: Program,
  ) {}

  /**
   * Loads one vector from each row of a square. Each round distributes the even elements of pairs of vectors
   * into the upper half and the odd ones into the lower, and log2(lanes) rounds make a transposition.
   */
  transposition(target: Place, source: Place): string {
    const { vectors } = this;
    const [to, from] = [addressSpace(target.memory), addressSpace(source.memory)];
    const [real, lanes, size] = [
      vectors.typeName(target.type),
      vectors.count(),
      bytesOf(target.type),
    ];
    const name = `omp2cl_transpose_${target.type}_${from}_to_${to}`;
    const element = this.anyType(target.type);
    const fetch = fetchAhead(this.program);
    const read = (row: string, column: string): string =>
      `(${from} const ${element} *)(from + ${row} * from_stride + ${column} * ${size})`;
    const written = (row: string, column: string): string =>
      `(${to} ${element} *)(to + ${row} * to_stride + ${column} * ${size})`;
    const each = (count: string, statement: string): string[] => [
      '      #pragma unroll',
      `      for (int k = 0; k < ${count}; k++) ${statement}`,
    ];
    const half = (which: string): string =>
      `(${real})(square[2 * k].${which}, square[2 * k + 1].${which})`;
    return this.program.define(name, [
      '',
      `${vectors.kernelAttribute()} __attribute__((noinline))`,
      `static void ${name}(${to} void *target, ${from} const void *source,`,
      '    long rows, long columns, long from_stride, long to_stride) {',
      `  ${to} char *to = target;`,
      `  ${from} const char *from = source;`,
      `  if (rows < ${lanes} || columns < ${lanes}) {`,
      '    for (long r = 0; r < rows; r++)',
      `      ${RARE_LOOP}`,
      `      for (long c = 0; c < columns; c++) *${written('c', 'r')} = *${read('r', 'c')};`,
      '    return;',
      '  }',
      '  /* The last square of each direction overlaps the one before. */',
      `  for (long top = 0; top < rows; top += ${lanes})`,
      `    for (long left = 0; left < columns; left += ${lanes}) {`,
      `      long r = min(top, rows - ${lanes}), c = min(left, columns - ${lanes});`,
      `      ${real} square[${lanes}], dealt[${lanes}];`,
      ...each(
        lanes,
        `square[k] = *(${vectors.pointerType(from, target.type)})${read('(r + k)', 'c')};`,
      ),
      ...(from === 'global'
        ? each(lanes, `${fetch}(${read('(r + k)', 'c')}, ${BYTES_AHEAD});`)
        : []),
      '      #pragma unroll',
      `      for (int round = 1; round < ${lanes}; round *= 2) {`,
      ...[
        ...each(`${lanes} / 2`, `dealt[k] = ${half('even')};`),
        ...each(`${lanes} / 2`, `dealt[k + ${lanes} / 2] = ${half('odd')};`),
        ...each(lanes, 'square[k] = dealt[k];'),
      ].map((line) => `  ${line}`),
      '      }',
      ...each(
        lanes,
        `*(${vectors.pointerType(to, target.type)})${written('(c + k)', 'r')} = square[k];`,
      ),
      '    }',
      '}',
    ]);
  }

  maskedLoad({ type, memory }: Place): string {
    const [real, space] = [this.vectors.typeName(type), addressSpace(memory)];
    const name = `omp2cl_load_some_${space}_${type}`;
    return this.masked(name, `${real} ${name}(${space} const ${type} *from`, {
      before: `union { ${real} all; ${type} lane[${this.vectors.count()}]; } data;`,
      step: 'data.lane[k] = wanted.lane[k] ? from[k] : 0;',
      after: ['  return data.all;'],
    });
  }

  maskedStore({ type, memory }: Place): string {
    const [real, space] = [this.vectors.typeName(type), addressSpace(memory)];
    const name = `omp2cl_store_some_${space}_${type}`;
    return this.masked(name, `void ${name}(${space} ${type} *to, ${real} value`, {
      before: `union { ${real} all; ${type} lane[${this.vectors.count()}]; } data = {value};`,
      step: 'if (wanted.lane[k]) to[k] = data.lane[k];',
      after: [],
    });
  }

  gather({ type, memory }: Place, index: Scalar): string {
    const { vectors } = this;
    const [real, space, positions] = [
      vectors.typeName(type),
      addressSpace(memory),
      vectors.typeName(index),
    ];
    const name = `omp2cl_gather_${space}_${type}_by_${index}`;
    return this.masked(
      name,
      `${real} ${name}(${space} const void *from, ${positions} positions, int scale`,
      {
        before: `union { ${real} all; ${type} lane[${vectors.count()}]; } data; union { ${positions} all; ${index} lane[${vectors.count()}]; } at = {positions};`,
        step: `data.lane[k] = wanted.lane[k] ? *(${space} const ${this.anyType(type)} *)((${space} const char *)from + (long)at.lane[k] * scale) : 0;`,
        after: ['  return data.all;'],
      },
    );
  }

  scatter({ type, memory }: Place, index: Scalar): string {
    const { vectors } = this;
    const [real, space, positions] = [
      vectors.typeName(type),
      addressSpace(memory),
      vectors.typeName(index),
    ];
    const name = `omp2cl_scatter_${space}_${type}_by_${index}`;
    return this.masked(
      name,
      `void ${name}(${space} void *to, ${real} value, ${positions} positions, int scale`,
      {
        before: `union { ${real} all; ${type} lane[${vectors.count()}]; } data = {value}; union { ${positions} all; ${index} lane[${vectors.count()}]; } at = {positions};`,
        step: `if (wanted.lane[k]) *(${space} ${this.anyType(type)} *)((${space} char *)to + (long)at.lane[k] * scale) = data.lane[k];`,
        after: [],
      },
    );
  }

  dotProducts(rows: readonly Place[]): string {
    const [whole, lanes] = [this.vectors.typeName('int'), this.vectors.count()];
    const name = `omp2cl_dot_${rows.map(({ type }) => type).join('_')}`;
    const [a, b] = rows.map(
      ({ type }, at) =>
        `((global const ${this.anyType(type)} *)((global const char *)${'ab'[at]} + row * ${'ab'[at]}_bytes))[k]`,
    );
    return this.program.define(name, [
      '',
      `${this.vectors.kernelAttribute()} __attribute__((always_inline))`,
      `static ${whole} ${name}(global const void *a, global const void *b, long count, long a_bytes, long b_bytes) {`,
      `  union { ${whole} all; int lane[${lanes}]; } sums;`,
      `  for (int row = 0; row < ${lanes}; row++) {`,
      '    int sum = 0;',
      `    for (long k = 0; k < count; k++) sum += ${a} * ${b};`,
      '    sums.lane[row] = sum;',
      '  }',
      '  return sums.all;',
      '}',
    ]);
  }

  private anyType(type: Scalar): string {
    const name = `omp2cl_any_${type}`;
    return this.program.define(name, [`typedef ${type} __attribute__((may_alias)) ${name};`]);
  }

  /** Compilers turn such a loop, and only a loop, into the processor's masked load or store. */
  private masked(
    name: string,
    head: string,
    { before, step, after }: { before: string; step: string; after: string[] },
  ): string {
    const { vectors } = this;
    const [lanes, mask] = [vectors.count(), vectors.typeName('bool')];
    return this.program.define(name, [
      '',
      `${vectors.kernelAttribute()} __attribute__((always_inline))`,
      `static ${head}, ${mask} mask) {`,
      `  ${before}`,
      `  union { ${mask} all; ${vectors.maskLane} lane[${lanes}]; } wanted = {mask};`,
      `  #pragma clang loop unroll(disable) vectorize_width(${lanes})`,
      `  for (int k = 0; k < ${lanes}; k++) ${step}`,
      ...after,
      '}',
    ]);
  }
}
