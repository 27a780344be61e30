// A random C file: a library of parallel loops, a trial of each, and scenarios, which are short
// programs that mix those loops with host reads and writes. Each starts from fresh data and prints
// one checksum. Scenarios share their loops, because compiling kernels takes most of the time.
import { Dice } from './dice.js';
import { ELEMENT_TYPES, familyOf, FUNCTIONS, type ElementType } from './expressions.js';
import { COLUMNS, GLOBALS, randomNest, REACH, ROWS, type Nest } from './loops.js';

export interface Shape {
  readonly loops: number;
  readonly scenarios: number;
}

/** Each type has two pools of this many windows, and a pointer argument lies in one window. */
const WINDOWS = 3;
const WINDOW = REACH + 8;
const POOL = WINDOWS * WINDOW;

/** By the depth of a nest. Oclgrind interprets kernels, so deep nests must be narrow. */
const MOST_COLUMNS = { trial: [COLUMNS, COLUMNS - 1, 17, 5], scenario: [COLUMNS, 8, 3] };

const SUPPORT = `static unsigned long checksum;
static void mix(unsigned long bits) { checksum = (checksum ^ bits) * 1099511628211ul + (checksum >> 40); }
static void note(double value) {
  unsigned long bits = 1;
  if (value == value) memcpy(&bits, &value, sizeof bits);
  mix(bits);
}
static int by_size(const void *a, const void *b) {
  return (*(const unsigned *)a > *(const unsigned *)b) - (*(const unsigned *)a < *(const unsigned *)b);
}
static void reset_globals(void) {
  int count = sizeof shuffled / sizeof *shuffled;
  for (int i = 0; i < count; i++) {
    shuffled[i] = (i * 29 + 5) % count;
    starts[i + 1] = starts[i] + i * 7 % 11;
    cells[i] = (struct cell){i, i * 0.5, {1, i, -i}};
    if (!rows[i]) rows[i] = malloc(${COLUMNS} * sizeof **rows);
    for (int j = 0; j < ${COLUMNS}; j++) rows[i][j] = grid[i][j] = (i + 3 * j) % 17 * 0.25f;
  }
  memset(tally, 0, sizeof tally);
}
static void note_globals(void) {
  for (int i = 0; i < (int)(sizeof shuffled / sizeof *shuffled); i++) {
    note(cells[i].tag + cells[i].links[0] + 2 * cells[i].links[1] + 3 * cells[i].links[2]);
    note(cells[i].mass);
    note(tally[i % 16]);
    for (int j = 0; j < ${COLUMNS}; j++) note(grid[i][j]), note(rows[i][j]);
  }
}`;

const stem = (type: ElementType) => type.replace(' ', '_');
const poolOf = (type: ElementType, side: number) => `${stem(type)}_pool${side}`;
const observer = (type: ElementType) => (familyOf(type) === 'real' ? 'note' : 'mix');

/** Pool 0 starts as a static array, and pool 1 on the heap. */
function poolCode(type: ElementType) {
  const [name, first, second] = [stem(type), poolOf(type, 0), poolOf(type, 1)];
  const scale = familyOf(type) === 'real' ? ' / 8.0' : '';
  return `static ${type} ${name}_storage[${POOL}], *${name}_heap, *${first}, *${second};
static void reset_${name}(void) {
  free(${name}_heap);
  ${first} = ${name}_storage;
  ${second} = ${name}_heap = malloc(sizeof ${name}_storage);
  for (int i = 0; i < ${POOL}; i++) {
    ${first}[i] = (i * 37 % 101 - 30)${scale};
    ${second}[i] = (i * 53 % 89 - 20)${scale};
  }
}
static void note_${name}(const ${type} *from, int count) {
  for (int i = 0; i < count; i++) ${observer(type)}(from[i]);
}
static void bump_${name}(${type} *at) { *at = 3; }
static void (*volatile ${name}_callback)(${type} *) = bump_${name};`;
}

function parametersOf({ parameters }: Nest) {
  const pointers = parameters.map(
    ({ name, type, isWritten }) => `${isWritten ? '' : 'const '}${type} *${name}`,
  );
  return [...pointers, 'int n', 'int m', 'int ld'];
}

class Script {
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

  /** One that has work to do, whatever its bounds. */
  largeCall(loop: number) {
    const nest = this.nests[loop] as Nest;
    const sizes = [nest.depth < 2 ? ROWS - 3 : 37, MOST_COLUMNS.trial[nest.depth] ?? 3, COLUMNS];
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
      const step = `${this.call(dice.between(0, this.nests.length - 1))}\n${this.hostStep()}`;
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
      () => `if (${pool} == ${name}_heap) {
  ${type} *moved = malloc(sizeof ${name}_storage);
  memcpy(moved, ${pool}, sizeof ${name}_storage);
  free(${pool});
  ${pool} = ${name}_heap = moved;
}`,
    );
  }
}

export function randomProgram(seed: number, { loops, scenarios }: Shape) {
  const dice = new Dice(seed);
  const types = [
    ...new Set([
      dice.pick(['double', 'float'] as const),
      ...dice.several(2, 2, () => dice.pick(ELEMENT_TYPES)),
    ]),
  ];
  const nests = Array.from({ length: loops }, () => randomNest(dice, types));
  const script = new Script(dice, types, nests);
  const trials = nests.map((_, loop) => ({
    name: `trial${loop}`,
    steps: [
      script.largeCall(loop),
      ...dice.several(2, 2, () => script.call(loop, MOST_COLUMNS.trial)),
    ],
  }));
  const mixed = Array.from({ length: scenarios }, (_, at) => {
    const own = at % 12 === 0 ? [script.inlined(), script.hostStep(), ...script.steps(1)] : [];
    return { name: `scenario${at}`, steps: [...script.steps(), ...own] };
  });
  const runs = [...trials, ...mixed];
  return [
    `// Random program ${seed}. With an argument, it runs only the trial or scenario of that name.`,
    ...['math', 'stdio', 'stdlib', 'string'].map((header) => `#include <${header}.h>`),
    GLOBALS,
    FUNCTIONS,
    SUPPORT,
    ...types.map(poolCode),
    ...nests.map(
      (nest, at) => `static void loop${at}(${parametersOf(nest).join(', ')}) {\n${nest.text}\n}`,
    ),
    ...runs.map(({ name, steps }) => `static void ${name}(void) {\n${steps.join('\n')}\n}`),
    `static void run(const char *name, void (*steps)(void), const char *only) {
  if (only && strcmp(only, name)) return;
  checksum = 0;
  reset_globals();
  ${types.map((type) => `reset_${stem(type)}();`).join(' ')}
  steps();
  note_globals();
  ${types.flatMap((type) => [0, 1].map((side) => `note_${stem(type)}(${poolOf(type, side)}, ${POOL});`)).join('\n  ')}
  printf("%s x%lx\\n", name, checksum);
}`,
    'int main(int argc, char **argv) {',
    ...runs.map(({ name }) => `  run("${name}", ${name}, argc > 1 ? argv[1] : NULL);`),
    '}',
    '',
  ].join('\n');
}
