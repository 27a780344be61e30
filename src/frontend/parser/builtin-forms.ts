// Built-in operators that look like calls, but take types or choose among their operands.
import { constantValue } from '../tree/constant.js';
import { compatible, decayed, pointerTo, unqualified } from './conversions.js';
import { parseTypeName } from './declarators.js';
import {
  parseArguments,
  parseAssignment,
  parseExpression,
  parseIntegerConstant,
} from './expressions.js';
import { genericType } from './builtins.js';
import * as build from './operators.js';
import { BRACKET_LEVELS, Unparsable, type Parser } from './parser.js';
import type { Span } from '../source/span.js';
import type { Expression } from '../tree/tree.js';
import { sameType, type CType } from '../tree/types.js';

/** Each parses what is between the parentheses. */
type Form = (inner: Parser, span: Span) => Expression;

function offsetOf(inner: Parser, span: Span): Expression {
  const { target } = inner;
  const zero = build.integer(0, target.integers.int, span);
  const base = build.cast(zero, pointerTo(parseTypeName(inner), target), span, target);
  inner.expect(',');
  let object = build.member(build.dereference(base, span, target), inner.identifier().text, span);
  while (!inner.done) {
    if (inner.accept('.')) {
      object = build.member(object, inner.identifier().text, span);
    } else {
      const index = inner.over(inner.group('[')).whole(parseExpression);
      object = build.dereference(build.arithmetic('+', object, index, span, target), span, target);
    }
  }
  const value = constantValue(build.unary('&', object, span, target));
  if (value === undefined) throw new Unparsable('`offsetof` with a variable subscript');
  return build.integer(value, target.sizeType, span);
}

function chooseExpression(inner: Parser, span: Span): Expression {
  const condition = parseIntegerConstant(inner);
  inner.expect(',');
  const { index: first, range } = inner;
  const comma = inner.list.find(',', first, range.end);
  inner.index = range.end;
  const chosen = condition === 0n ? { first: comma + 1, end: range.end } : { first, end: comma };
  return { ...inner.over(chosen).whole(parseAssignment), span };
}

function typesCompatible(inner: Parser, span: Span): Expression {
  const [a, b] = inner.commaList(parseTypeName);
  if (!a || !b || a.kind === 'opaque' || b.kind === 'opaque') {
    throw new Unparsable('a comparison of types that are not modelled');
  }
  return build.integer(
    Number(compatible(unqualified(a), unqualified(b))),
    inner.target.integers.int,
    span,
  );
}

const TYPE_CLASSES: Partial<Record<CType['kind'], number>> = {
  integer: 1,
  pointer: 5,
  floating: 8,
  complex: 9,
};

function classifyType(inner: Parser, span: Span): Expression {
  const { type } = decayed(parseAssignment(inner), inner.target);
  const typeClass = TYPE_CLASSES[type.kind];
  if (typeClass === undefined) throw new Unparsable('`__builtin_classify_type` of an aggregate');
  return build.integer(typeClass, inner.target.integers.int, span);
}

/** The compiler may always answer 0, so programs cannot rely on more than this. */
function isConstant(inner: Parser, span: Span): Expression {
  const known = constantValue(parseAssignment(inner)) !== undefined;
  return build.integer(Number(known), inner.target.integers.int, span);
}

/** GCC's <tgmath.h>: the functions for each type, then the arguments. */
function typeGenericCall(inner: Parser, span: Span): Expression {
  const operands = inner.commaList(parseAssignment);
  const functions = operands.filter((operand) => operand.kind === 'function');
  const values = operands.slice(functions.length);
  const signatures = functions.map((callee) => callee.function.type.parameters ?? []);
  const generic = values.flatMap((_, position) => {
    const [first, ...rest] = signatures.flatMap((signature) => signature[position] ?? []);
    return first && rest.some((type) => !sameType(type, first)) ? position : [];
  });
  const type = genericType(
    values.filter((_, position) => generic.includes(position)),
    inner.target,
  );
  const accepting = (wanted: CType): Expression | undefined =>
    functions.find((_, i) => sameType(signatures[i]?.[generic[0] ?? 0] ?? wanted, wanted));
  const callee =
    accepting(type) ??
    (type.kind === 'floating' ? accepting({ kind: 'complex', element: type }) : undefined);
  if (!callee) throw new Unparsable('a type-generic call with no function for its arguments');
  return build.call(callee, values, span, inner.target);
}

const FORMS = new Map<string, Form>([
  ['__builtin_offsetof', offsetOf],
  ['__builtin_choose_expr', chooseExpression],
  ['__builtin_types_compatible_p', typesCompatible],
  ['__builtin_classify_type', classifyType],
  ['__builtin_constant_p', isConstant],
  ['__builtin_tgmath', typeGenericCall],
  [
    '__builtin_va_arg',
    () => {
      throw new Unparsable('`va_arg`');
    },
  ],
]);

/** Clang's <tgmath.h> overloads `__tg_sqrt` and its kin, each a call of one library function. */
function parseOverloadedCall(parser: Parser): Expression {
  const { target, index: first } = parser;
  const name = parser.next().text.slice('__tg_'.length);
  const values = parseArguments(parser);
  const span = parser.spanFrom(first);
  const type = genericType(name === 'promote' ? values : values.slice(0, 1), target);
  // Only its type is ever used, under `typeof`.
  if (name === 'promote') return { ...build.unparsed('`__tg_promote`', span), type };
  const real = type.kind === 'complex' ? type.element : type;
  const suffix = real.name === 'float' ? 'f' : real.name === 'double' ? '' : 'l';
  const stem =
    type.kind === 'complex' && !/^c(?:arg|imag|onj|proj|real)$/.test(name)
      ? `c${name.replace(/^fabs/, 'abs')}`
      : name;
  const callee = parser.unit.file.find(stem + suffix);
  if (callee?.kind !== 'function') throw new Unparsable(`the type-generic \`${name}\``);
  return build.call(
    { kind: 'function', function: callee, type: callee.type, span },
    values,
    span,
    target,
  );
}

/** Parses a built-in form if one starts here. */
export function parseBuiltinForm(parser: Parser): Expression | undefined {
  const { text } = parser.peek();
  if (text.startsWith('__tg_')) return parseOverloadedCall(parser);
  const form = FORMS.get(text);
  if (!form) return undefined;
  const first = parser.index++;
  const inner = parser.over(parser.group('('));
  const span = parser.spanFrom(first);
  return parser.nested(() => inner.whole(() => form(inner, span)), BRACKET_LEVELS);
}
