// The tuning file: JSON that users commit and edit. docs/tuning.md describes its fields.

import { createHash } from 'node:crypto';
import { resolve, sep } from 'node:path';
import type { Span } from '../../frontend/source/span.js';
import type { Settings, Strategy } from '../../ir/plan.js';
import { causeOf, SettingsError } from '../system/errors.js';
import type { SettingsFile } from './settings.js';

const VERSION = 1;

export interface Entry {
  readonly file: string;
  /** Only tells identical loops apart, so code may move. */
  readonly line: number;
  readonly fingerprint: string;
  readonly device: string;
  readonly kind: Strategy['device'];
  readonly settings: Settings;
  /** For readers: what was measured. */
  readonly note?: string | undefined;
}

/** Changes with the loop's tokens after preprocessing, and not with its layout or its place. */
export function fingerprintOf({ span }: { readonly span: Span }): string {
  const tokens = span.text.replace(/\s+/g, '');
  return createHash('sha256').update(tokens).digest('hex').slice(0, 16);
}

/** Builds name one file in many ways, so it is enough that one path ends with the other. */
export function isSamePlace(entryFile: string, path: string): boolean {
  const tail = (name: string): string => resolve(sep, name);
  return resolve(path).endsWith(tail(entryFile)) || tail(entryFile).endsWith(tail(path));
}

export function formatTuning(loops: readonly Entry[]): string {
  return `${JSON.stringify({ version: VERSION, loops }, undefined, 2)}\n`;
}

export function parseTuning({ path, text }: SettingsFile): Entry[] {
  const fail = (problem: string): never => {
    throw new SettingsError(`${path}: ${problem}`);
  };
  let data: unknown;
  try {
    data = JSON.parse(text.replace(/^\uFEFF/, ''));
  } catch (error) {
    if (text.includes('\0')) fail('it is saved as UTF-16 or is not text; save it as UTF-8');
    if (text.includes('\uFFFD')) fail('it is not valid JSON in UTF-8; save it as UTF-8');
    fail(
      text.trim() === ''
        ? 'it is empty'
        : `not a tuning file: ${describeSyntaxError(text, causeOf(error))}`,
    );
  }
  if (!isRecord(data) || typeof data.version !== 'number') {
    return fail('not a tuning file: it needs a number for "version"');
  }
  if (data.version !== VERSION) {
    fail(`its format is version ${data.version}, and this omp2cl reads version ${VERSION}`);
  }
  if (!Array.isArray(data.loops)) return fail('not a tuning file: it has no list of "loops"');
  return data.loops.map((entry: unknown, at) => {
    const problem = isRecord(entry) ? faultOf(entry) : 'is not an object';
    return problem === undefined ? upgraded(entry as Entry) : fail(`entry ${at + 1} ${problem}`);
  });
}

/** Earlier files had `slicedEll`, from when that was the only sparse format. */
function upgraded(entry: Entry): Entry {
  const { slicedEll, ...settings } = entry.settings;
  if (typeof slicedEll !== 'boolean') return entry;
  return { ...entry, settings: slicedEll ? { sparseFormat: 'sliced', ...settings } : settings };
}

/** People edit the file, and know lines better than positions. */
function describeSyntaxError(text: string, message: string): string {
  const [, problem, position] = /^(.*?) (?:in JSON )?at position (\d+)/s.exec(message) ?? [];
  if (problem === undefined) return message.replace(/\s+/g, ' ');
  return `${problem} on line ${text.slice(0, Number(position)).split('\n').length}`;
}

function faultOf(entry: Record<string, unknown>): string | undefined {
  const missing = ['file', 'fingerprint', 'device'].find((key) => typeof entry[key] !== 'string');
  if (missing) return `needs text for "${missing}"`;
  if (typeof entry.line !== 'number') return 'needs a number for "line"';
  if (entry.kind !== 'cpu' && entry.kind !== 'gpu') return 'needs "cpu" or "gpu" for "kind"';
  return isRecord(entry.settings) ? undefined : 'needs an object for "settings"';
}

function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}
