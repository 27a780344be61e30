// Calls. Functions of the program are inlined, so each use gets its own address spaces and sizes.

import type {
  Expression,
  ExpressionOf,
  FunctionDeclaration,
  FunctionDefinition,
  Variable as CVariable,
} from '../../frontend/tree/tree.js';
import type { CType } from '../../frontend/tree/types.js';
import { childrenOf, type Node } from '../../frontend/tree/walk.js';
import { convert, TRUE } from '../../ir/build.js';
import { Refusal } from '../../ir/refusal.js';
import type { Span } from '../../frontend/source/span.js';
import { writeComplex } from './complex.js';
import type { Binding, Frame, Lowering } from './context.js';
import { lowerScalar } from './expressions.js';
import {
  holds,
  mayChange,
  mentionsOf,
  withoutConversions,
  type Mentions,
} from '../../openmp/mentions.js';
import { evaluateInto, newObject, newStorage, writeScalar, type Location } from './objects.js';
import { scalarFor, scalarOf } from './representation.js';
import { evaluateLength, lowerStatement } from './statements.js';

/** The loop might move if the file that defines `callee` were translated with this one. */
export class UndefinedCallee extends Refusal {
  constructor(
    readonly callee: string,
    span: Span,
  ) {
    super(
      'unknown-call',
      span,
      `calls \`${callee}\`, whose definition is not in the files that were translated`,
    );
  }
}

export function lowerCall(lowering: Lowering, site: ExpressionOf<'call'>): Location {
  const { type, span } = site;
  const declaration = calledFunction(lowering, site.callee);
  if (!declaration) throw new Refusal('unknown-call', span, 'calls a function through a pointer');
  const callee = lowering.outside.definitionOf(declaration);
  if (/^omp_get_(thread_num|num_threads)$/.test(declaration.name) && !callee)
    return { kind: 'value', value: lowering.outside.teamQuery(declaration.name, span), type, span };
  // A program may bring its own version of a library function, here or in a file that is not seen.
  const isLibrary = callee?.definition
    ? callee.definition.system
    : declaration.system || lowering.semantics.builtins;
  const known = isLibrary
    ? lowering.extensions.lowerLibraryCall(lowering, declaration.name, site)
    : undefined;
  if (known && 'real' in known) {
    const address = newObject(lowering, declaration.name, type, span);
    writeComplex(lowering, address, known, span);
    return { kind: 'memory', address, type, span };
  }
  if (known)
    return { kind: 'value', value: convert(scalarFor(type) ?? known.type, known), type, span };
  if (declaration.noreturn) {
    lowering.emit({ kind: 'trap' });
    return {
      ...newStorage(
        lowering,
        'unreached',
        scalarFor(type) ? type : lowering.outside.target.sizeType,
        span,
      ),
      type,
      span,
    };
  }
  if (!callee?.definition) throw cannotCall(declaration, span);
  return inline(lowering, callee, callee.definition, site);
}

function cannotCall({ name, system }: FunctionDeclaration, span: Span): Refusal {
  if (/^omp_get_(ancestor_thread_num|team_size)$/.test(name)) {
    return new Refusal(
      'thread-identity',
      span,
      `calls \`${name}\`, so its result depends on the team that runs it`,
    );
  }
  if (/^omp_\w+_lock$/.test(name)) return new Refusal('synchronisation', span, `calls \`${name}\``);
  if (!system) return new UndefinedCallee(name, span);
  return new Refusal('unknown-call', span, `calls \`${name}\`, which no device can run`);
}

function calledFunction(
  lowering: Lowering,
  expression: Expression,
): FunctionDeclaration | undefined {
  const bare = withoutConversions(expression);
  switch (bare.kind) {
    case 'function':
      return bare.function;
    case 'address':
    case 'decay':
      return calledFunction(lowering, bare.operand);
    case 'dereference':
      return bare.type.kind === 'function' ? calledFunction(lowering, bare.pointer) : undefined;
    case 'variable': {
      const { variable } = bare;
      const binding = lowering.bindings.get(variable);
      const fixed = variable.type.const ? variable.initializer?.[0]?.value : undefined;
      return binding?.kind === 'function'
        ? binding.function
        : fixed && calledFunction(lowering, fixed);
    }
    default:
      return undefined;
  }
}

