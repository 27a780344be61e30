// The first screen: the speed-up, the chart of time by loop, and the advice.
import { quoteForShell } from '../../toolchain/formats/words.js';
import type { Advice } from '../advice.js';
import { placeKey } from '../decisions.js';
import { ranAsKernel, type Times } from '../parts.js';
import { counted, duration, factor, percent } from '../quantities.js';
import type { RunReport } from '../run-report.js';
import { headlineOf } from '../verdict.js';
import { html, prose, type Content, type Html } from './html.js';
import {
  anchorOf,
  CATEGORIES,
  changeOf,
  nameOf,
  quotation,
  shortPlace,
  widthOf,
  type Category,
} from './labels.js';

const MOST_BARS = 7;
const LEAST_CHARTED_SHARE = 0.005;
const MOST_LINKS = 3;

const totalOf = (parts: readonly Times[]): Times => ({
  before: parts.reduce((sum, { before }) => sum + before, 0),
  after: parts.reduce((sum, { after }) => sum + after, 0),
});

/** Answers "did my hot code move?". */
function coverage({ constructs, whole }: RunReport): string {
  const ran = constructs.filter(({ ranAs }) => ranAs !== 'unreached' && ranAs !== 'enclosing');
  const moved = ran.filter(ranAsKernel);
  const all = counted(ran.length, 'parallel construct');
  if (moved.length === 0) {
    const translated = ran.filter(({ ranAs }) => ranAs === 'original').length;
    return `No loop settled on a kernel. The run reached ${all}, of which ${translated} ${translated === 1 ? 'is' : 'are'} translated.`;
  }
  const some = ran.length > 1 ? `all ${all}` : 'the one parallel construct';
  const share = percent(totalOf(moved).before / whole.before);
  return `Kernels replaced ${moved.length < ran.length ? `${moved.length} of ${all}` : some}, where the original spent ${share} of its time.`;
}

function segmentsOf(report: RunReport): Content {
  const byCategory = new Map<Category, number>([
    ['serial', report.serial.after],
    ['start-up', report.startUp.after],
  ]);
  for (const { ranAs, after } of report.constructs)
    byCategory.set(ranAs, (byCategory.get(ranAs) ?? 0) + after);
  return (Object.keys(CATEGORIES) as Category[]).map((category) => {
    const share = (byCategory.get(category) ?? 0) / report.whole.after;
    const title = `${CATEGORIES[category]}: ${percent(share)}`;
    return (
      share > 0.002 && html`<i class="${category}" style="${widthOf(share)}" title="${title}"></i>`
    );
  });
}

export function heading(report: RunReport): Html {
  const { original, automatic, mode } = report;
  const longest = Math.max(original.seconds, automatic.seconds);
  const total = (label: string, side: keyof Times, seconds: number): Html =>
    html`<div class="total">
      <dt>${label}</dt>
      <dd>
        <b>${duration(seconds)}</b
        ><span class="track"
          ><span class="stack ${side}" style="${widthOf(seconds / longest)}"
            >${side === 'after' && segmentsOf(report)}</span
          ></span
        >
      </dd>
    </div>`;
  return html`<header>
    <p class="command">
      <span class="brand">omp2cl report</span>
      <code>${mode !== 'auto' && `OMP2CL_OFFLOAD=${mode} `}${quoteForShell(report.command)}</code>
    </p>
    <div class="columns">
      <div>
        <h1 class="${report.verdict}">${headlineOf(report)}</h1>
        <p class="lead">${coverage(report)}</p>
      </div>
      <dl class="totals">
        ${total('Original', 'before', original.seconds)}
        ${total('With omp2cl', 'after', automatic.seconds)}
      </dl>
    </div>
    ${report.notices.map((notice) => html`<p class="notice">${prose(notice)}</p>`)}
  </header>`;
}

interface Bar extends Times {
  readonly label: Content;
  readonly category: Category;
}

