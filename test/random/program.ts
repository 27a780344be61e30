// A random program is a list of functions. Some are cases: each starts from fresh data and prints one
// checksum, so a difference names its case, and that case can be printed as a program of its own.
import { FUNCTIONS } from './expressions.js';

export interface Part {
  /** The function that the text defines. */
  readonly name: string;
  /** What the totals count its loops as. */
  readonly kind: string;
  readonly text: string;
  /** Whether `main` calls it, with no arguments. */
  readonly isCase: boolean;
  /** Reasons for which its loops may stay on OpenMP. Any other is a needless fallback. */
  readonly fairReasons?: RegExp;
}

/** The reason of a loop that writes, perhaps through an alias, what steers its accesses. */
export const WRITES_OWN_INDEX = /its own addresses or bounds depend on/;

export interface RandomProgram {
  /** Defines `start` and `finish`, which run around each case. */
  readonly prelude: string;
  readonly parts: readonly Part[];
}

const HEADERS = [
  'limits',
  'math',
  'omp',
  'stdint',
  'stdio',
  'stdlib',
  'string',
  'sys/mman',
  'unistd',
];

const CHECKSUM = `static unsigned long checksum;
static void mix(unsigned long bits) { checksum = (checksum ^ bits) * 1099511628211ul + (checksum >> 40); }
static void note(double value) {
  unsigned long bits = 1;
  if (value == value) memcpy(&bits, &value, sizeof bits);
  mix(bits);
}`;

const RUN = `static void run(const char *name, void (*steps)(void)) {
  checksum = 0;
  start();
  steps();
  finish();
  printf("%s x%lx\\n", name, checksum);
  fflush(stdout);
}`;

export const casesOf = ({ parts }: RandomProgram) => parts.filter(({ isCase }) => isCase);

/** The case of that name or the cases of that kind, with the functions that they call. */
export function reducedTo(program: RandomProgram, name: string): RandomProgram {
  const chosen = program.parts.filter((part) => part.name === name || part.kind === name);
  const words = new Set(chosen.flatMap(({ text }) => text.split(/\W+/)));
  return { ...program, parts: program.parts.filter((part) => words.has(part.name)) };
}

export function printProgram(program: RandomProgram) {
  const includes = HEADERS.map((header) => `#include <${header}.h>`);
  const lines = [...includes, FUNCTIONS, CHECKSUM, program.prelude, RUN].join('\n').split('\n');
  const owners = new Map<number, Part>();
  for (const part of program.parts) {
    for (const line of part.text.split('\n')) owners.set(lines.push(line), part);
  }
  lines.push(
    '// The argument is a number of cases to skip.',
    'int main(int argc, char **argv) {',
    '  int skip = argc > 1 ? atoi(argv[1]) : 0;',
    ...casesOf(program).map(({ name }) => `  if (skip-- <= 0) run("${name}", ${name});`),
    '}',
    '',
  );
  return { source: lines.join('\n'), partAt: (line: number) => owners.get(line) };
}