function inline(
  lowering: Lowering,
  callee: FunctionDeclaration,
  { parameters, body, semantics }: FunctionDefinition,
  site: ExpressionOf<'call'>,
): Location {
  const { name } = callee;
  const { span } = site;
  if (lowering.frames.some((frame) => frame.function === callee)) {
    throw new Refusal('recursion', span, `calls \`${name}\`, which is recursive`);
  }
  if (callee.type.variadic || parameters.length !== site.arguments.length) {
    throw new Refusal(
      'unsupported-construct',
      span,
      `calls \`${name}\` with a variable number of arguments`,
    );
  }
  if (callee.attributes.has('weak')) {
    throw new Refusal(
      'unknown-call',
      span,
      `calls \`${name}\`, a weak symbol that the linker may replace`,
    );
  }
  lowering.admit(body, semantics);
  const mentions = mentionsOf(body);
  const pairs = site.arguments.flatMap((argument, at) => {
    const parameter = parameters[at];
    return parameter ? { parameter, argument } : [];
  });
  // C leaves the order open, and the two compilers differ.
  if (lowering.outside.target.compiler === 'gcc') pairs.reverse();
  const bound = pairs.map(
    ({ parameter, argument }) =>
      [parameter, pass(lowering, parameter, argument, mentions)] as const,
  );
  for (const [parameter, binding] of bound) lowering.bindings.set(parameter, binding);
  for (const parameter of parameters) evaluateLengthsOf(lowering, parameter.type);

  const type = callee.type.result;
  const result = type.kind === 'void' ? undefined : newStorage(lowering, name, type, span);
  for (const binding of [result, ...bound.map(([, each]) => each)]) {
    if (binding?.kind === 'variable') lowering.workspace.temporaries.add(binding.variable);
  }
  const label = { name: `${name}_done` };
  const frame: Frame = {
    function: callee,
    mentions,
    labels: new Map(),
    returning: { label, result },
  };
  const inlined = lowering.within(frame, () => lowering.body(() => lowerStatement(lowering, body)));
  lowering.emit({ kind: 'block', label, body: inlined });
  return { ...(result ?? { kind: 'value', value: TRUE }), type, span };
}

function pass(
  lowering: Lowering,
  parameter: CVariable,
  argument: Expression,
  mentions: Mentions,
): Binding {
  const { name, type } = parameter;
  const { span } = argument;
  const isFixed = !mayChange(mentions, parameter);
  const given = isFixed ? calledFunction(lowering, argument) : undefined;
  if (given) return { kind: 'function', function: given };
  const value = scalarFor(type) && convert(scalarOf(type, span), lowerScalar(lowering, argument));
  if (value && isFixed && lowering.isFixed(value)) return { kind: 'value', value };
  const binding = newStorage(lowering, name, type, span, mentions.addressed.has(parameter));
  if (value) writeScalar(lowering, { ...binding, type, span }, value);
  else evaluateInto(lowering, { ...binding, type, span }, argument);
  return binding;
}

function evaluateLengthsOf(lowering: Lowering, type: CType): void {
  if (type.kind === 'pointer') evaluateLengthsOf(lowering, type.target);
  if (type.kind !== 'array') return;
  if (typeof type.length === 'object') evaluateLength(lowering, type.length);
  evaluateLengthsOf(lowering, type.element);
}

/**
 * Whether the code is sure to end in `exit`, `abort` or a failed `assert`. What it prints on the
 * way needs no lowering: OpenMP runs the loop again, and prints it then.
 */
export function alwaysFails(node: Node, depth = 0): boolean {
  switch (node.kind) {
    case 'call': {
      if (node.callee.kind !== 'function') return false;
      const { noreturn, system, definition } = node.callee.function;
      return (
        noreturn ||
        (!system &&
          depth < 3 &&
          definition !== undefined &&
          alwaysFails(definition.body, depth + 1))
      );
    }
    case 'block':
    case 'statements':
    case 'comma':
    case 'convert':
    case 'expression':
    case 'do': {
      const children = childrenOf(node);
      const at = children.findIndex((child) => alwaysFails(child, depth));
      const mayLeave = (child: Node): boolean =>
        holds(child, 'break', 'continue', 'goto', 'return', 'unparsed');
      return at >= 0 && !children.slice(0, at).some(mayLeave) && !holds(node, 'label', 'case');
    }
    default:
      return false;
  }
}
