// Checks for calls that never come back, such as `exit` and `longjmp`. Each gets its own, so that an
// error path costs nothing until it is taken.
import type { Block } from '../../frontend/tree/tree.js';
import type { Unit } from '../../frontend/tree/unit.js';
import { walk } from '../../frontend/tree/walk.js';
import type { Hook } from './hooks.js';
import { ANY_EFFECTS } from './terms.js';
import { calleeOf, type Call } from '../../openmp/mentions.js';
import { startsIn } from '../../frontend/source/span.js';

const interceptable = new WeakMap<Block, boolean>();

/** Whether a macro named `exit` would expand in the calls of `exit`, and nowhere else. */
function canInterceptExit(body: Block): boolean {
  if (!body.span.place) return false;
  let [calls, areSpeltPlainly] = [0, true];
  walk(body, (node) => {
    if (calleeOf(node)?.name !== 'exit') return;
    calls++;
    areSpeltPlainly &&= /^exit\s*\([^,]*$/.test(node.span.text);
  });
  return areSpeltPlainly && body.span.text.match(/\bexit\s*\(/g)?.length === calls;
}

/** No text can go around a call inside a macro, but `exit` itself can be redefined for a function. */
export function bodyAroundExit(unit: Unit, call: Call): Block | undefined {
  if (calleeOf(call)?.name !== 'exit' || unit.macros.has('exit')) return undefined;
  const body = unit.functions
    .map(({ definition }) => definition?.body)
    .find((each) => each && startsIn(each.span, call.span));
  if (body && !interceptable.has(body)) interceptable.set(body, canInterceptExit(body));
  return body && interceptable.get(body) ? body : undefined;
}

export function departureHooks(unit: Unit, calls: readonly Call[]): Hook[] {
  const bodies = new Set(
    calls.flatMap((call) => (call.span.place ? [] : (bodyAroundExit(unit, call) ?? []))),
  );
  return [
    ...[...bodies].map(({ span }): Hook => ({ kind: 'exits', span })),
    ...calls
      .filter(({ span }) => span.place)
      .map(({ span }): Hook => ({ kind: 'expression', span, effects: ANY_EFFECTS })),
  ];
}
