// C's keywords by their role in a declaration, with GNU's other spellings.

export type KeywordRole =
  | 'storage'
  | 'qualifier'
  | 'type'
  | 'tag'
  /** Gives a type from the parentheses that follow. */
  | 'typeof'
  /** Takes parentheses, and gives no type. */
  | 'attribute';

export interface Keyword {
  readonly role: KeywordRole;
  readonly name: string;
}

const SPELLINGS: Readonly<Record<KeywordRole, readonly string[]>> = {
  storage: [
    'typedef',
    'extern',
    'static',
    'auto',
    'register',
    '_Thread_local __thread',
    'inline __inline __inline__',
    '_Noreturn',
    '__extension__',
  ],
  qualifier: [
    'const __const __const__',
    'volatile __volatile __volatile__',
    'restrict __restrict __restrict__',
    '_Atomic',
    '_Nullable _Nonnull _Null_unspecified',
  ],
  type: [
    'void',
    'char',
    'short',
    'int',
    'long',
    'float',
    'double',
    'signed __signed __signed__',
    'unsigned',
    '_Bool',
    '_Complex __complex __complex__',
    '__int128',
    '__auto_type',
  ],
  tag: ['struct', 'union', 'enum'],
  typeof: ['typeof __typeof __typeof__'],
  attribute: ['__attribute__ __attribute', '_Alignas', 'asm __asm __asm__'],
};

const KEYWORDS = new Map<string, Keyword>();
for (const role of Object.keys(SPELLINGS) as KeywordRole[]) {
  for (const spellings of SPELLINGS[role].map((group) => group.split(' '))) {
    for (const spelling of spellings)
      KEYWORDS.set(spelling, { role, name: spellings[0] ?? spelling });
  }
}

export function keywordOf(text: string): Keyword | undefined {
  return KEYWORDS.get(text);
}
