// Which variables a kernel may hold. Host code uses all others freely.
//
// A variable is exposed if a loop takes it by address, if another file can name it, or if its
// address may outlive the expression that takes it. Lending an address to a function that only
// looks through it, and launches nothing, does not expose it.
import type { Expression, FunctionDeclaration, Variable } from '../../frontend/tree/tree.js';
import { childrenOf, isExpression, type Node } from '../../frontend/tree/walk.js';
import { addTo } from '../../frontend/parser/scope.js';
import type { CallGraph } from './program.js';
import { baseOf, bodyOf, calleeOf, rootOf, type Call } from '../../openmp/mentions.js';

/** Where a pointer goes: nowhere, anywhere, or into a parameter. */
type Destination = 'dropped' | 'kept' | Variable;

export class Exposure {
  private readonly exposed: Set<Variable>;
  /** Pointer variables whose value may be kept somewhere. */
  private readonly leaky = new Set<Variable>();
  /** For each parameter: the variables whose address it gets, and those whose value it gets. */
  private readonly lent = new Map<Variable, Variable[]>();
  private readonly passed = new Map<Variable, Variable[]>();
  /** The words in code that was not understood, which could take the address of any of them. */
  private readonly obscured = new Set<string>();

  constructor(
    private readonly program: CallGraph,
    /** The functions that make checks of their own. */
    private readonly instrumented: ReadonlySet<FunctionDeclaration>,
    takenByLoops: Iterable<Variable>,
  ) {
    this.exposed = new Set(takenByLoops);
    for (const root of program.roots()) this.visit(root, 'kept');
    for (const parameter of [...this.lent.keys(), ...this.passed.keys()]) {
      if (this.obscured.has(parameter.name)) this.leaky.add(parameter);
    }
    for (const parameter of this.leaky) {
      for (const variable of this.lent.get(parameter) ?? []) this.exposed.add(variable);
      for (const source of this.passed.get(parameter) ?? []) this.leaky.add(source);
    }
  }

  has(variable: Variable): boolean {
    if (variable.storage === 'register') return false;
    const aliased = variable.attributes.has('alias') || variable.attributes.has('asm');
    return (
      this.obscured.has(variable.name) ||
      aliased ||
      variable.linkage === 'external' ||
      this.exposed.has(variable)
    );
  }

  private visit(node: Node, destination: Destination): void {
    if (node.kind === 'unparsed' || node.kind === 'asm') {
      for (const word of node.span.text.match(/[\p{L}\p{N}_$]+/gu) ?? []) this.obscured.add(word);
    }
    if (node.kind === 'variable') this.send(node.variable, destination, this.leaky, this.passed);
    if (node.kind === 'address' || node.kind === 'decay') {
      this.visitAddressOf(node.operand, destination);
      return;
    }
    childrenOf(node).forEach((child, position) =>
      this.visit(child, this.destinationOf(node, position, destination)),
    );
  }

  private visitAddressOf(place: Expression, destination: Destination): void {
    const root = rootOf(place);
    if (root) this.send(root, destination, this.exposed, this.lent);
    if (place.kind === 'variable') {
      // Through its address, a pointer variable's value can go anywhere.
      this.leaky.add(place.variable);
    } else if (place.kind === 'member') {
      this.visitAddressOf(place.object, destination);
    } else if (place.kind === 'part') {
      this.visitAddressOf(place.operand, destination);
    } else {
      this.visit(
        place.kind === 'dereference' ? place.pointer : place,
        place.kind === 'dereference' ? destination : 'kept',
      );
    }
  }

  private send(
    variable: Variable,
    destination: Destination,
    kept: Set<Variable>,
    edges: Map<Variable, Variable[]>,
  ): void {
    if (destination === 'kept') kept.add(variable);
    else if (destination !== 'dropped') addTo(edges, destination, variable);
  }

  /** Where the value of child `position` goes, given where its parent's goes. */
  private destinationOf(parent: Node, position: number, destination: Destination): Destination {
    if (parent.kind === 'dereference' || parent.kind === 'compare') return 'dropped';
    if (parent.kind === 'call' && position > 0) return this.parameterOf(parent, position - 1);
    const passesOn = isExpression(parent) && position === 0 && baseOf(parent) !== parent;
    return passesOn ? destination : 'kept';
  }

  private parameterOf(call: Call, position: number): Destination {
    // `memcpy` and its kin give their argument back.
    const known = this.program.library(call);
    if (known?.kind === 'uses')
      return known.keeps || call.type.kind === 'pointer' ? 'kept' : 'dropped';
    const callee = calleeOf(call);
    const definition =
      callee &&
      !callee.system &&
      !this.program.isLaunching(callee) &&
      !this.instrumented.has(callee)
        ? bodyOf(callee)
        : undefined;
    return definition?.parameters[position] ?? 'kept';
  }
}
