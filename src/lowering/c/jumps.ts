// `switch` and `goto`, as nested blocks. A jump forward exits a block that ends at its label; a jump
// back starts another turn of a loop that begins there. Jumps into a nested block are refused.

import type { Label as CLabel, Statement, StatementOf } from '../../frontend/tree/tree.js';
import { someNode } from '../../frontend/tree/walk.js';
import { and, compare, constant, or, when } from '../../ir/build.js';
import type { Body, Label } from '../../ir/statement.js';
import type { Value } from '../../ir/value.js';
import { isInteger, wrapTo } from '../../symbolic/variable.js';
import type { Lowering } from './context.js';
import { lowerScalar } from './expressions.js';
import { lowerSequence, lowerStatement } from './statements.js';

type Item = Statement | { readonly kind: 'mark'; readonly label: CLabel };

export function lowerLabelled(lowering: Lowering, statements: readonly Statement[]): void {
  const itemsOf = (statement: Statement): Item[] =>
    statement.kind === 'label'
      ? [{ kind: 'mark', label: statement.label }, ...itemsOf(statement.body)]
      : [statement];
  lowerItems(lowering, statements.flatMap(itemsOf));
}

function jumpsTo(items: readonly Item[], mark: Item | undefined): boolean {
  const label = mark?.kind === 'mark' ? mark.label : undefined;
  return items.some(
    (item) =>
      label &&
      item.kind !== 'mark' &&
      someNode(item, (node) => node.kind === 'goto' && node.label === label),
  );
}

function lowerItems(lowering: Lowering, items: readonly Item[]): void {
  const blockOf = (mark: Item | undefined, inside: readonly Item[], ending: Body = []): Body => {
    if (mark?.kind !== 'mark') return [];
    const label = { name: mark.label.name };
    const labels = new Map(lowering.frame.labels).set(mark.label, label);
    const body = lowering.within({ ...lowering.frame, labels }, () =>
      lowering.body(() => lowerItems(lowering, inside)),
    );
    return [{ kind: 'block', label, body: [...body, ...ending] }];
  };
  const forward = items.findLastIndex((item, at) => jumpsTo(items.slice(0, at), item));
  const isCrossed = items
    .slice(0, Math.max(forward, 0))
    .some((item) => jumpsTo(items.slice(forward), item));
  if (forward >= 0 && !isCrossed) {
    lowering.emit(...blockOf(items[forward], items.slice(0, forward)));
    return lowerItems(lowering, items.slice(forward));
  }
  const backward = items.findIndex((item, at) => jumpsTo(items.slice(at), item));
  if (backward < 0) {
    for (const item of items) if (item.kind !== 'mark') lowerStatement(lowering, item);
    return;
  }
  lowerItems(lowering, items.slice(0, backward + 1));
  const label = { name: 'onward' };
  const turn = blockOf(items[backward], items.slice(backward + 1), [{ kind: 'exit', label }]);
  lowering.emit({ kind: 'block', label, body: [{ kind: 'forever', body: turn }] });
}

/** The statements from one run of `case` labels to the next. */
interface Section {
  readonly ranges: StatementOf<'case'>['range'][];
  readonly statements: Statement[];
}

export function lowerSwitch(lowering: Lowering, { value, body }: StatementOf<'switch'>): void {
  const selector = lowering.save(lowerScalar(lowering, value), 'selector');
  const breaking = { name: 'switch_done' };
  const sections = sectionsOf(body).map(({ ranges, statements }) => ({
    isDefault: ranges.includes(undefined),
    ranges: ranges.flatMap((range) => (range ? valuesIn(selector, range) : [])),
    isChosen: or(...ranges.flatMap((range) => (range ? inRange(selector, range) : []))),
    code: lowering.within({ ...lowering.frame, breaking }, () =>
      lowering.body(() => lowerSequence(lowering, statements)),
    ),
  }));
  const reachable = sections.slice(1);
  const fallsThrough = reachable.slice(0, -1).some(({ code }) => code.at(-1)?.kind !== 'exit');
  const asWritten = (): Body => (fallsThrough ? asBlocks(reachable, breaking) : asChain(reachable));
  lowering.emit({
    kind: 'block',
    label: breaking,
    body: reachable.length > MOST_IN_TURN ? asSearch(selector, reachable, breaking) : asWritten(),
  });
}

/** Each case that is tested in turn nests the rest deeper, and analyses take time for every level. */
const MOST_IN_TURN = 32;
const CASES_IN_A_LEAF = 4;

interface Range {
  readonly low: bigint;
  readonly high: bigint;
}

