// Takes one loop, or the symbols that vary in it, out of a region.
//   for (i = 0; i < n; i++) if (i > 0) [8*i - 8, 8*i)    becomes    if (n > 1) [0, 8*n - 8)
// Conditions that are linear in the counter become its bounds. Others are dropped, which makes the
// range an upper bound.

import { asIndex, not } from '../../ir/build.js';
import type { Facts, Range } from '../../symbolic/facts.js';
import type { Polynomial } from '../../symbolic/polynomial.js';
import { simplify } from '../../symbolic/simplify.js';
import type { Variable } from '../../symbolic/variable.js';
import { narrowed, split } from './constraints.js';
import { extremeOf, type Ranging } from './extremes.js';
import type { LoopShape } from './frames.js';
import { constraintLevels, levelsOf, loosened, variablesOfLevel } from './region.js';
import type { Level, Region } from './region.js';
import type { Symbols } from './symbols.js';

type Test = (variable: Variable) => boolean;

/** A region is split into no more cases than this. */
const MOST_CASES = 16;
/** Nor into cases with longer ends: choices that feed each other double them at each step. */
const LONGEST_KEY = 4000;

/** One region for each way that the choices in its ends can go, as in `i > 0 ? i - 1 : n - 1`. */
export function cases(region: Region, varies: Test, symbols: Symbols, facts: Facts): Region[] {
  const found: Region[] = [];
  const pending = [region];
  for (let next = pending.pop(); next; next = pending.pop()) {
    const current = next;
    const ends = [...current.low.variables, ...current.high.variables];
    const symbol = ends.find(
      (each) => symbols.definitionOf(each)?.kind === 'select' && varies(each),
    );
    const choice = symbol && symbols.definitionOf(symbol);
    if (!symbol || choice?.kind !== 'select') {
      found.push(current);
      continue;
    }
    const arms = [
      [not(choice.condition), asIndex(choice.whenFalse)],
      [choice.condition, asIndex(choice.whenTrue)],
    ] as const;
    for (const [condition, value] of arms) {
      if (!value) return [region];
      const [low, high] = [current.low.at(symbol, value), current.high.at(symbol, value)];
      if (low.key.length > LONGEST_KEY) return [region];
      pending.push({
        ...current,
        low,
        high,
        levels: [...current.levels, ...levelsOf(condition, facts)],
      });
    }
    if (found.length + pending.length > MOST_CASES) return [region];
  }
  return found;
}

/** Replaces varying symbols by what their definitions and the region's constraints say of them. */
export function boundSymbols(
  region: Region,
  varies: Test,
  symbols: Symbols,
  facts: Facts,
): Region | undefined {
  const { levels } = region;
  if (levels.some((level) => level.kind === 'loop' && variablesOfLevel(level).some(varies))) return;
  if (![...region.low.variables, ...region.high.variables].some(varies)) return region;
  // Between two values of a pointer, one of them perhaps null, there may be any amount of memory.
  const isPointer = (symbol: Variable): boolean =>
    symbol.type === 'long' &&
    symbols.sourcesOf(symbol).has(symbol) &&
    region.low.linearIn(symbol)?.slope.constant === 1n;
  const rangeOf = (symbol: Variable): Range | undefined =>
    varies(symbol)
      ? narrowed(symbol, isPointer(symbol) ? {} : symbols.rangeOf(symbol), constraintsIn(levels))
      : undefined;
  const ranging = { rangeOf, facts: factsWithin(levels, facts) };
  const [low, high] = [
    extremeOf(region.low, 'low', ranging),
    extremeOf(region.high, 'high', ranging),
  ];
  return low && high && loosened({ ...region, low: low.value, high: high.value }, 'bounded');
}

/**
 * The region for all iterations of a loop, whose symbols no longer vary with it. `outside` and
 * `inside` hold around the loop and in it. Returns no region if no iteration can reach it.
 */
export function eliminate(
  region: Region,
  loop: LoopShape,
  varies: Test,
  { symbols, outside, inside }: { symbols: Symbols; outside: Facts; inside: Facts },
): Region[] | undefined {
  const { counter } = loop;
  const inLoop = (level: Level): boolean => variablesOfLevel(level).includes(counter);
  if (region.levels.some((level) => level.kind === 'loop' && inLoop(level))) return undefined;
  const { levels, range, isExact } = project(region.levels, loop, varies, symbols, inside);
  const needed = withoutImplied(levels, outside);
  if (!needed) return [];
  const ranging: Ranging = {
    rangeOf: (variable) => (variable === counter ? range : undefined),
    facts: factsWithin(region.levels, inside),
  };
  const [low, high] = [
    extremeOf(region.low, 'low', ranging),
    extremeOf(region.high, 'high', ranging),
  ];
  if (!low || !high) return undefined;
  const lifted: Region = {
    ...region,
    low: simplify(low.value, outside),
    high: simplify(high.value, outside),
    dense: denseOver(region, counter, varies, ranging),
    levels: needed,
  };
  if (!isExact) return [loosened(lifted, 'possible')];
  const areMet = low.attained !== 'nowhere' && high.attained !== 'nowhere';
  return [areMet ? lifted : loosened(lifted, 'bounded')];
}

