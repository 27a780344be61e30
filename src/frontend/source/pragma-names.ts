// The names of OpenMP directives: which words of a pragma come before its clauses.
import { wordsOf, type Token } from './lexer.js';

/** The words that may follow each word of a combined directive. */
const SUCCESSORS = new Map<string, readonly string[]>([
  ['parallel', ['for', 'loop', 'sections', 'master', 'masked']],
  ['for', ['simd']],
  ['master', ['taskloop']],
  ['masked', ['taskloop']],
  ['taskloop', ['simd']],
  ['target', ['parallel', 'teams', 'simd', 'data', 'enter', 'exit', 'update']],
  ['teams', ['distribute', 'loop']],
  ['distribute', ['parallel', 'simd']],
  ['enter', ['data']],
  ['exit', ['data']],
  ['declare', ['reduction', 'simd', 'target', 'variant', 'mapper']],
  ['cancellation', ['point']],
]);

const STANDS_ALONE =
  /^(?:barrier|taskwait|taskyield|flush|scan|cancel|depobj|threadprivate|declare|allocate|requires|nothing|error|interop|begin|end|target (?:enter|exit|update))/;

/** The name of an OpenMP pragma as words; none for any other pragma. */
export function directiveName(pragma: Token): string[] {
  const [, namespace, ...words] = wordsOf(pragma).map((word) => word.text);
  if (namespace !== 'omp') return [];
  let length = 1;
  while (SUCCESSORS.get(words[length - 1] ?? '')?.includes(words[length] ?? '')) length++;
  return words.slice(0, length);
}

/** Whether a pragma is a statement by itself, and not the start of one. */
export function standsAlone(pragma: Token): boolean {
  const name = directiveName(pragma).join(' ');
  return (
    STANDS_ALONE.test(name) || (name === 'ordered' && /\b(?:depend|doacross)\b/.test(pragma.text))
  );
}

/** Parallel work that no loop directive divides. A `target` counts only if it is `target simd`. */
export function opensRegion(name: readonly string[]): boolean {
  const isParallel = name.some((word) => ['parallel', 'teams', 'sections', 'task'].includes(word));
  return !sharesOutLoop(name) && (isParallel || name.join(' ') === 'target simd');
}

export function sharesOutLoop(name: readonly string[]): boolean {
  return name.some((word) => ['for', 'loop', 'taskloop', 'distribute'].includes(word));
}
