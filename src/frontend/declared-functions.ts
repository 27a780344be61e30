// What `declare target` and `declare variant` say of functions. Both work by position as much as by
// name, so this reads tokens. A name too many only makes translation more cautious.
import { wordsOf } from './source/lexer.js';
import type { Preprocessed } from './source/preprocessed.js';
import type { Unit } from './tree/unit.js';

export function readDeclarations(output: Preprocessed): Unit['declared'] {
  const { list } = output;
  const declared = { forTarget: new Set<string>(), withVariants: new Set<string>() };
  const depths = { forTarget: 0, withVariants: 0 };
  let awaitsBase = false;
  for (let index = 0; index < list.length; index = list.after(index)) {
    const token = list.at(index);
    if (token.kind === 'identifier' && list.text(index + 1) === '(') {
      if (token.text.startsWith('__attr') || output.markerAt(token.start).system) continue;
      if (depths.forTarget > 0) declared.forTarget.add(token.text);
      if (depths.withVariants > 0 || awaitsBase) declared.withVariants.add(token.text);
      awaitsBase = false;
    }
    if (token.kind !== 'directive') continue;
    const text = wordsOf(token)
      .map((word) => word.text)
      .join(' ');
    const [, edge, kind, rest = ''] =
      /^pragma omp (begin |end )?declare (target|variant)(.*)$/.exec(text) ?? [];
    if (!kind) continue;
    const set = kind === 'target' ? 'forTarget' : 'withVariants';
    if (edge ?? !rest) depths[set] += edge === 'end ' ? -1 : 1;
    // A variant may stand in for its base in a `target` region.
    else for (const name of rest.split(' ')) declared.forTarget.add(name);
    awaitsBase ||= kind === 'variant' && !edge;
  }
  return declared;
}
