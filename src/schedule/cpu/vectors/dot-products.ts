// The vector form of an exact sum of products of 8- or 16-bit integers, along each lane's own row.
//
//   for (k = 0; k < n; k++) sum += w[i][k] * x[k];
//
// Integers add in any order, so the rows need not be turned. Each is multiplied along its length, by
// instructions that widen as they go, and the partial sums of all rows are then added up together.

import { dotProductOf } from '../../../analysis/dot-products.js';
import { assign, index, load, read } from '../../../ir/build.js';
import type { Body, For } from '../../../ir/statement.js';
import { tripsOf } from '../../kernels/mapping.js';
import type { Gang } from './gang.js';
import { vector } from './lanes.js';

/** Undefined unless the loop is a dot product whose rows lie evenly apart. */
export function asDotProducts(loop: For, gang: Gang): Body | undefined {
  const product = dotProductOf(loop);
  const [first, second] = product?.factors.map((each) => gang.strideOf(each)) ?? [];
  if (!product || !first || !second || !gang.divergence.varying.has(product.sum)) return undefined;
  if (first.mentions(loop.counter) || second.mentions(loop.counter)) return undefined;
  const starts = product.factors.map((each) => ({
    ...load(gang.inLane({ ...each, offset: each.offset.at(loop.counter, loop.from) }, 0)),
    isVector: true,
  }));
  const shape = [tripsOf(loop), first, second].map((each) => index(each));
  const sum = gang.vectorOf(product.sum);
  return [assign(sum, vector('+', 'int', read(sum), vector('dot', 'int', ...starts, ...shape)))];
}
