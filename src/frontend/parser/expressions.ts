// The grammar of expressions. Whether a name is a type is asked of the scope, which settles what a
// context-free parser cannot: `(k)+(n)*(j)`, `c*(a)-b*c` and `(T)-x`.
import { parseBuiltinForm } from './builtin-forms.js';
import { builtinCall, builtinFunction } from './builtins.js';
import { integerValue } from '../tree/constant.js';
import { compatible, decayed, unqualified, VOID } from './conversions.js';
import { declareImplicitly } from './declarations.js';
import { parseTypeName } from './declarators.js';
import { parseInitializer } from './initializers.js';
import { parseCharacter, parseNumber, parseString, stringOf } from './literals.js';
import * as build from './operators.js';
import { attempt, BRACKET_LEVELS, Unparsable, type Parser } from './parser.js';
import type { Span } from '../source/span.js';
import { parseBlock } from './statements.js';
import type { ArithmeticOperator, ComparisonOperator, Expression } from '../tree/tree.js';
import { alignOf, describeType, sizeOf, type CType } from '../tree/types.js';
import { isExpression, someNode } from '../tree/walk.js';

const PRECEDENCE = new Map(
  ['||', '&&', '|', '^', '&', '== !=', '< <= > >=', '<< >>', '+ -', '* / %'].flatMap(
    (group, level) => group.split(' ').map((operator) => [operator, level] as const),
  ),
);
const COMPARISONS = new Set(['==', '!=', '<', '<=', '>', '>=']);
const UPDATES = new Set(['+=', '-=', '*=', '/=', '%=', '<<=', '>>=', '&=', '|=', '^=']);

/** All of the parser's range as an expression, passed through `finish`; `unparsed` if that fails. */
export function parseWholeExpression(
  parser: Parser,
  finish: (expression: Expression) => Expression = (expression) => expression,
): Expression {
  return attempt(
    () => finish(parser.whole(parseExpression)),
    (description) => build.unparsed(description, parser.spanOf(parser.range)),
  );
}

// expression = assignment ("," assignment)*
export function parseExpression(parser: Parser): Expression {
  const first = parser.index;
  let left = parseAssignment(parser);
  if (!parser.at(',')) return left;
  return parser.nested(() => {
    for (; parser.accept(','); parser.deepen()) {
      left = build.comma(left, parseAssignment(parser), parser.spanFrom(first), parser.target);
    }
    return left;
  });
}

// assignment = conditional (("=" | "+=" | ...) assignment)?
export function parseAssignment(parser: Parser): Expression {
  const first = parser.index;
  const left = parseConditional(parser);
  const { text } = parser.peek();
  if (text !== '=' && !UPDATES.has(text)) return left;
  parser.next();
  const right = parser.nested(parseAssignment);
  const span = parser.spanFrom(first);
  if (text === '=') return build.assignment(left, right, span, parser.target);
  return build.update(
    text.slice(0, -1) as ArithmeticOperator,
    left,
    right,
    false,
    span,
    parser.target,
  );
}

export function parseIntegerConstant(parser: Parser): bigint {
  const expression = parseConditional(parser);
  const value = integerValue(expression);
  if (value === undefined) throw new Unparsable(`the constant \`${expression.span.text}\``);
  return value;
}

function hasEffects(expression: Expression): boolean {
  return someNode(expression, (node) =>
    isExpression(node)
      ? ['assign', 'update', 'call', 'unparsed'].includes(node.kind) || node.type.volatile === true
      : true,
  );
}

/** `x ?: y` holds `x` twice, so each level of nesting doubles the tree. */
function isLarge(operand: Expression): boolean {
  let nodesLeft = 1000;
  return someNode(operand, () => --nodesLeft < 0);
}

// conditional = binary ("?" expression? ":" conditional)?
function parseConditional(parser: Parser): Expression {
  const first = parser.index;
  const test = parseBinary(parser, 0);
  if (!parser.accept('?')) return test;
  if (parser.at(':') && hasEffects(test)) throw new Unparsable('`?:` after a side effect');
  if (parser.at(':') && isLarge(test)) throw new Unparsable('`?:` after a very long operand');
  const then = parser.at(':') ? test : parser.nested(parseExpression);
  parser.expect(':');
  const otherwise = parser.nested(parseConditional);
  return build.conditional(test, then, otherwise, parser.spanFrom(first), parser.target);
}

