// The report as one page that needs no other file. Its policy lets nothing load, and only its own script run.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { packageFile } from '../../toolchain/system/files.js';
import { counted, duration } from '../quantities.js';
import type { PathTimes, RunReport } from '../run-report.js';
import { headlineOf } from '../verdict.js';
import { constructList } from './constructs.js';
import { Html, html, prose } from './html.js';
import { adviceList, chart, heading } from './overview.js';

const asset = (name: string): string => readFileSync(packageFile('assets/report', name), 'utf8');

function method({ original, automatic, machine, isTimedApart, mode }: RunReport): Html {
  const { processor, threads, processes, device } = machine;
  const list = ({ runs }: PathTimes): string => runs.map(duration).join(', ');
  const sentences = [
    `The original is the same program with \`OMP2CL_OFFLOAD=never\`, and the other path has \`OMP2CL_OFFLOAD=${mode}\`.`,
    original.runs.length > 1
      ? 'They ran in turn, and each figure is from the median run, by the wall clock.'
      : 'Each ran once, by the wall clock, so small differences mean little. `--runs` repeats them.',
    isTimedApart
      ? 'This program has so many short executions that timing them slows it. The times by loop are therefore from one more run of each path, and add up to more.'
      : '',
    'The outputs were not compared: `omp2cl compare` does that.',
  ];
  const team = `${processes > 1 ? `${processes} processes of ` : ''}${counted(threads, 'thread')}`;
  return html`<footer>
    <h2>How this was measured</h2>
    <p>${prose(sentences.join(' '))}</p>
    <dl class="steps">
      <dt>Original</dt>
      <dd>${list(original)}</dd>
      <dt>With omp2cl</dt>
      <dd>${list(automatic)}</dd>
      <dt>Processor</dt>
      <dd>${processor}, ${team}</dd>
      <dt>OpenCL device</dt>
      <dd>${device ?? 'None was started'}</dd>
    </dl>
  </footer>`;
}

export function reportPage(report: RunReport): string {
  const script = asset('script.js');
  const digest = createHash('sha256').update(script).digest('base64');
  const policy = `default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-${digest}'; base-uri 'none'; form-action 'none'`;
  return html`<!doctype html>
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta http-equiv="Content-Security-Policy" content="${policy}" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <title>${basename(report.command[0] ?? '')}: ${headlineOf(report)} · omp2cl report</title>
        ${new Html(`<style>${asset('style.css')}</style>`)}
      </head>
      <body>
        ${heading(report)}
        <main>
          <div class="columns">${chart(report)} ${adviceList(report)}</div>
          ${constructList(report)}
        </main>
        ${method(report)} ${new Html(`<script>${script}</script>`)}
      </body>
    </html>`.markup;
}
