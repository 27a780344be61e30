// Lifts every access as far out of the loop nest as it will go. In order of preference, a loop is
// removed exactly, by bounding what varies in it, or by taking the whole object. Failing those it
// stays, and the inspector runs it.

import type { Memory } from '../../ir/memory.js';
import type { Label } from '../../ir/statement.js';
import { Refusal } from '../../ir/refusal.js';
import { poly, Polynomial } from '../../symbolic/polynomial.js';
import { bytesOf, type Variable } from '../../symbolic/variable.js';
import { split } from './constraints.js';
import { boundSymbols, cases, eliminate, withoutImplied } from './eliminate.js';
import type { AnchorShape, Frame, LoopShape } from './frames.js';
import type { Hazards } from './hazards.js';
import {
  constraintLevels,
  essentialsOf,
  levelsOf,
  loosened,
  merged,
  regionOf,
  variablesOfLevel,
} from './region.js';
import { variablesOfRegion, wholeObject, without, type Level, type Region } from './region.js';
import type { AddressSlicer } from './address-slice.js';
import type { Symbols } from './symbols.js';

const SHORT_TABLE = 32;

export class Lifter {
  /** Regions that only running the loop's own statements can find, by where they are reported. */
  readonly anchored = new Map<Label, Region[]>();
  /** Regions that are left to an object whose extent only the runtime knows. */
  readonly deferred: Region[] = [];
  private readonly objects: Region[] = [];

  constructor(
    private readonly symbols: Symbols,
    private readonly hazards: Hazards,
    private readonly slicer: AddressSlicer,
    private readonly mayDefer: (memory: Memory) => boolean = () => false,
  ) {}

  /** The regions that need no address slice. */
  liftAll(top: Frame): Region[] {
    const regions = this.lift(top).flatMap((region) => this.finished(region));
    return merged([...regions, ...this.objects]);
  }

  private lift(frame: Frame): Region[] {
    const { shape, parent } = frame;
    const inner = [
      ...frame.accesses.map(regionOf),
      ...frame.children.flatMap((each) => this.lift(each)),
    ];
    if (!parent || inner.length === 0) return inner;
    switch (shape.kind) {
      case 'top':
        return inner;
      case 'guard': {
        const levels = levelsOf(shape.condition, parent.facts);
        return inner.map((region) => ({ ...region, levels: [...levels, ...region.levels] }));
      }
      case 'anchor':
        if (!shape.uncertain && shape.variables.length === 0) return inner;
        return inner.flatMap((region) => this.pastAnchor(region, shape, frame));
      case 'loop':
        return merged(inner).flatMap((region) => this.pastLoop(region, shape, frame, parent));
    }
  }

  private pastLoop(region: Region, loop: LoopShape, frame: Frame, parent: Frame): Region[] {
    const { counter, from, to } = loop;
    const varies = (variable: Variable): boolean =>
      variable !== counter && this.symbols.sourcesOf(variable).has(counter);
    const facts = { outside: parent.facts, inside: frame.facts };
    const lifted = (part: Region): Region[] | undefined => {
      if (this.guardsInspector(part, varies)) return undefined;
      const bounded = boundSymbols(part, varies, this.symbols, facts.inside);
      return bounded && eliminate(bounded, loop, varies, { ...facts, symbols: this.symbols });
    };
    const parts = cases(region, varies, this.symbols, facts.inside).map(lifted);
    const isLifted = parts.every((part) => part !== undefined);
    if (isLifted && !this.followsShortTable(region, loop)) return parts.flat();
    if (this.tookWholeObject(region)) return [];
    const known = this.withoutUnknowns(region, frame);
    if (known) return this.pastLoop(known, loop, frame, parent);
    if (!to) {
      const pointee = this.pointeeOf(region, 'only the data ends the loop around it');
      return this.pastLoop(pointee, loop, frame, parent);
    }
    // Conditions that hold for the whole loop, and are safe to test early, go around it.
    const isEarly = (level: Level): boolean =>
      level.kind === 'constraint' &&
      variablesOfLevel(level).every(
        (each) =>
          this.symbols.positionOf(each) < this.symbols.positionOf(counter) &&
          !this.symbols.definitionOf(each),
      );
    const [early, late] = [
      region.levels.filter(isEarly),
      region.levels.filter((each) => !isEarly(each)),
    ];
    // Scattered elements cost less as one sparse range than as many dense ones.
    const isScatter =
      region.memory.kind === 'host' && region.high.minus(region.low).constant !== undefined;
    const dense = isScatter ? undefined : region.dense;
    const around = withoutImplied(
      [...constraintLevels(split(to.minus(from).minus(1))), ...early],
      parent.facts,
    );
    return around
      ? [{ ...region, dense, levels: [...around, { kind: 'loop', counter, from, to }, ...late] }]
      : [];
  }

