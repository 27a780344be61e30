// Regions: byte ranges on their way out of the loop nest, with the code still needed around them.

import type { Span } from '../../frontend/source/span.js';
import { conjunctsOf } from '../../ir/conditions.js';
import { variablesOf } from '../../ir/uses.js';
import type { Value } from '../../ir/value.js';
import type { Facts } from '../../symbolic/facts.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import { bytesOf, type Variable } from '../../symbolic/variable.js';
import { exactConstraints } from './constraints.js';
import type { Access } from './frames.js';
import type { ByteRange } from './inspector.js';

/** One level of the code around a region. A symbol may be computed only inside earlier levels. */
export type Level =
  | { readonly kind: 'constraint'; readonly constraint: Polynomial }
  | { readonly kind: 'test'; readonly condition: Value }
  /** Earlier levels see to it that it has iterations. */
  | {
      readonly kind: 'loop';
      readonly counter: Variable;
      readonly from: Polynomial;
      readonly to: Polynomial;
    };

export interface Region extends ByteRange {
  readonly writes: boolean;
  /** Constraints under which every byte is written; undefined if that is never sure. */
  readonly dense: readonly Polynomial[] | undefined;
  /**
   * `exact`: the loop accesses both ends, or they lie in a known object. `bounded`: it accesses
   * something between them. `possible`: a condition was dropped, so it may not get here at all.
   */
  readonly certainty: 'exact' | 'bounded' | 'possible';
  /** Outermost first. */
  readonly levels: readonly Level[];
  readonly span: Span | undefined;
  /** It stands for all of the object that `low`, a pointer that the loop loads, points into. */
  readonly isPointee?: boolean;
}

/** Ranges of one memory that are this close cost less as one. */
const NEAR = 4096n;

export function regionOf({ memory, offset, type, writes, span }: Access): Region {
  const [high, dense] = [offset.plus(bytesOf(type)), writes ? [] : undefined];
  return { memory, low: offset, high, writes, dense, certainty: 'exact', levels: [], span };
}

/** All of a declared object, which is there whatever the loop does. */
export function wholeObject(region: Region): Region | undefined {
  const high = region.memory.kind === 'host' ? region.memory.objectBytes : undefined;
  return (
    high && { ...region, low: poly(0), high, dense: undefined, certainty: 'exact', levels: [] }
  );
}

export function loosened(region: Region, certainty: 'bounded' | 'possible'): Region {
  const isWeaker = region.certainty === 'possible';
  return { ...region, dense: undefined, certainty: isWeaker ? region.certainty : certainty };
}

/** Drops the conditions for which `drops` holds. */
export function without(region: Region, drops: (level: Level) => boolean): Region {
  const levels = region.levels.filter((level) => level.kind === 'loop' || !drops(level));
  return levels.length < region.levels.length
    ? loosened({ ...region, levels }, 'possible')
    : region;
}

export function constraintLevels(constraints: readonly Polynomial[]): Level[] {
  return constraints.map((constraint) => ({ kind: 'constraint', constraint }));
}

export function levelsOf(condition: Value, facts: Facts): Level[] {
  return conjunctsOf(condition).flatMap((conjunct): Level[] => {
    if (conjunct.kind === 'constant') return constraintLevels(conjunct.value ? [] : [poly(-1)]);
    const constraints = exactConstraints(conjunct, facts);
    return constraints ? constraintLevels(constraints) : [{ kind: 'test', condition: conjunct }];
  });
}

export function variablesOfLevel(level: Level): Variable[] {
  if (level.kind === 'loop') return [...level.from.variables, ...level.to.variables];
  return [
    ...(level.kind === 'constraint' ? level.constraint.variables : variablesOf(level.condition)),
  ];
}

/** The variables of a region's ends and loops: those that it cannot do without. */
export function essentialsOf({ low, high, levels }: Region): Variable[] {
  const loops = levels.filter((level) => level.kind === 'loop');
  return [...low.variables, ...high.variables, ...loops.flatMap(variablesOfLevel)];
}

export function variablesOfRegion(region: Region): Variable[] {
  const inConstraints = region.dense?.flatMap((constraint) => [...constraint.variables]) ?? [];
  return [...essentialsOf(region), ...region.levels.flatMap(variablesOfLevel), ...inConstraints];
}

const identities = new WeakMap<object, number>();
let identitiesGiven = 0;

export function identityOf(thing: object): number {
  if (!identities.has(thing)) identities.set(thing, identitiesGiven++);
  return identities.get(thing) ?? 0;
}

export function keyOfLevel(level: Level): string {
  if (level.kind === 'test') return `test ${identityOf(level.condition)}`;
  return level.kind === 'constraint' ? level.constraint.key : `loop ${level.counter.id}`;
}

export function groupBy<T>(items: readonly T[], keyOf: (item: T) => string): T[][] {
  const groups = new Map<string, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return [...groups.values()];
}

/** Joins regions that differ only by small constants, such as the points of a stencil. */
export function merged(regions: readonly Region[]): Region[] {
  const shapeOf = (end: Polynomial): string => end.minus(end.constantTerm).key;
  const keyOf = ({
    memory,
    writes,
    dense,
    certainty,
    levels,
    low,
    high,
    isPointee,
  }: Region): string => {
    const density = dense?.map((constraint) => constraint.key).join() ?? 'sparse';
    const kind = [identityOf(memory), writes, density, certainty, isPointee];
    return [...kind, shapeOf(low), shapeOf(high), ...levels.map(keyOfLevel)].join(';');
  };
  return groupBy(regions, keyOf).flatMap((group) => {
    const joined: Region[] = [];
    for (const next of group.sort((a, b) => Number(a.low.constantTerm - b.low.constantTerm))) {
      const last = joined.at(-1);
      if (last && adjoins(last, next))
        joined[joined.length - 1] = { ...last, high: last.high.max(next.high) };
      else joined.push(next);
    }
    return joined;
  });
}

function adjoins(first: Region, second: Region): boolean {
  const gap = second.low.minus(first.high).constant;
  if (first.dense) return gap === undefined ? first.low.equals(second.low) : gap <= 0n;
  return (gap ?? second.low.constantTerm - first.low.constantTerm) <= NEAR;
}