interface LoweredSection {
  readonly isDefault: boolean;
  readonly ranges: readonly Range[];
  readonly isChosen: Value;
  readonly code: Body;
}

function asChain(sections: readonly LoweredSection[]): Body {
  const otherwise = sections.find((each) => each.isDefault)?.code ?? [];
  const cases = sections.filter((each) => !each.isDefault);
  return cases.reduceRight((rest, { isChosen, code }) => when(isChosen, code, rest), otherwise);
}

function asBlocks(sections: readonly LoweredSection[], end: Label): Body {
  const entered = sections.map((section) => ({ ...section, label: { name: 'case' } }));
  const dispatch: Body = [
    ...entered.flatMap(({ isChosen, label }) => when(isChosen, [{ kind: 'exit', label }])),
    { kind: 'exit', label: entered.find((each) => each.isDefault)?.label ?? end },
  ];
  return entered.reduce(
    (body, { label, code }): Body => [{ kind: 'block', label, body }, ...code],
    dispatch,
  );
}

/** Joins each section with those that it falls into. */
function runsOf(sections: readonly LoweredSection[], end: Label): LoweredSection[] {
  const runs: LoweredSection[][] = [];
  sections.forEach((section, at) => {
    if (at === 0 || sections[at - 1]?.code.at(-1)?.kind === 'exit') runs.push([]);
    runs.at(-1)?.push(section);
  });
  return runs.map((run) => ({
    isDefault: run.some(({ isDefault }) => isDefault),
    ranges: joined(run.flatMap(({ ranges }) => ranges)),
    isChosen: or(...run.map(({ isChosen }) => isChosen)),
    code: run.length > 1 ? asBlocks(run, end) : (run[0]?.code ?? []),
  }));
}

/** In order, with neighbours as one. */
function joined(ranges: readonly Range[]): Range[] {
  const all: Range[] = [];
  for (const { low, high } of ranges.toSorted((a, b) => Number(a.low - b.low))) {
    const last = all.at(-1)?.high === low - 1n ? all.pop() : undefined;
    all.push({ low: last?.low ?? low, high });
  }
  return all;
}

/** A binary search among the cases. */
function asSearch(selector: Value, sections: readonly LoweredSection[], end: Label): Body {
  const runs = runsOf(sections, end);
  const lowOf = ({ ranges }: LoweredSection): bigint => ranges[0]?.low ?? 0n;
  const rangesOf = (some: readonly LoweredSection[]): Range[] =>
    joined(some.flatMap(({ ranges }) => ranges));
  const isAmong = (ranges: readonly Range[]): Value =>
    or(...ranges.map((it) => inRange(selector, it)));
  function search(cases: readonly LoweredSection[]): Body {
    const [lower, upper] = [cases.slice(0, cases.length >> 1), cases.slice(cases.length >> 1)];
    if (cases.length <= CASES_IN_A_LEAF || !upper[0]) return asChain(cases);
    const pivot = lowOf(upper[0]);
    // A section with several labels may have some on either side.
    const strays = rangesOf(lower).filter(({ high }) => high > pivot);
    const isLower = or(compare('<', selector, constant(selector.type, pivot)), isAmong(strays));
    return when(isLower, search(lower), search(upper));
  }
  const cases = runs
    .filter(({ isDefault }) => !isDefault)
    .sort((a, b) => Number(lowOf(a) - lowOf(b)));
  const otherwise = runs.find(({ isDefault }) => isDefault);
  return otherwise ? when(isAmong(rangesOf(cases)), search(cases), otherwise.code) : search(cases);
}

/** The first section, before any label, can only declare variables. */
function sectionsOf(body: Statement): Section[] {
  let current: Section = { ranges: [], statements: [] };
  const sections = [current];
  for (let statement of body.kind === 'block' ? body.body : [body]) {
    if (statement.kind === 'case') sections.push((current = { ranges: [], statements: [] }));
    for (; statement.kind === 'case'; statement = statement.body)
      current.ranges.push(statement.range);
    current.statements.push(statement);
  }
  return sections;
}

/** The range in the selector's type, unless it is empty. */
function valuesIn({ type }: Value, range: Range): Range[] {
  const converted = (end: bigint): bigint => (isInteger(type) ? wrapTo(type, end) : end);
  const [low, high] = [converted(range.low), converted(range.high)];
  return low <= high ? [{ low, high }] : [];
}

function inRange(selector: Value, { low, high }: Range): Value {
  const [least, greatest] = [constant(selector.type, low), constant(selector.type, high)];
  return low === high
    ? compare('==', selector, least)
    : and(compare('>=', selector, least), compare('<=', selector, greatest));
}
