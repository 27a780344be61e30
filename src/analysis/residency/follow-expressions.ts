// Follows host expressions, noting what they access and working out their values as terms.
import { sizeOf, type CType } from '../../frontend/tree/types.js';
import type { ArithmeticOperator, Expression, ExpressionOf } from '../../frontend/tree/tree.js';
import { childrenOf, isExpression } from '../../frontend/tree/walk.js';
import { followCall } from './follow-calls.js';
import { followStatement } from './follow-statements.js';
import { isPlainFormat } from './formats.js';
import { PLAIN_FORMAT, PRIVATE, UNKNOWN, type Value } from './footprint.js';
import type { HostState } from './host-state.js';
import { ANY_VALUE, combine, constant, fit, type Term } from './terms.js';
import { holds, rootOf } from '../../openmp/mentions.js';

function moved(pointer: Value, bytes: Term | undefined): Value {
  return { ...pointer, term: combine('+', pointer.term, bytes) };
}

export function sizeTerm(type: CType): Term | undefined {
  const size = sizeOf(type);
  return size === undefined ? undefined : constant(size);
}

function offset(pointer: Value, operator: string, index: Value, type: CType, stride?: Term): Value {
  const size = stride ?? (type.kind === 'pointer' ? sizeTerm(type.target) : undefined);
  const bytes = combine('*', index.term, size);
  return moved(pointer, operator === '+' ? bytes : combine('*', bytes, constant(-1)));
}

/** The size of the variable-length row that `pointer` points to, read back with `sizeof`. */
function rowSize(state: HostState, pointer: Expression, depth = 1): Term | undefined {
  if (pointer.kind === 'offset') return rowSize(state, pointer.pointer, depth);
  if (pointer.kind === 'decay' && pointer.operand.kind === 'dereference') {
    return rowSize(state, pointer.operand.pointer, depth + 1);
  }
  const named = pointer.kind === 'decay' ? pointer.operand : pointer;
  if (named.kind !== 'variable' || state.fresh.has(named.variable)) return undefined;
  const { variable } = named;
  return state.surroundings.canName(variable) ? { kind: 'size', variable, depth } : undefined;
}

export function followAddress(state: HostState, place: Expression): Value {
  switch (place.kind) {
    case 'variable':
      return state.addressOf(place.variable);
    case 'dereference':
      return followValue(state, place.pointer);
    case 'member':
      return moved(followAddress(state, place.object), constant(place.field.offset));
    case 'part':
      return moved(
        followAddress(state, place.operand),
        place.part === 'real' ? constant(0) : sizeTerm(place.type),
      );
    default:
      // A literal, or a temporary such as the result of a call.
      followValue(state, place);
      return PRIVATE;
  }
}

function isBitField(place: Expression): boolean {
  return place.kind === 'member' && place.field.bits !== undefined;
}

function accessPlace(
  state: HostState,
  mode: 'read' | 'write',
  place: Expression,
  address: Value,
): void {
  const bits = place.kind === 'member' ? place.field.bits : undefined;
  if (bits) state.footprint.add(mode, address, Math.ceil((bits.offset + bits.width) / 8));
  else state.access(mode, address, place.type);
}

function read(state: HostState, place: Expression, address: Value): Value {
  accessPlace(state, 'read', place, address);
  const root = rootOf(place);
  if (isBitField(place)) return UNKNOWN;
  return root && address.object === 'private'
    ? state.valueIn(root, place)
    : state.load(address, place.type);
}

function write(state: HostState, place: Expression, address: Value, value: Value): void {
  accessPlace(state, 'write', place, address);
  const root = rootOf(place);
  // Older programs signal other threads through volatile flags.
  const isFlag =
    place.type.volatile && place.type.kind !== 'floating' && root?.storage !== 'automatic';
  if (isFlag) state.footprint.addAnywhere('write');
  if (root) state.assign(root, place.kind === 'variable' ? value : UNKNOWN);
}

function convert(value: Value, from: CType, to: CType): Value {
  if (to.kind === 'pointer') return from.kind === 'pointer' ? value : { term: value.term };
  if (to.kind !== 'integer') return UNKNOWN;
  if (to.name === '_Bool') return { term: combine('to', constant(0), constant(1)) };
  if (from.kind !== 'integer') return { term: fit(undefined, to) };
  // 64-bit values are kept modulo 2^64, whatever their sign.
  const keeps =
    to.size === 8 ||
    (from.signed === to.signed ? to.size >= from.size : to.size > from.size && to.signed);
  return { term: keeps && from.size <= 8 ? value.term : fit(value.term, to) };
}

