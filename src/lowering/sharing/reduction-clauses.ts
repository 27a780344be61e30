// `reduction` clauses. Where the loop only accumulates, each update becomes a `reduce` statement.
// Otherwise every iteration gets a copy that starts at the identity and is combined at its end,
// as in a team with one thread for each iteration.

import { clausesOf, type ReductionItem } from '../../frontend/tree/directive.js';
import type { Span } from '../../frontend/source/span.js';
import type { Variable as CVariable } from '../../frontend/tree/tree.js';
import type { CType } from '../../frontend/tree/types.js';
import type { Target } from '../../frontend/tree/unit.js';
import { constant, forEach, load, store } from '../../ir/build.js';
import type { HostMemory, Memory } from '../../ir/memory.js';
import { Refusal } from '../../ir/refusal.js';
import type { Body, Reduction, ReductionOperator } from '../../ir/statement.js';
import { mapPlaces } from '../../ir/uses.js';
import type { Place, Value } from '../../ir/value.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import { isFloating, newVariable, type Scalar } from '../../symbolic/variable.js';
import { accumulationsOf, replaceAccumulations } from './accumulations.js';
import type { Captures } from './captures.js';
import { complexReduction, declaredReduction } from './declared-reductions.js';
import { formatOf } from '../c/float-formats.js';
import { hostPolynomial } from './host-values.js';
import { bytesOfType } from '../c/objects.js';
import { builtInReduction, identityOf, type Extent } from './operators.js';
import { isBoolean, scalarOf } from '../c/representation.js';

export interface ClauseReduction {
  readonly variable: CVariable;
  readonly reduction: Reduction;
  readonly isScan: boolean;
  readonly span: Span;
}

/** A copy costs every iteration its whole length. */
const LONGEST_COPY = 256;

/** Binds each variable to its target, so that the loop's accesses to it can be found afterwards. */
export function bindReductions(captures: Captures): ClauseReduction[] {
  return clausesOf(captures.site.statement.directive, 'reduction').flatMap(
    ({ items, modifier, span }) => {
      if (modifier === 'task')
        throw new Refusal('unsupported-clause', span, 'has a task reduction');
      return items.map((item) => ({
        variable: item.variable,
        reduction: bindItem(captures, item, span),
        isScan: modifier === 'inscan',
        span,
      }));
    },
  );
}

function bindItem(captures: Captures, item: ReductionItem, span: Span): Reduction {
  const { lowering } = captures;
  const { variable, operator } = item;
  const target = targetOf(captures, variable, span);
  lowering.workspace.exclusive.add(target.base);
  const { extent, element } = sectionOf(captures, item, target, span);
  if (typeof operator !== 'string') return declaredReduction(captures, extent, operator, variable);
  const additive = operator === '-' ? '+' : operator;
  if (element.kind === 'complex' && (additive === '+' || additive === '*')) {
    return complexReduction(lowering, extent, additive, element, span);
  }
  const truthful = additive === '+' ? '||' : additive === '&' ? '&&' : additive;
  const [combiner, type] = [isBoolean(element) ? truthful : additive, scalarOf(element, span)];
  const { compiler } = lowering.outside.target;
  return {
    ...builtInReduction(extent, combiner, type, initialValue(combiner, type, compiler)),
    // GCC and Clang end with `original > copy ? original : copy`.
    isTargetLast: combiner === 'min' || combiner === 'max',
  };
}

/** What each thread's copy starts from. It shows where the loop meets only zeros or infinities. */
function initialValue(
  operator: ReductionOperator,
  type: Scalar,
  compiler: Target['compiler'],
): Value {
  if (operator === '+') return constant(type, 0);
  if (compiler === 'clang' && isFloating(type) && (operator === 'min' || operator === 'max')) {
    return constant(type, formatOf(type).greatest * (operator === 'min' ? 1 : -1));
  }
  return identityOf(operator, type);
}