// binary = unary (operator unary)*, by precedence
function parseBinary(parser: Parser, least: number): Expression {
  const { target, index: first, unit } = parser;
  const { nesting } = unit;
  try {
    let left = parseUnary(parser);
    for (let level; (level = PRECEDENCE.get(parser.peek().text) ?? -1) >= least; parser.deepen()) {
      const operator = parser.next().text;
      const right = parseBinary(parser, level + 1);
      const span = parser.spanFrom(first);
      if (operator === '&&' || operator === '||') {
        const operands = { left: build.scalar(left, target), right: build.scalar(right, target) };
        left = { kind: 'logical', operator, ...operands, type: target.integers.int, span };
      } else if (COMPARISONS.has(operator)) {
        left = build.comparison(operator as ComparisonOperator, left, right, span, target);
      } else {
        left = build.arithmetic(operator as ArithmeticOperator, left, right, span, target);
      }
    }
    return left;
  } finally {
    unit.nesting = nesting;
  }
}

function increment(
  parser: Parser,
  text: string,
  place: Expression,
  postfix: boolean,
  span: Span,
): Expression {
  const one = build.integer(1, parser.target.integers.int, span);
  return build.update(text === '++' ? '+' : '-', place, one, postfix, span, parser.target);
}

// unary = operator unary | "sizeof" measured | "_Alignof" measured | "(" type-name ")" unary | postfix
// Only called from parseBinary, which gives back the levels of nesting counted here.
function parseUnary(parser: Parser): Expression {
  const { target, index: first } = parser;
  const { text } = parser.peek();
  const operand = (): Expression => {
    parser.next();
    return parser.nested(parseUnary);
  };
  switch (text) {
    case '*':
    case '&':
    case '+':
    case '-':
    case '~':
    case '!':
      return build.unary(text, operand(), parser.spanFrom(first), target);
    case '++':
    case '--':
      return increment(parser, text, operand(), false, parser.spanFrom(first));
    case '&&':
      throw new Unparsable('the address of a label');
    case '__extension__':
      return { ...operand(), span: parser.spanFrom(first) };
    case '__real':
    case '__real__':
      return build.part('real', operand(), parser.spanFrom(first), target);
    case '__imag':
    case '__imag__':
      return build.part('imaginary', operand(), parser.spanFrom(first), target);
    case 'sizeof':
    case '_Alignof':
    case '__alignof':
    case '__alignof__':
      return parser.nested(parseMeasure, BRACKET_LEVELS);
  }
  if (!atParenthesizedType(parser)) return parsePostfix(parser);
  const type = parser.over(parser.group('(')).whole(parseTypeName);
  return build.cast(parser.nested(parseUnary), type, parser.spanFrom(first), target);
}

/** Whether a type in parentheses starts here that does not begin a compound literal. */
function atParenthesizedType(parser: Parser): boolean {
  return (
    parser.at('(') && parser.atType(1) && parser.list.text(parser.list.after(parser.index)) !== '{'
  );
}

function isVariableSize(type: CType): boolean {
  return type.kind === 'array' && (typeof type.length === 'object' || isVariableSize(type.element));
}

// measured = "(" type-name ")" | unary
function parseMeasure(parser: Parser): Expression {
  const first = parser.index;
  const isSize = parser.next().text === 'sizeof';
  const operand = atParenthesizedType(parser) ? undefined : parseUnary(parser);
  const measured = operand?.type ?? parser.over(parser.group('(')).whole(parseTypeName);
  const span = parser.spanFrom(first);
  const type = parser.target.sizeType;
  if (isSize && isVariableSize(measured)) return { kind: 'sizeof', measured, type, span };
  if (!isSize && operand) throw new Unparsable('the alignment of an expression');
  const value = isSize ? sizeOf(measured) : alignOf(measured);
  if (value === undefined) throw new Unparsable(`the size of \`${describeType(measured)}\``);
  return build.integer(value, type, span);
}

// postfix = primary ("[" expression "]" | "(" arguments ")" | "." name | "->" name | "++" | "--")*
function parsePostfix(parser: Parser): Expression {
  const { target, index: first } = parser;
  const { nesting } = parser.unit;
  for (let result = parsePrimary(parser); ; parser.deepen()) {
    const { text } = parser.peek();
    if (text === '[') {
      parser.next();
      const index = parser.nested(parseExpression, BRACKET_LEVELS);
      parser.expect(']');
      const span = parser.spanFrom(first);
      result = build.dereference(build.arithmetic('+', result, index, span, target), span, target);
    } else if (text === '(') {
      const values = parseArguments(parser);
      const span = parser.spanFrom(first);
      result =
        builtinCall(parser, result, values, span) ?? build.call(result, values, span, target);
    } else if (text === '.' || text === '->') {
      parser.next();
      const object = text === '.' ? result : build.dereference(result, result.span, target);
      result = build.member(object, parser.identifier().text, parser.spanFrom(first));
    } else if (text === '++' || text === '--') {
      parser.next();
      result = increment(parser, text, result, true, parser.spanFrom(first));
    } else {
      parser.unit.nesting = nesting;
      return result;
    }
  }
}

