// The list of constructs. Each opens to its decision, its source and its kernels.
import type { Step } from '../../ir/plan.js';
import type { NativeReport, SerialLoopReport, VariantReport } from '../../report.js';
import type { LoopRecord } from '../../toolchain/record.js';
import type { ConstructPart } from '../parts.js';
import { byteSize, counted, duration, grouped, percent } from '../quantities.js';
import type { RunReport } from '../run-report.js';
import { html, prose, type Content, type Html } from './html.js';
import { anchorOf, changeOf, nameOf, quotation, tagOf, widthOf } from './labels.js';

const DEVICES = { gpu: 'for GPUs', cpu: 'for CPU devices', any: 'for any device' } as const;
/** With fewer, the list is its own index. */
const FILTERED_FROM = 10;
/** A browser that runs scripts takes a `noscript` as one text, so later bodies cost little until opened. */
const PARSED_AT_ONCE = 40;

/** A stop for the keyboard, since it may scroll. */
const listing = (label: string, content: Content): Html =>
  // prettier-ignore
  html`<pre tabindex="0" role="group" aria-label="${label}">${content}</pre>`;

function source(part: ConstructPart): Content {
  const { excerpt, report, file } = part;
  if (!excerpt) return html`<p class="empty">Its source was not found.</p>`;
  const points = [
    ...(report?.translated === false ? [report.cause] : []),
    ...(report?.warnings.map(({ at }) => at) ?? []),
  ];
  const indents = excerpt.lines
    .filter((line) => /^\s*[^\s#]/.test(line))
    .map((line) => line.search(/\S/));
  const indent = new RegExp(`^[ \\t]{0,${Math.min(...indents, 80)}}`);
  const lines = excerpt.lines.map((text, at) => {
    const number = excerpt.firstLine + at;
    const isMarked = points.some((point) => point.file === file && point.line === number);
    // prettier-ignore
    return html`<span class="line${isMarked && ' marked'}" data-line="${number}"><span class="c">${text.replace(indent, '')}</span>${'\n'}</span>`;
  });
  return html`${listing('Source', lines)}
  ${excerpt.omitted > 0 && html`<p class="empty">${counted(excerpt.omitted, 'more line')}</p>`}`;
}

interface Kernel {
  readonly name: string;
  readonly target: string;
  readonly steps: readonly Step[];
  readonly text: string;
  readonly runs: number;
}

/** `prefix` is what the runtime puts before these kernels' names. */
function kernelsOf(
  { variants, native }: { variants: readonly VariantReport[]; native?: NativeReport | undefined },
  record: LoopRecord | undefined,
  prefix = '',
): Kernel[] {
  const runsOf = (name: string): number =>
    (record?.variants ?? [])
      .filter((use) => use.name.replace(/, .*/, '') === prefix + name)
      .reduce((sum, { runs }) => sum + runs, 0);
  const natives = (native ? [native] : []).map(({ name, instructionSets, steps, kernel }) => ({
    name: `${prefix}native ${name}`,
    target: `C, shown for ${instructionSets.at(-1)?.toUpperCase()}`,
    steps,
    text: kernel,
    runs: runsOf(`native ${name}`),
  }));
  const others = variants.map(({ name, device, steps, layouts, kernel }) => ({
    name: prefix + name,
    target: `OpenCL ${DEVICES[device]}`,
    steps: [...steps, ...layouts.map((detail) => ({ rewrite: 'layout', detail }))],
    text: kernel,
    runs: runsOf(name),
  }));
  return [...natives, ...others];
}

function kernels({ report, record }: ConstructPart): Content {
  if (!report?.translated) return false;
  const ofRegions = (report.serialLoops ?? []).flatMap((serial) =>
    serial.joined
      ? kernelsOf(serial, record, 'region ').map((it) => ({
          ...it,
          steps: [...serial.steps, ...it.steps],
        }))
      : [],
  );
  const all = [...kernelsOf(report, record), ...ofRegions].sort((a, b) => b.runs - a.runs);
  const items = all.map(
    ({ name, target, steps, text, runs }, at) =>
      html`<details class="kernel" ${at === 0 && html`open`}>
        <summary>
          <code>${name}</code> <span>${target}</span>
          ${runs > 0 && html`<b>ran ${counted(runs, 'time')}</b>`}
        </summary>
        ${
          steps.length > 0 &&
          html`<dl class="steps">
            ${steps.map(
              ({ rewrite, detail }) =>
                html`<dt>${rewrite}</dt>
                  <dd>${prose(detail)}</dd>`,
            )}
          </dl>`
        }
        ${listing(`Kernel ${name}`, html`<span class="c">${text.trim()}</span>`)}
      </details>`,
  );
  return html`<div>
    <h4>Kernels and their schedules</h4>
    ${items}
  </div>`;
}

function serialLoopNote(serial: SerialLoopReport): string {
  const subject = `The serial loop around it at line ${serial.line}`;
  return serial.joined
    ? `${subject} forms a region with it, which one launch can run.`
    : `${subject} cannot join it in one kernel: ${serial.reason}.`;
}

function explanation(part: ConstructPart): Html {
  const { report, ranAs, reason, decision } = part;
  const host = report?.translated === false ? report : undefined;
  const [around] = (report?.translated && report.serialLoops) || [];
  const sentences = [
    ranAs === 'unreached' && 'The run did not reach it, or counted it with the code around it.',
    ranAs === 'enclosing' &&
      'It provides threads for other constructs. Its time is what they leave: starting threads, barriers, and the code between them.',
    reason !== undefined && `It stays on OpenMP because it ${reason}.`,
    host?.remedy,
    ...decision,
  ].filter((sentence) => typeof sentence === 'string');
  return html`<div class="explanation">
    <p>
      ${prose(sentences.join(' '))} ${host && html`<span class="place">[${host.reasonId}]</span>`}
    </p>
    ${host && (host.cause.line !== part.line || host.cause.file !== part.file) && quotation(host.cause)}
    ${around && html`<p class="aside">${prose(serialLoopNote(around))}</p>`}
    ${report?.warnings.map(
      ({ message, at }) =>
        html`<p class="notice">Warning: ${prose(message)}.</p>
          ${quotation(at)}`,
    )}
  </div>`;
}

function figures({ record, runs, after, before }: ConstructPart): Content {
  // A region's executions are not its loop's.
  const isJoined = record?.variants.some(({ name }) => name.startsWith('region '));
  const used = record?.variants.map(({ name }) => name).join('; ');
  const rows: (readonly [string, string] | false | undefined | '')[] = [
    runs > 0 && ['Executions', grouped(runs)],
    runs > 0 && ['Each', duration(after / runs)],
    runs > 0 && !isJoined && ['Each, in the original', duration(before / runs)],
    !!record?.launches && ['Launches', grouped(record.launches)],
    !!record?.deviceSeconds && ['In kernels', duration(record.deviceSeconds)],
    used && ['Variants used', used],
  ];
  const items = rows.map(
    (row) =>
      row &&
      html`<div>
        <dt>${row[0]}</dt>
        <dd>${row[1]}</dd>
      </div>`,
  );
  return runs > 0 && html`<dl class="figures">${items}</dl>`;
}

function copies({ record }: ConstructPart): Content {
  const rows = (record?.copies ?? [])
    .toSorted((a, b) => b.seconds - a.seconds)
    .map(
      ({ to, cause, count, bytes, seconds }) =>
        html`<tr>
          <td>${cause}</td>
          <td>${to}</td>
          <td>${grouped(count)}</td>
          <td>${byteSize(bytes)}</td>
          <td>${duration(seconds)}</td>
        </tr>`,
    );
  return (
    rows.length > 0 &&
    html`<table class="copies">
      <thead>
        <tr>
          <th>Copies forced by</th>
          <th>To</th>
          <th>Count</th>
          <th>Size</th>
          <th>Time</th>
        </tr>
      </thead>
      <tbody>
        ${rows}
      </tbody>
    </table>`
  );
}

const body = (part: ConstructPart): Html =>
  html`<div class="body">
    ${explanation(part)} ${figures(part)} ${copies(part)}
    <div class="panes">
      <div>
        <h4>Source <span class="place">${part.file}</span></h4>
        ${source(part)}
      </div>
      ${kernels(part)}
    </div>
  </div>`;

function entry(part: ConstructPart, index: number, { whole }: RunReport): Html {
  const [anchor, share] = [anchorOf(index), part.after / whole.after];
  const time = (seconds: number): string => (part.ranAs === 'unreached' ? '' : duration(seconds));
  return html`<details class="construct" id="${anchor}" ${index === 0 && html`open`}>
    <summary>
      <span class="label" title="${part.file}">${nameOf(part)}</span>
      ${tagOf(part.ranAs)}
      <span class="was"><span class="unseen">Original: </span>${time(part.before)}</span>
      <span class="now"><span class="unseen">With omp2cl: </span>${time(part.after)}</span>
      <span class="change">${changeOf(part, part.ranAs)}</span>
      <span class="share">
        ${share > 0 && html`<span class="track"><i class="${part.ranAs}" style="${widthOf(share)}"></i></span>${percent(share)}`}
      </span>
    </summary>
    ${index < PARSED_AT_ONCE ? body(part) : html`<noscript>${body(part)}</noscript>`}
  </details>`;
}

export function constructList(report: RunReport): Html {
  const { constructs } = report;
  return html`<section aria-labelledby="constructs">
    <div class="toolbar">
      <h2 id="constructs">
        Every parallel construct <span id="count" role="status">${constructs.length}</span>
      </h2>
      ${
        constructs.length >= FILTERED_FROM &&
        html`<input
          id="filter"
          type="search"
          hidden
          aria-label="Filter constructs"
          placeholder="Filter by function, file or kind"
        />`
      }
    </div>
    <div class="headings" aria-hidden="true">
      <span>Construct</span><span>Ran as</span><span>Original</span><span>With omp2cl</span
      ><span>Speed-up</span><span>Share now</span>
    </div>
    ${constructs.map((part, index) => entry(part, index, report))}
  </section>`;
}
