// The nesting of statements, from tree-sitter.
//
// tree-sitter-c has no symbol table and knows few extensions, so it misreads some expressions and
// declarations without reporting an error, and it detaches a pragma from its statement. It is
// therefore given a skeleton, one piece to a line, in which expressions and declarations are masked
// and a pragma is a label:
//
//     if (n > (T)-1)                        if(x)
//     #pragma omp parallel for              x:
//       for (i = 0; i < n; i++) a[i] = 0;   for(;;)
//                                           x;
import { createRequire } from 'node:module';
import type TreeSitter from 'tree-sitter';
import { MAX_NESTING, Unparsable } from './parser.js';
import { standsAlone } from '../source/pragma-names.js';
import type { TokenList, TokenRange } from '../source/token-list.js';

/** A statement. Its first token tells which kind it is. */
export interface Outline extends TokenRange {
  readonly children: readonly Outline[];
}

interface Piece extends TokenRange {
  readonly skeleton: string;
}

let treeSitter: TreeSitter | undefined;

/** Loaded on first use: a unit with no loop never needs it. */
function loadTreeSitter(): TreeSitter {
  const require = createRequire(import.meta.url);
  const parser = new (require('tree-sitter') as typeof TreeSitter)();
  parser.setLanguage(require('tree-sitter-c') as TreeSitter.Language);
  return parser;
}

function caseEnd(list: TokenList, first: number, end: number): number {
  let index = first;
  for (let open = 1; open > 0 && index < end; index = list.after(index)) {
    open += Number(list.text(index) === '?') - Number(list.text(index) === ':');
  }
  return index;
}

function pieceAt(list: TokenList, first: number, end: number): Piece {
  const token = list.at(first);
  const { text } = token;
  if (token.kind === 'directive')
    return { first, end: first + 1, skeleton: standsAlone(token) ? 'x;' : 'x:' };
  switch (text) {
    case '{':
    case '}':
    case 'do':
    case 'else':
      return { first, end: first + 1, skeleton: text };
    case 'for':
      return { first, end: list.after(first + 1), skeleton: 'for(;;)' };
    case 'if':
    case 'while':
    case 'switch':
      // tree-sitter wants braces after `switch`, which C does not.
      return {
        first,
        end: list.after(first + 1),
        skeleton: `${text === 'switch' ? 'while' : text}(x)`,
      };
    case 'case':
      return { first, end: caseEnd(list, first, end), skeleton: 'x:' };
    case ';':
      return { first, end: first + 1, skeleton: ';' };
  }
  if (list.text(first + 1) === ':') return { first, end: first + 2, skeleton: 'x:' };
  let index = first;
  for (; list.text(index) !== ';'; index = list.after(index)) {
    if (index >= end || list.text(index) === '}')
      throw new Unparsable('a statement without an end');
    const declaresFunction = list.text(index) === '(' && list.text(list.after(index)) === '{';
    if (
      declaresFunction &&
      index > first + 1 &&
      list.at(index - 1).kind === 'identifier' &&
      !/^(?:return|sizeof|__\w+__)$/.test(list.text(index - 1))
    ) {
      throw new Unparsable('a nested function');
    }
  }
  return { first, end: index + 1, skeleton: 'x;' };
}

function cutIntoPieces(list: TokenList, { first, end }: TokenRange): Piece[] {
  const pieces: Piece[] = [];
  for (let index = first; index < end;) {
    const piece = pieceAt(list, index, end);
    // A label or a pragma may end a block, with no statement of its own.
    if (piece.skeleton === '}' && pieces.at(-1)?.skeleton === 'x:') {
      pieces.push({ first: index, end: index, skeleton: ';' });
    }
    pieces.push(piece);
    index = piece.end;
  }
  return pieces;
}

/** The statements among the children of the cursor's node. Row 0 holds the function's heading. */
function statementsBelow(
  cursor: TreeSitter.TreeCursor,
  pieces: readonly Piece[],
  depth: number,
): Outline[] {
  if (depth > MAX_NESTING) throw new Unparsable(`code nested more than ${MAX_NESTING} levels deep`);
  const statements: Outline[] = [];
  if (!cursor.gotoFirstChild()) return statements;
  do {
    const type = cursor.nodeType;
    if (type === 'else_clause' || type === 'function_definition') {
      statements.push(...statementsBelow(cursor, pieces, depth));
    } else if (type.endsWith('_statement')) {
      const opening = pieces[cursor.startPosition.row - 1];
      const simple = type === 'expression_statement';
      const closing = simple ? opening : pieces[cursor.endPosition.row - 1];
      const children = simple ? [] : statementsBelow(cursor, pieces, depth + 1);
      if (opening && closing) statements.push({ first: opening.first, end: closing.end, children });
    }
  } while (cursor.gotoNextSibling());
  cursor.gotoParent();
  return statements;
}

/** The outline of the block that `range` holds, braces included. */
export function outlineBlock(list: TokenList, range: TokenRange): Outline {
  const pieces = cutIntoPieces(list, range);
  const text = `void f()\n${pieces.map((piece) => piece.skeleton).join('\n')}`;
  treeSitter ??= loadTreeSitter();
  const { rootNode } = treeSitter.parse(text, undefined, { bufferSize: text.length + 1 });
  const [block] = rootNode.hasError ? [] : statementsBelow(rootNode.walk(), pieces, 0);
  if (!block) throw new Unparsable('statements that do not nest');
  return block;
}
