// Reorders a work-item's loads of neighbouring elements into one vector load.
//
//   x = p[i].x; ...; y = p[i].y;   becomes   v = vload2(0, &p[i].x); x = v.s0; ...; y = v.s1;
//
// The loads must all be certain to happen, in one run of assignments and stores that changes
// neither the array nor the offset. Loads that coalesce across work-items are left alone.

import { certainLoads } from '../../analysis/speculation.js';
import { assign, constant, read } from '../../ir/build.js';
import type { Memory } from '../../ir/memory.js';
import type { Body, Statement } from '../../ir/statement.js';
import { mapBodies, mapValues, rewriteValue, valuesOf } from '../../ir/traverse.js';
import type { Load, Value } from '../../ir/value.js';
import { bytesOf, newVariable, type Variable } from '../../symbolic/variable.js';
import { variablePart } from '../loops/forward.js';

export interface Vectorised {
  readonly body: Body;
  readonly lanes: number;
  readonly memories: ReadonlySet<Memory>;
}

/** A load, and the position of its statement. */
interface Found {
  readonly load: Load;
  readonly at: number;
}

/** `isStrided` says which loads may be joined. Undefined if none is. */
export function withVectorLoads(
  body: Body,
  isStrided: (load: Load) => boolean,
): Vectorised | undefined {
  for (const lanes of [4, 2]) {
    const memories = new Set<Memory>();
    const joined = joinIn(body, lanes, isStrided, memories);
    if (memories.size > 0) return { body: joined, lanes, memories };
  }
  return undefined;
}

function joinIn(
  body: Body,
  lanes: number,
  isStrided: (load: Load) => boolean,
  memories: Set<Memory>,
): Body {
  const ahead = body.map((): Statement[] => []);
  const extracts = body.map(() => new Map<Value, Value>());
  for (const group of groupsIn(body, isStrided)) {
    for (const run of runsIn(group, lanes)) {
      const [{ load: first }] = run as [Found];
      const vector: Variable = {
        ...newVariable(`${first.memory.name}_part`, first.type),
        isVector: true,
      };
      ahead[Math.min(...run.map(({ at }) => at))]?.push(
        assign(vector, { ...first, isVector: true }),
      );
      memories.add(first.memory);
      for (const { load, at } of run) {
        const lane =
          (load.offset.constantTerm - first.offset.constantTerm) / BigInt(bytesOf(load.type));
        const operands = [read(vector), constant('int', lane)];
        extracts[at]?.set(load, {
          kind: 'vector',
          type: load.type,
          operation: 'extract',
          operands,
        });
      }
    }
  }
  return body.flatMap((original, at) => {
    const statement = mapBodies(original, (inner) => joinIn(inner, lanes, isStrided, memories));
    const own = extracts[at];
    if (!own?.size) return statement;
    const replaced = mapValues(statement, (value) =>
      rewriteValue(value, (node) => own.get(node) ?? node),
    );
    return [...(ahead[at] ?? []), replaced];
  });
}

/** Sets of loads that could all be made at the first, and whose offsets differ by constants. */
function groupsIn(body: Body, isStrided: (load: Load) => boolean): Found[][] {
  const groups: Found[][] = [];
  let open: { first: Load; members: Found[] }[] = [];
  body.forEach((statement, at) => {
    for (const load of valuesOf(statement).flatMap(certainLoads).filter(isStrided)) {
      const group = open.find(
        ({ first }) =>
          first.memory === load.memory &&
          first.type === load.type &&
          variablePart(first.offset) === variablePart(load.offset),
      );
      const members = group?.members ?? [];
      members.push({ load, at });
      if (group) continue;
      open.push({ first: load, members });
      groups.push(members);
    }
    open = open.filter(({ first }) => {
      if (statement.kind === 'assign') return !first.offset.mentions(statement.variable);
      return statement.kind === 'store' && statement.memory !== first.memory;
    });
  });
  return groups;
}

/** Loads of `lanes` consecutive elements, lowest first. */
function runsIn(group: readonly Found[], lanes: number): Found[][] {
  const offsetOf = ({ load }: Found): number => Number(load.offset.constantTerm);
  const size = bytesOf(group[0]?.load.type ?? 'char');
  const left = new Set(group.map(offsetOf).sort((a, b) => a - b));
  const runs: Found[][] = [];
  for (const start of left) {
    const offsets = Array.from({ length: lanes }, (_, lane) => start + lane * size);
    if (!offsets.every((offset) => left.has(offset))) continue;
    for (const offset of offsets) left.delete(offset);
    runs.push(offsets.flatMap((offset) => group.filter((each) => offsetOf(each) === offset)));
  }
  return runs;
}