  /** As `(x + step[q] + n) % n` does. Reading a few entries shows that it is never negative. */
  private followsShortTable(region: Region, { counter, from, to }: LoopShape): boolean {
    const isEntry = (load: Variable): boolean =>
      this.symbols.sourcesOf(load).size === 1 && this.symbols.sourcesOf(load).has(counter);
    const essentials = essentialsOf(region);
    return (
      (to?.minus(from).constant ?? Infinity) <= SHORT_TABLE &&
      region.memory.kind === 'host' &&
      !region.memory.objectBytes &&
      essentials.every((each) => this.symbols.isExact(each)) &&
      !this.hazards.objection(essentials) &&
      essentials.some((each) => [...this.symbols.loadsOf(each)].some(isEntry))
    );
  }

  /** Bounds what the host cannot compute, so that an inspector can follow the rest. */
  private withoutUnknowns(region: Region, { facts }: Frame): Region | undefined {
    const isUnknown = (variable: Variable): boolean => !this.symbols.isExact(variable);
    if (!essentialsOf(region).some(isUnknown)) return undefined;
    return boundSymbols(region, isUnknown, this.symbols, facts);
  }

  /** Whether a condition that varies decides which indices an inspector reads. */
  private guardsInspector({ levels }: Region, varies: (variable: Variable) => boolean): boolean {
    const start = levels.findIndex((level) => level.kind === 'loop');
    return start >= 0 && levels.slice(start).some((level) => variablesOfLevel(level).some(varies));
  }

  private pastAnchor(region: Region, anchor: AnchorShape, frame: Frame): Region[] {
    const varies = (variable: Variable): boolean => {
      const sources = this.symbols.sourcesOf(variable);
      return sources.size > 0 && anchor.variables.some((each) => sources.has(each));
    };
    if (!anchor.uncertain && !variablesOfRegion(region).some(varies)) return [region];
    const parts = cases(region, varies, this.symbols, frame.facts).map((part) =>
      boundSymbols(part, varies, this.symbols, frame.facts),
    );
    const isBounded = parts.every((part) => part !== undefined);
    if (!isBounded || this.needsItsGuards(region, varies, frame)) {
      if (this.tookWholeObject(region)) return [];
      const known = isBounded ? undefined : this.withoutUnknowns(region, frame);
      if (known) return this.pastAnchor(known, anchor, frame);
      const kept = without(region, (level) => !this.isWorthTesting(level));
      const obstacle = this.slicer.obstacle(anchor.mark, variablesOfRegion(kept), isBounded);
      if (!obstacle) {
        this.anchored.set(anchor.mark, [...(this.anchored.get(anchor.mark) ?? []), kept]);
        return [];
      }
      if (!isBounded) return this.pastAnchor(this.pointeeOf(region, obstacle), anchor, frame);
    }
    return parts.map((part) => {
      const dense = part.dense?.some((constraint) => [...constraint.variables].some(varies))
        ? undefined
        : part.dense;
      const free = without({ ...part, dense }, (level) => variablesOfLevel(level).some(varies));
      return anchor.uncertain ? loosened(free, 'possible') : free;
    });
  }

