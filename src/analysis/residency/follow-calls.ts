// Follows calls: into the bodies of the unit's own functions, and by a table for a library's. Any
// other is left to the runtime, which may have a summary of the callee.
import type { FunctionDefinition } from '../../frontend/tree/tree.js';
import { sameType } from '../../frontend/tree/types.js';
import { bodyAroundExit } from './departures.js';
import { followValue } from './follow-expressions.js';
import { followUses, isStandardStream, useArgument } from './follow-library.js';
import { followBody } from './follow-statements.js';
import { anywhereIn, asArgument, PRIVATE, UNKNOWN, type Value } from './footprint.js';
import type { HostState } from './host-state.js';
import { printedStrings } from './library.js';
import { ANY_VALUE, isSingle, type Term } from './terms.js';
import {
  bodyOf,
  calleeOf,
  holds,
  pointeeOf,
  withoutConversions,
  type Call,
} from '../../openmp/mentions.js';

const MAX_CALL_DEPTH = 16;

function free(state: HostState, block: Value): void {
  const { term, object } = block;
  if (object === 'private') return;
  if (state.isCertain && term && isSingle(term))
    state.footprint.addRequest({ kind: 'free', operands: [term] });
  else state.footprint.add('release', block, undefined);
}

/** `values` has one for each parameter. */
export function followDefinition(
  state: HostState,
  definition: FunctionDefinition,
  values: readonly Value[],
): Value {
  const { parameters, body } = definition;
  if (state.callStack.includes(definition) || state.callStack.length >= MAX_CALL_DEPTH) {
    state.footprint.addAnywhere('write');
    return UNKNOWN;
  }
  parameters.forEach((parameter, position) => {
    state.fresh.add(parameter);
    state.values.set(parameter, values[position] ?? UNKNOWN);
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

function followComparator(state: HostState, call: Call, position: number, array: Value): void {
  const given = call.arguments[position];
  const pointer = given && withoutConversions(given);
  const named =
    pointer?.kind === 'decay' || pointer?.kind === 'address' ? pointer.operand : pointer;
  const definition = named?.kind === 'function' ? bodyOf(named.function) : undefined;
  if (!definition) return state.footprint.addAnywhere('write');
  state.forgetChangesOf(definition.body);
  const element = anywhereIn(array);
  state.with({ certain: false }, () => followDefinition(state, definition, [element, element]));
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

function followCallee(state: HostState, call: Call): Term | undefined {
  const declared = calleeOf(call);
  if (declared) {
    const isNameable = state.program.outsideName(call) && state.surroundings.canCall(declared);
    return isNameable ? { kind: 'function', name: declared.name } : undefined;
  }
  return followValue(state, call.callee).term;
}

/** With `isLast`, the check covers nothing after the call. */
export function followOutsideCall(
  state: HostState,
  call: Call,
  values: readonly Value[],
  isLast: boolean,
): void {
  const callee = followCallee(state, call);
  const isPure = calleeOf(call)?.attributes.has('pure') === true;
  // A summary reads memory when the check runs, which is too early if other threads change it.
  if (!callee || state.racy) return state.footprint.addAnywhere(isPure ? 'read' : 'write');
  const terms = values.slice(0, state.program.namedArguments(call)).map(asArgument);
  const operands = [callee, ...terms.slice(0, terms.findLastIndex((it) => it !== ANY_VALUE) + 1)];
  state.footprint.addRequest({ kind: 'call', isLast, isPure, operands });
  state.strayed = true;
}

export function followArguments(state: HostState, call: Call): Value[] {
  const known = state.program.library(call);
  const stream = known?.kind === 'uses' ? known.stream : undefined;
  const values = call.arguments.map((argument, position) =>
    position === stream && isStandardStream(argument) ? UNKNOWN : followValue(state, argument),
  );
  // A variable whose address is lent to a call may be changed by it.
  for (const root of call.arguments.flatMap((argument) => pointeeOf(argument) ?? []))
    state.lend(root);
  // Only `vprintf` and its kin can reach what goes to `...`, since `va_arg` counts as doing anything.
  if (!known)
    for (const use of printedStrings(state.program.namedArguments(call), call.arguments))
      useArgument(state, call, values, use);
  return values;
}

export function followCall(state: HostState, call: Call): Value {
  const skipped = state.skipped.get(call);
  if (skipped === 'wholly') return UNKNOWN;
  const values = followArguments(state, call);
  if (skipped) return UNKNOWN;
  const known = state.program.library(call);
  const definition = known ? undefined : bodyOf(calleeOf(call));
  if (mayDepart(state, call)) {
    state.departures.push(call);
    state.strayed = true;
  } else if (known?.kind === 'uses') {
    if (known.timed) state.footprint.addRequest({ kind: 'clock', operands: [] });
    followUses(state, call, values, known);
    state.strayed ||= calleeOf(call)?.noreturn === true;
    if (known.comparator !== undefined)
      followComparator(state, call, known.comparator, values[0] ?? UNKNOWN);
    if (known.allocates && call.type.kind === 'pointer') return PRIVATE;
  } else if (known?.kind === 'free') {
    free(state, values[0] ?? UNKNOWN);
  } else if (known || state.program.callLaunches(call)) {
    state.footprint.addAnywhere('write');
  } else if (definition) {
    const passed = definition.parameters.map(({ type }, position) => {
      const given = call.arguments[position];
      return (given && sameType(given.type, type) && values[position]) || UNKNOWN;
    });
    return followDefinition(state, definition, passed);
  } else {
    followOutsideCall(state, call, values, false);
  }
  return UNKNOWN;
}
