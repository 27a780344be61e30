// Reductions whose element has several parts, or whose combiner is C: `declare reduction`, and
// sums and products of complex numbers.

import type { DeclaredReduction } from '../../frontend/tree/directive.js';
import type { Span } from '../../frontend/source/span.js';
import type { Variable as CVariable } from '../../frontend/tree/tree.js';
import { sizeOf, type CType } from '../../frontend/tree/types.js';
import { assign, constant, load, read, store } from '../../ir/build.js';
import { Refusal } from '../../ir/refusal.js';
import type { Body, Reduction, ReductionField } from '../../ir/statement.js';
import { rewriteBody, someStatement } from '../../ir/traverse.js';
import { accessesOf, substitute, variablesOf } from '../../ir/uses.js';
import type { Value } from '../../ir/value.js';
import { normalise } from '../normalise/normalise.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import { bytesOf, newVariable, type Scalar } from '../../symbolic/variable.js';
import type { Captures } from './captures.js';
import { complexArithmetic, type Complex } from '../c/complex.js';
import type { Lowering } from '../c/context.js';
import { Definitions } from '../c/definitions.js';
import { lowerEffect } from '../c/expressions.js';
import { mentionsOf } from '../../openmp/mentions.js';
import { initialise, newObject, placeAt } from '../c/objects.js';
import { newField, type Extent } from './operators.js';
import { runsOf, scalarFor, scalarOf } from '../c/representation.js';

interface Cell {
  readonly offset: number;
  readonly type: Scalar;
}

const MOST_FIELDS = 32;

export function complexReduction(
  lowering: Lowering,
  extent: Extent,
  operator: '+' | '*',
  type: CType & { kind: 'complex' },
  span: Span,
): Reduction {
  const part = scalarOf(type.element, span);
  const real = newField(`${extent.name}_re`, part, 0, constant(part, operator === '*' ? 1 : 0));
  const imaginary = newField(`${extent.name}_im`, part, bytesOf(part), constant(part, 0));
  const side = (name: 'into' | 'from'): Complex => ({
    real: read(real[name]),
    imaginary: read(imaginary[name]),
  });
  const combine = lowering.body(() => {
    const result = complexArithmetic(lowering, operator, side('into'), side('from'));
    lowering.emit(assign(real.into, result.real), assign(imaginary.into, result.imaginary));
  });
  return {
    ...extent,
    elementBytes: 2 * bytesOf(part),
    fields: [real, imaginary],
    combine,
    operator: operator === '+' ? '+' : undefined,
  };
}

export function declaredReduction(
  captures: Captures,
  extent: Extent,
  declared: DeclaredReduction,
  original: CVariable,
): Reduction {
  const { lowering } = captures;
  const { type, span } = declared;
  const runs = runsOf(type, span);
  const cells = runs.flatMap((run) =>
    Array.from({ length: Math.min(run.count, MOST_FIELDS + 1) }, (_, at) => ({
      offset: run.offset + at * bytesOf(run.type),
      type: run.type,
    })),
  );
  if (cells.length > MOST_FIELDS || runs.some((run) => run.isPointer)) {
    throw new Refusal(
      'unsupported-clause',
      span,
      `reduces \`${extent.name}\`, which holds pointers or over ${MOST_FIELDS} numbers`,
    );
  }
  const identities = identityValues(captures, declared, cells, original);
  const fields = cells.map((cell, at) =>
    newField(
      `${extent.name}_${at}`,
      cell.type,
      cell.offset,
      identities[at] ?? constant(cell.type, 0),
    ),
  );
  return {
    ...extent,
    elementBytes: sizeOf(type) ?? 0,
    fields,
    combine: combiner(lowering, declared, fields),
  };
}

function bindObject(lowering: Lowering, variable: CVariable): Polynomial {
  const address = newObject(lowering, variable.name, variable.type, variable.span);
  lowering.bindings.set(variable, { kind: 'memory', address });
  return address;
}

