// Declarations and function definitions: what each name comes to mean, and how redeclarations merge.
import { builtinSignature } from './builtins.js';
import { decayed, qualified, qualifiersOf, unqualified } from './conversions.js';
import {
  automaticVariable,
  declareParameter,
  parseDeclarator,
  type Declarator,
} from './declarators.js';
import type { DeclaredNames } from './declared-names.js';
import { parseAssignment } from './expressions.js';
import { parseInitializer } from './initializers.js';
import { defineLazily } from './lazy.js';
import { unparsed } from './operators.js';
import { attempt, type Parser } from './parser.js';
import type { Entity, Mutable } from './scope.js';
import { commonSemantics, readSemantics, type Semantics } from '../tree/semantics.js';
import type { Span } from '../source/span.js';
import { parseSpecifiers, type Specifiers } from './specifiers.js';
import { parseBlock } from './statements.js';
import type { TokenRange } from '../source/token-list.js';
import type { FunctionDeclaration, Initializer, Variable } from '../tree/tree.js';
import type { CType, FunctionType, RecordDefinition } from '../tree/types.js';

/** The earlier declaration that a name with linkage refers to. */
function linked({ scope, unit }: Parser, name: string): Entity | undefined {
  return scope.isFile ? unit.file.findParsed(name) : unit.file.find(name);
}

export function declareFunction(
  parser: Parser,
  {
    name,
    type,
    span,
    attributes,
    system,
  }: Pick<FunctionDeclaration, 'name' | 'type' | 'span' | 'attributes' | 'system'>,
  words: readonly string[] = [],
): Mutable<FunctionDeclaration> {
  const earlier = linked(parser, name);
  const declaration: Mutable<FunctionDeclaration> =
    earlier?.kind === 'function'
      ? earlier
      : {
          kind: 'function',
          name,
          type,
          linkage: 'external',
          inline: false,
          noreturn: false,
          system,
          attributes,
          definition: undefined,
          span,
        };
  if (type.parameters) declaration.type = type;
  if (words.includes('static')) declaration.linkage = 'internal';
  declaration.inline ||= words.includes('inline');
  declaration.noreturn ||= words.includes('_Noreturn') || attributes.has('noreturn');
  declaration.attributes = new Set([...declaration.attributes, ...attributes]);
  if (parser.unit.map.output.weakNames.has(name))
    declaration.attributes = new Set([...declaration.attributes, 'weak']);
  parser.unit.file.declare(name, declaration);
  return declaration;
}

/** C89 lets a call declare its function. Compilers still know the types of the library's. */
export function declareImplicitly(parser: Parser, name: string, span: Span): FunctionDeclaration {
  const known = builtinSignature(name, parser.target);
  const result = parser.target.integers.int;
  const type: FunctionType = known ?? {
    kind: 'function',
    result,
    parameters: undefined,
    variadic: false,
  };
  return declareFunction(parser, {
    name,
    type,
    span,
    attributes: new Set(['implicit']),
    system: known !== undefined,
  });
}

function declareFunctionFrom(
  parser: Parser,
  name: string,
  type: FunctionType,
  { span, attributes }: Declarator,
  { words }: Specifiers,
): Mutable<FunctionDeclaration> {
  const { system } = parser.unit.map.output.markerAt(span.start);
  const declaration = declareFunction(
    parser,
    { name, type, span, attributes: attributes.names, system },
    words,
  );
  parser.scope.declare(name, declaration, span.start);
  return declaration;
}

function declareTypedef(
  parser: Parser,
  name: string,
  { type: given, span, attributes }: Declarator,
): void {
  const isVector = given.kind === 'opaque' && given.description === 'a vector type';
  const type = isVector ? { ...given, description: name } : given;
  if (type.kind === 'record') (type.record as Mutable<RecordDefinition>).typedefName ??= name;
  const { aligned } = attributes;
  parser.scope.declare(
    name,
    { kind: 'typedef', type: aligned ? { ...type, aligned } : type },
    span.start,
  );
}

function declareVariable(
  parser: Parser,
  name: string,
  { type, span, attributes }: Declarator,
  { words }: Specifiers,
): Mutable<Variable> {
  const { scope, unit } = parser;
  const isExtern = words.includes('extern') && !parser.at('=');
  const hasLinkage = scope.isFile || isExtern;
  const earlier = hasLinkage ? linked(parser, name) : undefined;
  const variable: Mutable<Variable> =
    earlier?.kind === 'variable' ? earlier : automaticVariable(name, type, span);
  if (!hasLinkage) {
    variable.owner = parser.owner?.declaration;
    if (words.includes('register')) variable.storage = 'register';
    if (words.includes('static')) variable.storage = 'static';
  } else if (variable !== earlier) {
    variable.linkage = words.includes('static') ? 'internal' : 'external';
    variable.storage = isExtern ? 'extern' : 'static';
    unit.file.declare(name, variable);
  } else {
    if (!isExtern && variable.storage === 'extern') variable.storage = 'static';
    if (variable.type.kind === 'array' && variable.type.length === undefined) variable.type = type;
  }
  if (words.includes('_Thread_local')) variable.storage = 'thread-local';
  if (hasLinkage && unit.file.isThreadprivate(name)) variable.storage = 'threadprivate';
  variable.attributes = new Set([...variable.attributes, ...attributes.names]);
  scope.declare(name, variable, span.start);
  return variable;
}

