// Host code around random nests: calls with their arguments, and reads and writes between calls.
import type { Dice } from '../dice.js';
import { familyOf, type ElementType } from '../expressions.js';
import { COLUMNS, randomNest, ROWS, type Nest } from './loops.js';
import { observer, POOL, poolOf, stem, WINDOW } from './pools.js';

/** By the depth of a nest. Oclgrind interprets kernels, so deep nests must be narrow. */
export const MOST_COLUMNS = { trial: [COLUMNS, COLUMNS - 1, 9, 4], scenario: [COLUMNS, 8, 3] };

export function parametersOf({ parameters }: Nest) {
  const pointers = parameters.map(
    ({ name, type, isWritten }) => `${isWritten ? '' : 'const '}${type} *${name}`,
  );
  return [...pointers, 'int n', 'int m', 'int ld'];
}

export class Script {
  constructor(
    private readonly dice: Dice,
    private readonly types: readonly ElementType[],
    private readonly nests: readonly Nest[],
  ) {}

  /** Written pointers get windows of their own. Read ones overlap each other, or equal their twin. */
  pointersFor({ parameters }: Nest) {
    const { dice } = this;
    const taken = new Map<string, string>();
    const address = (type: ElementType, isWritten: boolean): [string, string] => {
      const window = `${poolOf(type, dice.between(0, 1))} + ${dice.pick([0, 0, 1, 2]) * WINDOW}`;
      if (taken.has(window)) return address(type, isWritten);
      return [window, `${window} + ${dice.pick([0, 0, 0, 1, 7])}`];
    };
    const written = new Map<string, string>();
    for (const { name, type } of parameters.filter(({ isWritten }) => isWritten)) {
      const [window, pointer] = address(type, true);
      taken.set(window, name);
      written.set(name, pointer);
    }
    return parameters.map(({ name, type, mayEqual }) => {
      const twin = mayEqual !== undefined && dice.chance(60) ? mayEqual : name;
      return written.get(twin) ?? address(type, false)[1];
    });
  }

  argumentsFor(nest: Nest, most: readonly number[] = MOST_COLUMNS.scenario) {
    const { dice } = this;
    const n = dice.pick([0, 1, 2, 17, 32, 64, dice.between(3, 20), dice.between(3, ROWS)]);
    const m = Math.min(most[nest.depth] ?? 2, dice.pick([1, 2, 8, 32, dice.between(1, COLUMNS)]));
    const ld = dice.chance(50) ? m : dice.between(m, COLUMNS);
    return [...this.pointersFor(nest), n, m, ld];
  }

  call(loop: number, most?: readonly number[]) {
    return `loop${loop}(${this.argumentsFor(this.nests[loop] as Nest, most).join(', ')});`;
  }

  /** By name, from inside a macro, or through a pointer in a struct. */
  anyCall(loop: number) {
    const call = this.call(loop).slice(0, -1);
    const holder = `struct { __typeof__(&loop${loop}) run; } holder = {loop${loop}}, *held = &holder;`;
    return this.dice.pick([
      `${call};`,
      `${call};`,
      `WHEN(tally[0] + 1 != tally[0], ${call});`,
      `{ ${holder}\n${call.replace(/^\w+/, 'held->run')}; }`,
    ]);
  }

  /** The heap's pool moves to a new block, which may have the address of one that was freed. */
  reallocated(type: ElementType, pool: string) {
    const { dice } = this;
    const [heap, size] = [`${stem(type)}_heap`, `sizeof ${stem(type)}_storage`];
    const allocate = () => dice.pick(['malloc', 'foreign_malloc']);
    const release = () => dice.pick(['free', 'foreign_free']);
    const move = () => `{
  ${type} *moved = ${allocate()}(${size} + ${dice.pick([0, 0, 64])});
  memcpy(moved, ${pool}, ${size});
  moved[${dice.between(0, 80)}] = 5;
  ${release()}(${pool});
  ${pool} = ${heap} = moved;
}`;
    return `if (${pool} == ${heap}) {\n${dice.several(1, 2, move).join('\n')}\n}`;
  }

  /** One that has work to do, whatever its bounds. */
  largeCall(loop: number) {
    const nest = this.nests[loop] as Nest;
    const sizes = [[ROWS - 3, 37][nest.depth] ?? 19, MOST_COLUMNS.trial[nest.depth] ?? 3, COLUMNS];
    return `loop${loop}(${[...this.pointersFor(nest), ...sizes].join(', ')});`;
  }

