// Finds the printed numbers that vary between runs on OpenMP for a reason other than a race: times,
// and floating-point sums whose rounding follows the number of threads. Each number is judged alone.
import { PRINTED_NUMBER, roundingLimit, valueOf } from './numbers.js';
import { decode, isText, linesOf, type Leeway, type Line, type Rules } from './outputs.js';
import type { Run } from './runner.js';

export interface NoisyNumber extends Leeway {
  readonly cause: 'time' | 'rounding';
  /** The line, and the number, as the reference printed them. */
  readonly text: string;
  readonly value: string;
}

export interface Evidence {
  /** Further runs on OpenMP, with any number of threads. */
  readonly reruns: readonly Run[];
  /** Two runs that were held to one thread, between which no race can make a difference. */
  readonly serial: readonly Run[];
  /** Which numbers may come from a sum that a loop reorders. `%g` prints some as integers. */
  readonly sums: 'none' | 'fractions' | 'all';
}

/** A device adds in yet another order, so it may be this many times as far off as any team was. */
const SPREADS = 4;

const TIME_UNIT = String.raw`[mnuµμ]?s|[mnuµμ]?secs?|(?:milli|micro|nano)?seconds?|minutes?|cycles|ticks`;
const RATE_UNIT = String.raw`[kmgt]?(?:fl)?ops?(?:/s)?|[mg]l?ups|fps|\S{1,16} ?(?:/|per )(?:${TIME_UNIT})`;
const UNIT = new RegExp(
  String.raw`^ *[(\[]?(?:${RATE_UNIT}|${TIME_UNIT})(?![a-z_]| *[=:(\[])`,
  'i',
);
const LABEL = new RegExp(
  String.raw`(?<![a-z])(?:(?:run|wall|cpu|w)?tim(?:e|ing)(?![ _-]?steps?)|elapsed|took|duration|latency|throughput|bandwidth|speed-?up|seconds|[mu]?secs?|ms|${RATE_UNIT})(?![a-z])`,
  'i',
);

/** Whether the words next to the piece at `at` call it a time or a rate. */
function isNamedAsTime(pieces: readonly string[], at: number): boolean {
  const [before = '', after = ''] = [pieces[at - 1], pieces[at + 1]].map((it) => decode(it ?? ''));
  const own = at > 1 ? before.replace(UNIT, '') : before;
  return UNIT.test(after) || LABEL.test(own.split(/[,;|]/).at(-1) ?? '');
}

const isFraction = (text: string): boolean => /[.e]/i.test(text);

/** The pieces of the same line in other runs, where only its numbers have changed. */
function piecesAlike(pieces: readonly string[], others: readonly (Line | undefined)[]): string[][] {
  const words = (all: readonly string[]): string =>
    all.map((piece, at) => (at % 2 ? '#' : piece.trim())).join('');
  return others
    .map((other) => other?.text.split(PRINTED_NUMBER) ?? [])
    .filter((other) => words(other) === words(pieces));
}

function noiseInLine(
  line: Line,
  reruns: readonly (Line | undefined)[],
  serial: readonly (Line | undefined)[],
  sums: Evidence['sums'],
): Omit<NoisyNumber, 'output'>[] {
  if (reruns.every((other) => other?.text === line.text)) return [];
  const pieces = line.text.split(PRINTED_NUMBER);
  const [others, [once, twice]] = [piecesAlike(pieces, reruns), piecesAlike(pieces, serial)];
  const numbers = pieces.flatMap((value, piece) => (piece % 2 ? { value, piece } : []));
  const varies = (piece: number): boolean => others.some((it) => it[piece] !== pieces[piece]);
  const named = numbers.map(({ piece }) => piece).filter((piece) => isNamedAsTime(pieces, piece));
  return numbers.flatMap(({ value, piece }): Omit<NoisyNumber, 'output'>[] => {
    const place = { line: line.number, piece, text: decode(line.text), value };
    const isUnsteady = once && twice && isFraction(value) && once[piece] !== twice[piece];
    // A time with few digits may repeat while the rate beside it does not.
    if (isUnsteady || (named.includes(piece) && named.some(varies)))
      return [{ ...place, cause: 'time', distance: Infinity }];
    const seen = [value, ...others.map((it) => it[piece] ?? value)];
    if (sums === 'none' || (sums === 'fractions' && !seen.some(isFraction))) return [];
    const spread = Math.max(...seen.map(valueOf)) - Math.min(...seen.map(valueOf));
    const isRounding = spread > 0 && spread <= roundingLimit(seen);
    return isRounding ? [{ ...place, cause: 'rounding', distance: SPREADS * spread }] : [];
  });
}

export function noiseIn(reference: Run, evidence: Evidence, rules: Rules): NoisyNumber[] {
  // A tolerance that the user gave is the only one.
  const sums = rules.tolerance ? 'none' : evidence.sums;
  return reference.outputs.flatMap((output, position) => {
    const lines = (run: Run): Line[] => {
      const same = run.outputs[position];
      return same && isText(same) ? linesOf(same, rules) : [];
    };
    const own = lines(reference);
    const alike = (runs: readonly Run[]): Line[][] =>
      runs.map(lines).filter((other) => other.length === own.length);
    const [reruns, serial] = [
      alike([...evidence.reruns, ...evidence.serial]),
      alike(evidence.serial),
    ];
    return own.flatMap((line, at) =>
      noiseInLine(
        line,
        reruns.map((it) => it[at]),
        serial.map((it) => it[at]),
        sums,
      ).map((it) => ({ ...it, output: output.name })),
    );
  });
}
