// The file scope. A declaration is parsed when one of its names is first looked up, so headers
// that no loop uses cost only their indexing.
import { builtinTypes } from './builtins.js';
import { declareNotUnderstood, parseDeclaration, parseFunctionDefinition } from './declarations.js';
import type { DeclaredReduction } from '../tree/directive.js';
import { findExternals, type External } from './externals.js';
import { defineLazily } from './lazy.js';
import { wordsOf } from '../source/lexer.js';
import { attempt, Parser, type UnitContext } from './parser.js';
import { parseDeclarativePragma } from './pragmas.js';
import { addTo, type Entity, type Scope } from './scope.js';
import type { SourceMap } from './source-map.js';
import type { TokenList, TokenRange } from '../source/token-list.js';
import type { CType } from '../tree/types.js';
import type { Target } from '../tree/unit.js';

export class FileScope implements Scope {
  readonly isFile = true;
  readonly context: UnitContext;
  readonly externals: readonly External[];
  private readonly list: TokenList;
  private readonly entities = new Map<string, Entity>();
  private readonly tags = new Map<string, CType>();
  private readonly reductions: DeclaredReduction[] = [];
  private readonly typedefs = new Set<string>();
  private readonly threadprivate = new Set<string>();
  private readonly externalsByName = new Map<string, External[]>();
  private readonly externalsByTag = new Map<string, External>();
  private readonly started = new Set<External>();
  private readonly unreadReductions: number[] = [];

  constructor(map: SourceMap, target: Target, flags: readonly string[]) {
    this.context = { map, target, flags, file: this, bindings: new Map(), nesting: 0 };
    const list = (this.list = map.output.list);
    for (const [name, type] of builtinTypes(target)) {
      this.typedefs.add(name);
      this.entities.set(name, { kind: 'typedef', type });
    }
    const { externals, pragmas } = findExternals(list, this.typedefs);
    this.externals = externals;
    for (const external of externals) {
      for (const name of external.declarators)
        addTo(this.externalsByName, list.text(name), external);
      for (const name of external.enumerators)
        addTo(this.externalsByName, list.text(name), external);
      for (const tag of external.tags) this.externalsByTag.set(tag, external);
    }
    for (const pragma of pragmas) {
      const [, , first, ...rest] = wordsOf(list.at(pragma)).map((word) => word.text);
      if (first === 'threadprivate') for (const name of rest) this.threadprivate.add(name);
      if (first === 'declare' && rest[0] === 'reduction') this.unreadReductions.push(pragma);
    }
  }

  parser(range: TokenRange): Parser {
    return new Parser(this.context, this.list, range, this, undefined);
  }

  find(name: string): Entity | undefined {
    for (const external of this.externalsByName.get(name) ?? []) this.parse(external);
    return this.entities.get(name);
  }

  /** What has been declared under `name` so far, parsing nothing more. */
  findParsed(name: string): Entity | undefined {
    return this.entities.get(name);
  }

  /** The offset of the first declaration of `name` at file scope. */
  firstDeclared(name: string): number | undefined {
    const external = this.externalsByName.get(name)?.[0];
    return external && this.list.at(external.range.first).start;
  }

  isTypedef(name: string): boolean {
    return this.typedefs.has(name);
  }

  isThreadprivate(name: string): boolean {
    return this.threadprivate.has(name);
  }

  declare(name: string, entity: Entity): void {
    this.entities.set(name, entity);
  }

  findTag(name: string): CType | undefined {
    const external = this.externalsByTag.get(name);
    if (!external || this.tags.has(name)) return this.tags.get(name);
    const keyword = this.keywordOfTag(name, external.range);
    if (keyword === 'struct' || keyword === 'union')
      this.declareLazyRecord(keyword, name, external);
    else this.parse(external);
    return this.tags.get(name);
  }

  findOwnTag(name: string): CType | undefined {
    return this.findTag(name);
  }

  declareTag(name: string, type: CType): void {
    this.tags.set(name, type);
  }

  findReductions(name: string): readonly DeclaredReduction[] {
    for (const first of this.unreadReductions.splice(0)) {
      parseDeclarativePragma(this.parser({ first, end: first + 1 }));
    }
    return this.reductions.filter((reduction) => reduction.name === name);
  }

  declareReduction(reduction: DeclaredReduction): void {
    this.reductions.push(reduction);
  }

  private keywordOfTag(tag: string, { first, end }: TokenRange): string | undefined {
    let keyword: string | undefined;
    for (let index = first; index < end; index++) {
      const text = this.list.text(index);
      if (text === 'struct' || text === 'union' || text === 'enum') keyword = text;
      if (text === tag && this.list.text(index + 1) === '{') break;
    }
    return keyword;
  }

  /** Records may point to each other, so one is parsed only when its layout is needed. */
  private declareLazyRecord(keyword: 'struct' | 'union', tag: string, external: External): void {
    const record = { keyword, tag, typedefName: undefined, layout: undefined };
    defineLazily(record, 'layout', () => {
      this.parse(external);
      return record.layout;
    });
    this.tags.set(tag, { kind: 'record', record });
  }

  private parse(external: External): void {
    if (this.started.has(external)) return;
    this.started.add(external);
    const parser = this.parser(external.range);
    const { body } = external;
    attempt(
      () =>
        parser.nested(
          () => void (body ? parseFunctionDefinition(parser, body) : parseDeclaration(parser)),
        ),
      (description) => void declareNotUnderstood(parser, external, description),
    );
  }
}
