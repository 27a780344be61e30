// A comparison as text for people, and as JUnit XML for CI servers.
import { placeOf } from '../toolchain/formats/diagnostics.js';
import type { Comparison, LoopCheck } from './compare.js';
import { PATHS, type Path } from './paths.js';

interface Case {
  readonly name: string;
  readonly outcome: 'passed' | 'failure' | 'error' | 'skipped';
  readonly message: string;
  readonly diff?: string | null;
}

const VERDICTS = { equal: 'equal', different: 'different', error: 'could not compare' } as const;
const CAUSES = {
  unordered: 'depends on the order of atomic operations',
  unread: 'is never read',
  time: 'differs between runs on OpenMP, as a time or a rate does',
  rounding: 'rounds differently between runs on OpenMP, and is held to that spread',
} as const;
const MOST_LISTED = 12;
const times = (runs: number): string => (runs === 1 ? 'once' : `${runs} times`);

function loopCase(loop: LoopCheck, path: Path): Case {
  const { file, line, runs, compared, reason, difference, setAside } = loop;
  const name = `${file}:${line}`;
  if (difference) {
    const { array, index, host, device, count } = difference;
    const others = count > 1 ? ` (${count} elements differ)` : '';
    const message = `${array}${index} is ${host} on OpenMP and ${device} on ${path.name}${others}`;
    return { name, outcome: 'failure', message };
  }
  const otherwise =
    path.id === 'native' ? 'it has no native kernel, or had no work' : 'it had no work';
  if (runs === 0)
    return { name, outcome: 'skipped', message: `no kernel ran: ${reason ?? otherwise}` };
  const partly = reason ? `; it also fell back to OpenMP: ${reason}` : '';
  const aside = setAside.map((it) => `; set aside ${it.name}, which ${CAUSES[it.cause]}`).join('');
  return compared > 0
    ? { name, outcome: 'passed', message: `equal, run ${times(compared)}${aside}${partly}` }
    : {
        name,
        outcome: 'skipped',
        message: `ran on ${path.name} ${times(runs)}, not compared on its own${path.id === 'native' && reason ? `: ${reason}` : partly}`,
      };
}

function casesOf({ kernels, loops, outputs, native }: Comparison): Case[] {
  const natively = native
    ? casesOf({ ...native, loops: native.loops.filter(({ runs }) => runs > 0) })
    : [];
  return [
    ...loops.map((loop) => loopCase(loop, PATHS[kernels])),
    ...outputs.map(({ name, diff }): Case => ({
      name,
      outcome: diff ? 'failure' : 'passed',
      message: diff ? 'differs' : 'equal',
      diff,
    })),
    ...natively.map((it) => ({ ...it, name: `${it.name} (native)` })),
  ];
}

const raceIn = ({ race, native }: Comparison): string | null => race ?? native?.race ?? null;

function setAsideLines({ setAside }: Comparison): string[] {
  const lines = setAside.slice(0, MOST_LISTED).map(({ output, line, text, value, cause }) => {
    const shown = text
      .trim()
      .slice(0, 100)
      .replace(/\p{Cc}/gu, ' ');
    return `${output}:${line}: set aside ${value} in "${shown}": it ${CAUSES[cause]}`;
  });
  const rest = setAside.length - lines.length;
  return rest > 0 ? [...lines, `... and ${rest} more numbers set aside; --json lists all`] : lines;
}

export function textReport(comparison: Comparison): string {
  const { verdict, message, warnings } = comparison;
  const cases = casesOf(comparison).flatMap((it) => [`${it.name}: ${it.message}`, it.diff]);
  const remarks = warnings.map(({ at, message }) => `${placeOf(at)}: warning: ${message}`);
  return [
    ...cases,
    ...setAsideLines(comparison),
    raceIn(comparison),
    ...remarks,
    `omp2cl compare: ${VERDICTS[verdict]}: ${message}`,
  ]
    .filter(Boolean)
    .join('\n');
}

/** XML has no way at all to write most control characters. */
function escape(text: string): string {
  return text
    .replace(/[^\t\n\r -\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/gu, '\uFFFD')
    .replace(/[<>&"']/g, (char) => `&#${char.charCodeAt(0)};`);
}

function caseElement({ name, outcome, message, diff }: Case): string {
  const opening = `    <testcase classname="omp2cl.compare" name="${escape(name)}"`;
  if (outcome === 'passed') return `${opening}/>`;
  const detail = `<${outcome} message="${escape(message)}">${escape(diff ?? '')}</${outcome}>`;
  return `${opening}>\n      ${detail}\n    </testcase>`;
}

export function junitReport(comparison: Comparison): string {
  const { verdict, message } = comparison;
  const outcome = ({ equal: 'passed', different: 'failure', error: 'error' } as const)[verdict];
  const cases: Case[] = [
    ...casesOf(comparison),
    { name: 'verdict', outcome, message, diff: raceIn(comparison) },
  ];
  const total = (wanted: Case['outcome']): number =>
    cases.filter((it) => it.outcome === wanted).length;
  const aside = setAsideLines(comparison).join('\n');
  const totals = `tests="${cases.length}" failures="${total('failure')}" errors="${total('error')}"`;
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<testsuites ${totals}>`,
    `  <testsuite name="omp2cl compare" ${totals} skipped="${total('skipped')}">`,
    ...cases.map(caseElement),
    ...(aside ? [`    <system-out>${escape(aside)}</system-out>`] : []),
    '  </testsuite>',
    '</testsuites>',
    '',
  ].join('\n');
}
