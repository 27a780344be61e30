// Preprocessing tokens, from text that holds one byte in each character.

export interface Token {
  /** A `directive` is a whole line that starts with `#`. */
  readonly kind: 'identifier' | 'number' | 'string' | 'character' | 'punctuator' | 'directive';
  /** Identifiers are decoded, and digraphs replaced; literals keep their bytes. */
  readonly text: string;
  readonly start: number;
  readonly end: number;
}

const BLANK = /(?:[ \t\r\f\v\0]+|\/\*[^]*?\*\/|\/\/.*)+/y;
const IDENTIFIER = /[\w$\x80-\xff]+|\\(?=[uU][\da-fA-F]{4})/y;
const NUMBER = /(?:[eEpP][+-]|'(?=\w)|[\w.])+/y;
const PUNCTUATOR =
  /\.\.\.|<<=?|>>=?|->|\+\+|--|&&|\|\||##|%:%:|<[:%]|[:%]>|%:|[-+*/%&|^<>=!]=|[^]/y;
const DIRECTIVE = /(?:[^\n"'/]+|\/\*[^]*?\*\/|\/\/.*|"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'|.)*/y;
const ENCODING_PREFIX = /^(?:u8|[uUL])$/;
const DIGRAPHS = new Map([
  ['<:', '['],
  [':>', ']'],
  ['<%', '{'],
  ['%>', '}'],
  ['%:', '#'],
  ['%:%:', '##'],
]);

export function decodeUtf8(bytes: string): string {
  return /[\x80-\xff]/.test(bytes) ? Buffer.from(bytes, 'latin1').toString() : bytes;
}

/** GCC writes identifiers beyond ASCII as universal character names. */
export function decodeIdentifier(bytes: string): string {
  if (!/[\\\x80-\xff]/.test(bytes)) return bytes;
  return decodeUtf8(bytes).replace(
    /\\u[\da-fA-F]{4}|\\U00(?:0[\da-fA-F]|10)[\da-fA-F]{4}/g,
    (name) => String.fromCodePoint(parseInt(name.slice(2), 16)),
  );
}

function skip(pattern: RegExp, text: string, at: number): number {
  pattern.lastIndex = at;
  return pattern.test(text) ? pattern.lastIndex : at;
}

/** An unterminated literal, as in skipped text, ends with its line. */
function skipQuoted(text: string, start: number): number {
  let at = start + 1;
  for (; at < text.length && text[at] !== '\n'; at += text[at] === '\\' ? 2 : 1) {
    if (text[at] === text[start]) return at + 1;
  }
  return at;
}

function isDigit(character: string): boolean {
  return character >= '0' && character <= '9';
}

/** Most tokens are ASCII words and brackets, which need none of the care below. */
const SIMPLE = /[A-Za-z_]\w*(?![\w$\x80-\xff\\"'])|[()[\]{},;]/y;

function scan(text: string, start: number, base: number): Token {
  const simple = skip(SIMPLE, text, start);
  if (simple > start) {
    const word = text.slice(start, simple);
    const kind = '()[]{},;'.includes(word) ? 'punctuator' : 'identifier';
    return { kind, text: word, start: base + start, end: base + simple };
  }
  const first = text.charAt(start);
  let kind: Token['kind'] = 'number';
  let end = start;
  if (isDigit(first) || (first === '.' && isDigit(text.charAt(start + 1)))) {
    end = skip(NUMBER, text, start);
  } else {
    for (let next; (next = skip(IDENTIFIER, text, end)) > end;) end = next;
    const quoted = text[end] === '"' || text[end] === "'";
    if (quoted && (end === start || ENCODING_PREFIX.test(text.slice(start, end)))) {
      kind = text[end] === '"' ? 'string' : 'character';
      end = skipQuoted(text, end);
    } else if (end > start) {
      kind = 'identifier';
    } else {
      kind = 'punctuator';
      end = skip(PUNCTUATOR, text, start);
    }
  }
  let spelling = text.slice(start, end);
  if (kind === 'identifier') spelling = decodeIdentifier(spelling);
  else if (kind === 'punctuator' && end > start + 1) spelling = DIGRAPHS.get(spelling) ?? spelling;
  return { kind, text: spelling, start: base + start, end: base + end };
}

/** Tokens of whole lines. */
export function tokenizeLines(text: string): Token[] {
  const tokens: Token[] = [];
  let lineStart = true;
  for (let at = skip(BLANK, text, 0); at < text.length; at = skip(BLANK, text, at)) {
    if (text[at] === '\n') {
      lineStart = true;
      at++;
      continue;
    }
    let token = scan(text, at, 0);
    if (lineStart && token.text === '#') {
      const end = skip(DIRECTIVE, text, at);
      token = { kind: 'directive', text: text.slice(token.end, end), start: at, end };
    }
    tokens.push(token);
    lineStart = false;
    at = token.end;
  }
  return tokens;
}

/** Tokens of part of a line, which lies at offset `base`. */
export function tokenize(text: string, base = 0): Token[] {
  const tokens: Token[] = [];
  for (let at = skip(BLANK, text, 0); at < text.length; at = skip(BLANK, text, at)) {
    const token = scan(text, at, base);
    tokens.push(token);
    at = token.end - base;
  }
  return tokens;
}

/** The tokens of a directive, after its `#`. */
export function wordsOf(directive: Token): Token[] {
  return tokenize(directive.text, directive.end - directive.text.length);
}

/** The index of the last item that starts at or before `offset`, or -1. */
export function indexAt(items: readonly { readonly start: number }[], offset: number): number {
  let low = 0;
  let high = items.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if ((items[middle]?.start ?? Infinity) <= offset) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

/** Where each line of `text` starts. */
export function lineStarts(text: string): { readonly start: number }[] {
  const starts = [{ start: 0 }];
  for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) {
    starts.push({ start: at + 1 });
  }
  return starts;
}
