// Measurements of earlier tuning runs, kept in the user's cache to put the next search in order.

import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { noteGrowth } from '../toolchain/cache/contents.js';
import { cacheFolder, writeWhole } from '../toolchain/system/files.js';
import type { Observation } from './ranking.js';

export interface Remembered extends Omit<Observation, 'relevance'> {
  readonly fingerprint: string;
  /** The static features of the loop's default schedule. */
  readonly origin: readonly number[];
}

const FORMAT = 1;
const KEPT = 400;

function pathFor(device: string): string {
  const name = createHash('sha256').update(device).digest('hex').slice(0, 16);
  return join(cacheFolder('tuning'), `${FORMAT}-${name}.json`);
}

/** A missing or damaged history only makes the search less well informed. */
export function readHistory(device: string): Remembered[] {
  try {
    const rows = JSON.parse(readFileSync(pathFor(device), 'utf8')) as Remembered[];
    return rows.filter(
      ({ shift, origin, outcome, expected, changes }) =>
        [...shift, ...origin, outcome, expected].every(Number.isFinite) &&
        Object.keys(changes).length > 0,
    );
  } catch {
    return [];
  }
}

export function addToHistory(device: string, rows: readonly Remembered[]): void {
  try {
    const text = JSON.stringify([...readHistory(device), ...rows].slice(-KEPT));
    writeWhole(pathFor(device), text);
    noteGrowth(text.length);
  } catch {
    // The cache is full, and the next search is less well informed.
  }
}
