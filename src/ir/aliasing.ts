// The one rule on whether the types of two accesses keep them apart.

import { bytesOf, isFloating, type Scalar } from '../symbolic/variable.js';

export interface AliasRules {
  /**
   * Whether C's rule on effective types may be relied on. It may not where the host's compiler does
   * not, nor where code puns types by lawful means: unions, `may_alias` or copies of raw bytes.
   */
  readonly strictAliasing: boolean;
}

/** Characters alias everything, and signedness does not count. Pointers are `long` here. */
export function typesMayAlias(first: Scalar, second: Scalar, rules: AliasRules): boolean {
  if (!rules.strictAliasing || bytesOf(first) === 1 || bytesOf(second) === 1) return true;
  return bytesOf(first) === bytesOf(second) && isFloating(first) === isFloating(second);
}
