// The accesses of a sweep, with each subscript that chooses taken apart into its affine cases.
//
//   a[(i + 1) % n]   or   a[i == n - 1 ? 0 : i + 1]   becomes   a[i + 1]      where i + 1 < n
//                                                               a[i + 1 - n]  where i + 1 >= n
//
// Rows behind a table of pointers count as those of one vast array. rows.ts checks that they may.

import { asIndex, not, select } from '../../ir/build.js';
import { conjunctsOf, inequalitiesOf } from '../../ir/conditions.js';
import type { Memory } from '../../ir/memory.js';
import { polynomialOf } from '../../ir/polynomial-of.js';
import type { Body, Statement } from '../../ir/statement.js';
import { bodiesOf, visitBody } from '../../ir/traverse.js';
import { accessesOf, variablesOf, variablesWritten } from '../../ir/uses.js';
import type { Value } from '../../ir/value.js';
import type { Facts } from '../../symbolic/facts.js';
import { poly, Polynomial, type Atom } from '../../symbolic/polynomial.js';
import type { Variable } from '../../symbolic/variable.js';
import type { Scope } from '../scope.js';
import { sitesOf, type Site } from '../sites.js';

export interface Case extends Site {
  /** Where the program reaches the row through pointers. The outermost table comes first. */
  readonly path: readonly Hop[];
  /** Bytes from the last pointer on the path, or the whole offset if there is none. */
  readonly column: Polynomial;
  /** Its facts without those that tell the cases apart. */
  readonly wider: Facts;
}

/** The load of a pointer, so many bytes from its table's start. */
export interface Hop {
  readonly memory: Memory;
  readonly offset: Polynomial;
}

/** A row is taken to span this many bytes for each byte of its table. */
const ROW_SCALE = 1n << 32n;
const MOST_CASES = 32;
/** `(i + n + 1) % n` goes round up to three times. */
const TURNS = [1, 2, 3];

/** The accesses to these memories. Relies on conditions that it records in the scope. */
export function casesOf(sweep: Body, memories: ReadonlySet<Memory>, scope: Scope): Case[] {
  const splitter = new Splitter(sweep, scope);
  return sitesOf(sweep, scope.facts)
    .filter(({ access }) => memories.has(access.memory))
    .flatMap((site) => splitter.casesOf(site));
}

interface Alternative {
  readonly value: Polynomial;
  readonly facts: Facts;
}

class Splitter {
  private readonly counters = new Set<Variable>();
  private readonly assigned: ReadonlySet<Variable>;

  constructor(
    private readonly sweep: Body,
    private readonly scope: Scope,
  ) {
    visitBody(sweep, (each) => each.kind === 'for' && this.counters.add(each.counter));
    this.assigned = variablesWritten(sweep);
  }

  casesOf(site: Site): Case[] {
    const { path, column } = this.pathTo(site.access.memory, site.access.offset);
    const whole = (offsets: readonly Polynomial[]): Polynomial =>
      offsets.reduce((table, each) => table.times(ROW_SCALE).plus(ROW_SCALE).plus(each));
    const guards = site.guards.filter((each) => this.isFixed(variablesOf(each)));
    let found = [{ offsets: [] as Polynomial[], facts: guards.reduce(assuming, site.facts) }];
    for (const offset of [...path.map((hop) => hop.offset), column]) {
      found = found.flatMap(({ offsets, facts }) =>
        this.alternatives({ value: offset, facts }, MOST_CASES).map((each) => ({
          offsets: [...offsets, each.value],
          facts: each.facts,
        })),
      );
    }
    return found.map(({ offsets, facts }) => ({
      ...site,
      facts,
      wider: site.facts,
      access: { ...site.access, offset: whole(offsets) },
      path: path.map(({ memory }, at) => ({ memory, offset: offsets[at] ?? poly(0) })),
      column: offsets.at(-1) ?? column,
    }));
  }

  private pathTo(memory: Memory, offset: Polynomial): Pick<Case, 'path' | 'column'> {
    for (const pointer of memory.kind === 'indirect' ? offset.variables : []) {
      const definition = this.definitionOf(pointer);
      const loaded = definition && unlessNull(definition);
      if (loaded?.kind !== 'load' || loaded.type !== 'long') continue;
      const { slope, rest } = offset.linearIn(pointer) ?? {};
      if (!rest || !slope?.equals(1)) continue;
      const { path, column } = this.pathTo(loaded.memory, loaded.offset);
      return { path: [...path, { memory: loaded.memory, offset: column }], column: rest };
    }
    return { path: [], column: offset };
  }

  private alternatives(given: Alternative, most: number): Alternative[] {
    for (const atom of most > 1 ? given.value.terms.flatMap(({ atoms }) => atoms) : []) {
      const choices = this.choicesFor(atom, given.facts);
      if (!choices) continue;
      return choices.flatMap(({ value, facts }) => {
        const chosen = given.value.mapAtoms((each) => (each.key === atom.key ? value : undefined));
        return this.alternatives({ value: chosen, facts }, most / choices.length);
      });
    }
    return [given];
  }

