// How the page names constructs and the ways that they ran.
import { basename } from 'node:path';
import type { SourcePoint } from '../../report.js';
import type { ConstructPart, RanAs, Times } from '../parts.js';
import { factor } from '../quantities.js';
import { html, type Content, type Html } from './html.js';

export type Category = RanAs | 'serial' | 'start-up' | 'several';

export const CATEGORIES: Readonly<Record<Category, string>> = {
  device: 'OpenCL kernel',
  native: 'Native kernel',
  original: 'Left to OpenMP',
  untranslated: 'Not translated',
  enclosing: 'Parallel region',
  unreached: 'Did not run',
  serial: 'Serial',
  'start-up': 'Start-up',
  several: 'Several',
};

/** Anchors are numbers, so no file name is ever part of an address. */
export const anchorOf = (index: number): string => `construct-${index + 1}`;

export const shortPlace = ({ file, line }: Pick<SourcePoint, 'file' | 'line'>): string =>
  `${basename(file)}:${line}`;

export const nameOf = (part: ConstructPart): Html =>
  html`<span class="name">${part.function ?? shortPlace(part)}</span>
    ${part.function !== undefined && html`<span class="place">${shortPlace(part)}</span>`}`;

export const tagOf = (category: Category): Html =>
  html`<span class="tag ${category}">${CATEGORIES[category]}</span>`;

/** One interruption by the system takes as long. */
const LEAST_COMPARED_SECONDS = 0.005;

/** Only kernels change a loop, so any other difference is noise and gets no figure. */
export function changeOf({ before, after }: Times, category: Category): Content {
  if ((category !== 'device' && category !== 'native') || before <= 0 || after <= 0) return '';
  if (Math.max(before, after) < LEAST_COMPARED_SECONDS) return '';
  const ratio = before / after;
  return html`<span class="${ratio >= 1.1 ? 'gain' : ratio < 0.9 ? 'loss' : ''}"
    >${factor(ratio)}</span
  >`;
}

export const widthOf = (fraction: number): string =>
  `width:${(100 * Math.min(1, fraction)).toFixed(2)}%`;

/** One line of source under its place. */
export const quotation = (point: SourcePoint): Html =>
  html`<div class="quote">
    <span class="place">${point.file}:${point.line}</span>
    ${point.source.trim() && html`<code class="c">${point.source.trim().slice(0, 200)}</code>`}
  </div>`;
