// Turns regions into the steps of an inspector. Regions share the loops and conditions that they have
// in common, and each symbol is computed where it is first needed.

import { and, assign, convert, FALSE, holds, not, read, TRUE } from '../../ir/build.js';

import { isProgramData, type Memory } from '../../ir/memory.js';
import type { Body, Label, Statement } from '../../ir/statement.js';
import { operandsOf, mapOperands } from '../../ir/traverse.js';
import { readsOf, variablesOf } from '../../ir/uses.js';
import type { Load, Value } from '../../ir/value.js';

import { Polynomial } from '../../symbolic/polynomial.js';
import { bytesOf, newVariable, type Variable } from '../../symbolic/variable.js';
import type { Hazards } from './hazards.js';
import { groupBy, identityOf, keyOfLevel, variablesOfLevel } from './region.js';
import type { Level, Region } from './region.js';
import { stepsIf, visitSteps, type Inspect, type Step, type Touch } from './inspector.js';
import type { Symbols } from './symbols.js';

/** Steps in one scope of C, and the symbols that are computed there. */
export class StepList {
  readonly steps: Step[] = [];
  private readonly computed: Set<Variable>;

  /** With `distrust`, loaded values may be rubbish, so no address made from them is safe. */
  constructor(
    private readonly symbols: Symbols,
    private readonly hazards: Hazards,
    private readonly distrust: boolean,
    private readonly unaliased: readonly Memory[] = [],
    outer?: StepList,
  ) {
    this.computed = new Set(outer?.computed);
  }

  /** Reports regions, from the level at `depth` inwards. */
  report(regions: readonly Region[], depth = 0): void {
    const arePossible = (group: readonly Region[]): boolean =>
      group.every((region) => region.certainty === 'possible');
    const keyOf = (region: Region): string => {
      const level = region.levels[depth];
      return level
        ? keyOfLevel(level)
        : `${identityOf(region.memory)} ${region.low.key} ${region.high.key} ${region.isPointee}`;
    };
    const groups = groupBy(regions, keyOf);
    // What is certain comes first, so that its loads need no peeking.
    for (const group of groups.sort((a, b) => Number(arePossible(a)) - Number(arePossible(b)))) {
      const [first] = group;
      const level = first?.levels[depth];
      if (level) {
        const ready = this.ready(level, arePossible(group));
        if (level.kind === 'loop') this.computeInvariants(group, depth, level.counter);
        const inner = this.nested();
        inner.report(group, depth + 1);
        this.enter(ready, inner.steps);
      } else if (first) {
        const constraints = group.flatMap((region) => region.dense ?? []);
        const ends = [first.low, first.high, ...constraints].flatMap((end) => [...end.variables]);
        this.compute(ends, arePossible(group));
        this.steps.push(touchOf(first, group));
        if (this.unaliased.includes(first.memory)) {
          const { memory, low, high } = first;
          // A load that was moved may lie within a written region, which other memories must miss.
          const besideStores = group.every((region) => region.writes);
          this.steps.push({ kind: 'inspect', memory, low, high, besideStores });
        }
      }
    }
  }

  /** Runs sliced statements, and reports regions at their marks. */
  runSlice(body: Body, anchored: ReadonlyMap<Label, readonly Region[]>): void {
    const inner = (statements: Body): Step[] => {
      const list = this.nested();
      list.runSlice(statements, anchored);
      return list.steps;
    };
    for (const statement of body) {
      const regions = statement.kind === 'block' ? anchored.get(statement.label) : undefined;
      if (regions) this.report(regions);
      else this.steps.push(this.stepFor(statement, inner));
    }
  }

  /** A value that is ready to be printed. With `mayBeInvalid`, its loads are peeks. */
  prepared(value: Value, mayBeInvalid: boolean): Value {
    if (value.kind !== 'logical' && value.kind !== 'select') {
      const mapped = mapOperands(value, (operand) => this.prepared(operand, mayBeInvalid));
      if (operandsOf(value).length === 0) this.compute(variablesOf(value), mayBeInvalid);
      return mapped;
    }
    const isSelect = value.kind === 'select';

    const condition = this.prepared(isSelect ? value.condition : value.left, mayBeInvalid);
    const arms = isSelect ? [value.whenTrue, value.whenFalse] : [value.right];
    const loads = arms
      .flatMap((arm) => [...variablesOf(arm)])
      .flatMap((each) => [...this.symbols.loadsOf(each)]);
    if (loads.every((symbol) => this.computed.has(symbol))) {
      let isFirst = true;
      return mapOperands(value, (operand) => {
        const mapped = isFirst ? condition : this.prepared(operand, mayBeInvalid);
        isFirst = false;
        return mapped;
      });
    }
    // An arm loads, which is valid only if it is chosen.
    const result = newVariable('chosen', value.type);
    const arm = (chosen: Value): Step[] => {
      const list = this.nested();
      list.steps.push(assign(result, list.prepared(chosen, mayBeInvalid)));
      return list.steps;
    };
    if (isSelect) this.steps.push(...stepsIf(condition, arm(value.whenTrue), arm(value.whenFalse)));
    else if (value.operator === '&&')
      this.steps.push(...stepsIf(condition, arm(value.right), arm(FALSE)));
    else this.steps.push(...stepsIf(not(condition), arm(value.right), arm(TRUE)));
    return read(result);
  }

