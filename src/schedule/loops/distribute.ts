// Distribution of a parallel band over its body, so that inner loops can join the band.
//
//   for (i ...) {                                  for (i ...) { s = ...; t[i] = s; }
//     s = sum of a[i][...];             becomes    for (i ...)
//     for (j ...) b[i][j] = a[i][j] / s;             for (j ...) b[i][j] = a[i][j] / t[i];
//   }
//
// Points of a band are independent, so running the parts one after another keeps every
// dependence. Variables and private arrays that pass between parts are computed again where that
// is cheap, and otherwise expanded into temporaries.

import { repeatableIn } from '../../analysis/definitions.js';
import { exposedVariables } from '../../analysis/liveness.js';
import { exposesMemory } from '../../analysis/privatisation.js';
import type { Scope } from '../../analysis/scope.js';
import { assign, convert, load, place, read, store } from '../../ir/build.js';
import type { Memory } from '../../ir/memory.js';
import { machine } from '../../ir/plan.js';
import type { Assign, Body, Statement } from '../../ir/statement.js';
import { someStatement } from '../../ir/traverse.js';
import { accessesOf, loadsOf, mapPlaces, variablesOf, variablesWritten } from '../../ir/uses.js';
import type { Place } from '../../ir/value.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import { bytesOf, type Variable } from '../../symbolic/variable.js';
import { extentOf, widened, type Band } from './band.js';

/** A loop this short does not pay for a kernel of its own. */
const FEW_TRIPS = 8n;
/** Keeps the copies of a private array aligned for any type. */
const ALIGNMENT = 8;

/** Bands to run one after another: just `band` if splitting it gains no axis. */
export function distribute(band: Band): Band[] {
  if (someStatement(band.body, ({ kind }) => kind === 'trap')) return [band];
  const { statements, guard } = unguarded(band);
  const isLong = (each: Statement): boolean =>
    each.kind === 'for' && (extentOf(each).constant ?? FEW_TRIPS + 1n) > FEW_TRIPS;
  if (statements.length < 2 || !statements.some(isLong)) return [band];

  const attempt = (alone: readonly Statement[]): { parts: Part[]; temporaries: Polynomial } => {
    const expansion = new Expansion(band, statements);
    const parts = expansion.connect(cutAround(statements, alone)).map(({ original, body }) => {
      const wide = widened({ ...band, body: guard(body), scope: band.scope.fork(), steps: [] });
      return { original, body, gains: wide.axes.length > band.axes.length };
    });
    return { parts, temporaries: expansion.bytes };
  };
  const gaining = attempt(statements.filter(isLong)).parts.filter((part) => part.gains);
  if (gaining.length === 0) return [band];
  const { parts, temporaries } = attempt(gaining.flatMap((part) => part.original));
  if (!temporaries.isZero) band.scope.assume(poly(machine.scratchBytes).minus(temporaries));
  const over = band.axes.map(({ counter }) => counter.name).join(', ');
  const step = { rewrite: 'distribute', detail: `${over} over ${parts.length} parts` };
  return parts.flatMap(({ body }, at) => {
    const steps = at === 0 ? [...band.steps, step] : [];
    const part = widened({ ...band, body: guard(body), steps });
    return part.axes.length > band.axes.length ? distribute(part) : [part];
  });
}

interface Part {
  readonly original: Body;
  readonly body: Body;
  readonly gains?: boolean;
}

/** Looks through guards that every part can repeat. */
function unguarded({ body }: Band): { statements: Body; guard: (inner: Body) => Body } {
  let [statements, guard] = [body, (inner: Body): Body => inner];
  for (;;) {
    const [only] = statements;
    if (statements.length > 1 || only?.kind !== 'if') return { statements, guard };
    if (only.whenFalse.length > 0 || loadsOf(only.condition).length > 0)
      return { statements, guard };
    const outer = guard;
    [statements, guard] = [only.whenTrue, (whenTrue) => outer([{ ...only, whenTrue }])];
  }
}