export function parseArguments(parser: Parser): Expression[] {
  parser.expect('(');
  const values = parser.at(')')
    ? []
    : parser.nested(() => parser.commaList(parseAssignment), BRACKET_LEVELS);
  parser.expect(')');
  return values;
}

// primary = literal | name | "(" expression ")" | "(" block ")" | "(" type-name ")" initializer
function parsePrimary(parser: Parser): Expression {
  const first = parser.index;
  switch (parser.peek().kind) {
    case 'number':
      return parseNumber(parser);
    case 'character':
      return parseCharacter(parser);
    case 'string':
      return parseString(parser);
    case 'identifier':
      return parser.at('_Generic')
        ? parser.nested(parseGeneric, BRACKET_LEVELS)
        : (parseBuiltinForm(parser) ?? parseName(parser));
    default:
  }
  const inner = parser.over(parser.group('('));
  if (inner.at('{')) return statementExpression(inner, parser.spanFrom(first));
  if (inner.atType()) {
    const { type, initializer } = parseInitializer(parser, inner.whole(parseTypeName));
    return { kind: 'compoundLiteral', initializer, type, span: parser.spanFrom(first) };
  }
  const expression = inner.nested(parseExpression, BRACKET_LEVELS);
  if (!inner.done) inner.fail();
  return { ...expression, span: parser.spanFrom(first) };
}

function statementExpression(parser: Parser, span: Span): Expression {
  const { body } = parser.nested(parseBlock, BRACKET_LEVELS);
  const last = body.at(-1);
  if (last?.kind === 'unparsed') throw new Unparsable(last.description);
  if (last?.kind !== 'expression')
    return { kind: 'statements', body, result: undefined, type: VOID, span };
  const result = decayed(last.expression, parser.target);
  return {
    kind: 'statements',
    body: body.slice(0, -1),
    result,
    type: unqualified(result.type),
    span,
  };
}

// generic = "_Generic" "(" assignment ("," (type-name | "default") ":" assignment)+ ")"
function parseGeneric(parser: Parser): Expression {
  const first = parser.index++;
  const inner = parser.over(parser.group('('));
  const control = unqualified(decayed(parseAssignment(inner), parser.target).type);
  if (control.kind === 'opaque') throw new Unparsable(`\`_Generic\` on \`${control.description}\``);
  let chosen: Parser | undefined;
  while (inner.accept(',')) {
    const type = inner.accept('default') ? undefined : parseTypeName(inner);
    inner.expect(':');
    const range = { first: inner.index, end: inner.list.find(',', inner.index, inner.range.end) };
    inner.index = range.end;
    // `_Float64` and its kin are distinct in C but not here, so the first match wins.
    if (type && compatible(type, control)) {
      chosen = parser.over(range);
      break;
    }
    if (!type) chosen = parser.over(range);
  }
  if (!chosen) throw new Unparsable('`_Generic` with no matching type');
  return { ...chosen.whole(parseAssignment), span: parser.spanFrom(first) };
}

function parseName(parser: Parser): Expression {
  const name = parser.next().text;
  const span = parser.spanFrom(parser.index - 1);
  if (/^__(?:func|FUNCTION|PRETTY_FUNCTION)__$/.test(name)) {
    const bytes = Buffer.from(parser.owner?.declaration.name ?? '').toString('latin1');
    return stringOf([`"${bytes}"`], span, parser.target);
  }
  const entity =
    parser.scope.find(name) ??
    (parser.at('(')
      ? (builtinFunction(parser, name, span) ?? declareImplicitly(parser, name, span))
      : undefined);
  switch (entity?.kind) {
    case 'variable':
      return { kind: 'variable', variable: entity, type: entity.type, span };
    case 'function':
      return { kind: 'function', function: entity, type: entity.type, span };
    case 'enumerator':
      return build.integer(entity.value, entity.type, span);
    default:
      throw new Unparsable(`the name \`${name}\`, whose declaration was not understood`);
  }
}