  nested(): StepList {
    return new StepList(this.symbols, this.hazards, this.distrust, this.unaliased, this);
  }

  private stepFor(statement: Statement, inner: (body: Body) => Step[]): Step {
    switch (statement.kind) {
      case 'assign':
        return { ...statement, value: this.prepared(statement.value, false) };
      case 'store':
        this.compute(statement.offset.variables, false);
        return { ...statement, value: this.prepared(statement.value, false) };
      case 'if': {
        const condition = this.prepared(statement.condition, false);
        return {
          kind: 'if',
          condition,
          whenTrue: inner(statement.whenTrue),
          whenFalse: inner(statement.whenFalse),
        };
      }
      case 'for':
      case 'block':
        this.compute(readsOf(statement), false);
        return { ...statement, body: inner(statement.body) };
      case 'exit':
        return statement;
      default:
        throw new Error(`a trace holds no ${statement.kind}`);
    }
  }

  /** Before a loop, which has iterations: the row pointers that its regions are sure to need. */
  private computeInvariants(regions: readonly Region[], depth: number, counter: Variable): void {
    const visit = (variable: Variable): void => {
      const value = this.symbols.definitionOf(variable);
      if (!this.symbols.sourcesOf(variable).has(counter)) this.compute([variable], false);
      else if (value?.kind === 'load') value.offset.variables.forEach(visit);
    };
    for (const { levels, certainty, low } of regions) {
      if (levels.length === depth + 1 && certainty !== 'possible') low.variables.forEach(visit);
    }
  }

  private ready(level: Level, mayBeInvalid: boolean): Level {
    if (level.kind === 'test')
      return { ...level, condition: this.prepared(level.condition, mayBeInvalid) };
    this.compute(variablesOfLevel(level), mayBeInvalid);
    return level;
  }

  private enter(level: Level, body: Step[]): void {
    if (level.kind === 'loop') {
      const { counter, from, to } = level;
      const { hoisted, rest } = hoistInspections(level, body);
      this.steps.push(...hoisted, { kind: 'for', counter, from, to, body: rest });
      return;
    }
    const condition =
      level.kind === 'constraint' ? constraintHolds(level.constraint) : level.condition;
    const [only, another] = body;
    if (only?.kind !== 'if' || another || only.whenFalse.length > 0)
      this.steps.push(...stepsIf(condition, body));
    else this.steps.push({ ...only, condition: and(condition, only.condition) });
  }

  private compute(variables: Iterable<Variable>, mayBeInvalid: boolean): void {
    for (const variable of variables) {
      const value = this.symbols.definitionOf(variable);
      if (!value || this.computed.has(variable)) continue;
      if (value.kind === 'load') this.load(variable, value, mayBeInvalid);
      else
        this.steps.push({
          kind: 'define',
          variable,
          value: convert(variable.type, this.prepared(value, mayBeInvalid)),
        });
      this.computed.add(variable);
    }
  }

  private load(variable: Variable, place: Load, mayBeInvalid: boolean): void {
    const { memory, offset, type } = place;
    this.compute(offset.variables, mayBeInvalid);
    const besideStores = this.hazards.isBesideStores(place);
    if (mayBeInvalid || this.distrust) {
      this.steps.push({ kind: 'peek', variable, place, besideStores });
      return;
    }
    if (isProgramData(memory)) {
      this.steps.push({
        kind: 'inspect',
        memory,
        low: offset,
        high: offset.plus(bytesOf(type)),
        besideStores,
      });
    }
    this.steps.push({ kind: 'define', variable, value: convert(variable.type, place) });
  }
}

/** One touch for regions with the same ends. */
function touchOf({ memory, low, high, isPointee }: Region, group: readonly Region[]): Touch {
  const dense = group.find((region) => region.dense)?.dense;
  return {
    kind: 'touch',
    memory,
    low,
    high,
    isPointee,
    reads: group.some((region) => !region.writes),
    writes: group.some((region) => region.writes),
    dense: dense ? and(...dense.map(constraintHolds)) : FALSE,
    speculative: group.every((region) => region.certainty !== 'exact'),
  };
}

/** `n - i - 1 >= 0` reads better as `n > i`. */
function constraintHolds(constraint: Polynomial): Value {
  const isStrict = constraint.constantTerm < 0n;
  const excess = isStrict ? constraint.plus(1) : constraint;
  const left = Polynomial.of(excess.terms.filter((term) => term.coefficient > 0n));
  return holds(left, isStrict ? '>' : '>=', left.minus(excess));
}

/** Inspects the indices that a loop reads in order once, before it, rather than one by one. */
function hoistInspections(
  { counter, from, to }: Level & { kind: 'loop' },
  body: readonly Step[],
): { hoisted: Step[]; rest: Step[] } {
  const inner = new Set<Variable>();
  visitSteps(body, (step) => 'variable' in step && inner.add(step.variable));
  const hoisted: Inspect[] = [];
  const rest = body.filter((step) => {
    if (step.kind !== 'inspect' || [...step.low.variables].some((each) => inner.has(each)))
      return true;
    const slope = step.low.linearIn(counter)?.slope.constant;
    if (slope === undefined || step.high.minus(step.low).mentions(counter)) return true;
    const [first, last] = slope < 0n ? [to.minus(1), from] : [from, to.minus(1)];
    hoisted.push({ ...step, low: step.low.at(counter, first), high: step.high.at(counter, last) });
    return false;
  });
  return { hoisted, rest };
}