function cutAround(body: Body, alone: readonly Statement[]): Body[] {
  const parts: Statement[][] = [[]];
  for (const statement of body) {
    if (alone.includes(statement)) parts.push([statement], []);
    else parts.at(-1)?.push(statement);
  }
  return parts.filter((part) => part.length > 0);
}

/** Carries values from one part to the next. */
class Expansion {
  bytes = poly(0);
  private readonly points: Polynomial;
  private readonly point: Polynomial;
  private readonly scope: Scope;
  private readonly repeatable: readonly Assign[];
  private readonly slots = new Map<Variable, Place>();

  constructor(
    { axes, scope }: Band,
    private readonly body: Body,
  ) {
    this.scope = scope;
    this.points = axes.reduce((count, axis) => count.times(extentOf(axis).max(1)), poly(1));
    this.point = axes.reduce(
      (outer, axis) => outer.times(extentOf(axis)).plus(axis.counter).minus(axis.from),
      poly(0),
    );
    this.repeatable = repeatableIn(body);
  }

  connect(cuts: readonly Body[]): Part[] {
    const isRepeated = (each: Statement): boolean => this.repeatable.some((r) => r === each);
    const originals = cuts
      .map((cut) => cut.filter((each) => !isRepeated(each)))
      .filter((cut) => cut.length > 0);
    const bodies = this.sharePrivateMemories(originals);
    return bodies.map((part, at) => {
      const later = exposedVariables(bodies.slice(at + 1).flat());
      const saves = [...variablesWritten(part)]
        .filter((variable) => later.has(variable))
        .map((variable) => {
          const slot = this.slotOf(variable);
          return store(slot, convert(slot.type, read(variable)));
        });
      const earlier = variablesWritten(bodies.slice(0, at).flat());
      const needed = new Set(exposedVariables([...part, ...saves]));
      const restores = [...needed]
        .filter((variable) => earlier.has(variable))
        .map((variable) => assign(variable, convert(variable.type, load(this.slotOf(variable)))));
      const repeats = this.repeatable
        .toReversed()
        .filter(({ variable, value }) => needed.has(variable) && variablesOf(value, needed))
        .reverse();
      return { original: originals[at] ?? [], body: [...repeats, ...restores, ...part, ...saves] };
    });
  }

  private sharePrivateMemories(parts: readonly Body[]): readonly Body[] {
    const copies = new Map<Memory, { memory: Memory; start: Polynomial }>();
    for (const memory of new Set(accessesOf(this.body).map((access) => access.memory))) {
      if (memory.kind !== 'private') continue;
      const isPassed = (part: Body, at: number): boolean =>
        at > 0 && exposesMemory(part, memory, this.scope.facts);
      if (!parts.some(isPassed)) continue;
      const each = memory.bytes.ceilDiv(ALIGNMENT).times(ALIGNMENT);
      copies.set(memory, {
        memory: this.temporary(memory.name, each),
        start: this.point.times(each),
      });
    }
    if (copies.size === 0) return parts;
    return parts.map((part) =>
      mapPlaces(part, (access) => {
        const copy = copies.get(access.memory);
        return copy ? { memory: copy.memory, offset: copy.start.plus(access.offset) } : access;
      }),
    );
  }

  private slotOf(variable: Variable): Place {
    const type = variable.type === 'bool' ? 'int' : variable.type;
    const size = poly(bytesOf(type));
    const slot =
      this.slots.get(variable) ??
      place(this.temporary(variable.name, size), this.point.times(size), type);
    this.slots.set(variable, slot);
    return slot;
  }

  private temporary(name: string, bytesEach: Polynomial): Memory {
    const bytes = this.points.times(bytesEach);
    this.bytes = this.bytes.plus(bytes);
    return { kind: 'temporary', name: `${name}_all`, bytes };
  }
}
