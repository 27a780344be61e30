// Bounds on an integer that takes one of several values where ways of control meet:
//   best = 0; for (k = 1; k < n; k++) if (a[k] > a[best]) best = k;     0 <= best <= max(0, n - 1)
// Without them, the host would have to repeat the whole search to learn where `best` can point.

import { asIndex, not } from '../../ir/build.js';
import type { Value } from '../../ir/value.js';
import type { Range, Side } from '../../symbolic/facts.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import type { Variable } from '../../symbolic/variable.js';
import { constraintsOf, narrowed } from './constraints.js';
import { extremeOf } from './extremes.js';
import type { Frame } from './frames.js';
import type { Symbols } from './symbols.js';

/** One value that an anchor may have, and the frame that it comes from. */
export interface Way {
  readonly value: Value;
  readonly frame: Frame;
  /** What holds besides the frame's own conditions. */
  readonly conditions?: readonly Value[];
}

/** The ways that one bound may follow before it is given up. */
const MOST_WAYS = 64;
/** A constant beyond this marks "none found", and is no subscript. */
const LARGEST_CONSTANT = 65536n;

export class Merges {
  private readonly ways = new Map<Variable, readonly Way[]>();

  constructor(private readonly symbols: Symbols) {}

  /** The anchor's range will mention only variables for which `isOlder` holds. */
  note(anchor: Variable, ways: readonly Way[], isOlder: (variable: Variable) => boolean): void {
    this.ways.set(anchor, ways);
    this.symbols.deferRange(anchor, () => ({
      low: this.bound(anchor, 'low', isOlder),
      high: this.bound(anchor, 'high', isOlder),
    }));
  }

  private bound(
    anchor: Variable,
    side: Side,
    isOlder: (variable: Variable) => boolean,
  ): Polynomial | undefined {
    let result: Polynomial | undefined;
    let budget = MOST_WAYS;
    /** `shift` is added to the way's value; `open` holds the shifts of the anchors being followed. */
    const follow = (way: Way, shift: Polynomial | 0, open: Map<Variable, Polynomial>): boolean => {
      const value = asIndex(way.value)?.plus(shift);
      if (!value || budget-- === 0) return false;
      const [symbol, another] = [...value.variables].filter((each) => !isOlder(each));
      const line = another ? undefined : symbol && value.linearIn(symbol);
      const rest = line?.slope.constant === 1n ? line.rest : undefined;
      // Back at a loop's head, a value that has not moved outwards adds nothing.
      const earlier = symbol && open.get(symbol);
      const drift = earlier && rest?.minus(earlier).constant;
      if (drift !== undefined && (side === 'low' ? drift >= 0n : drift <= 0n)) return true;
      const limit = this.limit(value, side, way, isOlder);
      if (limit) {
        result = result?.[side === 'low' ? 'min' : 'max'](limit) ?? limit;
        const size = limit.constant ?? 0n;
        return -LARGEST_CONSTANT <= size && size <= LARGEST_CONSTANT;
      }
      if (!symbol || !rest || earlier) return false;
      const deeper = new Map(open).set(symbol, rest);
      return this.waysOf(symbol, way)?.every((each) => follow(each, rest, deeper)) ?? false;
    };
    const open = new Map([[anchor, poly(0)]]);
    return this.ways.get(anchor)?.every((way) => follow(way, 0, open)) ? result : undefined;
  }

  private waysOf(symbol: Variable, { frame, conditions = [] }: Way): readonly Way[] | undefined {
    const choice = this.symbols.definitionOf(symbol);
    if (choice?.kind !== 'select') return this.ways.get(symbol);
    return [
      { value: choice.whenTrue, frame, conditions: [...conditions, choice.condition] },
      { value: choice.whenFalse, frame, conditions: [...conditions, not(choice.condition)] },
    ];
  }

  /** What the counters' ranges and the way's conditions alone say of a value. */
  private limit(
    value: Polynomial,
    side: Side,
    { frame, conditions = [] }: Way,
    isOlder: (variable: Variable) => boolean,
  ): Polynomial | undefined {
    const constraints = [...frame.conditions, ...conditions].flatMap((each) =>
      constraintsOf(each, frame.facts),
    );
    const rangeOf = (variable: Variable): Range | undefined => {
      if (isOlder(variable)) return undefined;
      const loop = frame.loops.find(({ counter }) => counter === variable);
      const own = this.ways.has(variable) ? {} : this.symbols.rangeOf(variable);
      return narrowed(
        variable,
        loop ? { low: loop.from, high: loop.to?.minus(1) } : own,
        constraints,
      );
    };
    return extremeOf(value, side, { rangeOf, facts: () => frame.facts })?.value;
  }
}
