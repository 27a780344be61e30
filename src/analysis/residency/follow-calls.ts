// Follows calls: into the bodies of the unit's own functions, and by a table for the library's.
import type { Expression, FunctionDefinition } from '../../frontend/tree/tree.js';
import { sameType } from '../../frontend/tree/types.js';
import { bodyAroundExit } from './departures.js';
import { followValue, sizeTerm } from './follow-expressions.js';
import { followBody } from './follow-statements.js';
import { PRIVATE, UNKNOWN, type Value } from './footprint.js';
import type { HostState } from './host-state.js';
import type { ArgumentUse } from './library.js';
import { combine, constant, isSingle, type Term } from './terms.js';
import { baseOf, bodyOf, calleeOf, holds, pointeeOf, type Call } from '../../openmp/mentions.js';

const MAX_CALL_DEPTH = 16;

function isCertain(state: HostState): boolean {
  return state.certain && !state.strayed;
}

/** A string in a variable counts as all of it, which spares the runtime a search for its end. */
function stringSize(state: HostState, { term, object }: Value): Term | undefined {
  return term && !object && !state.racy ? { kind: 'string', address: term } : undefined;
}

function useArgument(
  state: HostState,
  call: Call,
  values: readonly Value[],
  use: ArgumentUse,
): void {
  const { argument, extent } = use;
  const type = call.arguments[argument]?.type;
  const address = values[argument] ?? UNKNOWN;
  if (address.term?.kind === 'constant' && address.term.value === 0n) return;
  let size: Term | undefined;
  if (extent === 'pointee') size = type?.kind === 'pointer' ? sizeTerm(type.target) : undefined;
  else if (extent === 'string') size = stringSize(state, address);
  else if (typeof extent === 'number') size = constant(extent);
  else if (extent !== 'unbounded')
    size = extent.reduce<Term | undefined>(
      (product, factor) => combine('*', values[factor]?.term, product),
      constant(1),
    );
  const exact = isCertain(state) && [address.term, size].every((term) => term && isSingle(term));
  state.footprint.add(use.mode === 'overwrite' && !exact ? 'write' : use.mode, address, size);
}

/** `stdout` and its kin are macros, so a check cannot name them. */
function isStandardStream(argument: Expression | undefined): boolean {
  const named = argument && baseOf(argument);
  return (
    named?.kind === 'variable' &&
    named.variable.linkage === 'external' &&
    /^(?:std(?:in|out|err)|__std(?:in|out|err)p)$/.test(named.variable.name)
  );
}

function free(state: HostState, { term, object }: Value): void {
  if (object === 'private') return;
  if (isCertain(state) && term && isSingle(term)) state.footprint.frees.push(term);
  else state.footprint.addAnywhere('write');
}

function followDefinition(
  state: HostState,
  call: Call,
  definition: FunctionDefinition,
  values: readonly Value[],
): Value {
  const { parameters, body } = definition;
  if (state.callStack.includes(definition) || state.callStack.length >= MAX_CALL_DEPTH) {
    state.footprint.addAnywhere('write');
    return UNKNOWN;
  }
  parameters.forEach((parameter, position) => {
    const given = call.arguments[position];
    state.fresh.add(parameter);
    state.values.set(
      parameter,
      (given && sameType(given.type, parameter.type) && values[position]) || UNKNOWN,
    );
  });
  state.callStack.push(definition);
  // A function that only returns an expression, as index helpers do, has that value.
  const [only, ...others] = body.body;
  let result = UNKNOWN;
  if (only?.kind === 'return' && only.value && others.length === 0) {
    result = followValue(state, only.value);
  } else {
    followBody(state, body);
    state.forgetChangesOf(body);
  }
  state.callStack.pop();
  return result;
}

/** A variable whose address is lent to a call may be changed by it. */
function forgetLent(state: HostState, argument: Expression): void {
  const root = pointeeOf(argument);
  if (root) state.lend(root);
}

/** Whether a call never comes back, and can have a check of its own. */
function mayDepart({ program }: HostState, call: Call): boolean {
  const callee = calleeOf(call);
  const leaves = callee?.system
    ? program.library(call)?.kind === 'leave'
    : callee?.noreturn === true;
  if (!leaves || call.arguments.some((each) => holds(each, 'call'))) return false;
  return call.span.place !== undefined || bodyAroundExit(program.unit, call) !== undefined;
}

export function followCall(state: HostState, call: Call): Value {
  if (state.skipped.has(call)) return UNKNOWN;
  const known = state.program.library(call);
  const stream = known?.kind === 'uses' ? known.stream : undefined;
  const isStandard = typeof stream === 'number' && isStandardStream(call.arguments[stream]);
  const values = call.arguments.map((argument, position) =>
    isStandard && position === stream ? UNKNOWN : followValue(state, argument),
  );
  for (const argument of call.arguments) forgetLent(state, argument);
  const callee = calleeOf(call);
  const definition = known ? undefined : bodyOf(callee);
  if (mayDepart(state, call)) {
    state.departures.push(call);
    state.strayed = true;
  } else if (known?.kind === 'uses') {
    state.footprint.timed ||= known.timed;
    for (const use of known.uses) useArgument(state, call, values, use);
    if (stream !== undefined)
      state.footprint.addStream(
        isStandard || stream === 'standard' ? 'standard' : values[stream]?.term,
      );
  } else if (known?.kind === 'allocate') {
    state.footprint.allocates = true;
    return PRIVATE;
  } else if (known?.kind === 'free') {
    free(state, values[0] ?? UNKNOWN);
  } else if (definition && !state.program.callLaunches(call)) {
    return followDefinition(state, call, definition, values);
  } else {
    state.footprint.addAnywhere('write');
  }
  return UNKNOWN;
}
