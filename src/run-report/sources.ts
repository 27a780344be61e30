// The lines of the user's files that the report shows.
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import type { ExplainedFile, Extent } from '../explain/explained.js';
import type { SourcePoint } from '../report.js';
import { isFile } from '../toolchain/system/files.js';

export interface Excerpt {
  readonly firstLine: number;
  readonly lines: readonly string[];
  /** The construct's lines beyond these. */
  readonly omitted: number;
}

const MOST_LINES = 120;
const LONGEST_LINE = 400;

const shortened = (line: string): string =>
  line.length > LONGEST_LINE ? `${line.slice(0, LONGEST_LINE)}…` : line;

export class SourceLines {
  private readonly known = new Map<string, readonly string[]>();

  constructor(private readonly files: readonly ExplainedFile[]) {}

  /** `#line` can name any file, and a page may be passed on, so only C is read. */
  private read(file: string): Buffer | undefined {
    const own = this.files.find(({ path }) => path === file);
    if (own || !/\.(c|h|inc)$/.test(file)) return own?.source;
    const path = this.files.map(({ directory }) => resolve(directory, file)).find(isFile);
    return path === undefined ? undefined : readFileSync(path);
  }

  private linesOf(file: string): readonly string[] {
    const lines =
      this.known.get(file) ??
      (this.read(file)?.toString() ?? '').replace(/^\uFEFF/, '').split(/\r?\n/);
    this.known.set(file, lines);
    return lines;
  }

  pointAt(file: string, line: number): SourcePoint {
    return { file, line, column: 1, source: shortened(this.linesOf(file)[line - 1] ?? '') };
  }

  /** Only the directive, if its number is not that of a line in the file, as after `#line`. */
  excerptOf({ file, line, endLine, source }: Extent): Excerpt {
    const all = this.linesOf(file).slice(line - 1, Math.max(line, endLine));
    const lines = /pragma/i.test(all[0] ?? '') || all[0] === source ? all : [source];
    return {
      firstLine: line,
      lines: lines.slice(0, MOST_LINES).map(shortened),
      omitted: Math.max(0, lines.length - MOST_LINES),
    };
  }
}
