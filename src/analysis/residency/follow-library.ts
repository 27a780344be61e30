// Follows a call that one of the tables describes.
import type { Expression } from '../../frontend/tree/tree.js';
import { baseOf, pointeeOf, type Call } from '../../openmp/mentions.js';
import { sizeTerm } from './follow-expressions.js';
import { anywhereIn, asArgument, UNKNOWN, type Value } from './footprint.js';
import type { HostState } from './host-state.js';
import { isPredefined } from './mpi.js';
import { combine, constant, isSingle, type Term } from './terms.js';
import type { ArgumentUse, MessageUse, Uses } from './uses.js';

/** A string in a variable counts as all of it, which spares the runtime a search for its end. */
function stringSize(state: HostState, { term, object }: Value = UNKNOWN): Term | undefined {
  return term && !object && !state.racy ? { kind: 'string', address: term } : undefined;
}

function extentOf(
  state: HostState,
  call: Call,
  values: readonly Value[],
  { argument, extent }: ArgumentUse,
): Term | undefined {
  const type = call.arguments[argument]?.type;
  const pointee = type?.kind === 'pointer' ? sizeTerm(type.target) : undefined;
  if (extent === 'pointee') return pointee;
  if (extent === 'string') return stringSize(state, values[argument]);
  if (typeof extent === 'number') return constant(extent);
  if (typeof extent === 'string') return undefined;
  if ('countAt' in extent) return combine('*', values[extent.countAt]?.term, pointee);
  if ('stringAt' in extent) return stringSize(state, values[extent.stringAt]);
  return extent.reduce<Term | undefined>(
    (product, factor) => combine('*', values[factor]?.term, product),
    constant(1),
  );
}

export function useArgument(
  state: HostState,
  call: Call,
  values: readonly Value[],
  use: ArgumentUse,
): void {
  const address = values[use.argument] ?? UNKNOWN;
  if (address.term?.kind === 'constant' && address.term.value === 0n) return;
  if (use.extent === 'object') return state.footprint.add(use.mode, anywhereIn(address), 1);
  const size = extentOf(state, call, values, use);
  const exact = state.isCertain && [address.term, size].every((term) => term && isSingle(term));
  state.footprint.add(use.mode === 'overwrite' && !exact ? 'write' : use.mode, address, size);
}

/** The runtime asks MPI about the datatype, which is an error unless the handle is valid. */
function passMessage(
  state: HostState,
  call: Call,
  values: readonly Value[],
  { mode, buffer, count, datatype }: MessageUse,
): void {
  const handle = values[datatype]?.term;
  if (!handle || !(state.isCertain || isPredefined(call.arguments[datatype])))
    return state.footprint.addAnywhere('write');
  const operands = [asArgument(values[buffer]), asArgument(values[count]), handle];
  state.footprint.addRequest({ kind: 'message', mode, operands });
}

/** `stdout` and its kin are macros, so a check cannot name them. */
export function isStandardStream(argument: Expression | undefined): boolean {
  const named = argument && baseOf(argument);
  return (
    named?.kind === 'variable' &&
    named.variable.linkage === 'external' &&
    /^(?:std(?:in|out|err)|__std(?:in|out|err)p)$/.test(named.variable.name)
  );
}

/** A list that the followed code started holds arguments that were noted when they were passed. */
function isOwnList(state: HostState, list: Expression | undefined): boolean {
  const variable = list?.kind === 'variable' ? list.variable : list && pointeeOf(list);
  return variable !== undefined && state.fresh.has(variable) && !variable.isParameter;
}

export function followUses(
  state: HostState,
  call: Call,
  values: readonly Value[],
  { uses, stream, descriptor, format, list, messages = [], receives, allocates }: Uses,
): void {
  const { footprint } = state;
  const request = (kind: 'stream' | 'descriptor' | 'format', at: number | undefined): void => {
    if (at === undefined) return;
    const term = values[at]?.term;
    if (term) footprint.addRequest({ kind, operands: [term] });
    else footprint.addAnywhere('write');
  };
  for (const use of uses) useArgument(state, call, values, use);
  for (const message of messages) passMessage(state, call, values, message);
  if (stream === 'standard' || (stream !== undefined && isStandardStream(call.arguments[stream])))
    footprint.addRequest({ kind: 'standard streams', operands: [] });
  else request('stream', stream);
  request('descriptor', descriptor);
  request('format', format);
  if (list !== undefined && !isOwnList(state, call.arguments[list])) footprint.addAnywhere('write');
  if (receives) footprint.addRequest({ kind: 'receive', operands: [] });
  if (allocates) footprint.addRequest({ kind: 'allocate', operands: [] });
}
