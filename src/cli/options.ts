// What several commands have in common.
import { fstatSync } from 'node:fs';
import type { Readable } from 'node:stream';
import { Command, InvalidArgumentError, Option } from 'commander';
import { splitWords } from '../toolchain/formats/words.js';
import { readInput } from '../toolchain/system/files.js';

export function translatingCommand(name: string, description: string): Command {
  return new Command(name)
    .description(description)
    .usage('[options] FILE.c... [-- CFLAGS]')
    .option('--model <file>', 'embed a model from `omp2cl train`')
    .option('--tuning <file>', 'use the schedules from `omp2cl tune`')
    .option('--no-native', 'compile no native kernels');
}

export function programArguments(): Option {
  const description = "the program's arguments, in one word; quotes group them";
  return new Option('--args <words>', description).argParser(splitWords);
}

/** What a program that runs several times reads: the file of `--stdin`, or all but a terminal. */
export function programInput(path: string | undefined): Buffer | Readable | undefined {
  if (path !== undefined) return readInput(path);
  return fstatSync(0).isCharacterDevice() ? undefined : process.stdin;
}

export function nonNegative(text: string): number {
  const value = text.trim() === '' ? NaN : Number(text);
  if (!(value >= 0 && value < Infinity))
    throw new InvalidArgumentError('Give a number, 0 or more.');
  return value;
}

export const repeated = (value: string, earlier: string[] = []): string[] => [...earlier, value];

export function sourceFolders(): Option {
  const description = "where a program's files were compiled, if it has moved away from them";
  return new Option('--sources <folder>', description).argParser(repeated);
}

export function count(amount: number, noun: string, plural = `${noun}s`): string {
  return `${amount} ${amount === 1 ? noun : plural}`;
}

/** Rows of cells as left-aligned columns. */
export function table(rows: readonly (readonly string[])[]): string {
  const width = (column: number): number =>
    Math.max(...rows.map((row) => row[column]?.length ?? 0));
  return rows
    .map((row) =>
      row
        .map((cell, at) => cell.padEnd(width(at)))
        .join('  ')
        .trimEnd(),
    )
    .join('\n');
}