/** Fourier-Motzkin elimination of the counter, keeping the order in which symbols become valid. */
function project(
  inner: readonly Level[],
  { counter, from, to }: LoopShape,
  varies: Test,
  symbols: Symbols,
  facts: Facts,
): { levels: Level[]; range: Range; isExact: boolean } {
  let [low, high] = [from, to?.minus(1)];
  let [isExact, isNested] = [true, false];
  const levels = constraintLevels(high ? split(high.minus(low)) : []);
  const require = (constraint: Polynomial | undefined): void => {
    if (constraint) levels.push(...constraintLevels(split(constraint)));
  };
  for (const level of inner) {
    const variables = variablesOfLevel(level);
    isNested ||= level.kind === 'loop';
    if (!variables.some((variable) => variable === counter || varies(variable))) {
      levels.push(level);
      continue;
    }
    const constraint =
      level.kind === 'constraint' && !variables.some(varies) ? level.constraint : undefined;
    if (constraint && facts.provesNonNegative(constraint)) continue;
    // Inside a loop that stays, a bound may mention its counter, which the range may not.
    const isFree =
      !isNested ||
      !inner.some(
        (each) =>
          each.kind === 'loop' &&
          variables.some(
            (variable) => symbols.positionOf(variable) >= symbols.positionOf(each.counter),
          ),
      );
    const slope = isFree ? constraint?.linearIn(counter)?.slope : undefined;
    const atStart = constraint?.at(counter, from);
    if (slope && atStart && facts.provesLess(0, slope)) {
      const least = from.plus(atStart.negated().ceilDiv(slope));
      require(high && constraint?.at(counter, high));
      low = low.max(least);
    } else if (slope && atStart && facts.provesLess(slope, 0)) {
      const greatest = from.plus(atStart.div(slope.negated()));
      require(constraint?.at(counter, low));
      high = high?.min(greatest) ?? greatest;
    } else isExact = false;
  }
  return { levels, range: { low, high }, isExact };
}

/** Drops constraints that the facts or earlier constraints imply. Undefined if one is false. */
export function withoutImplied(levels: readonly Level[], facts: Facts): Level[] | undefined {
  const kept: Level[] = [];
  for (const level of levels) {
    if (level.kind === 'constraint') {
      const { constraint } = level;
      if ((constraint.constant ?? 0n) < 0n) return undefined;
      const isWeaker = constraintsIn(kept).some(
        (other) => (constraint.minus(other).constant ?? -1n) >= 0n,
      );
      if (isWeaker || facts.provesNonNegative(constraint)) continue;
    }
    kept.push(level);
  }
  return kept;
}

/** A dense range stays dense when each iteration moves it by no more than its width. */
function denseOver(
  { dense, low, high, levels }: Region,
  counter: Variable,
  varies: Test,
  { facts }: Ranging,
): Polynomial[] | undefined {
  const [width, slope] = [high.minus(low), low.linearIn(counter)?.slope];
  const changes = (value: Polynomial): boolean =>
    [...value.variables].some((variable) => variable === counter || varies(variable));
  if (!dense || !slope || changes(width) || dense.some(changes)) return undefined;
  if (slope.isZero) return [...dense];
  if (levels.some((level) => level.kind === 'loop')) return undefined;
  const constraints = [width.minus(slope), width.plus(slope)];
  if (constraints.some((constraint) => (constraint.constant ?? 0n) < 0n)) return undefined;
  const open = constraints.filter(
    (constraint) => constraint.constant === undefined && !facts().provesNonNegative(constraint),
  );
  return [...dense, ...open];
}

function constraintsIn(levels: readonly Level[]): Polynomial[] {
  return levels.flatMap((level) => (level.kind === 'constraint' ? [level.constraint] : []));
}

function factsWithin(levels: readonly Level[], outer: Facts): () => Facts {
  let facts: Facts | undefined;
  return () =>
    (facts ??= constraintsIn(levels).reduce(
      (known, constraint) => known.assuming(constraint),
      outer,
    ));
}
