// Writes out the macros that hold a parallel loop and more, so that code can be put around the loop:
//   SCALE(a, 2);   becomes   do { _Pragma("omp parallel for") for (...) ... } while (0) /* SCALE(a, 2) */;
import { indexAt, tokenize } from './source/lexer.js';
import type { Origin } from './source/origins.js';
import type { Preprocessed } from './source/preprocessed.js';
import type { SourceMap } from './parser/source-map.js';
import type { Span } from './source/span.js';
import type { UnitInput } from './tree/unit.js';

export function unfoldMacros(
  input: UnitInput,
  { origins, output }: SourceMap,
  loops: readonly Span[],
): UnitInput | undefined {
  const straddling = loops.flatMap(({ start, end }) => {
    const [first, last] = [
      indexAt(output.list.tokens, start),
      indexAt(output.list.tokens, end - 1),
    ];
    const [opening, closing] = [origins[first], origins[last]];
    return [
      ...(opening && opening.tokens.first < first ? [opening] : []),
      ...(closing && closing.tokens.end > last + 1 ? [closing] : []),
    ];
  });
  let text = input.source.toString('latin1');
  for (const origin of [...new Set(straddling)].sort((a, b) => b.place.start - a.place.start)) {
    const { start, end } = origin.place;
    const [written, expansion] = [text.slice(start, end), expansionOf(origin, output)];
    if (expansion === undefined || /\n\s*#/.test(written)) continue;
    const comment = written.replace(/(?<=\*)(?=\/)|(?<=\/)(?=\*)/g, ' ');
    text = `${text.slice(0, start)} ${expansion} /* ${comment} */${text.slice(end)}`;
  }
  const source = Buffer.from(text, 'latin1');
  return source.equals(input.source) ? undefined : { ...input, source };
}

/** On one line. Undefined if the compiler would expand it further, as it would `x` in `x + 1`. */
function expansionOf({ tokens }: Origin, { list, text, macros }: Preprocessed): string | undefined {
  const { start } = list.at(tokens.first);
  const lines = text.slice(start, list.at(tokens.end - 1).end).split('\n');
  const code = lines.map((line) => line.replace(/^\s*#(?:\s*pragma\b|.*)/, ''));
  const words = tokenize(code.join(' '));
  const expands = words.some((word, at) => {
    const macro = macros.find(word.text, start)?.macro;
    return (
      macro && (macro.parameters ? words[at + 1]?.text === '(' : macro.definition !== word.text)
    );
  });
  if (expands) return undefined;
  const spelt = code.map((line, at) =>
    /^\s*#\s*pragma\b/.test(lines[at] ?? '')
      ? `_Pragma("${line.trim().replace(/["\\]/g, '\\$&')}")`
      : line.trim(),
  );
  return spelt.filter(Boolean).join(' ');
}
