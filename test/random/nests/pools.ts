// The data that random nests work on, and the C that resets it and takes its checksum.
import { familyOf, type ElementType } from '../expressions.js';
import { COLUMNS, GLOBALS, REACH } from './loops.js';

/** Each type has two pools of this many windows, and a pointer argument lies in one window. */
const WINDOWS = 3;
export const WINDOW = REACH + 8;
export const POOL = WINDOWS * WINDOW;

const SUPPORT = `static int by_size(const void *a, const void *b) {
  return (*(const unsigned *)a > *(const unsigned *)b) - (*(const unsigned *)a < *(const unsigned *)b);
}
// The translator cannot see what a call through these does.
static void (*volatile foreign_free)(void *) = free;
static void *(*volatile foreign_malloc)(size_t) = malloc;
#define WHEN(flag, call) do { if (flag) call; } while (0)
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

export const stem = (type: ElementType) => type.replace(' ', '_');
export const poolOf = (type: ElementType, side: number) => `${stem(type)}_pool${side}`;
export const observer = (type: ElementType) => (familyOf(type) === 'real' ? 'note' : 'mix');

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
static void (*volatile ${name}_callback)(${type} *) = bump_${name};
static void walk_${name}(${type} *at) {
  for (int left = 6; left-- > 0; at += 2) *at = left;
}
static struct {
  void (*visit)(${type} *);
  ${type} *data;
  int next;
} ${name}_cursor;`;
}

export function poolsPrelude(types: readonly ElementType[]) {
  const notes = types.flatMap((type) =>
    [0, 1].map((side) => `note_${stem(type)}(${poolOf(type, side)}, ${POOL});`),
  );
  const resets = types.map((type) => `reset_${stem(type)}();`);
  return [
    GLOBALS,
    SUPPORT,
    ...types.map(poolCode),
    `static void start(void) { reset_globals(); ${resets.join(' ')} }`,
    `static void finish(void) { note_globals(); ${notes.join(' ')} }`,
  ].join('\n');
}
