// Cuts a unit into its external declarations, by their brackets alone.
import { declaredNames, skipTag, type DeclaredNames } from './declared-names.js';
import { keywordOf } from './keywords.js';
import type { TokenList, TokenRange } from '../source/token-list.js';

export interface External extends DeclaredNames {
  /** For a function definition, all that comes before its body. */
  readonly range: TokenRange;
  readonly body: TokenRange | undefined;
}

/** Whether the parentheses at `open` hold an old-style parameter list that declarations follow. */
function startsOldStyleDefinition(list: TokenList, open: number): boolean {
  const following = list.at(list.after(open));
  return (
    following.kind === 'identifier' &&
    keywordOf(following.text)?.role !== 'attribute' &&
    list.at(open - 1).kind === 'identifier' &&
    !keywordOf(list.text(open - 1))
  );
}

function cut(list: TokenList, first: number): Pick<External, 'range' | 'body'> {
  let initialized = false;
  let oldStyle = false;
  for (let index = first; index < list.length;) {
    const text = list.text(index);
    if (text === ';' && !oldStyle) return { range: { first, end: index + 1 }, body: undefined };
    if (text === '{' && !initialized) {
      return { range: { first, end: index }, body: { first: index, end: list.after(index) } };
    }
    initialized ||= text === '=';
    oldStyle ||= text === '(' && !initialized && startsOldStyleDefinition(list, index);
    if (keywordOf(text)?.role === 'tag') {
      index = skipTag(list, index + 1).next;
      if (list.text(index) !== '{') continue;
    }
    index = list.after(index);
  }
  return { range: { first, end: list.length }, body: undefined };
}

/** Adds the names of typedefs to `typedefs` as it goes. Pragmas between declarations are listed apart. */
export function findExternals(
  list: TokenList,
  typedefs: Set<string>,
): { externals: External[]; pragmas: number[] } {
  const externals: External[] = [];
  const pragmas: number[] = [];
  for (let index = 0; index < list.length;) {
    if (list.at(index).kind === 'directive') {
      pragmas.push(index++);
      continue;
    }
    const { range, body } = cut(list, index);
    const names = declaredNames(list, range, (name) => typedefs.has(name));
    if (list.text(index) !== '_Static_assert') {
      // The other declarators of a definition belong to its old-style parameters.
      const declarators = body ? names.declarators.slice(0, 1) : names.declarators;
      if (names.isTypedef) for (const name of declarators) typedefs.add(list.text(name));
      externals.push({ ...names, declarators, range, body });
    }
    index = (body ?? range).end;
  }
  return { externals, pragmas };
}
