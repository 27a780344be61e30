// Statements: an outline from tree-sitter, filled in with typed expressions and declarations.
import { wrapInteger } from '../tree/constant.js';
import { converted, decayed, promoted } from './conversions.js';
import { declareNotUnderstood, parseDeclaration } from './declarations.js';
import { declaredNames } from './declared-names.js';
import { parseExpression, parseIntegerConstant, parseWholeExpression } from './expressions.js';
import { keywordOf } from './keywords.js';
import { directiveStatement } from './combined.js';
import { scalar } from './operators.js';
import { outlineBlock, type Outline } from './outline.js';
import { attempt, Unparsable, type FunctionContext, type Parser } from './parser.js';
import { directiveName } from '../source/pragma-names.js';
import { parseDeclarativePragma, parseDirective } from './pragmas.js';
import type { TokenRange } from '../source/token-list.js';
import type { Block, Expression, Label, Statement, StatementShape } from '../tree/tree.js';

/** Parses the parser's whole range, which is a block with its braces. */
export function parseBlock(parser: Parser): Block {
  const span = parser.spanOf(parser.range);
  const body = attempt<Statement[]>(
    () => parseItems(parser, outlineBlock(parser.list, parser.range)),
    (description) => [{ kind: 'unparsed', description, span }],
  );
  return { kind: 'block', body, span };
}

function parseItems(outer: Parser, block: Outline): Statement[] {
  const parser = outer.inBlock(block);
  return block.children.map((child) => parseStatement(parser, child));
}

function parseStatement(outer: Parser, outline: Outline): Statement {
  const parser = outer.over(outline);
  const shape = attempt<StatementShape>(
    () => parser.nested(() => parseShape(parser, outline)),
    (description) => ({ kind: 'unparsed', description }),
  );
  return { ...shape, span: parser.spanOf(outline) };
}

function ownerOf(parser: Parser): FunctionContext {
  if (!parser.owner) throw new Unparsable('a statement outside a function');
  return parser.owner;
}

function parseLabel(parser: Parser): Label {
  const { labels } = ownerOf(parser);
  const name = parser.identifier().text;
  const label = labels.get(name) ?? { name };
  labels.set(name, label);
  return label;
}

function parseCondition(parser: Parser, range: TokenRange): Expression {
  return parseWholeExpression(parser.over(range), (condition) => scalar(condition, parser.target));
}

function parseShape(parser: Parser, outline: Outline): StatementShape {
  const [first, second] = outline.children;
  if (parser.peek().kind === 'directive') return parsePragma(parser, first);
  if (parser.at('{')) return { kind: 'block', body: parseItems(parser, outline) };
  if (!first) return parseSimple(parser);
  const keyword = parser.next().text;
  switch (keyword) {
    case 'if':
      return {
        kind: 'if',
        condition: parseCondition(parser, parser.group('(')),
        then: parseStatement(parser, first),
        otherwise: second && parseStatement(parser, second),
      };
    case 'while':
      return {
        kind: 'while',
        condition: parseCondition(parser, parser.group('(')),
        body: parseStatement(parser, first),
      };
    case 'do': {
      const body = parseStatement(parser, first);
      parser.index = first.end + 1;
      return { kind: 'do', body, condition: parseCondition(parser, parser.group('(')) };
    }
    case 'for':
      return parseFor(parser.inBlock(outline), parser.group('('), first);
    case 'switch':
      return parseSwitch(parser, first);
    case 'case':
      return { kind: 'case', range: parseCaseRange(parser), body: parseStatement(parser, first) };
    case 'default':
      return { kind: 'case', range: undefined, body: parseStatement(parser, first) };
    default:
      parser.index--;
      return { kind: 'label', label: parseLabel(parser), body: parseStatement(parser, first) };
  }
}

function parsePragma(parser: Parser, body: Outline | undefined): StatementShape {
  if (body && directiveName(parser.peek()).length === 0) return parseStatement(parser, body);
  if (parseDeclarativePragma(parser)) return { kind: 'empty' };
  return directiveStatement(parseDirective(parser), body && parseStatement(parser, body));
}

// for = "for" "(" (declaration | expression? ";") expression? ";" expression? ")" statement
function parseFor(parser: Parser, { first, end }: TokenRange, body: Outline): StatementShape {
  const test = parser.list.find(';', first, end) + 1;
  const step = parser.list.find(';', test, end) + 1;
  return {
    kind: 'for',
    init: parseStatement(parser, { first, end: test, children: [] }),
    condition: test + 1 < step ? parseCondition(parser, { first: test, end: step - 1 }) : undefined,
    step: step < end ? parseWholeExpression(parser.over({ first: step, end })) : undefined,
    body: parseStatement(parser, body),
  };
}

function parseSwitch(parser: Parser, body: Outline): StatementShape {
  const owner = ownerOf(parser);
  const value = parseWholeExpression(parser.over(parser.group('(')), (tested) =>
    promoted(tested, parser.target),
  );
  const outerType = owner.switchType;
  owner.switchType = value.type;
  const statement = parseStatement(parser, body);
  owner.switchType = outerType;
  return { kind: 'switch', value, body: statement };
}

// case = "case" constant ("..." constant)? ":"
function parseCaseRange(parser: Parser): { low: bigint; high: bigint } {
  const type = ownerOf(parser).switchType;
  const parseValue = (): bigint => {
    const value = parseIntegerConstant(parser);
    return type?.kind === 'integer' ? wrapInteger(value, type) : value;
  };
  const low = parseValue();
  return { low, high: parser.accept('...') ? parseValue() : low };
}

/** A statement that holds no other, and ends with a semicolon. */
function parseSimple(parser: Parser): StatementShape {
  const { target, range } = parser;
  const { text } = parser.peek();
  const rest = (skipped: number): Parser =>
    parser.over({ first: range.first + skipped, end: range.end - 1 });
  if (parser.done || text === ';' || text === '_Static_assert') return { kind: 'empty' };
  if (text === 'break' || text === 'continue') return { kind: text };
  if (text === '__label__') throw new Unparsable('a local label');
  if (keywordOf(text)?.name === 'asm') return { kind: 'asm' };
  if (text === 'goto') {
    if (parser.at('*', 1)) throw new Unparsable('a computed `goto`');
    return { kind: 'goto', label: parseLabel(rest(1)) };
  }
  if (text === 'return') {
    const { result } = ownerOf(parser).declaration.type;
    const finish = (value: Expression): Expression => converted(value, result, target);
    return {
      kind: 'return',
      value: parser.at(';', 1) ? undefined : parseWholeExpression(rest(1), finish),
    };
  }
  if (parser.atType() || text === '[') return parseDeclarationStatement(parser);
  return { kind: 'expression', expression: decayed(rest(0).whole(parseExpression), target) };
}

function parseDeclarationStatement(parser: Parser): StatementShape {
  return attempt<StatementShape>(
    () => ({ kind: 'declaration', variables: parseDeclaration(parser), lengths: parser.lengths }),
    (description) => {
      const names = declaredNames(parser.list, parser.range, (name) =>
        parser.scope.isTypedef(name),
      );
      declareNotUnderstood(parser, names, description);
      return { kind: 'unparsed', description };
    },
  );
}