function barsOf({ constructs, serial, startUp, whole }: RunReport): Bar[] {
  const longer = ({ before, after }: Times): number => Math.max(before, after);
  const isVisible = (times: Times): boolean =>
    Math.max(times.before / whole.before, times.after / whole.after) >= LEAST_CHARTED_SHARE;
  const ran = constructs.filter((part) => longer(part) > 0);
  const shown = ran.filter((part, at) => at === 0 || isVisible(part)).slice(0, MOST_BARS);
  const rest = ran.filter((part) => !shown.includes(part));
  const own = (rest.length === 1 ? ran : shown).map((part) => ({
    ...part,
    label: html`<a href="#${anchorOf(constructs.indexOf(part))}">${nameOf(part)}</a>`,
    category: part.ranAs,
  }));
  const named = (name: string, category: Category, times: Times): Bar => ({
    ...times,
    label: html`<span class="plain">${name}</span>`,
    category,
  });
  return [
    ...[
      ...own,
      named('Serial code', 'serial', serial),
      ...(startUp.after > 0 ? [named('OpenCL start-up', 'start-up', startUp)] : []),
    ].sort((a, b) => longer(b) - longer(a)),
    ...(rest.length > 1
      ? [named(`${rest.length} other constructs`, 'several', totalOf(rest))]
      : []),
  ];
}

export function chart(report: RunReport): Html {
  const bars = barsOf(report);
  const longest = Math.max(...bars.flatMap(({ before, after }) => [before, after]));
  const bar = (style: string, label: string, seconds: number): Html =>
    html`<span class="bar">
      <i class="${style}" style="${widthOf(seconds / longest)}"></i>
      <span><span class="unseen">${label} </span>${duration(seconds)}</span>
    </span>`;
  const rows = bars.map(
    (each) =>
      html`<li>
        <span class="label">${each.label}</span>
        <span class="pair">
          ${bar('before', 'Original:', each.before)}
          ${bar(each.category, `${CATEGORIES[each.category]}:`, each.after)}
        </span>
        <span class="change">${changeOf(each, each.category)}</span>
      </li>`,
  );
  const used = (Object.keys(CATEGORIES) as Category[]).filter(
    (category) => category !== 'several' && bars.some((each) => each.category === category),
  );
  return html`<section aria-labelledby="chart">
    <h2 id="chart">Time by loop</h2>
    <p class="legend" aria-hidden="true">
      <span class="tag before">Original</span>
      ${used.map((category) => html`<span class="tag ${category}">${CATEGORIES[category]}</span>`)}
    </p>
    <ol class="chart">
      ${rows}
    </ol>
  </section>`;
}

function adviceItem(advice: Advice, { whole, constructs }: RunReport): Html {
  const share = Math.min(1, advice.seconds / whole.after);
  const links = advice.constructs.slice(0, MOST_LINKS).map((key) => {
    const index = constructs.findIndex((part) => placeKey(part) === key);
    const part = constructs[index];
    return part && html`<a href="#${anchorOf(index)}">${shortPlace(part)}</a>`;
  });
  const more = advice.constructs.length - links.length;
  // Amdahl's bound, which says little if the rest of the run is small, or of a mere search.
  const bound = share <= 0.8 && advice.kind !== 'tune' && `, so at most ${factor(1 / (1 - share))}`;
  const stake =
    advice.kind === 'warning' ? 'May change the results' : [`${percent(share)} of the run`, bound];
  return html`<li class="${advice.kind === 'warning' && 'warning'}">
    <h3>${prose(advice.title)}</h3>
    <p>${prose(advice.detail)}</p>
    ${advice.at && quotation(advice.at)}
    <p class="stake"><b>${stake}</b>${links}${more > 0 && html`<span>and ${more} more</span>`}</p>
  </li>`;
}

export function adviceList(report: RunReport): Html {
  const items = report.advice.map((advice) => adviceItem(advice, report));
  return html`<section aria-labelledby="advice">
    <h2 id="advice">What would gain most</h2>
    ${
      items.length > 0
        ? html`<ol class="advice">
            ${items}
          </ol>`
        : html`<p class="empty">
            Nothing stands out. No blocked loop, copy or stretch of serial code takes a large part
            of the run.
          </p>`
    }
  </section>`;
}
