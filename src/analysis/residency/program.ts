// Which functions and statements of a unit may launch kernels, and which calls go to the library.
import type { FunctionDeclaration } from '../../frontend/tree/tree.js';
import type { CType } from '../../frontend/tree/types.js';
import type { Unit } from '../../frontend/tree/unit.js';
import { childrenOf, walk, type Node } from '../../frontend/tree/walk.js';
import { libraryCall, unreliableBeside, type LibraryCall } from './library.js';
import { UNSEEN_TRANSFERS } from './mpi.js';
import type { Peers } from './peers.js';
import { constructOf } from '../../openmp/construct.js';
import { calleeOf, type Call } from '../../openmp/mentions.js';

/** The user's list of foreign functions that touch only their arguments. `*` stands for any letters. */
const ARGUMENTS_ONLY = 'OMP2CL_ARGUMENTS_ONLY';

function promisedNames({ macros }: Unit): RegExp {
  const list = macros.get(ARGUMENTS_ONLY)?.definition.match(/[\w*]+/g) ?? [];
  return new RegExp(`^(?:${list.join('|').replaceAll('*', '.*')})$`);
}

/** Stands for the functions that a pointer of this type may lead to. No function has such a name. */
function signatureOf(type: CType): string {
  const callee = type.kind === 'pointer' ? type.target : type;
  if (callee.kind !== 'function') return '()';
  return `(${callee.result.kind}: ${callee.parameters?.map(({ kind }) => kind).join() ?? ''})`;
}

export function isSignature(name: string): boolean {
  return name.startsWith('(');
}

export class CallGraph {
  /** Functions whose address is used other than to call them. */
  readonly addressed = new Set<FunctionDeclaration>();
  /** The signatures of the pointers that the unit calls through. */
  readonly calledSignatures = new Set<string>();
  /** A task may run at any later barrier, long after the check that was made for it. */
  hasTasks = false;
  private readonly unreliable = new Set<RegExp>();
  private readonly launchingElsewhere: ReadonlySet<string>;
  private readonly standIns: ReadonlySet<string>;
  private readonly promised: RegExp;
  private readonly defined: ReadonlySet<FunctionDeclaration>;
  private readonly launching = new Set<FunctionDeclaration>();
  private readonly launchingNodes = new Map<Node, boolean>();

  constructor(
    readonly unit: Unit,
    /** The statements of the loops that may run on a device. */
    readonly sites: ReadonlySet<Node>,
    { launching, standIns }: Peers,
  ) {
    this.launchingElsewhere = new Set(launching);
    this.standIns = new Set(standIns);
    this.promised = promisedNames(unit);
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
      const unreliable = UNSEEN_TRANSFERS.test(name) ? /^MPI_/ : unreliableBeside(name);
      if (unreliable) this.unreliable.add(unreliable);
    }
    if (node.kind === 'call' && !calleeOf(node))
      this.calledSignatures.add(signatureOf(node.callee.type));
    if (node.kind === 'directive' && constructOf(node.directive).makesTasks) this.hasTasks = true;
  }

  library(call: Call): LibraryCall | undefined {
    // A program may bring its own `rand` or `free`.
    const callee = calleeOf(call);
    if (!callee || this.defined.has(callee) || this.standIns.has(callee.name)) return undefined;
    return [...this.unreliable].some((names) => names.test(callee.name))
      ? undefined
      : libraryCall(call, (name) => this.promised.test(name));
  }

  /** For a call that the unit cannot look into: the callee's name, or else its signature. */
  outsideName(call: Call): string | undefined {
    const callee = calleeOf(call);
    if (!callee) return signatureOf(call.callee.type);
    return callee.definition || callee.system || this.library(call) ? undefined : callee.name;
  }

  /** Those by which a call that cannot look into this function may reach it. */
  namesOf(declared: FunctionDeclaration): string[] {
    return [
      ...(declared.linkage === 'external' && declared.name !== 'main' ? [declared.name] : []),
      ...(this.addressed.has(declared) ? [signatureOf(declared.type)] : []),
    ];
  }

  /** How many of its arguments come before any `...`. */
  namedArguments({ callee: { type }, arguments: values }: Call): number {
    const callee = type.kind === 'pointer' ? type.target : type;
    if (callee.kind !== 'function' || !callee.variadic) return values.length;
    return callee.parameters?.length ?? 0;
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
    const signature = signatureOf(callee.type);
    return (
      this.launchingElsewhere.has(signature) ||
      [...this.addressed].some(
        (candidate) => signatureOf(candidate.type) === signature && this.isLaunching(candidate),
      )
    );
  }
}
