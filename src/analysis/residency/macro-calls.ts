// Calls that launch kernels from inside a macro. No text can go around them, but for the length of
// the statement the function's name can itself be a macro, which announces the call.
//
//     #define edge(a, b) (<the callee may keep data>, edge(a, b))
//     WHEN(is_open, edge);
//     #undef edge
import { truthValue } from '../../frontend/tree/constant.js';
import type { FunctionDeclaration, Statement } from '../../frontend/tree/tree.js';
import { childrenOf, someNode, walk, type Node } from '../../frontend/tree/walk.js';
import { calleeOf, holds, withoutConversions, type Call } from '../../openmp/mentions.js';
import type { CallGraph } from './program.js';

/** Whether a macro of this name would expand in these calls, and nowhere else. */
function canIntercept(statement: Statement, name: string, calls: readonly Call[]): boolean {
  const opening = `${name.replaceAll('$', '\\$')}\\s*\\(`;
  const isSpeltPlainly = ({ span, arguments: values }: Call): boolean =>
    new RegExp(`^${opening}[^{]*$`).test(span.text) && values.length === calls[0]?.arguments.length;
  return (
    calls.every(isSpeltPlainly) &&
    statement.span.text.match(new RegExp(opening, 'g'))?.length === calls.length &&
    !statement.span.macros.some((macro) => macro.name === name)
  );
}

/** The launching calls of a statement by callee, if macros hide some and all can be intercepted. */
export function hiddenCalls(
  program: CallGraph,
  statement: Statement,
): Map<FunctionDeclaration, Call[]> | undefined {
  const launches = (node: Node): node is Call => node.kind === 'call' && program.callLaunches(node);
  const isHidden = (node: Node): boolean =>
    (node === statement || 'type' in node || !node.span.place) &&
    ((launches(node) && !node.span.place) || childrenOf(node).some(isHidden));
  if (!statement.span.place || !isHidden(statement)) return undefined;
  if (holds(statement, 'directive', 'label', 'statements')) return undefined;
  const calls: Call[] = [];
  walk(statement, (node) => void (launches(node) && calls.push(node)));
  const byCallee = new Map<FunctionDeclaration, Call[]>();
  for (const call of calls) {
    const callee = calleeOf(call);
    if (!callee || call.arguments.some((value) => someNode(value, launches))) return undefined;
    byCallee.set(callee, [...(byCallee.get(callee) ?? []), call]);
  }
  const areReachable = [...byCallee].every(
    ([{ name }, own]) => !program.unit.macros.has(name) && canIntercept(statement, name, own),
  );
  return areReachable ? byCallee : undefined;
}

/** Whether a call is a statement of its own. Clang would warn of a value that was kept for it. */
export function isDiscarded(call: Call, within: Statement): boolean {
  return someNode(within, (node) => node.kind === 'expression' && node.expression === call);
}

/** The parts of a statement that may run after one of the calls has returned. */
export function continuationOf(statement: Statement, calls: ReadonlySet<Node>): Statement[] {
  const hasCall = (node: Node): boolean => someNode(node, (inner) => calls.has(inner));
  if (!hasCall(statement)) return [];
  if (statement.kind === 'expression' && calls.has(withoutConversions(statement.expression)))
    return [];
  if (statement.kind === 'do' && truthValue(statement.condition) === false)
    return continuationOf(statement.body, calls);
  if (statement.kind === 'if' && !hasCall(statement.condition))
    return [statement.then, statement.otherwise ?? []]
      .flat()
      .flatMap((branch) => continuationOf(branch, calls));
  if (statement.kind !== 'block') return [statement];
  const [first, ...rest] = statement.body.slice(statement.body.findIndex(hasCall));
  return first ? [...continuationOf(first, calls), ...rest] : [];
}