  /** A loop written out where it runs, so that host code and loop share one function. */
  inlined() {
    const nest = randomNest(this.dice, this.types);
    const values = this.argumentsFor(nest);
    const locals = parametersOf(nest).map((parameter, at) => `${parameter} = ${values[at]};`);
    // Two in a row may be fused. One with reductions declares them, and cannot be repeated.
    const times = nest.text.startsWith('#') && this.dice.chance(60) ? 2 : 1;
    return `{\n${locals.join('\n')}\n${`${nest.text}\n`.repeat(times)}}`;
  }

  /** A loop runs while one pool is an array on the stack, whose scope then ends. */
  onStack(type: ElementType, pool: string) {
    return `{
  ${type} stacked[${POOL}], *kept = ${pool};
  ${pool} = memcpy(stacked, kept, sizeof stacked);
  ${this.call(this.dice.between(0, this.nests.length - 1))}
  ${this.dice.pick(['', 'kept[9] = stacked[9];', 'memcpy(kept, stacked, sizeof stacked);'])}
  ${pool} = kept;
}`;
  }

  steps(depth = 0): string[] {
    const { dice } = this;
    return dice.several(depth === 0 ? 2 : 1, depth === 0 ? 5 : 2, () => {
      const step = `${this.anyCall(dice.between(0, this.nests.length - 1))}\n${this.hostStep()}`;
      if (depth > 0 || !dice.chance(25)) return step;
      return `for (int t = 0; t < ${dice.between(2, 3)}; t++) {\n${this.steps(1).join('\n')}\n}`;
    });
  }

  hostStep(): string {
    const { dice } = this;
    const type = dice.pick(this.types);
    const [name, side] = [stem(type), dice.between(0, 1)];
    const [pool, other] = [poolOf(type, side), poolOf(type, 1 - side)];
    const at =
      dice.pick([0, 0, 1, 2]) * WINDOW +
      dice.pick([0, 1, 9, dice.between(0, 80), dice.between(0, 900)]);
    const [count, row] = [dice.between(1, 300), dice.between(0, 20)];
    const observe = observer(type);
    return dice.oneOf(
      () => '',
      () => `${observe}(${pool}[${at}]);`,
      () => `${pool}[${at}] = ${dice.between(1, 50)};`,
      () => `if (${pool}[${at}] > 3) ${other}[${at + 1}] = ${pool}[${at + 2}];`,
      () => `for (int h = 0; h < ${count}; h++) ${observe}(${pool}[${at} + 2 * h]);`,
      () => `for (int h = 0; h < ${count}; h += ${dice.between(1, 3)}) ${pool}[${at} + h] = h % 9;`,
      () => `for (int h = 0; h < 40; h++) ${pool}[${at} + shuffled[h]] = ${other}[h];`,
      () =>
        `memcpy(${pool} + ${at}, ${other} + ${dice.between(0, 50)}, ${count} * sizeof *${pool});`,
      () => `memset(${pool} + ${at}, 0, ${count} * sizeof *${pool});`,
      () => `{ ${type} *kept = ${pool}; ${pool} = ${other}; ${other} = kept; }`,
      () => `note_${name}(${pool} + ${at}, ${count});`,
      () => `${dice.pick([`bump_${name}`, `${name}_callback`])}(&${pool}[${at}]);`,
      () => `mix(((unsigned char *)${familyOf(type) === 'real' ? 'tally' : pool})[${row}]);`,
      () =>
        `{ ${type} *alias = ${pool} + ${at}; while (alias < ${pool} + ${at + 5}) *alias++ = 2; }`,
      () =>
        dice.pick([`note(grid[${row}][1]);`, `rows[${row}][0] = 4;`, `cells[${row}].mass += 1;`]),
      () => `{ double *kept = rows[${row}]; rows[${row}] = rows[30]; rows[30] = kept; }`,
      () =>
        `{ int kept = shuffled[${row}]; shuffled[${row}] = shuffled[60]; shuffled[60] = kept; }`,
      () => this.onStack(type, pool),
      () => 'qsort(tally, 16, sizeof *tally, by_size);',
      () =>
        `if (${pool} == ${name}_heap) ${pool} = ${name}_heap = realloc(${pool}, sizeof ${name}_storage + ${count * 40});`,
      () => this.reallocated(type, pool),
      () => this.reallocated(type, poolOf(type, 1)),
      () =>
        `{ ${type} *inner = ${pool} + ${at + 20};\nwhile (inner > ${pool} + ${at + 12}) ${observe}(*--inner); }`,
      () => `${name}_cursor.visit = ${dice.pick(['bump', 'walk'])}_${name};
${name}_cursor.data = ${pool} + ${at};
${name}_cursor.next = 0;
for (int h = 0; h < 3; h++) ${name}_cursor.visit(${name}_cursor.data + ${dice.pick([`${name}_cursor.next++`, '4 * h'])});`,
    );
  }
}
