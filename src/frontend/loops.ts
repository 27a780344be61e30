// Finds the worksharing loops of a unit, parsing only the functions that hold one.
import type { External } from './parser/externals.js';
import type { FileScope } from './parser/file-scope.js';
import { directiveName, opensRegion, sharesOutLoop } from './source/pragma-names.js';
import type { SourceMap } from './parser/source-map.js';
import type { FunctionDeclaration, Statement, StatementOf } from './tree/tree.js';
import type { WorksharingLoop } from './tree/unit.js';
import { childrenOf, isExpression, type Node } from './tree/walk.js';
import { contains } from './source/span.js';

type Found = Pick<WorksharingLoop, 'statement' | 'ancestors'>;

/** The directives below `root`, by their offsets. */
function directivesIn(root: Statement | undefined): Map<number, Found> {
  const found = new Map<number, Found>();
  const ancestors: Statement[] = [];
  const visit = (node: Node): void => {
    if (node.kind === 'directive')
      for (const { span } of node.directive.parts ?? [node.directive])
        found.set(span.start, { statement: node, ancestors: [...ancestors] });
    if (!isExpression(node)) ancestors.push(node);
    childrenOf(node).forEach(visit);
    if (!isExpression(node)) ancestors.pop();
  };
  if (root) visit(root);
  return found;
}

/** Stands for a loop inside code that did not parse. */
function lostLoop(map: SourceMap, pragma: number, root: Statement | undefined): Found {
  const token = map.output.list.at(pragma);
  const span = map.span(token.start, token.end);
  let description = 'a function whose heading was not understood';
  for (let node: Node | undefined = root; node;) {
    if (node.kind === 'unparsed') description = node.description;
    node = childrenOf(node).find((child) => contains(child.span, span));
  }
  const statement: StatementOf<'directive'> = {
    kind: 'directive',
    directive: { name: directiveName(token).join(' '), clauses: [], span },
    body: { kind: 'unparsed', description, span },
    span,
  };
  return { statement, ancestors: root ? [root] : [] };
}

function isOptedOut(map: SourceMap, pragma: number): boolean {
  const { list, optOuts } = map.output;
  const [after, before] = [list.at(pragma - 1).end, list.at(pragma).start];
  if (optOuts.some((offset) => offset >= after && offset < before)) return true;
  const place = map.origins[pragma]?.place;
  return place !== undefined && /\bomp2cl:\s*host\b/.test(map.mainFile.commentsAround(place.start));
}

/** The function that `external` defines; one with no body if its heading did not parse. */
export function functionOf(
  file: FileScope,
  { declarators: [index = 0] }: External,
): FunctionDeclaration {
  const { map } = file.context;
  const { text: name, start, end } = map.output.list.at(index);
  const entity = file.find(name);
  if (entity?.kind === 'function') return entity;
  return {
    kind: 'function',
    name,
    type: { kind: 'function', result: { kind: 'void' }, parameters: undefined, variadic: false },
    linkage: 'external',
    inline: false,
    noreturn: false,
    system: false,
    attributes: new Set(),
    definition: undefined,
    span: map.span(start, end),
  };
}

export function findLoops(file: FileScope): WorksharingLoop[] {
  return findConstructs(file, sharesOutLoop);
}

/** A pragma may turn out to be part of a combined directive, so the parsed name decides. */
export function findRegions(file: FileScope): WorksharingLoop[] {
  return findConstructs(file, (name) => opensRegion(name) || name.join(' ') === 'target').filter(
    ({ statement }) => opensRegion(statement.directive.name.split(' ')),
  );
}

function findConstructs(file: FileScope, isWanted: (name: string[]) => boolean): WorksharingLoop[] {
  const { map } = file.context;
  const { list } = map.output;
  return file.externals.flatMap((external) => {
    const all: number[] = [];
    const { first, end } = external.body ?? { first: 0, end: 0 };
    for (let index = first; index < end; index++)
      if (list.at(index).kind === 'directive') all.push(index);
    const pragmas = all.filter((index) => isWanted(directiveName(list.at(index))));
    if (pragmas.length === 0) return [];
    const declaration = functionOf(file, external);
    const root = declaration.definition?.body;
    const directives = directivesIn(root);
    return pragmas.map((pragma) => {
      const found = directives.get(list.at(pragma).start) ?? lostLoop(map, pragma, root);
      const { start } = found.statement.directive.span;
      const own = all.filter((index) => index <= pragma && list.at(index).start >= start);
      const optedOut = own.some((index) => isOptedOut(map, index));
      return { function: declaration, ...found, optedOut };
    });
  });
}
