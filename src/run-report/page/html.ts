// Builds HTML in which whatever is interpolated stays text, unless it was built here too.

export class Html {
  constructor(readonly markup: string) {}
}

export type Content = Html | string | number | false | undefined | readonly Content[];

const ENTITIES: Readonly<Record<string, string>> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  "'": '&#39;',
};

/** Control characters would vanish, and those for direction would reorder what is shown. */
const UNPRINTABLE = /[^\t\n\P{Cc}]|[\u202a-\u202e\u2066-\u2069]/gu;

function markupOf(content: Content): string {
  if (content instanceof Html) return content.markup;
  if (content === false || content === undefined) return '';
  if (typeof content === 'object') return content.map(markupOf).join('');
  return String(content)
    .replace(/[&<>"']/g, (char) => ENTITIES[char] ?? char)
    .replace(UNPRINTABLE, '\ufffd');
}

/** The template's own indentation is dropped. Attributes must be quoted. */
export function html(literals: TemplateStringsArray, ...contents: readonly Content[]): Html {
  const pieces = literals.map((it, at) => it.replace(/\n\s*/g, '\n') + markupOf(contents[at]));
  return new Html(pieces.join(''));
}

/** A sentence in which backquotes mark code. */
export const prose = (text: string): Content =>
  text.split(/`([^`]+)`/).map((piece, at) => (at % 2 ? html`<code>${piece}</code>` : piece));
