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
import type { Body } from '../../ir/statement.js';
import { rewriteBody, rewriteValues } from '../../ir/traverse.js';
import type { Place } from '../../ir/value.js';
import { lowerIndirectCall } from './function-pointers.js';
import { cannotCall, notOnDevices } from './unknown-calls.js';
import { writeComplex } from './complex.js';
import { TEAM_QUERIES, type Binding, type Frame, type Lowering } from './context.js';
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

/** Without `isUsed`, nothing reads the result. */
export function lowerCall(lowering: Lowering, site: ExpressionOf<'call'>, isUsed = true): Location {
  const declaration = calledFunction(lowering, site.callee);
  return declaration
    ? callFunction(lowering, declaration, site, isUsed)
    : lowerIndirectCall(lowering, site, isUsed);
}

export function callFunction(
  lowering: Lowering,
  declaration: FunctionDeclaration,
  site: ExpressionOf<'call'>,
  isUsed: boolean,
): Location {
  const { type, span } = site;
  const callee = lowering.outside.definitionOf(declaration);
  if (TEAM_QUERIES.has(declaration.name) && (!callee || callee.system))
    return { kind: 'value', value: lowering.outside.teamQuery(declaration.name, span), type, span };
  // A program may bring its own version of a library function, here or in a file that is not seen.
  const isLibrary = callee?.definition
    ? callee.definition.system
    : declaration.system || lowering.semantics.builtins;
  const known = isLibrary
    ? lowering.extensions.lowerLibraryCall(lowering, declaration, site, isUsed)
    : undefined;
  if (known && 'real' in known) {
    const address = newObject(lowering, declaration.name, type, span);
    writeComplex(lowering, address, known, span);
    return { kind: 'memory', address, type, span };
  }
  if (known?.kind === 'memory') return { ...known, type, span };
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

export function inline(
  lowering: Lowering,
  callee: FunctionDeclaration,
  { parameters, body, semantics, system }: FunctionDefinition,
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
  const blamed = system ? blamingCall(lowering, inlined, body.span.file, name, span) : inlined;
  lowering.emit({ kind: 'block', label, body: blamed });
  return { ...(result ?? { kind: 'value', value: TRUE }), type, span };
}

/** Points messages at the call of a library function, rather than into the file that defines it. */
function blamingCall(lowering: Lowering, body: Body, file: string, name: string, span: Span): Body {
  const moved = <T extends Place>(place: T): T =>
    place.span?.file === file ? { ...place, span } : place;
  const loads = rewriteValues(body, (node) => (node.kind === 'load' ? moved(node) : node));
  return rewriteBody(loads, (each) => {
    if (each.kind === 'trap' && lowering.obstacles.get(each)?.span?.file === file)
      lowering.obstacles.set(each, notOnDevices(name, span));
    return each.kind === 'store' ? moved(each) : each;
  });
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
