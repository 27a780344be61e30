// Keeps a reduction in variables, so that each lane of a vector has a running result of its own.
//
//   reduce(total, x)      becomes      sum = combine(sum, x)
//
// with `sum` set to the identity before all iterations, and reduced once after them. Only for
// elements that are constants: the others are reduced lane by lane.

import { assign, read } from '../../../ir/build.js';
import type { Body, Reduce } from '../../../ir/statement.js';
import { rewriteBody } from '../../../ir/traverse.js';
import { newVariable, type Variable } from '../../../symbolic/variable.js';

export interface Accumulated {
  readonly before: Body;
  readonly body: Body;
  readonly after: Body;
  readonly accumulators: readonly Variable[];
}

interface Element {
  readonly site: Reduce;
  readonly fields: readonly (Reduce['reduction']['fields'][number] & { sum: Variable })[];
}

export function withAccumulators(original: Body): Accumulated {
  const elements: Element[] = [];
  const elementAt = (site: Reduce): Element => {
    const { reduction, element } = site;
    const known = elements.find(
      (each) => each.site.reduction === reduction && each.site.element.equals(element),
    );
    if (known) return known;
    const fields = reduction.fields.map((field) => ({
      ...field,
      sum: newVariable(`${reduction.name}_lanes`, field.type),
    }));
    elements.push({ site, fields });
    return { site, fields };
  };
  const body = rewriteBody(original, (site) => {
    if (site.kind !== 'reduce' || site.element.constant === undefined) return site;
    const { fields } = elementAt(site);
    return [
      ...fields.map(({ from, identity }, at) => assign(from, site.values[at] ?? identity)),
      ...fields.map(({ into, sum }) => assign(into, read(sum))),
      ...site.reduction.combine,
      ...fields.map(({ into, sum }) => assign(sum, read(into))),
    ];
  });
  const all = elements.flatMap(({ fields }) => fields);
  return {
    before: all.map(({ sum, identity }) => assign(sum, identity)),
    body,
    after: elements.map(({ site, fields }) => ({
      ...site,
      values: fields.map(({ sum }) => read(sum)),
    })),
    accumulators: all.map(({ sum }) => sum),
  };
}
