// Chooses the functions that launch nothing and yet make checks of their own.
//
// A check before a call must cover all that the callee might do. For a function such as
//
//     void checkpoint(int step, double *u) { if (step % 100 == 0) save(u); }
//
// that would fetch `u` at every step. With checks inside, only the branch that is taken pays. A
// function that any host loop calls stays as it is, so that hot code holds no check.
import type { FunctionDeclaration } from '../../frontend/tree/tree.js';
import { childrenOf, isLoop, type Node } from '../../frontend/tree/walk.js';
import type { CallGraph } from './program.js';
import { bodyOf, calleeOf, holds, mentionsOf } from '../../openmp/mentions.js';

export interface Helpers {
  readonly chosen: ReadonlySet<FunctionDeclaration>;
  /** The names and signatures of the functions elsewhere that may be called again and again between launches. */
  readonly wanted: ReadonlySet<string>;
}

function isElsewhere(callee: FunctionDeclaration): boolean {
  return !callee.system && !callee.definition;
}

class HelperFinder {
  /** What host loops and kernels call. */
  private readonly hot = new Set<FunctionDeclaration>();
  private readonly gaining = new Map<FunctionDeclaration, boolean>();
  readonly chosen = new Set<FunctionDeclaration>();
  readonly wanted = new Set<string>();

  constructor(private readonly program: CallGraph) {
    for (const root of program.roots()) this.findHot(root);
    for (const callee of this.hot) {
      const body = bodyOf(callee)?.body;
      if (body) mentionsOf(body).functions.forEach((inner) => this.hot.add(inner));
    }
  }

  /** Code that has one check before it, at most. */
  private isHot(node: Node): boolean {
    return this.program.sites.has(node) || (isLoop(node) && !this.program.launches(node));
  }

  private findHot(node: Node): void {
    if (this.isHot(node)) mentionsOf(node).functions.forEach((callee) => this.hot.add(callee));
    else for (const child of childrenOf(node)) this.findHot(child);
  }

  private isEligible(callee: FunctionDeclaration): boolean {
    const body = bodyOf(callee)?.body;
    if (!body || callee.system || this.hot.has(callee) || this.program.isLaunching(callee))
      return false;
    // Another file's hot loop may call it, where only a function that does some work hides a check.
    const isVisible = this.program.namesOf(callee).length > 0;
    // What goes to `...` is known only to the caller's check.
    return !callee.type.variadic && (!isVisible || holds(body, 'for', 'while', 'do', 'call'));
  }

  /** Whether checks inside a function can do better than one before it. */
  gains(callee: FunctionDeclaration): boolean {
    const chooses = (node: Node): boolean => {
      if (this.isHot(node)) return false;
      const inner = calleeOf(node);
      if (node.kind === 'if' || (inner && (isElsewhere(inner) || this.gains(inner)))) return true;
      return childrenOf(node).some(chooses);
    };
    if (!this.gaining.has(callee)) {
      this.gaining.set(callee, false);
      const body = bodyOf(callee)?.body;
      this.gaining.set(callee, body !== undefined && this.isEligible(callee) && chooses(body));
    }
    return this.gaining.get(callee) === true;
  }

  choose(callee: FunctionDeclaration): void {
    const body = bodyOf(callee)?.body;
    if (!body || this.chosen.has(callee) || !this.isEligible(callee)) return;
    this.chosen.add(callee);
    this.visit(body, true);
  }

  /** Looks for calls in code that has checks. */
  visit(node: Node, recurs: boolean): void {
    if (this.isHot(node)) return;
    const callee = recurs ? calleeOf(node) : undefined;
    const outside = recurs && node.kind === 'call' ? this.program.outsideName(node) : undefined;
    if (outside) this.wanted.add(outside);
    else if (callee && this.gains(callee)) this.choose(callee);
    for (const child of childrenOf(node)) this.visit(child, recurs || isLoop(node));
  }
}

/** `wantedElsewhere` names the functions that other files call between their launches. */
export function findHelpers(program: CallGraph, wantedElsewhere: ReadonlySet<string>): Helpers {
  const finder = new HelperFinder(program);
  const { functions } = program.unit;
  for (const { definition, name } of functions.filter((each) => program.isLaunching(each)))
    if (definition) finder.visit(definition.body, name !== 'main');
  const isWanted = (name: string): boolean => wantedElsewhere.has(name) || finder.wanted.has(name);
  for (const declared of functions)
    if (program.namesOf(declared).some(isWanted) && finder.gains(declared)) finder.choose(declared);
  return finder;
}
