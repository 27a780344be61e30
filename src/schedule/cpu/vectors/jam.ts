// Unroll-and-jam: runs several independent iterations side by side, through the same inner loops.
//
//   for (c = 0; c < 4; c++) {              for (c...) sum[c] = 0;
//     sum = 0;                      ->     for (k...) for (c...) sum[c] += a[k][j + c];
//     for (k...) sum += a[k][j + c];       for (c...) b[j + c] = sum[c];
//     b[j + c] = sum;
//   }
//
// Unrolled copies make a register tile; rolled ones walk a strip of memory in order. Only counted
// loops and branches that all copies run alike are shared. Anything else runs one copy at a time.

import { exposedVariables, liveBefore } from '../../../analysis/liveness.js';
import { rowCopyOf } from './transposition.js';
import { dotProductOf } from '../../../analysis/dot-products.js';
import { assign, convert, load, place, read, store } from '../../../ir/build.js';
import type { DeviceMemory, Memory } from '../../../ir/memory.js';
import type { Body, For, Statement } from '../../../ir/statement.js';
import {
  mapBodies,
  rewriteBody,
  rewriteValues,
  someStatement,
  visitBody,
} from '../../../ir/traverse.js';
import {
  exitsOf,
  loadsOf,
  mapPlaces,
  readsOf,
  substitute,
  variablesWritten,
} from '../../../ir/uses.js';
import type { Place } from '../../../ir/value.js';
import { poly, type Polynomial } from '../../../symbolic/polynomial.js';
import { bytesOf, isFloating, newVariable, type Variable } from '../../../symbolic/variable.js';

/** The body runs for `0 <= counter < count`, and `count` is at most `most`. */
export interface Copies {
  readonly counter: Variable;
  readonly count: Polynomial;
  readonly most: number;
  readonly unrolled: boolean;
}

export interface Jammed {
  readonly body: Body;
  /** The private memories that hold what each copy had for itself. */
  readonly memories: ReadonlySet<Memory>;
  /** The outermost loops over the copies. */
  readonly loops: ReadonlySet<Statement>;
}

/** The inner loops that copies of a body would share, when `counters` tell the copies apart. */
export function sharedLoops(body: Body, counters: readonly Variable[]): For[] {
  const isShared = sharing(body, counters);
  const found: For[] = [];
  const search = (inner: Body): Body => {
    for (const each of inner.filter(isShared)) {
      if (each.kind === 'for') found.push(each);
      mapBodies(each, search);
    }
    return inner;
  };
  search(body);
  return found;
}

/** `own` are the private memories of which each copy needs its own. */
export function jam(body: Body, copies: readonly Copies[], own: ReadonlySet<Memory>): Jammed {
  const isShared = sharing(
    body,
    copies.map(({ counter }) => counter),
  );
  const position = copies.reduce(
    (outer, each) => outer.times(each.most).plus(each.counter),
    poly(0),
  );
  const total = copies.reduce((product, { most }) => product * most, 1);
  const written = assignedIn(body);

  const slots = new Map<Variable, Place>();
  const memories = new Set<Memory>();
  const copied = (name: string, bytes: Polynomial, isSlot = false): DeviceMemory => {
    const memory: DeviceMemory = { kind: 'private', name, bytes: bytes.times(total), isSlot };
    memories.add(memory);
    return memory;
  };
  mapRuns(body, isShared, (run) => {
    for (const variable of exposedVariables(run)) {
      if (!written.has(variable) || slots.has(variable)) continue;
      const type = variable.type === 'bool' ? 'int' : variable.type;
      const memory = copied(variable.name, poly(bytesOf(type)), true);
      slots.set(variable, place(memory, position.times(bytesOf(type)), type));
    }
    return run;
  });
  const arrays = new Map<Memory, { memory: Memory; start: Polynomial }>();
  for (const memory of own) {
    if (memory.kind !== 'private') continue;
    const bytes = memory.bytes.ceilDiv(8).times(8);
    arrays.set(memory, { memory: copied(memory.name, bytes), start: bytes.times(position) });
  }

  const loops = new Set<Statement>();
  const jammed = mapRuns(body, isShared, (run) => {
    const moved = mapPlaces(run, (access) => {
      const array = arrays.get(access.memory);
      return array ? { memory: array.memory, offset: access.offset.plus(array.start) } : access;
    });
    const nest = copies.reduceRight(overCopies, withSlots(moved, slots));
    for (const each of nest) loops.add(each);
    return nest;
  });
  return { body: jammed, memories, loops };
}

function overCopies(body: Body, { counter, count, unrolled }: Copies): Body {
  const fresh = newVariable(counter.name, counter.type);
  const renamed = substitute(body, (each) => (each === counter ? poly(fresh) : undefined));
  return [{ kind: 'for', counter: fresh, from: poly(0), to: count, body: renamed, unrolled }];
}

function assignedIn(body: Body): Set<Variable> {
  const written = variablesWritten(body);
  visitBody(body, (each) => each.kind === 'for' && written.delete(each.counter));
  return written;
}

/** Tests for a statement that holds a loop, and steers all copies the same way. */
function sharing(body: Body, counters: readonly Variable[]): (statement: Statement) => boolean {
  const differing = new Set([...counters, ...assignedIn(body)]);
  return (statement) => {
    if (statement.kind !== 'for' && statement.kind !== 'if') return false;
    if (statement.kind === 'if' && loadsOf(statement.condition).length > 0) return false;
    return (
      someStatement(
        [statement],
        (each) => each.kind === 'for' && !each.unrolled && !rowCopyOf(each) && !dotProductOf(each),
      ) &&
      ![...readsOf(statement)].some((each) => differing.has(each)) &&
      exitsOf([statement]).size === 0
    );
  };
}

/** Maps each longest run of statements that are not shared. */
function mapRuns(
  body: Body,
  isShared: (statement: Statement) => boolean,
  map: (run: Body) => Body,
): Body {
  const out: Statement[] = [];
  let start = 0;
  const endRun = (end: number): void => {
    if (end > start) out.push(...map(body.slice(start, end)));
    start = end + 1;
  };
  body.forEach((statement, at) => {
    if (!isShared(statement)) return;
    endRun(at);
    out.push(mapBodies(statement, (inner) => mapRuns(inner, isShared, map)));
  });
  endRun(body.length);
  return out;
}

/**
 * A run whose variables live in their slots. Integers may stand in subscripts, so they are fetched at
 * the start of the run and put back at its end.
 */
function withSlots(run: Body, slots: ReadonlyMap<Variable, Place>): Body {
  const isAtomic = someStatement(run, ({ kind }) => kind === 'atomic');
  const direct = (variable: Variable): Place | undefined =>
    isFloating(variable.type) && !isAtomic ? slots.get(variable) : undefined;
  const written = variablesWritten(run);
  const held = [...slots].filter(([variable]) => !direct(variable));
  const put = held.filter(([variable]) => written.has(variable));
  const needed = liveBefore(run, new Set(put.map(([variable]) => variable)));
  const loading = rewriteValues(run, (node) => {
    const slot = node.kind === 'read' && direct(node.variable);
    return slot ? load(slot) : node;
  });
  return [
    ...held
      .filter(([variable]) => needed.has(variable))
      .map(([variable, slot]) => assign(variable, convert(variable.type, load(slot)))),
    ...rewriteBody(loading, (each) => {
      const slot = each.kind === 'assign' && direct(each.variable);
      return slot ? store(slot, each.value) : each;
    }),
    ...put.map(([variable, slot]) => store(slot, convert(slot.type, read(variable)))),
  ];
}