/** Normalises code that fills one object, and ends it with a store of each cell to `RESULT`. */
function evaluated(
  lowering: Lowering,
  cells: readonly Cell[],
  span: Span,
  fill: () => Polynomial,
): Body {
  const body = lowering.body(() => {
    const address = fill();
    for (const { offset, type } of cells) {
      lowering.emit(
        store(
          { memory: RESULT, offset: poly(offset), type },
          load(placeAt(address.plus(offset), type, span)),
        ),
      );
    }
  });
  const result = normalise(unrolled(normalise(body, lowering.workspace)), lowering.workspace);
  if (
    accessesOf(result).some(({ memory }) => memory !== RESULT) ||
    someStatement(result, ({ kind }) => kind === 'trap')
  ) {
    throw new Refusal(
      'unsupported-clause',
      span,
      'has a declared reduction that does more than compute with its operands',
    );
  }
  return result;
}

/** A loop over the members of a struct hides which is which. */
function unrolled(body: Body): Body {
  return rewriteBody(body, (loop) => {
    const trips = loop.kind === 'for' ? loop.to.minus(loop.from).constant : undefined;
    if (loop.kind !== 'for' || trips === undefined || trips > MOST_FIELDS) return loop;
    return Array.from({ length: Number(trips) }, (_, at) =>
      substitute(loop.body, (each) => (each === loop.counter ? loop.from.plus(at) : undefined)),
    ).flat();
  });
}

const RESULT = { kind: 'temporary', name: 'result', bytes: poly(0) } as const;

function combiner(
  lowering: Lowering,
  { ompIn, ompOut, combiner: expression, span }: DeclaredReduction,
  fields: readonly ReductionField[],
): Body {
  const body = evaluated(lowering, fields, span, () => {
    const [from, into] = [bindObject(lowering, ompIn), bindObject(lowering, ompOut)];
    for (const field of fields) {
      lowering.emit(
        store(placeAt(from.plus(field.offset), field.type, span), read(field.from)),
        store(placeAt(into.plus(field.offset), field.type, span), read(field.into)),
      );
    }
    lowerEffect(lowering, expression);
    return into;
  });
  // Every result is computed before any operand is overwritten.
  const results = new Map(
    fields.map((field) => [field.offset, newVariable(`new_${field.into.name}`, field.type)]),
  );
  const computing = rewriteBody(body, (statement) => {
    const result =
      statement.kind === 'store' ? results.get(Number(statement.offset.constantTerm)) : undefined;
    return result && statement.kind === 'store' ? assign(result, statement.value) : statement;
  });
  return [
    ...computing,
    ...fields.map((field) => assign(field.into, read(results.get(field.offset) ?? field.into))),
  ];
}

function identityValues(
  captures: Captures,
  declared: DeclaredReduction,
  cells: readonly Cell[],
  original: CVariable,
): Value[] {
  const { lowering } = captures;
  const { ompPriv, ompOrig, initializerCall, type, span } = declared;
  const expressions = initializerCall
    ? [initializerCall]
    : (ompPriv.initializer ?? []).map((entry) => entry.value);
  const body = evaluated(lowering, cells, span, () => {
    if (expressions.some((each) => mentionsOf(each).used.has(ompOrig))) {
      if (original.type.kind === 'array' || original.type.kind === 'pointer') {
        throw new Refusal(
          'unsupported-clause',
          span,
          'reduces an array with an initializer that reads `omp_orig`',
        );
      }
      const address = (): Polynomial => poly(captures.memoryOf(original, 'address').base);
      lowering.bindings.set(
        ompOrig,
        scalarFor(type) ? captures.valueOf(original) : { kind: 'memory', address: address() },
      );
    }
    const address = bindObject(lowering, ompPriv);
    initialise(
      lowering,
      { kind: 'memory', address, type, span },
      initializerCall ? [] : (ompPriv.initializer ?? []),
    );
    if (initializerCall) lowerEffect(lowering, initializerCall);
    return address;
  });
  const values = straightLineStores(body);
  if (!values?.every((value) => lowering.workspace.isInvariant(variablesOf(value)))) {
    throw new Refusal(
      'unsupported-clause',
      span,
      'has a declared reduction whose initializer is not a plain value',
    );
  }
  return values;
}

function straightLineStores(body: Body): Value[] | undefined {
  const definitions = new Definitions();
  const stored: Value[] = [];
  for (const statement of body) {
    if (statement.kind === 'store') stored.push(definitions.expand(statement.value));
    else if (!definitions.take(statement)) return undefined;
  }
  return stored;
}
