// Finds the names that a declaration introduces without parsing it. This indexes the headers, most
// of which are never parsed, and keeps scopes right after a declaration that is not understood.
import { keywordOf } from './keywords.js';
import type { TokenList, TokenRange } from '../source/token-list.js';

export interface DeclaredNames {
  readonly isTypedef: boolean;
  /** The indices of the declarators' names. */
  readonly declarators: readonly number[];
  readonly enumerators: readonly number[];
  /** The tags that it defines. */
  readonly tags: readonly string[];
}

/** From just after `struct`, `union` or `enum`: its tag, and the index that follows. */
export function skipTag(list: TokenList, from: number): { tag: string | undefined; next: number } {
  let next = from;
  while (keywordOf(list.text(next))?.role === 'attribute') next = list.after(next + 1);
  return list.at(next).kind === 'identifier'
    ? { tag: list.text(next), next: next + 1 }
    : { tag: undefined, next };
}

function collectDefinitions(
  list: TokenList,
  { first, end }: TokenRange,
  tags: string[],
  enumerators: number[],
): void {
  for (let index = first; index < end; index++) {
    if (keywordOf(list.text(index))?.role !== 'tag') continue;
    const { tag, next } = skipTag(list, index + 1);
    if (list.text(next) !== '{') continue;
    if (tag !== undefined) tags.push(tag);
    if (list.text(index) !== 'enum') continue;
    const close = list.after(next) - 1;
    for (let name = next + 1; name < close; name = list.find(',', name, close) + 1)
      enumerators.push(name);
  }
}

export function declaredNames(
  list: TokenList,
  { first, end }: TokenRange,
  isTypedefName: (name: string) => boolean,
): DeclaredNames {
  const found = {
    isTypedef: false,
    declarators: [] as number[],
    enumerators: [] as number[],
    tags: [] as string[],
  };
  let typed = false;
  let declaratorStart = first;
  for (let index = first; index < end;) {
    const { kind, text } = list.at(index);
    const role = keywordOf(text)?.role;
    if (role === 'tag') {
      let { next } = skipTag(list, index + 1);
      if (list.text(next) === '{') next = list.after(next);
      collectDefinitions(list, { first: index, end: next }, found.tags, found.enumerators);
      typed = true;
      index = next;
    } else if (
      role === 'attribute' ||
      role === 'typeof' ||
      (text === '_Atomic' && list.text(index + 1) === '(')
    ) {
      typed ||= role !== 'attribute';
      index = list.after(index + 1);
    } else if (kind !== 'identifier') {
      index = text === '(' ? index + 1 : list.after(index);
    } else if (role || (isTypedefName(text) && (!typed || list.text(index - 1) === '_Complex'))) {
      found.isTypedef ||= text === 'typedef';
      typed ||= role === undefined || role === 'type';
      index++;
    } else {
      found.declarators.push(index);
      typed = true;
      declaratorStart = index = list.find(',', declaratorStart, end) + 1;
    }
  }
  return found;
}
