// OpenMP pragmas: clauses, `threadprivate` and `declare reduction`.
import { decayed, unqualified } from './conversions.js';
import { automaticVariable, parseTypeName } from './declarators.js';
import type {
  ArraySection,
  Clause,
  ClauseShape,
  DeclaredReduction,
  Directive,
  ReductionItem,
  ReductionOperator,
} from '../tree/directive.js';
import { parseExpression, parseIntegerConstant } from './expressions.js';
import { parseInitializer } from './initializers.js';
import { wordsOf } from '../source/lexer.js';
import { integer, scalar } from './operators.js';
import { attempt, Unparsable, type Parser } from './parser.js';
import { directiveName } from '../source/pragma-names.js';
import type { Mutable } from './scope.js';
import { TokenList } from '../source/token-list.js';
import type { Expression, Variable } from '../tree/tree.js';
import { isArithmetic, sameType, type CType } from '../tree/types.js';

const OPERATORS: readonly ReductionOperator[] = [
  '+',
  '-',
  '*',
  '&',
  '|',
  '^',
  '&&',
  '||',
  'min',
  'max',
];

/** The name of the pragma at which `parser` stands, and a parser of what follows the name. */
function openPragma(parser: Parser): { name: string; rest: Parser } {
  const pragma = parser.peek();
  const name = directiveName(pragma);
  const words = new TokenList(wordsOf(pragma));
  return {
    name: name.join(' '),
    rest: parser.over({ first: 2 + name.length, end: words.length }, words),
  };
}

function parseVariable(parser: Parser): Variable {
  const { text } = parser.identifier();
  const entity = parser.scope.find(text);
  if (entity?.kind !== 'variable') throw new Unparsable(`\`${text}\`, which is not a variable`);
  return entity;
}

/** Reads `word ":"` if it comes next. */
function parseModifier(parser: Parser): string | undefined {
  if (parser.peek().kind !== 'identifier' || !parser.at(':', 1)) return undefined;
  parser.index += 2;
  return parser.peek(-2).text;
}

// section = "[" lower? ":" length? "]" | "[" index "]"
function parseSection(outer: Parser): ArraySection {
  const parser = outer.over(outer.group('['));
  const lower = parser.at(':') ? undefined : parseExpression(parser);
  if (!parser.accept(':')) {
    return { lower, length: integer(1, parser.target.integers.int, parser.spanOf(parser.range)) };
  }
  return { lower, length: parser.done ? undefined : parser.whole(parseExpression) };
}

function parseReductionItem(parser: Parser, name: string): ReductionItem {
  const variable = parseVariable(parser);
  const sections: ArraySection[] = [];
  let { type } = variable;
  while (parser.at('[')) {
    sections.push(parseSection(parser));
    type = type.kind === 'pointer' ? type.target : type.kind === 'array' ? type.element : type;
  }
  while (type.kind === 'array') type = type.element;
  const operator =
    parser.scope.findReductions(name).find((declared) => sameType(declared.type, type)) ??
    (isArithmetic(type) ? OPERATORS.find((known) => known === name) : undefined);
  if (!operator) throw new Unparsable(`the reduction \`${name}\` of \`${variable.name}\``);
  return { variable, sections, operator };
}

// reduction = (modifier ",")? operator ":" item ("," item)*
function parseReduction(parser: Parser): ClauseShape {
  let modifier: string | undefined;
  if (parser.at(',', 1)) {
    modifier = parser.next().text;
    parser.next();
  }
  const name = parser.next().text;
  parser.expect(':');
  return {
    kind: 'reduction',
    modifier: modifier === 'inscan' || modifier === 'task' ? modifier : undefined,
    items: parser.commaList(() => parseReductionItem(parser, name)),
  };
}

function parseLinear(parser: Parser): ClauseShape {
  const list =
    parser.at('val') && parser.at('(', 1) && parser.next()
      ? parser.over(parser.group('('))
      : parser;
  const variables = list.commaList(parseVariable);
  return {
    kind: 'linear',
    variables,
    step: parser.accept(':') ? parseExpression(parser) : undefined,
  };
}

function parseSchedule(parser: Parser): ClauseShape {
  if (/^(?:monotonic|nonmonotonic|simd)$/.test(parser.peek().text)) {
    parser.index = parser.list.find(':', parser.index, parser.range.end) + 1;
  }
  const policy = parser.next().text;
  return {
    kind: 'schedule',
    policy,
    chunk: parser.accept(',') ? parseExpression(parser) : undefined,
  };
}

// map = ((modifier ","?)* direction ":")? item ("," item)*
function parseMap(parser: Parser): ClauseShape {
  const { list, range } = parser;
  let [direction, whole]: [string, Variable[]] = ['tofrom', []];
  for (let first = parser.index; !parser.done; parser.index = list.after(parser.index)) {
    if (parser.at(':')) [direction, whole] = [parser.peek(-1).text, []];
    if (parser.at(':') || parser.at(',')) first = parser.index + 1;
    const isAlone = parser.index === first && (first + 1 === range.end || parser.at(',', 1));
    const entity = isAlone ? parser.scope.find(parser.peek().text) : undefined;
    if (entity?.kind === 'variable') whole.push(entity);
  }
  return { kind: 'map', direction, whole };
}

