// Pastes the user's headers that hold parallel loops into the main file, since code can be put
// around a loop only there. The compiler's output is adjusted to match, not produced again.
import { existsSync, readFileSync } from 'node:fs';
import { basename, dirname, relative, resolve } from 'node:path';
import type { Marker, Preprocessed } from './source/preprocessed.js';
import type { UnitInput } from './tree/unit.js';

/** One reading of a file. */
interface Inclusion {
  readonly enter: Marker;
  /** The marker that returns to the including file, on the line after the directive. */
  leave?: Marker;
  readonly children: Inclusion[];
}

const INCLUDE = /^[ \t]*#[ \t]*include\b(?:[^/]|\/(?!\*)|\/\*.*\*\/)*$/;
const ONCE = /^[ \t]*#[ \t]*pragma[ \t]+once\b.*/m;
/** Compilers give these warnings in the main file alone. */
const EXCUSED = ['-Wunused-function', '-Wunused-const-variable', '-Wunused-macros'];

/** `offsets` are those of the loops, in the preprocessed text. */
export function unfoldHeaders(
  input: UnitInput,
  output: Preprocessed,
  offsets: readonly number[],
): UnitInput | undefined {
  const preprocessed = Buffer.from(input.preprocessed);
  const holdsLoop = ({ enter, leave }: Inclusion): boolean =>
    offsets.some((offset) => enter.start <= offset && offset < (leave?.start ?? 0));

  function unfolded(text: string, { children }: Inclusion): string {
    const lines = text.split('\n');
    for (const child of children.filter(holdsLoop)) {
      const { enter, leave = enter } = child;
      const directive = lines[leave.line - 2] ?? '';
      const header = INCLUDE.test(directive) ? portableText(enter, input, output) : undefined;
      if (header === undefined) continue;
      lines[leave.line - 2] = [
        ...['#if 0 /* omp2cl: the header follows, for its loops. */', directive, '#endif'],
        '#pragma GCC diagnostic push',
        ...EXCUSED.map((warning) => `#pragma GCC diagnostic ignored "${warning}"`),
        `#line 1 ${quotedName(enter, output)}`,
        // The empty line ends a last line that ends in a backslash.
        `${unfolded(header, child)}\n`,
        '#pragma GCC diagnostic pop',
        `#line ${leave.line} ${quotedName(leave, output)}`,
      ].join('\n');
      for (const { start } of [enter, leave])
        preprocessed.fill(' ', output.text.lastIndexOf('"', start - 1) + 1, start - 1);
    }
    return lines.join('\n');
  }

  const source = Buffer.from(unfolded(input.source.toString('latin1'), treeOf(output)), 'latin1');
  return source.equals(input.source) ? undefined : { ...input, source, preprocessed };
}

function treeOf({ markers }: Preprocessed): Inclusion {
  const open: Inclusion[] = [];
  for (const marker of markers) {
    if (marker.depth >= open.length) {
      const inclusion = { enter: marker, children: [] };
      open.at(-1)?.children.push(inclusion);
      open.push(inclusion);
    } else if (marker.depth < open.length - 1) {
      Object.assign(open.pop() ?? {}, { leave: marker });
    }
  }
  return open[0] as Inclusion;
}

/** The file's name as the compiler spelt it, which is valid in `#line`. */
function quotedName({ start }: Marker, { text }: Preprocessed): string {
  const line = text.slice(text.lastIndexOf('\n', start - 2) + 1, start);
  return line.slice(line.indexOf('"'), line.lastIndexOf('"') + 1);
}

function textOf(path: string): string | undefined {
  return existsSync(path) ? readFileSync(path, 'latin1').replace(/^\xef\xbb\xbf/, '') : undefined;
}

/** A header's text, so that it means the same in the main file; undefined if it cannot. */
function portableText(header: Marker, input: UnitInput, output: Preprocessed): string | undefined {
  const text = header.system ? undefined : textOf(resolve(input.directory ?? '', header.file));
  if (text === undefined || /include_next|__has_include|__INCLUDE_LEVEL__/.test(text)) return;
  if (ONCE.test(text) && includesOf(header, output) > 1) return;
  const [folder, home] = [dirname(header.file), dirname(input.path)];
  return text
    .replace(ONCE, '')
    .replace(/^([ \t]*#[ \t]*include[ \t]*")([^"\n]+)/gm, (line, start: string, name: string) => {
      const beside = resolve(folder, Buffer.from(name, 'latin1').toString());
      return existsSync(beside)
        ? start + Buffer.from(relative(home, beside)).toString('latin1')
        : line;
    });
}

/** The directives that may name a header. A pasted `#pragma once` would not stop a second one. */
function includesOf(header: Marker, { markers }: Preprocessed): number {
  const name = Buffer.from(basename(header.file)).toString('latin1');
  const files = new Set(markers.filter(({ system }) => !system).map(({ file }) => file));
  const lines = [...files].flatMap((file) => textOf(file)?.split('\n') ?? []);
  return lines.filter((line) => /^\s*#\s*include/.test(line) && line.includes(name)).length;
}