function arithmetic(
  state: HostState,
  operator: ArithmeticOperator,
  left: Value,
  right: Value,
  type: CType,
): Value {
  if (type.kind !== 'integer' || type.size > 8) return UNKNOWN;
  const [a, b] = [left.term, right.term];
  const natural = (term: Term | undefined): Term | undefined =>
    type.signed || type.size < 8 ? term : fit(term, type);
  const count = b?.kind === 'constant' && b.value >= 0n ? b.value : undefined;
  const wraps =
    type.size < 8 && (!type.signed || state.program.unit.semantics.wraps || operator === '<<');
  const wrapped = (term: Term | undefined): Value => ({ term: wraps ? fit(term, type) : term });
  switch (operator) {
    case '+':
    case '-':
    case '*':
      return wrapped(combine(operator, a, b));
    case '/':
      return { term: combine(operator, natural(a), natural(b)) };
    case '%':
      // The divisor bounds a remainder, whatever is divided.
      return { term: combine(operator, natural(a) ?? ANY_VALUE, natural(b)) };
    case '<<':
      return count !== undefined && count < 62n
        ? wrapped(combine('*', a, constant(1n << count)))
        : UNKNOWN;
    case '>>':
      if (count === undefined || count >= 62n) return UNKNOWN;
      return { term: combine('/', fit(a, { size: 8, signed: false }), constant(1n << count)) };
    case '&':
      return count === undefined ? UNKNOWN : { term: combine('to', constant(0), b) };
    default:
      return UNKNOWN;
  }
}

function followUpdate(state: HostState, update: ExpressionOf<'update'>): Value {
  const { target, operator, operationType, type } = update;
  const operand = followValue(state, update.value);
  const address = followAddress(state, target);
  const old = read(state, target, address);
  const result =
    type.kind === 'pointer'
      ? offset(old, operator, operand, type)
      : convert(
          arithmetic(state, operator, convert(old, type, operationType), operand, operationType),
          operationType,
          type,
        );
  write(state, target, address, result);
  return isBitField(target) ? UNKNOWN : update.postfix ? old : result;
}

/** Follows an operand that may not be evaluated. */
function followBranch(state: HostState, branch: Expression): Value {
  const before = new Map(state.values);
  const value = state.with({ certain: false }, () => followValue(state, branch));
  for (const [variable, now] of state.values) {
    if (now !== before.get(variable)) state.values.set(variable, UNKNOWN);
  }
  return value;
}

export function followValue(state: HostState, expression: Expression): Value {
  if (!state.step()) return UNKNOWN;
  switch (expression.kind) {
    case 'integer': {
      const value = BigInt.asIntN(64, expression.value);
      return BigInt.asIntN(63, value) === value && (sizeOf(expression.type) ?? 0) <= 8
        ? { term: constant(value) }
        : UNKNOWN;
    }
    case 'variable':
    case 'dereference':
    case 'member':
    case 'part':
      return read(state, expression, followAddress(state, expression));
    case 'address':
    case 'decay':
      return isPlainFormat(expression) ? PLAIN_FORMAT : followAddress(state, expression.operand);
    case 'convert':
      return convert(
        followValue(state, expression.operand),
        expression.operand.type,
        expression.type,
      );
    case 'unary': {
      const operand = followValue(state, expression.operand);
      return expression.operator === '-'
        ? arithmetic(state, '-', { term: constant(0) }, operand, expression.type)
        : UNKNOWN;
    }
    case 'binary': {
      const { operator, left, right, type } = expression;
      return arithmetic(state, operator, followValue(state, left), followValue(state, right), type);
    }
    case 'offset': {
      const { pointer, operator, index, type } = expression;
      const stride =
        type.kind === 'pointer' && !sizeTerm(type.target) ? rowSize(state, pointer) : undefined;
      return offset(followValue(state, pointer), operator, followValue(state, index), type, stride);
    }
    case 'assign': {
      const value = followValue(state, expression.value);
      write(state, expression.target, followAddress(state, expression.target), value);
      return isBitField(expression.target) ? UNKNOWN : value;
    }
    case 'update':
      return followUpdate(state, expression);
    case 'logical':
      followValue(state, expression.left);
      followBranch(state, expression.right);
      return { term: combine('to', constant(0), constant(1)) };
    case 'conditional': {
      followValue(state, expression.condition);
      const [a, b] = [
        followBranch(state, expression.then),
        followBranch(state, expression.otherwise),
      ];
      const base = combine('or', a.base, b.base);
      return {
        term:
          a.term?.kind === 'format' && b.term === a.term ? a.term : combine('or', a.term, b.term),
        ...(base && { base }),
        ...(a.object && a.object === b.object && { object: a.object }),
      };
    }
    case 'comma':
      followValue(state, expression.left);
      return followValue(state, expression.right);
    case 'call':
      return followCall(state, expression);
    case 'unparsed':
      state.footprint.addAnywhere('write');
      return UNKNOWN;
    default:
      if (expression.kind === 'statements' && holds(expression, 'label', 'case'))
        state.footprint.addAnywhere('write');
      for (const child of childrenOf(expression)) {
        if (isExpression(child)) followValue(state, child);
        else state.with({ certain: false }, () => followStatement(state, child));
      }
      return UNKNOWN;
  }
}