function parseClauseArgument(kind: string, parser: Parser): ClauseShape {
  switch (kind) {
    case 'private':
    case 'firstprivate':
    case 'shared':
    case 'copyin':
    case 'copyprivate':
    case 'inclusive':
    case 'exclusive':
      return { kind, variables: parser.commaList(parseVariable) };
    case 'lastprivate': {
      const conditional = parseModifier(parser) === 'conditional';
      return { kind, conditional, variables: parser.commaList(parseVariable) };
    }
    case 'reduction':
      return parseReduction(parser);
    case 'linear':
      return parseLinear(parser);
    case 'schedule':
      return parseSchedule(parser);
    case 'collapse':
      return { kind, depth: Number(parseIntegerConstant(parser)) };
    case 'ordered':
      return { kind, depth: parser.done ? undefined : Number(parseIntegerConstant(parser)) };
    case 'if': {
      const modifier = parseModifier(parser);
      return { kind, modifier, condition: scalar(parseExpression(parser), parser.target) };
    }
    case 'num_threads':
    case 'num_teams':
    case 'thread_limit':
      return { kind, count: parseExpression(parser) };
    case 'dist_schedule':
      parser.expect('static');
      return { kind, chunk: parser.accept(',') ? parseExpression(parser) : undefined };
    case 'bind':
      return { kind, binding: parser.next().text };
    case 'map':
      return parseMap(parser);
    case 'defaultmap': {
      const behaviour = parser.next().text;
      return { kind, behaviour, category: parser.accept(':') ? parser.next().text : undefined };
    }
    case 'sizes':
      return { kind, sizes: parser.commaList(parseIntegerConstant).map(Number) };
    case 'default':
      return { kind, sharing: parser.next().text };
    case 'nowait':
    case 'read':
    case 'write':
    case 'update':
    case 'capture':
    case 'compare':
      return { kind };
    default: {
      const argument = parser.done ? undefined : parser.spanOf(parser.range).text;
      parser.index = parser.range.end;
      return { kind: 'other', name: kind, argument };
    }
  }
}

// clause = name ("(" argument ")")? ","?
function parseClause(parser: Parser): Clause {
  const first = parser.index;
  const name = parser.at('(') ? 'name' : parser.next().text;
  const argument = parser.over(parser.at('(') ? parser.group('(') : { first, end: first });
  const span = parser.spanFrom(first);
  parser.accept(',');
  const shape = attempt<ClauseShape>(
    () => argument.whole(() => parseClauseArgument(name, argument)),
    (description) => ({ kind: 'unparsed', name, description }),
  );
  return { ...shape, span };
}

/** Parses the OpenMP pragma at which `parser` stands. */
export function parseDirective(parser: Parser): Directive {
  const { name, rest } = openPragma(parser);
  const clauses: Clause[] = [];
  while (!rest.done) clauses.push(parseClause(rest));
  return { name, clauses, span: parser.spanOf({ first: parser.index, end: parser.index + 1 }) };
}

function declareReduction(
  name: string,
  type: CType,
  combiner: Parser,
  initializer: Parser | undefined,
): DeclaredReduction {
  const span = combiner.spanOf(combiner.range);
  const declare = (parser: Parser | undefined, variableName: string): Mutable<Variable> => {
    const variable = automaticVariable(variableName, type, span);
    parser?.scope.declare(variableName, variable, span.start);
    return variable;
  };
  const [ompIn, ompOut] = [declare(combiner, 'omp_in'), declare(combiner, 'omp_out')];
  const [ompPriv, ompOrig] = [declare(initializer, 'omp_priv'), declare(initializer, 'omp_orig')];
  let initializerCall: Expression | undefined;
  if (initializer?.accept('omp_priv')) {
    initializer.expect('=');
    ompPriv.initializer = initializer.whole(() => parseInitializer(initializer, type)).initializer;
  } else {
    initializerCall = initializer?.whole(parseExpression);
  }
  const expression = decayed(combiner.whole(parseExpression), combiner.target);
  return {
    name,
    type,
    ompIn,
    ompOut,
    combiner: expression,
    ompPriv,
    ompOrig,
    initializerCall,
    span,
  };
}

// declare-reduction = "(" name ":" type-name ("," type-name)* ":" combiner ")" ("initializer" "(" ... ")")?
function parseDeclareReduction(parser: Parser): void {
  const head = parser.over(parser.group('('));
  const name = head.next().text;
  head.expect(':');
  const types = head.commaList(parseTypeName);
  head.expect(':');
  const combiner = { first: head.index, end: head.range.end };
  parser.accept(',');
  const initializer = parser.accept('initializer') ? parser.group('(') : undefined;
  for (const type of types) {
    parser.scope.declareReduction(
      declareReduction(
        name,
        unqualified(type),
        parser.inBlock(combiner),
        initializer && parser.inBlock(initializer),
      ),
    );
  }
}

/**
 * Applies the pragma at which `parser` stands if it only declares something, and says whether it
 * does. A reduction that is not understood stays undeclared, so the clauses that use it are unparsed.
 */
export function parseDeclarativePragma(parser: Parser): boolean {
  const { name, rest } = openPragma(parser);
  attempt(
    () => {
      if (name === 'declare reduction') parseDeclareReduction(rest);
      if (name !== 'threadprivate') return;
      for (const variable of rest.over(rest.group('(')).commaList(parseVariable)) {
        (variable as Mutable<Variable>).storage = 'threadprivate';
      }
    },
    () => undefined,
  );
  return name === 'threadprivate' || name.startsWith('declare');
}