function initialize(parser: Parser, variable: Mutable<Variable>, inferred: boolean): void {
  const { list, index: first, range } = parser;
  const last = range.end - Number(list.text(range.end - 1) === ';');
  let end = list.find(',', first, last);
  // A comma between `?` and `:` does not end the initializer.
  for (
    let open = 0, index = first;
    index < end || (open > 0 && end < last);
    index = list.after(index)
  ) {
    if (index === end) end = list.find(',', index + 1, last);
    open += Number(list.text(index) === '?') - Number(list.text(index) === ':');
  }
  parser.index = end;
  const inner = parser.over({ first, end });
  if (inferred) {
    const { type } = decayed(parser.over({ first, end }).whole(parseAssignment), parser.target);
    variable.type = qualified(unqualified(type), qualifiersOf(variable.type));
  }
  const parse = (): Initializer =>
    attempt(
      () => {
        const { type, initializer } = inner.whole(() => parseInitializer(inner, variable.type));
        variable.type = type;
        return initializer;
      },
      (description) => {
        const value = unparsed(description, inner.spanOf(inner.range));
        return [{ offset: 0, type: value.type, value }];
      },
    );
  const sized = variable.type.kind !== 'array' || variable.type.length !== undefined;
  if (parser.scope.isFile && sized) defineLazily(variable, 'initializer', parse);
  else variable.initializer = parse();
}

// declaration = specifiers (declarator ("=" initializer)? ("," declarator ("=" initializer)?)*)? ";"
/** Gives the variables without linkage that it declares. */
export function parseDeclaration(parser: Parser): Variable[] {
  const specifiers = parseSpecifiers(parser);
  const variables: Variable[] = [];
  parser.commaList(() => {
    const declarator = parseDeclarator(parser, specifiers);
    const { name, type } = declarator;
    if (name === undefined) return;
    if (specifiers.words.includes('typedef')) {
      declareTypedef(parser, name, declarator);
    } else if (type.kind === 'function') {
      declareFunctionFrom(parser, name, type, declarator, specifiers);
    } else {
      const variable = declareVariable(parser, name, declarator, specifiers);
      if (parser.accept('='))
        initialize(parser, variable, specifiers.words.includes('__auto_type'));
      if (variable.linkage === 'none') variables.push(variable);
    }
  });
  parser.expect(';');
  return variables;
}

/** Gives the names of a declaration that did not parse opaque types, so that they hide outer ones. */
export function declareNotUnderstood(
  parser: Parser,
  names: DeclaredNames,
  description: string,
): void {
  const { scope, list } = parser;
  const type: CType = { kind: 'opaque', description: `a declaration with ${description}` };
  for (const index of [...names.declarators, ...names.enumerators]) {
    const name = list.text(index);
    const span = parser.spanOf({ first: index, end: index + 1 });
    const variable = automaticVariable(name, type, span);
    variable.owner = parser.owner?.declaration;
    if (scope.isFile) Object.assign(variable, { storage: 'extern', linkage: 'external' });
    const isTypedef = names.isTypedef && names.declarators.includes(index);
    scope.declare(name, isTypedef ? { kind: 'typedef', type } : variable, span.start);
  }
}

// definition = specifiers declarator declaration* block
export function parseFunctionDefinition(parser: Parser, body: TokenRange): void {
  const specifiers = parseSpecifiers(parser);
  const declarator = parseDeclarator(parser, specifiers);
  const { name, type } = declarator;
  if (name === undefined || type.kind !== 'function') parser.fail();
  const declaration = declareFunctionFrom(parser, name, type, declarator, specifiers);
  const owner = { declaration, labels: new Map(), switchType: undefined };
  const inner = parser.inBlock({ first: parser.index, end: body.end }, owner);
  const parameters = [...declarator.parameters];
  for (const parameter of parameters)
    inner.scope.declare(parameter.name, parameter, parameter.span.start);
  while (inner.index < body.first) {
    const oldStyle = parseSpecifiers(inner);
    for (const parameter of inner.commaList(() =>
      declareParameter(inner, parseDeclarator(inner, oldStyle), oldStyle),
    )) {
      parameters[parameters.findIndex((listed) => listed.name === parameter.name)] = parameter;
    }
    inner.expect(';');
  }
  for (const parameter of parameters) parameter.owner = declaration;
  const span = parser.spanOf({ first: parser.range.first, end: body.end });
  defineLazily(declaration, 'definition', () => ({
    parameters,
    body: parseBlock(inner.over(body)),
    semantics: semanticsOf(parser, declaration, span),
    system: parser.unit.map.output.markerAt(span.start).system,
    span,
  }));
}

/** A pragma in a block counts for its whole function, where it is the more cautious. */
function semanticsOf({ unit }: Parser, { attributes }: FunctionDeclaration, span: Span): Semantics {
  const { macros, options, punsTypes } = unit.map.output;
  const own = [...attributes].filter((name) => name.startsWith('-'));
  const under = (pragmas: readonly string[]): Semantics =>
    pragmas.length + own.length === 0
      ? unit.target
      : readSemantics(macros, unit.flags, [...pragmas, ...own]);
  const inBlocks = options.changesIn(span.start, span.end).map(under);
  const common = commonSemantics(under(options.flagsAt(span.start)), ...inBlocks);
  return punsTypes ? { ...common, strictAliasing: false } : common;
}
