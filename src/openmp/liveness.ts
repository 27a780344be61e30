// Whether C code reads a variable before it assigns it. This tells a temporary that a thread merely
// reuses from state that it carries between iterations, or out of a loop.

import type { Statement, Variable } from '../frontend/tree/tree.js';
import type { Unit, WorksharingLoop } from '../frontend/tree/unit.js';
import { childrenOf, isLoop, someNode, type Node } from '../frontend/tree/walk.js';
import { holds, mentionsOf } from './mentions.js';
import { constructOf, isParallelRegion, type Construct } from './construct.js';

/** `read`: some path may read it first. `assigned`: every path assigns it first. */
export type FirstTouch = 'read' | 'assigned' | 'neither';

/** With `loopsRun`, inner loops are taken to have at least one iteration. */
export function firstTouch(root: Node, variable: Variable, loopsRun = false): FirstTouch {
  const touch = (node: Node | undefined): FirstTouch => (node ? inNode(node) : 'neither');
  const possibly = (node: Node | undefined): FirstTouch =>
    touch(node) === 'read' ? 'read' : 'neither';
  const inOrder = (...parts: (() => FirstTouch)[]): FirstTouch => {
    for (const part of parts) {
      const result = part();
      if (result !== 'neither') return result;
    }
    return 'neither';
  };

  function inSequence(nodes: readonly Node[]): FirstTouch {
    for (const [at, node] of nodes.entries()) {
      const result = touch(node);
      if (result === 'neither') continue;
      if (result === 'read' || !nodes.slice(0, at).some(mayJump)) return result;
      // A jump can skip the assignment, and land on a label among the rest.
      const landing = nodes.findIndex((each, position) => position > at && hasLabel(each));
      return landing >= 0 && nodes.slice(landing).some((each) => touch(each) === 'read')
        ? 'read'
        : 'neither';
    }
    return 'neither';
  }

  function inNode(node: Node): FirstTouch {
    switch (node.kind) {
      case 'variable':
        return node.variable === variable ? 'read' : 'neither';
      case 'unparsed':
      case 'asm':
        return 'read';
      case 'assign':
        if (node.target.kind !== 'variable' || node.target.variable !== variable) break;
        return touch(node.value) === 'read' ? 'read' : 'assigned';
      case 'declaration':
        return node.variables.includes(variable) ? 'assigned' : inSequence(childrenOf(node));
      case 'if':
      case 'conditional':
        return inOrder(
          () => touch(node.condition),
          () => either(touch(node.then), touch(node.otherwise)),
        );
      case 'logical':
        return inOrder(
          () => touch(node.left),
          () => possibly(node.right),
        );
      case 'for':
      case 'while': {
        // Spares a walk over a large loop for each variable that it does not name.
        if (!mentionsOf(node).used.has(variable) && !holds(node, 'directive', 'asm', 'unparsed'))
          return 'neither';
        const [init, step] = node.kind === 'for' ? [node.init, node.step] : [];
        const repeated = (): FirstTouch =>
          inOrder(
            () => touch(node.body),
            () => possibly(step),
          );
        const body = (): FirstTouch => (loopsRun ? repeated() : either(repeated(), 'neither'));
        return inOrder(
          () => touch(init),
          () => touch(node.condition),
          body,
        );
      }
      case 'switch':
        return inOrder(
          () => touch(node.value),
          () => inCases(node.body),
        );
      case 'directive':
        if (constructOf(node.directive).listed.private.includes(variable)) return 'neither';
        if (constructOf(node.directive).privatised.includes(variable)) return 'read';
        return either(inSequence(childrenOf(node)), 'neither');
      default:
        break;
    }
    return inSequence(childrenOf(node));
  }

  /** Control can enter at any case. */
  function inCases(body: Statement): FirstTouch {
    const statements = body.kind === 'block' ? body.body : [body];
    const isRead = statements.some(
      (each, at) => (at === 0 || hasLabel(each)) && inSequence(statements.slice(at)) === 'read',
    );
    return isRead ? 'read' : 'neither';
  }

  return inNode(root);
}

