// Remembers, in the user's cache, the command that linked each translated program, so that
// `omp2cl tune` can build the program again with other schedules. The program itself holds nothing.
import { createHash } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { noteGrowth, noteUse } from './contents.js';
import { cacheFolder } from '../system/files.js';

export interface LinkNote {
  readonly directory: string;
  readonly compiler: readonly string[];
  readonly args: readonly string[];
}

/** Named after the program's contents, so a copy finds the note and a newer build does not. */
function pathFor(program: string): string {
  const name = createHash('sha256').update(readFileSync(program)).digest('hex').slice(0, 32);
  return join(cacheFolder('links'), `${name}.json`);
}

export function writeLinkNote(program: string, note: LinkNote): void {
  try {
    const text = JSON.stringify(note);
    writeFileSync(pathFor(program), text);
    noteGrowth(text.length);
  } catch {
    // The build is sound without it.
  }
}

export function readLinkNote(program: string): LinkNote | undefined {
  try {
    const path = pathFor(program);
    const { directory, compiler, args } = JSON.parse(readFileSync(path, 'utf8')) as LinkNote;
    noteUse(path);
    return { directory: directory.toString(), compiler: [...compiler], args: [...args] };
  } catch {
    return undefined;
  }
}