  /** Whether, with its conditions dropped, it would follow indices past the end of a list. */
  private needsItsGuards(
    region: Region,
    varies: (variable: Variable) => boolean,
    frame: Frame,
  ): boolean {
    const loop = frame.loops.at(-1);
    if (!loop) return false;
    const inLoop = (variable: Variable): boolean =>
      variable !== loop.counter && this.symbols.sourcesOf(variable).has(loop.counter);
    const bounded = boundSymbols(
      region,
      (each) => inLoop(each) || varies(each),
      this.symbols,
      frame.facts,
    );
    return !bounded || (!loop.to && essentialsOf(bounded).includes(loop.counter));
  }

  private finished(region: Region): Region | [] {
    const readsData = (variable: Variable): boolean => this.symbols.loadsOf(variable).size > 0;
    const essentials = essentialsOf(region);
    const inexact = essentials.find((variable) => !this.symbols.isExact(variable));
    const whole = (inexact ?? essentials.some(readsData)) && wholeObject(region);
    if (whole) return whole;
    const objection = inexact
      ? `the host cannot compute \`${inexact.name}\` ahead of the loop`
      : this.hazards.objection(essentials);
    if (objection && this.tookWholeObject(region)) return [];
    if (objection) return this.finished(this.pointeeOf(region, objection));
    // Reading data only to sharpen a range would cost more than it saves.
    const isInspected =
      essentials.some(readsData) || region.levels.some((level) => level.kind === 'loop');
    const tested = without(
      region,
      (level) =>
        !this.isWorthTesting(level) || (!isInspected && variablesOfLevel(level).some(readsData)),
    );
    const isPlain = (constraint: { variables: ReadonlySet<Variable> }): boolean =>
      [...constraint.variables].every((each) => this.symbols.isExact(each) && !readsData(each));
    const result = tested.dense?.every(isPlain) ? tested : { ...tested, dense: undefined };
    const object = result.certainty === 'exact' ? undefined : wholeObject(result);
    if (!object) return result;
    const [low, high] = [result.low.max(0), result.high.min(object.high)];
    const levels = result.levels.filter((level) => !variablesOfLevel(level).some(readsData));
    return { ...object, low, high, levels };
  }

  /** The last resort for `rows[i][anything]`: all of the object that `rows[i]` points into. */
  private pointeeOf(region: Region, cause: string): Region {
    const [pointer, another] = region.low.terms.flatMap((term) => {
      const { variable } = Polynomial.of([term]);
      return variable && bytesOf(variable.type) === 8 ? [variable] : [];
    });
    const isLoaded = pointer && this.symbols.definitionOf(pointer)?.kind === 'load';
    if (!isLoaded || another || region.isPointee || !this.mayDefer(region.memory))
      throw unknownExtent(region, cause);
    const loops = region.levels.filter((level) => level.kind === 'loop');
    const needed = loops.findLastIndex(({ counter }) =>
      this.symbols.sourcesOf(pointer).has(counter),
    );
    const [low, levels] = [poly(pointer), loops.slice(0, needed + 1)];
    return { ...loosened(region, 'possible'), low, high: low.plus(1), levels, isPointee: true };
  }

  private isWorthTesting(level: Level): boolean {
    if (level.kind === 'test' && !this.symbols.roundsAlike(level.condition)) return false;
    return variablesOfLevel(level).every(
      (variable) => this.symbols.isExact(variable) && !this.hazards.readsUnstable(variable),
    );
  }

  private tookWholeObject(region: Region): boolean {
    const whole = wholeObject(region);
    if (whole) this.objects.push(whole);
    else if (region.memory.kind === 'host' && this.mayDefer(region.memory))
      this.deferred.push(region);
    else return false;
    return true;
  }
}

function unknownExtent({ memory, span, writes }: Region, cause: string): Refusal {
  const access = `${writes ? 'writes' : 'reads'} \`${memory.name}\``;
  return new Refusal('unknown-extent', span, `${access} over an unknown range, since ${cause}`);
}
