// Serial loops around parallel ones, with and without dependences across either. Each parallel loop
// is free of races by itself: it reads its neighbours only in planes and arrays that it does not write.
import type { Dice } from '../dice.js';
import type { Construct, Frame } from './frame.js';

const [PLANES, ROWS, COLUMNS] = [14, 16, 12];

/** Where the threads come from. */
type Team = 'each loop' | 'each step' | 'around' | 'orphaned';

class Region {
  private readonly dice: Dice;
  readonly team: Team;
  readonly arraysOverlap: boolean;
  private readonly hasScratch: boolean;
  /** How often a subscript departs from the one that ties nothing. */
  private readonly mischief: number;
  private readonly alongRows: boolean;
  private readonly tiesSteps: boolean;

  constructor(private readonly frame: Frame) {
    const dice = (this.dice = frame.dice);
    this.team = dice.pick(['each loop', 'each loop', 'each step', 'around', 'orphaned']);
    this.arraysOverlap = dice.chance(10);
    this.hasScratch = dice.chance(30);
    this.mischief = dice.pick([0, 0, 10, 30]);
    this.alongRows = dice.chance(75);
    this.tiesSteps = !this.hasScratch && dice.chance(60);
  }

  private get strays() {
    return this.dice.chance(this.mischief);
  }

  private plane() {
    const other = this.dice.pick(['s - 1', 's + 1', 'before', '0', 's % 2']);
    return this.strays || (this.tiesSteps && this.dice.chance(40)) ? other : 's';
  }

  private element(array: string, plane: string, j: string) {
    return this.alongRows ? `${array}[${plane}][${j}][k]` : `${array}[${plane}][k][${j}]`;
  }

  private operand(written: string, writtenPlane: string) {
    const { dice } = this;
    const [array, plane] = [dice.pick(['a', 'b']), this.plane()];
    const differs = new Set([plane, writtenPlane]);
    const isApart =
      (array !== written && !this.arraysOverlap) ||
      (differs.size === 2 && [...differs].every((it) => /^s(?: [-+] 1)?$/.test(it)));
    const isNeighbour = isApart && (this.strays || (!this.tiesSteps && dice.chance(40)));
    return this.element(array, plane, isNeighbour ? dice.pick(['j - 1', 'j + 1']) : 'j');
  }

  private pragma(clauses = '') {
    const { frame } = this;
    return this.team === 'each loop'
      ? frame.parallelFor(clauses)
      : `#pragma omp for ${frame.schedule().clause} ${clauses}`;
  }

  private header() {
    const { dice } = this;
    const from = this.strays ? dice.pick(['2', 's / 2 + 1']) : '1';
    const to = this.strays ? dice.pick(['rows - 2', 's + 1', '1']) : 'rows';
    return this.strays
      ? `for (int j = ${to} - 1; j >= ${from}; j--)`
      : `for (int j = ${from}; j < ${to}; j++)`;
  }

  private update(): string[] {
    const { dice } = this;
    const [array, plane] = [dice.pick(['a', 'b']), this.plane()];
    const terms = dice.several(1, 3, () => this.operand(array, plane));
    if (this.hasScratch) terms.push(`line[${dice.pick(['j', 'j - 1', 'j + 1'])}]`);
    if (dice.chance(40)) terms.push('weight');
    const columns = dice.pick(['columns', 'columns', `${COLUMNS}`, '3']);
    const target = this.element(array, plane, 'j');
    const value = terms.map((term, at) => `${term} * ${2 * at + 3}u`).join(' + ');
    return [
      this.pragma(),
      this.header(),
      `for (int k = 0; k < ${columns}; k++) ${target} += ${value};`,
    ];
  }

  private fillScratch(): string[] {
    const to = this.strays ? this.dice.pick(['rows', 's + 1']) : 'rows + 1';
    const kept = this.strays ? 'line[j] + ' : '';
    return [this.pragma(), `for (int j = 0; j < ${to}; j++) line[j] = ${kept}b[s][j][1] * 7u + s;`];
  }

  private reduction(): string[] {
    return [
      'unsigned sum = s;',
      this.pragma('reduction(+ : sum)'),
      `${this.header()} sum += ${this.dice.pick(['a', 'b'])}[${this.plane()}][j][2];`,
      this.dice.pick(['out[s] = sum;', 'out[s] = sum;', 'weight ^= sum;']),
    ];
  }

  serialLoop(): string[] {
    const { dice, frame, team } = this;
    const loops = [
      ...(this.hasScratch ? this.fillScratch() : []),
      ...dice.several(1, 2, () => this.update()).flat(),
    ];
    const header = dice.pick([
      'for (s = 1; s < steps; s++)',
      'for (s = 1; s < steps; s++)',
      'for (s = steps - 1; s > 0; s--)',
      'for (s = 1; s <= steps; s += 2)',
      'for (s = 1; s < 4; s++)',
    ]);
    return [
      `${header} {`,
      'int before = s - 1;',
      dice.pick(['', '', 'weight = s * 5u;', 'weight = weight * 3u + 1u;']),
      this.strays ? dice.pick(['if (s == 6) break;', 'if (s % 3 == 0) continue;']) : '',
      ...(team === 'each step'
        ? [`#pragma omp parallel ${frame.teamClause}`, '{', ...loops, '}']
        : loops),
      ...(team === 'each loop' && dice.chance(25) ? this.reduction() : []),
      '}',
    ];
  }
}

export function regions(frame: Frame): Construct {
  const { dice, name, teamClause } = frame;
  const region = new Region(frame);
  const grid = `[${ROWS}][${ROWS}]`;
  const isShared = region.team === 'around' || region.team === 'orphaned';
  const steps = [
    'int s = -1;',
    'unsigned weight = 9;',
    ...region.serialLoop(),
    dice.chance(40) ? `out[100 + ${isShared ? 'omp_get_thread_num()' : '0'}] = s + weight;` : '',
  ];
  const parallel = `#pragma omp parallel ${teamClause}`;
  const parameters = `unsigned (*a)${grid}, unsigned (*b)${grid}, unsigned *line, int steps, int rows, int columns, int n, int team`;
  const globals = [
    `static unsigned ${name}_data[2][${PLANES}]${grid}, ${name}_line[${ROWS}];`,
    `static void ${name}_steps(${parameters}) {`,
    ...(region.team === 'around' ? [parallel, '{', ...steps, '}'] : steps).filter(Boolean),
    '}',
  ];
  const count = 2 * PLANES * ROWS * ROWS;
  const second = region.arraysOverlap ? 0 : 1;
  return {
    globals,
    mayStay: region.arraysOverlap && /overlap/,
    lines: [
      `unsigned *all = (unsigned *)${name}_data;`,
      `for (int i = 0; i < ${count}; i++) all[i] = words[i % 251] + i;`,
      region.team === 'orphaned' ? parallel : '',
      `${name}_steps(${name}_data[0], ${name}_data[${second}], ${name}_line, n > 9 ? 12 : n, n > 9 ? 9 + n % 3 : n / 2, n % 11 + 1, n, team);`,
      `for (int i = 0; i < ${count}; i++) mix(all[i]);`,
      `for (int i = 0; i < ${ROWS}; i++) mix(${name}_line[i]);`,
    ],
  };
}
