// Declarators and type names: the pointers, arrays and parameter lists around a name.
import { attributed, newAttributes, parseAttributes, type Attributes } from './attributes.js';
import { integerValue } from '../tree/constant.js';
import { pointerTo, qualified, unqualified } from './conversions.js';
import { parseAssignment } from './expressions.js';
import type { Parser } from './parser.js';
import type { Mutable } from './scope.js';
import type { Span } from '../source/span.js';
import { parseQualifiers, parseSpecifiers, type Specifiers } from './specifiers.js';
import type { Variable } from '../tree/tree.js';
import type { ArrayType, CType, Qualifiers } from '../tree/types.js';

export interface Declarator {
  readonly name: string | undefined;
  readonly span: Span;
  readonly type: CType;
  readonly attributes: Attributes;
  /** Of the function that it declares. Those of an old-style list are `int` so far. */
  readonly parameters: readonly Mutable<Variable>[];
  /** Written in the outermost brackets of an array parameter. */
  readonly bracketQualifiers: Qualifiers;
}

export function automaticVariable(name: string, type: CType, span: Span): Mutable<Variable> {
  return {
    kind: 'variable',
    name,
    type,
    storage: 'automatic',
    linkage: 'none',
    owner: undefined,
    isParameter: false,
    initializer: undefined,
    attributes: new Set(),
    span,
  };
}

export function parseTypeName(parser: Parser): CType {
  if (!parser.atType()) parser.fail();
  return parseDeclarator(parser, parseSpecifiers(parser)).type;
}

export function parseDeclarator(parser: Parser, specifiers: Specifiers): Declarator {
  const declarator: Mutable<Declarator> = {
    name: undefined,
    span: parser.spanFrom(parser.index - 1),
    type: specifiers.type,
    attributes: newAttributes(specifiers.attributes),
    parameters: [],
    bracketQualifiers: {},
  };
  parser.nested(() => derive(parser, declarator));
  parseAttributes(parser, declarator.attributes);
  declarator.type = attributed(declarator.type, declarator.attributes, parser);
  return declarator;
}

// declarator = ("*" qualifier*)* (name | "(" declarator ")")? suffix*
// Suffixes bind more tightly than what is in the parentheses, so they are read first.
function derive(parser: Parser, declarator: Mutable<Declarator>): void {
  parseAttributes(parser, declarator.attributes);
  for (; parser.accept('*'); parser.deepen()) {
    const qualifiers = parseQualifiers(parser, declarator.attributes);
    declarator.type = qualified(pointerTo(declarator.type, parser.target), qualifiers);
  }
  let inner: Parser | undefined;
  if (parser.peek().kind === 'identifier') {
    declarator.name = parser.next().text;
    declarator.span = parser.spanFrom(parser.index - 1);
  } else if (
    parser.at('(') &&
    !parser.at(')', 1) &&
    (!parser.atType(1) || parser.at('__attribute__', 1))
  ) {
    inner = parser.over(parser.group('('));
  }
  parseSuffixes(parser, declarator);
  if (!inner) return;
  parser.deepen();
  derive(inner, declarator);
  if (!inner.done) inner.fail();
  parser.lengths.push(...inner.lengths);
}

// suffix = "[" qualifier* length? "]" | "(" parameters ")"
function parseSuffixes(parser: Parser, declarator: Mutable<Declarator>): void {
  if (parser.at('(')) {
    const list = parser.inBlock(parser.group('('));
    const { parameters, prototype, variadic } = list.whole(parseParameters);
    const types = prototype ? parameters.map(({ type }) => unqualified(type)) : undefined;
    declarator.type = { kind: 'function', result: declarator.type, parameters: types, variadic };
    declarator.parameters = parameters;
  } else if (parser.at('[') && !parser.at('[', 1)) {
    const inner = parser.over(parser.group('['));
    inner.accept('static');
    const qualifiers = parseQualifiers(inner, newAttributes());
    inner.accept('static');
    const length = parseLength(inner);
    if (typeof length === 'object') parser.lengths.push(length);
    parser.deepen();
    parseSuffixes(parser, declarator);
    declarator.type = { kind: 'array', element: declarator.type, length };
    declarator.bracketQualifiers = qualifiers;
  }
}

function parseLength(parser: Parser): ArrayType['length'] {
  if (parser.done || (parser.at('*') && parser.index + 1 === parser.range.end)) return undefined;
  const expression = parser.whole(parseAssignment);
  const value = integerValue(expression);
  return value === undefined ? { expression } : Number(value);
}

/** Declares a parameter, whose type is a pointer where an array or a function is written. */
export function declareParameter(
  parser: Parser,
  { name, type, span, bracketQualifiers }: Declarator,
  { words }: Specifiers,
): Mutable<Variable> {
  const parameter = automaticVariable(name ?? '', type, span);
  parameter.isParameter = true;
  if (words.includes('register')) parameter.storage = 'register';
  if (type.kind === 'function') parameter.type = pointerTo(type, parser.target);
  if (type.kind === 'array') {
    parameter.type = qualified(pointerTo(type.element, parser.target), bracketQualifiers);
  }
  if (name !== undefined) parser.scope.declare(name, parameter, span.start);
  return parameter;
}

// parameters = "void" | name ("," name)* | specifiers declarator ("," specifiers declarator)* ("," "...")?
function parseParameters(parser: Parser): {
  parameters: Mutable<Variable>[];
  prototype: boolean;
  variadic: boolean;
} {
  const prototype = parser.atType() || parser.at('...');
  const parameters: Mutable<Variable>[] = [];
  while (!parser.done && !parser.at('...')) {
    const specifiers = parseSpecifiers(parser);
    const parameter = declareParameter(parser, parseDeclarator(parser, specifiers), specifiers);
    if (parameter.type.kind !== 'void') parameters.push(parameter);
    if (!parser.done) parser.expect(',');
  }
  return { parameters, prototype, variadic: parser.accept('...') };
}