function targetOf(captures: Captures, variable: CVariable, span: Span): HostMemory {
  const { bindings, workspace } = captures.lowering;
  if (variable.type.kind !== 'pointer') {
    const memory = captures.memoryOf(variable, 'result');
    bindings.set(variable, { kind: 'memory', address: poly(memory.base) });
    return memory;
  }
  const binding = captures.valueOf(variable);
  const memory =
    binding.value.kind === 'read' ? workspace.roots.get(binding.value.variable) : undefined;
  if (memory?.kind !== 'host')
    throw new Refusal('unsupported-clause', span, `reduces the pointer \`${variable.name}\``);
  bindings.set(variable, binding);
  return memory;
}

/** Sections are contiguous, so the first and the last element settle them. */
function sectionOf(
  { lowering }: Captures,
  { variable, sections }: ReductionItem,
  target: HostMemory,
  span: Span,
): { extent: Extent; element: CType } {
  const { name } = variable;
  let type = variable.type;
  let [start, lastStart] = [poly(0), poly(0)];
  for (const section of sections) {
    const whole = type;
    if (type.kind === 'array') type = type.element;
    else if (type.kind === 'pointer' && type === variable.type) type = type.target;
    else
      throw new Refusal(
        'unsupported-clause',
        span,
        `reduces a section of \`${name}\` that is not contiguous`,
      );
    const stride = bytesOfType(lowering, type, span);
    const lower = (
      section.lower ? hostPolynomial(lowering, section.lower, `${name}_lower`) : poly(0)
    ).times(stride);
    const end = section.length
      ? hostPolynomial(lowering, section.length, `${name}_length`).times(stride).plus(lower)
      : bytesOfType(lowering, whole, span);
    [start, lastStart] = [start.plus(lower), lastStart.plus(end).minus(stride)];
  }
  const bytes = lastStart.minus(start).plus(bytesOfType(lowering, type, span));
  while (type.kind === 'array') type = type.element;
  return {
    extent: { name, target, start, length: bytes.div(bytesOfType(lowering, type, span)) },
    element: type,
  };
}

/** Rewrites the body of one iteration, or the input phase of a scan, to contribute to a reduction. */
export function contribute(iteration: Body, { reduction, span }: ClauseReduction): Body {
  const { target, operator, fields, start, elementBytes } = reduction;
  const elementAt = ({ offset }: Place): Polynomial | undefined =>
    offset.minus(start).dividedExactly(elementBytes);
  const found = fields.length === 1 ? accumulationsOf(iteration, target) : undefined;
  // A copy never starts as NaN, which is all that sets `fmax` apart from `max`.
  const isDirect = found?.every(
    (each) =>
      each.operator.replace(/^f/, '') === operator &&
      each.place.type === fields[0]?.type &&
      elementAt(each.place),
  );
  if (!isDirect) return withCopy(iteration, reduction, span);
  return replaceAccumulations(iteration, target, ({ place, operand }) => [
    { kind: 'reduce', reduction, element: elementAt(place) ?? poly(0), values: [operand] },
  ]);
}

function withCopy(iteration: Body, reduction: Reduction, span: Span): Body {
  const { name, target, start, length, elementBytes, fields } = reduction;
  if (length.constant === undefined || length.constant > LONGEST_COPY) {
    throw new Refusal(
      'unsupported-clause',
      span,
      `does more with the long reduction array \`${name}\` than update its elements`,
    );
  }
  const copy: Memory = { kind: 'private', name, bytes: length.times(elementBytes) };
  const eachElement = (statements: (element: Polynomial) => Body): Body => {
    const counter = newVariable('element', 'int');
    return length.equals(1)
      ? statements(poly(0))
      : [forEach(counter, 0, length, statements(poly(counter)))];
  };
  const cell = (element: Polynomial, { offset, type }: Reduction['fields'][number]): Place => ({
    memory: copy,
    offset: element.times(elementBytes).plus(offset),
    type,
  });
  return [
    ...eachElement((element) => fields.map((field) => store(cell(element, field), field.identity))),
    ...mapPlaces(iteration, (access) =>
      access.memory === target ? { memory: copy, offset: access.offset.minus(start) } : access,
    ),
    ...eachElement((element) => [
      {
        kind: 'reduce',
        reduction,
        element,
        values: fields.map((field) => load(cell(element, field))),
      },
    ]),
  ];
}