  private choicesFor(atom: Atom, facts: Facts): Alternative[] | undefined {
    if (this.scope.isKnownAtLaunch(Polynomial.ofAtom(atom))) return undefined;
    if (atom.kind === 'variable') {
      const definition = this.definitionOf(atom.variable);
      return definition && this.armsOf(definition, facts);
    }
    if (atom.kind === 'wrap' || atom.kind === 'div') return undefined;
    const { left, right } = atom;
    const possible = (value: Polynomial, ...constraints: Polynomial[]): Alternative[] =>
      constraints.some((each) => facts.provesLess(each, 0))
        ? []
        : [{ value, facts: constraints.reduce((known, each) => known.assuming(each), facts) }];
    if (atom.kind !== 'mod') {
      const [ifSmaller, ifLarger] = atom.kind === 'min' ? [left, right] : [right, left];
      return [
        ...possible(ifSmaller, right.minus(left).minus(1)),
        ...possible(ifLarger, left.minus(right)),
      ];
    }
    // A remainder that wraps a subscript round has a dividend of only a few times the divisor.
    const { low, high } = facts.range(left, (each) => !this.scope.isInput(each));
    if (!low || !high || !this.scope.isKnownAtLaunch(right) || !isLikelyNatural(low))
      return undefined;
    const roomIn = (turns: number): Polynomial => right.times(turns).minus(high).minus(1);
    const turns = TURNS.find((each) => isLikelyNatural(roomIn(each)));
    if (!turns) return undefined;
    for (const each of [low, roomIn(turns)])
      if (!facts.provesNonNegative(each)) this.scope.assume(each);
    return TURNS.slice(0, turns).flatMap((turn) => {
      const value = left.minus(right.times(turn - 1));
      return possible(value, value, right.minus(value).minus(1));
    });
  }

  private armsOf(value: Value, facts: Facts): Alternative[] | undefined {
    if (value.kind !== 'select') {
      const plain = polynomialOf(value, { facts });
      return plain && this.isFixed(plain.variables) ? [{ value: plain, facts }] : undefined;
    }
    const given = (condition: Value): Facts =>
      this.isFixed(variablesOf(condition)) ? assuming(facts, condition) : facts;
    const first = this.armsOf(value.whenTrue, given(value.condition));
    const second = this.armsOf(value.whenFalse, given(not(value.condition)));
    return first && second && [...first, ...second];
  }

  /** Whether these mean the same wherever they are in scope, and so may be moved to a use. */
  private isFixed(variables: Iterable<Variable>): boolean {
    return [...variables].every((each) => this.counters.has(each) || !this.assigned.has(each));
  }

  /** The value of a variable that one list of statements settles before any access uses it. */
  private definitionOf(variable: Variable, body = this.sweep): Value | undefined {
    if (this.isFixed([variable])) return undefined;
    const writers = body.filter((each) => variablesWritten([each]).has(variable));
    const last = writers.at(-1);
    if (!last) return undefined;
    const isUsedIn = (code: Body): boolean =>
      accessesOf(code).some(({ offset }) => offset.mentions(variable));
    if (!isUsedIn(body.slice(0, body.indexOf(last) + 1))) return valueAfter(writers, variable);
    const inner = bodiesOf(last).filter((each) => variablesWritten(each).has(variable));
    const isEnclosed = writers.length === 1 && !isUsedIn(body.filter((each) => each !== last));
    return isEnclosed && inner.length === 1 ? this.definitionOf(variable, inner[0]) : undefined;
  }
}

/** A pointer that is loaded ahead of a loop is null if that loop is empty, and is then not used. */
export function unlessNull(value: Value): Value {
  const isGuarded = value.kind === 'select' && asIndex(value.whenFalse)?.isZero;
  return isGuarded ? unlessNull(value.whenTrue) : value;
}

function valueAfter(body: Body, variable: Variable, before?: Value): Value | undefined {
  return body.reduce((value: Value | undefined, each: Statement) => {
    if (!variablesWritten([each]).has(variable)) return value;
    if (each.kind === 'assign') return each.value;
    if (each.kind !== 'if') return undefined;
    const [first, second] = bodiesOf(each).map((arm) => valueAfter(arm, variable, value));
    return first && second && select(each.condition, first, second);
  }, before);
}

/** As `assumingTrue`, and `i != 0` moves a bound that lies at 0. */
function assuming(facts: Facts, condition: Value): Facts {
  return conjunctsOf(condition).reduce(
    (known, each) =>
      (constraintsOf(each, known) ?? []).reduce((all, next) => all.assuming(next), known),
    facts,
  );
}

/** Polynomials that are all non-negative exactly when a comparison holds, given these facts. */
export function constraintsOf(condition: Value, facts: Facts): Polynomial[] | undefined {
  if (condition.kind !== 'comparison' || condition.operator !== '!=')
    return inequalitiesOf(condition);
  const [left, right] = [asIndex(condition.left), asIndex(condition.right)];
  const gaps = left && right ? [left.minus(right), right.minus(left)] : [];
  const natural = gaps.find((each) => facts.provesNonNegative(each));
  return natural && [natural.minus(1)];
}

/** Whether it is not negative once its inputs are large. Only a guide to which conditions will hold. */
export function isLikelyNatural(value: Polynomial): boolean {
  return magnitudeOf(value) >= 0;
}

/** Its value with every input large. */
export function magnitudeOf({ terms }: Polynomial): number {
  return terms.reduce((sum, each) => sum + Number(each.coefficient) * 1e6 ** each.atoms.length, 0);
}
