// The thread's number may choose that thread's part of a shared array, as in `partial[thread] += x`
// or `work + thread * n`. Each such part is then storage of the thread's own. Any other use of the
// number makes the result depend on the team, and keeps the loop on the host.

import type { Span } from '../frontend/span.js';
import type { Variable as CVariable } from '../frontend/tree.js';
import type { HostMemory, Memory } from '../ir/memory.js';
import type { Refusal } from '../ir/refusal.js';
import type { Body } from '../ir/statement.js';
import { accessesOf, loadsOf, mapPlaces, variablesOf, variablesRead } from '../ir/uses.js';
import type { Workspace } from '../normalise/workspace.js';
import { poly, Polynomial } from '../symbolic/polynomial.js';
import type { Variable } from '../symbolic/variable.js';

export interface Slot {
  readonly memory: HostMemory;
  /** Where the thread's part begins. */
  readonly origin: Polynomial;
  /** The array, or the pointer that leads to it. */
  readonly variable: CVariable;
  readonly use: Span;
  /** Why the loop stays on the host if it does more with the slot than a thread's storage allows. */
  readonly refusal: Refusal;
}

/** `identities` are the inputs that differ from thread to thread. */
export function slotsOf(
  body: Body,
  identities: ReadonlyMap<Variable, Refusal>,
  workspace: Workspace,
): Slot[] {
  if (identities.size === 0) return [];
  const refusals = withDependents(identities, workspace);
  const refusalAmong = (variables: Iterable<Variable>): Refusal | undefined =>
    [...variables].map((each) => refusals.get(each)).find(Boolean);
  const originOf = (offset: Polynomial): Polynomial =>
    Polynomial.of(offset.terms.filter((each) => refusalAmong(Polynomial.of([each]).variables)));

  const slots = new Map<Memory, Slot>();
  const accesses = accessesOf(body);
  for (const { memory, offset, span } of accesses) {
    const refusal = refusalAmong([
      ...offset.variables,
      ...(memory.kind === 'host' ? [memory.base] : []),
    ]);
    if (!refusal || slots.has(memory)) continue;
    const variable = memory.kind === 'host' ? declarationBehind(memory, workspace) : undefined;
    const origin = originOf(offset);
    const isSteady = accesses.every(
      (each) => each.memory !== memory || originOf(each.offset).equals(origin),
    );
    if (
      memory.kind !== 'host' ||
      !variable ||
      !span ||
      !isSteady ||
      !workspace.isInvariant(origin.variables)
    )
      throw refusal;
    slots.set(memory, { memory, origin, variable, use: span, refusal });
  }
  const withoutSubscripts = mapPlaces(body, ({ memory }) => ({ memory, offset: poly(0) }));
  const refusal = refusalAmong(variablesRead(withoutSubscripts));
  if (refusal) throw refusal;
  return [...slots.values()];
}

function withDependents(
  identities: ReadonlyMap<Variable, Refusal>,
  { inputs }: Workspace,
): Map<Variable, Refusal> {
  const all = new Map(identities);
  for (const { variable, source } of inputs.values()) {
    if (source.kind !== 'computed') continue;
    const bases = loadsOf(source.value).flatMap(({ memory }) =>
      memory.kind === 'host' ? memory.base : [],
    );
    const operands = variablesOf(source.value, new Set(bases));
    const [, refusal] = [...all].find(([each]) => operands.has(each)) ?? [];
    if (refusal) all.set(variable, refusal);
  }
  return all;
}

function declarationBehind({ base }: HostMemory, workspace: Workspace): CVariable | undefined {
  const source = workspace.inputs.get(base)?.source;
  if (source?.kind === 'computed') {
    const table = source.value.kind === 'load' ? source.value.memory : undefined;
    return table?.kind === 'host' ? declarationBehind(table, workspace) : undefined;
  }
  return source && 'declaration' in source && source.declaration.kind === 'variable'
    ? source.declaration
    : undefined;
}
