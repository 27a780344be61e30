// Writes random time loops. Their arithmetic is unsigned and never settles, so one value that is read a
// step early or late changes the checksum. A program takes three extents and its steps as arguments.
import { Dice } from '../random/dice.js';

type Buffers = 'swapped' | 'rotated' | 'parity' | 'in place';
type Edges = 'margin' | 'periodic' | 'clamped';

const COUNTERS = ['i', 'j', 'k'];
const SIZES = ['n', 'm', 'l'];

export interface Limits {
  /** Only what an overlapped tile on a GPU can hold. */
  readonly forGpus?: boolean;
}

class RandomStencil {
  private readonly rank: number;
  private readonly buffers: Buffers;
  private readonly edges: Edges;
  private readonly radius: number;
  private readonly inTeam: boolean;
  private readonly axes: number[];

  constructor(
    private readonly dice: Dice,
    private readonly limits: Limits,
  ) {
    this.rank = dice.pick([1, 2, 2, 3]);
    this.axes = [0, 1, 2].slice(0, this.rank);
    this.buffers = dice.pick(['swapped', 'rotated', 'parity', 'in place']);
    this.edges = limits.forGpus ? 'margin' : dice.pick(['margin', 'margin', 'periodic', 'clamped']);
    this.radius = this.rank === 1 ? dice.between(1, 4) : this.rank === 2 ? dice.between(1, 2) : 1;
    this.inTeam = dice.chance(35);
  }

  text(name: string) {
    const { dice, buffers, inTeam } = this;
    const cells = SIZES.slice(0, this.rank).join(' * ');
    const [now, next] =
      buffers === 'parity'
        ? [`(a + t % 2 * ${cells})`, `(a + (t + 1) % 2 * ${cells})`]
        : ['a', 'b'];
    const sweeps = [
      this.sweep(next, buffers === 'rotated' ? [now, 'c'] : [now]),
      ...(buffers === 'in place' && dice.chance(50) ? [this.sweep('c', ['a', 'b'])] : []),
      ...(buffers === 'in place' ? [this.sweep('a', ['b', 'c'])] : []),
    ];
    const serial = [
      ...(this.edges === 'margin' && dice.chance(60) ? [this.boundary(next)] : []),
      ...(dice.chance(40)
        ? [`${next}[${this.subscript(SIZES.map((it) => `${it} / 2`))}] += clock;`]
        : []),
      'clock = clock * 3 + 1;',
      ...(buffers === 'swapped' ? ['unsigned *old = a; a = b; b = old;'] : []),
      ...(buffers === 'rotated' ? ['unsigned *old = c; c = a; a = b; b = old;'] : []),
    ];
    const first = dice.between(0, 1);
    return [
      `static void ${name}(int n, int m, int l, int steps) {`,
      `  unsigned *a = filled(2 * ${cells}), *b = filled(${cells}), *c = filled(${cells}), clock = 1;`,
      ...(inTeam ? ['#pragma omp parallel'] : []),
      `  for (int t = ${first}; t < steps + ${first}; t++) {`,
      ...sweeps.flat(),
      ...(inTeam ? ['#pragma omp single'] : []),
      `    { ${serial.join('\n      ')} }`,
      '  }',
      `  unsigned sums[] = {sum(a, ${buffers === 'parity' ? 2 : 1} * ${cells}), sum(b, ${cells}), sum(c, ${cells})};`,
      `  printf("${name} %u %u %u %u\\n", sums[0], sums[1], sums[2], clock);`,
      '}',
    ].join('\n');
  }

  private subscript(indices: readonly string[]) {
    return this.axes.reduce(
      (outer, axis) =>
        axis ? `(${outer}) * ${SIZES[axis]} + (${indices[axis]})` : `(${indices[0]})`,
      '',
    );
  }

  private neighbour(axis: number) {
    const shift = this.dice.between(-this.radius, this.radius);
    const [moved, size] = [`${COUNTERS[axis]} + ${shift}`, SIZES[axis]];
    if (this.edges === 'margin' || shift === 0) return moved;
    if (this.edges === 'periodic') return `(${moved} + ${size}) % ${size}`;
    return shift < 0
      ? `${moved} < 0 ? 0 : ${moved}`
      : `${moved} < ${size} ? ${moved} : ${size} - 1`;
  }

  private loops(axes: readonly number[], margin: () => number) {
    return axes
      .map((axis) => {
        const it = COUNTERS[axis];
        return `for (int ${it} = ${margin()}; ${it} < ${SIZES[axis]} - ${margin()}; ${it}++)`;
      })
      .join(' ');
  }

  private sweep(target: string, sources: readonly string[]) {
    const { dice, axes } = this;
    const own = `${target}[${this.subscript(COUNTERS)}]`;
    const terms = dice.several(2, 3, (at) => {
      const place = this.subscript(axes.map((axis) => this.neighbour(axis)));
      return `${2 * at + 3}u * ${dice.pick(sources)}[${place}]`;
    });
    const margin = () => (this.edges === 'margin' ? this.radius + dice.between(0, 1) : 0);
    const guard = this.limits.forGpus && dice.chance(30) ? `if (${own} & 4) ` : '';
    return [
      `#pragma omp ${this.inTeam ? '' : 'parallel '}for`,
      `    ${this.loops(axes, margin)}`,
      `      ${guard}${own} ${dice.pick(['=', '+='])} ${terms.join(' + ')} + t;`,
    ];
  }

  /** Sets both faces across one axis from the points beside them. */
  private boundary(target: string) {
    const across = this.dice.pick(this.axes);
    const at = (index: string) => `${target}[${this.subscript(COUNTERS.with(across, index))}]`;
    const others = this.axes.filter((axis) => axis !== across);
    const size = SIZES[across];
    return `${this.loops(others, () => 0)} { ${at('0')} += ${at('1')}; ${at(`${size} - 1`)} += ${at(`${size} - 2`)}; }`;
  }
}

/** One function for each seed. */
export function randomStencils(seeds: readonly number[], limits: Limits = {}) {
  const functions = seeds.map((seed) =>
    new RandomStencil(new Dice(seed), limits).text(`seed${seed}`),
  );
  return `#include <stdio.h>
#include <stdlib.h>
static unsigned *filled(int count) {
  static unsigned state = 1;
  unsigned *cells = malloc(count * sizeof *cells);
  for (int at = 0; at < count; at++) cells[at] = (state = state * 1103515245u + 12345u) >> 8;
  return cells;
}
static unsigned sum(const unsigned *cells, int count) {
  unsigned total = 0;
  for (int at = 0; at < count; at++) total = total * 31u + cells[at] + (total >> 27);
  return total;
}
${functions.join('\n')}
int main(int argc, char **argv) {
  if (argc < 5) return 2;
  const int n = atoi(argv[1]), m = atoi(argv[2]), l = atoi(argv[3]), steps = atoi(argv[4]);
${seeds.map((seed) => `  seed${seed}(n, m, l, steps);`).join('\n')}
}
`;
}
