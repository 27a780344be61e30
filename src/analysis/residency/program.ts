// Which functions and statements of a unit may launch kernels, and which calls go to the library.
import type { FunctionDeclaration } from '../../frontend/tree/tree.js';
import { sameType } from '../../frontend/tree/types.js';
import type { Unit } from '../../frontend/tree/unit.js';
import { childrenOf, walk, type Node } from '../../frontend/tree/walk.js';
import { libraryCall, unreliableBeside, type LibraryCall } from './library.js';
import { constructOf } from '../../openmp/construct.js';
import { calleeOf, type Call } from '../../openmp/mentions.js';

export class CallGraph {
  /** Functions whose address is used other than to call them. */
  readonly addressed = new Set<FunctionDeclaration>();
  /** A task may run at any later barrier, long after the check that was made for it. */
  hasTasks = false;
  private readonly unreliable = new Set<RegExp>();
  private readonly defined: ReadonlySet<FunctionDeclaration>;
  private readonly launching = new Set<FunctionDeclaration>();
  private readonly launchingNodes = new Map<Node, boolean>();

  constructor(
    readonly unit: Unit,
    /** The statements of the loops that may run on a device. */
    readonly sites: ReadonlySet<Node>,
    /** The functions of other files that may launch kernels. */
    private readonly launchingElsewhere: ReadonlySet<string>,
  ) {
    this.defined = new Set(unit.functions);
    for (const root of this.roots()) walk(root, (node) => this.note(node));
    for (let count = -1; count < this.launching.size;) {
      count = this.launching.size;
      this.launchingNodes.clear();
      for (const declared of unit.functions) {
        if (declared.definition && this.launches(declared.definition.body))
          this.launching.add(declared);
      }
    }
  }

  /** The bodies of the unit's functions, and the initializers that can hold addresses. */
  roots(): Node[] {
    const bodies = this.unit.functions.flatMap(({ definition }) => definition?.body ?? []);
    const values = this.unit.variables.flatMap(({ type, initializer }) => {
      let element = type;
      while (element.kind === 'array') element = element.element;
      const small = element.kind === 'integer' && element.size < this.unit.target.pointerSize;
      return small || element.kind === 'floating'
        ? []
        : (initializer ?? []).map(({ value }) => value);
    });
    return [...bodies, ...values];
  }

  private note(node: Node): void {
    if ((node.kind === 'decay' || node.kind === 'address') && node.operand.kind === 'function') {
      this.addressed.add(node.operand.function);
    }
    if (node.kind === 'function' || node.kind === 'variable') {
      const { name } = node.kind === 'function' ? node.function : node.variable;
      const unreliable = unreliableBeside(name);
      if (unreliable) this.unreliable.add(unreliable);
    }
    if (node.kind === 'directive' && constructOf(node.directive).makesTasks) this.hasTasks = true;
  }

  library(call: Call): LibraryCall | undefined {
    // A program may bring its own `rand` or `free`.
    const callee = calleeOf(call);
    if (!callee || this.defined.has(callee)) return undefined;
    return [...this.unreliable].some((names) => names.test(callee.name))
      ? undefined
      : libraryCall(call);
  }

  isLaunching(callee: FunctionDeclaration): boolean {
    return callee.definition
      ? this.launching.has(callee)
      : !callee.system && this.launchingElsewhere.has(callee.name);
  }

  /** Whether running `node` is expected to launch kernels. A wrong answer costs only copies or checks. */
  launches(node: Node): boolean {
    let answer = this.launchingNodes.get(node);
    if (answer === undefined) {
      answer =
        this.sites.has(node) ||
        (node.kind === 'call' && this.callLaunches(node)) ||
        childrenOf(node).some((child) => this.launches(child));
      this.launchingNodes.set(node, answer);
    }
    return answer;
  }

  callLaunches({ callee }: Call): boolean {
    if (callee.kind === 'function') return this.isLaunching(callee.function);
    const { type } = callee;
    return [...this.addressed].some(
      (candidate) =>
        type.kind === 'pointer' &&
        sameType(candidate.type, type.target) &&
        this.isLaunching(candidate),
    );
  }
}
