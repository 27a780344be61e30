// Looks for races through an index table whose contents the source gives, as in `a[table[i]] += x`.
// Pointers that are declared at a fixed distance from one another count as one array.

import { constantValue } from '../frontend/tree/constant.js';
import type { Expression, Variable as CVariable } from '../frontend/tree/tree.js';
import { sizeOf } from '../frontend/tree/types.js';
import type { Unit } from '../frontend/tree/unit.js';
import type { ParallelLoop } from '../ir/loop.js';
import type { Memory } from '../ir/memory.js';
import { variablesWritten } from '../ir/uses.js';
import type { Load } from '../ir/value.js';
import { mayChange, mentionsOf } from '../openmp/mentions.js';
import { isWrittenIn } from '../openmp/read-only.js';
import { isAutomatic } from '../openmp/thread-ownership.js';
import { Facts } from '../symbolic/facts.js';
import { poly, type Polynomial } from '../symbolic/polynomial.js';
import type { Variable } from '../symbolic/variable.js';
import type { Race } from './races.js';
import { sitesOf } from './sites.js';

const MOST_ITERATIONS = 2000n;

interface Lookup {
  readonly load: Load;
  readonly table: CVariable;
  /** By byte offset. */
  readonly entries: ReadonlyMap<bigint, bigint>;
}

export function racesThroughTables(loop: ParallelLoop, unit: Unit): Race[] {
  const { root } = loop;
  const [from, to] = [root.from.constant, root.to.constant];
  const lookups = lookupsOf(loop, unit);
  const [first] = lookups.values();
  if (!first || from === undefined || to === undefined || loop.enabled.kind !== 'constant')
    return [];
  const sites = sitesOf([root], Facts.none)
    .filter(({ certain, guards, loops }) => certain && guards.length === 0 && loops.length === 1)
    .flatMap(({ access, writes }) => {
      const declared = access.kind === 'atomic' ? undefined : declarationOf(access.memory, loop);
      return declared ? { access, writes, ...originOf(declared) } : [];
    });
  const earlier = new Map(sites.map(({ array }) => [array, new Map<bigint, Use>()]));
  for (let iteration = from; iteration < to && iteration < from + MOST_ITERATIONS; iteration++) {
    const valueOf = (variable: Variable): Polynomial | undefined => {
      const lookup = lookups.get(variable);
      const at = lookup?.load.offset.at(root.counter, poly(iteration)).constant;
      const value = variable === root.counter ? iteration : lookup?.entries.get(at ?? -1n);
      return value === undefined ? undefined : poly(value);
    };
    for (const { access, writes, array, bytes } of sites) {
      const offset = access.offset.substitute(valueOf).plus(bytes).constant;
      if (offset === undefined) continue;
      const other = earlier.get(array)?.get(offset);
      if (other && other.iteration !== iteration && (writes || other.writes)) {
        const message =
          `data race: two iterations use one element of \`${array.name}\` and one writes it, ` +
          `given the contents of \`${first.table.name}\``;
        return [{ message, span: access.span ?? loop.span }];
      }
      if (!other || writes) earlier.get(array)?.set(offset, { iteration, writes });
    }
  }
  return [];
}

interface Use {
  readonly iteration: bigint;
  readonly writes: boolean;
}

/** The variables that an iteration sets once, from a table that this file initialises and leaves alone. */
function lookupsOf(loop: ParallelLoop, unit: Unit): Map<Variable, Lookup> {
  const { body } = loop.root;
  const lookups = new Map<Variable, Lookup>();
  for (const statement of body) {
    if (statement.kind !== 'assign' || statement.value.kind !== 'load') continue;
    const { variable, value: load } = statement;
    const table = declarationOf(load.memory, loop);
    if (table?.type.kind !== 'array' || !table.initializer || isWrittenIn(table, unit)) continue;
    if (variablesWritten(body.filter((each) => each !== statement)).has(variable)) continue;
    const entries = table.initializer.flatMap(({ offset, value }) => {
      const number = constantValue(value);
      return typeof number === 'bigint' ? [[BigInt(offset), number] as const] : [];
    });
    lookups.set(variable, { load, table, entries: new Map(entries) });
  }
  return lookups;
}

function declarationOf(memory: Memory, { inputs }: ParallelLoop): CVariable | undefined {
  const source = inputs.find(
    ({ variable }) => memory.kind === 'host' && variable === memory.base,
  )?.source;
  const isNamed = source?.kind === 'address' || source?.kind === 'value';
  return isNamed && source.declaration.kind === 'variable' ? source.declaration : undefined;
}

/** It points so many bytes past where `array` does. */
interface Origin {
  readonly array: CVariable;
  readonly bytes: bigint;
}

function isFixed(variable: CVariable): boolean {
  const body = isAutomatic(variable) ? variable.owner?.definition?.body : undefined;
  return variable.type.kind === 'array' || (!!body && !mayChange(mentionsOf(body), variable));
}

function originOf(variable: CVariable): Origin {
  const isAlias = variable.type.kind === 'pointer' && isFixed(variable);
  const value = isAlias ? variable.initializer?.[0]?.value : undefined;
  return (value && originOfValue(value)) ?? { array: variable, bytes: 0n };
}

function originOfValue(pointer: Expression): Origin | undefined {
  if (pointer.kind === 'convert' || pointer.kind === 'decay') return originOfValue(pointer.operand);
  if (pointer.kind === 'variable')
    return isFixed(pointer.variable) ? originOf(pointer.variable) : undefined;
  if (pointer.kind !== 'offset' || pointer.type.kind !== 'pointer') return undefined;
  const [start, count] = [originOfValue(pointer.pointer), constantValue(pointer.index)];
  const stride = (sizeOf(pointer.type.target) ?? 0) * (pointer.operator === '-' ? -1 : 1);
  return start && stride && typeof count === 'bigint'
    ? { array: start.array, bytes: start.bytes + count * BigInt(stride) }
    : undefined;
}