function either(first: FirstTouch, second: FirstTouch): FirstTouch {
  if (first === 'read' || second === 'read') return 'read';
  return first === second ? first : 'neither';
}

/** A `break` or `continue` inside a loop of the node stays inside it. */
function mayJump(node: Node): boolean {
  if (['break', 'continue', 'goto', 'return'].includes(node.kind)) return true;
  if (node.kind === 'expression' && !holds(node, 'statements')) return false;
  return isLoop(node) ? holds(node, 'goto', 'return') : childrenOf(node).some(mayJump);
}

function hasLabel(node: Node): boolean {
  return node.kind === 'label' || node.kind === 'case';
}

/** The statement of the user's own that a site stands for. */
export function writtenStatement({ statement, firstTest }: WorksharingLoop): Statement {
  return (firstTest && statement.body) ?? statement;
}

/** Whether the thread that ran a loop may read the value that the loop left in an automatic variable. */
export function isReadAfter(site: WorksharingLoop, variable: Variable): boolean {
  const whole = site.function.definition?.body;
  if (!whole || holds(whole, 'goto')) return true;
  let inner = writtenStatement(site);
  let mayBeSkipped = false;
  for (const outer of site.ancestors.toReversed()) {
    if (isParallelRegion(outer)) {
      const { listed, privatised } = constructOf(outer.directive);
      if (privatised.includes(variable)) return !listed.private.includes(variable);
    }
    const siblings = childrenOf(outer);
    const following = outer.kind === 'block' ? siblings.slice(siblings.indexOf(inner) + 1) : [];
    for (const next of following) {
      const touch = firstTouch(next, variable);
      if (touch === 'read') return true;
      if (touch === 'assigned' && !mayBeSkipped) return false;
      mayBeSkipped ||= mayJump(next);
    }
    const repeated = isLoop(outer)
      ? siblings.filter((each) => outer.kind !== 'for' || each !== outer.init)
      : [];
    if (repeated.some((each) => firstTouch(each, variable) === 'read')) return true;
    inner = outer;
  }
  return false;
}

/** Whether a static variable serves only in parallel loops, each of which assigns it before use. */
export function isLoopTemporary({ functions, loops }: Unit, variable: Variable): boolean {
  const isUnread = (node: Node): boolean => {
    const isWorksharing =
      node.kind === 'directive' && loops.some(({ statement }) => statement === node);
    const loop = isWorksharing ? node.body : undefined;
    if (loop) return firstTouch(loop, variable, true) !== 'read';
    return node.kind === 'variable' ? node.variable !== variable : childrenOf(node).every(isUnread);
  };
  const bodies = functions.flatMap((each) => each.definition?.body ?? []);
  const users = bodies.filter((body) => mentionsOf(body).used.has(variable));
  return (
    variable.linkage !== 'external' &&
    users.every((body) => !mentionsOf(body).addressed.has(variable) && isUnread(body))
  );
}

/** The code of the function, or of a statement around the loop, that lies outside the loop. */
export function codeOutside(site: WorksharingLoop, within?: Statement): Node[] {
  const around = site.ancestors.slice(within ? site.ancestors.indexOf(within) : 0);
  const chain = [...around, writtenStatement(site)];
  return around.flatMap((outer, at) =>
    childrenOf(outer).filter((child) => child !== chain[at + 1]),
  );
}

/** Whether code reads the variable anywhere. */
export function isReadIn(node: Node, variable: Variable): boolean {
  if (node.kind === 'variable') return node.variable === variable;
  const children =
    node.kind === 'assign' && node.target.kind === 'variable' ? [node.value] : childrenOf(node);
  return children.some((child) => isReadIn(child, variable));
}

const LOCKS = new Set<Construct['kind']>(['atomic', 'critical']);

export function isUnderLock(root: Node, variable: Variable): boolean {
  return (
    holds(root, 'directive') &&
    someNode(
      root,
      (node) =>
        node.kind === 'directive' &&
        LOCKS.has(constructOf(node.directive).kind) &&
        mentionsOf(node).assigned.has(variable),
    )
  );
}
