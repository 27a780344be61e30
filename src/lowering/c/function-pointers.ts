// A call through a pointer becomes a choice among the functions that it may refer to: those of its
// type whose addresses this file takes. If it refers to another, OpenMP runs the loop.

import type { FunctionDeclaration } from '../../frontend/tree/tree.js';
import { sameType } from '../../frontend/tree/types.js';
import type { Unit } from '../../frontend/tree/unit.js';
import { walk, type Node } from '../../frontend/tree/walk.js';
import * as build from '../../ir/build.js';
import { Refusal } from '../../ir/refusal.js';
import type { Body, Trap } from '../../ir/statement.js';
import { rewriteBody } from '../../ir/traverse.js';
import { keyOf } from '../../ir/value-key.js';
import type { Value } from '../../ir/value.js';
import type { Call } from '../../openmp/mentions.js';
import { newVariable } from '../../symbolic/variable.js';
import { callFunction } from './calls.js';
import type { Lowering } from './context.js';
import { lowerScalar } from './expressions.js';
import { copyRuns, newStorage, readScalar, writeScalar, type Location } from './objects.js';
import { isForHost } from './obstacles.js';
import { runsOf, scalarFor } from './representation.js';

/** Each target is inlined. */
const MOST_TARGETS = 32;

const addressTaken = new WeakMap<Unit, FunctionDeclaration[]>();

function functionsAddressedIn(unit: Unit): FunctionDeclaration[] {
  const known = addressTaken.get(unit);
  if (known) return known;
  const found = new Set<FunctionDeclaration>();
  const callees = new Set<Node>();
  const code = [
    ...unit.variables.flatMap(({ initializer = [] }) => initializer.map(({ value }) => value)),
    ...unit.functions.flatMap(({ definition }) => definition?.body ?? []),
  ];
  for (const root of code) {
    walk(root, (node) => {
      if (node.kind === 'call') callees.add(node.callee);
      if (node.kind === 'function' && !callees.has(node)) found.add(node.function);
    });
  }
  const nameable = [...found].filter((each) => unit.findFunction(each.name) === each);
  addressTaken.set(unit, nameable);
  return nameable;
}

/** The function's address on the host. */
export function functionAddress({ workspace }: Lowering, declaration: FunctionDeclaration): Value {
  const known = [...workspace.inputs.values()].find(
    ({ source }) => source.kind === 'address' && source.declaration === declaration,
  );
  const source = { kind: 'address', declaration } as const;
  return build.read(
    known?.variable ?? workspace.addInput(`${declaration.name}_address`, 'long', source, 'shared'),
  );
}

function targetsOf(lowering: Lowering, { callee, span }: Call): FunctionDeclaration[] {
  const type = callee.type.kind === 'pointer' ? callee.type.target : callee.type;
  const targets = functionsAddressedIn(lowering.outside.program.unit).filter((each) =>
    sameType(each.type, type),
  );
  if (targets.length > 0 && targets.length <= MOST_TARGETS) return targets;
  const count = targets.length > 0 ? `over ${MOST_TARGETS} functions` : 'no function';
  throw new Refusal(
    'unknown-call',
    span,
    `calls \`${callee.span.text}\`, a pointer, and this file takes the address of ${count} of its type`,
    'Call the function by name, or choose it in the file that holds the loop.',
  );
}

export function lowerIndirectCall(lowering: Lowering, site: Call, isUsed: boolean): Location {
  const { type, span } = site;
  const targets = targetsOf(lowering, site);
  const pointer = lowering.save(lowerScalar(lowering, site.callee), 'function');
  // One number stands for the choice, which the host works out if the pointer is invariant.
  // A null pointer gets one too, since a program that may hold one tests it before the call.
  const choice = newVariable('target', 'int');
  const addresses = [...targets.map((each) => functionAddress(lowering, each)), build.index(0)];
  const numbered = addresses.reduceRight(
    (otherwise, address, at) =>
      build.select(build.compare('==', pointer, address), build.constant('int', at), otherwise),
    build.constant('int', -1),
  );
  const unknown: Trap = { kind: 'trap' };
  lowering.unknownTargets.add(unknown);
  lowering.emit(
    build.assign(choice, numbered),
    ...build.when(build.holds(choice, '<', 0), [unknown]),
  );

  const result =
    isUsed && type.kind !== 'void'
      ? { ...newStorage(lowering, 'result', type, span), type, span }
      : undefined;
  if (result?.kind === 'variable')
    writeScalar(lowering, result, build.constant(result.variable.type, 0));
  const bodies = targets.map((target) =>
    lowering.body(() =>
      lowering.attempt(() => {
        const returned = callFunction(lowering, target, site, isUsed);
        if (result && scalarFor(type))
          writeScalar(lowering, result, readScalar(lowering, returned));
        else if (result?.kind === 'memory' && returned.kind === 'memory')
          copyRuns(lowering, result.address, returned.address, runsOf(type, span), span);
      }),
    ),
  );
  const obstacles = bodies.map((body) => certainObstacle(lowering, body));
  if (obstacles[0] && !obstacles.includes(undefined)) throw obstacles[0];
  for (const [at, body] of bodies.entries())
    lowering.emit(...build.when(build.holds(choice, '==', at), body));
  return result ?? { kind: 'value', value: build.TRUE, type, span };
}

function certainObstacle(lowering: Lowering, body: Body): Refusal | undefined {
  const found = body.map((each) => {
    if (each.kind === 'block') return certainObstacle(lowering, each.body);
    return each.kind === 'trap' ? lowering.obstacles.get(each) : undefined;
  });
  return found.find((each) => each !== undefined);
}

/** Has the host test each pointer that is the same for all iterations. Kernels test the others. */
export function testTargetsOnHost(body: Body, { unknownTargets, workspace }: Lowering): Body {
  if (unknownTargets.size === 0) return body;
  return rewriteBody(body, (each) => {
    if (each.kind !== 'if' || !isForHost(each.condition, workspace)) return each;
    const [first] = each.whenTrue;
    if (first?.kind !== 'trap' || !unknownTargets.has(first)) return each;
    const isKnown = build.not(each.condition);
    workspace.conditions.set(keyOf(isKnown), isKnown);
    return each.whenFalse;
  });
}
