// Simplification by known ranges: with 0 <= j < n and i >= 0,
//   (i * n + j) / n  becomes  i,  (i * n + j) % n  becomes  j,  and  min(j, n)  becomes  j.

import type { Facts } from './facts.js';
import { poly, type Atom, type Polynomial } from './polynomial.js';
import { limitsOf } from './variable.js';

export function simplify(value: Polynomial, facts: Facts): Polynomial {
  if (value.isPlain) return value;
  return recombine(value.rewrite((atom) => simplifyAtom(atom, facts)));
}

function simplifyAtom(atom: Atom, facts: Facts): Polynomial | undefined {
  switch (atom.kind) {
    case 'variable':
      return undefined;
    case 'wrap': {
      const [low, high] = limitsOf(atom.type);
      const fits = facts.provesAtMost(low, atom.operand) && facts.provesAtMost(atom.operand, high);
      return fits ? atom.operand : undefined;
    }
    case 'min':
    case 'max': {
      const isMin = atom.kind === 'min';
      if (facts.provesAtMost(atom.left, atom.right)) return isMin ? atom.left : atom.right;
      if (facts.provesAtMost(atom.right, atom.left)) return isMin ? atom.right : atom.left;
      return undefined;
    }
    case 'div':
    case 'mod':
      return simplifyDivision(atom.kind, atom.left, atom.right, facts);
  }
}

/** Takes multiples of the divisor out. Truncation allows that only where nothing is negative. */
function simplifyDivision(
  kind: 'div' | 'mod',
  dividend: Polynomial,
  divisor: Polynomial,
  facts: Facts,
): Polynomial | undefined {
  if (!facts.provesLess(0, divisor) || !facts.provesNonNegative(dividend)) return undefined;
  let { quotient, remainder } = dividend.longDivision(divisor);
  if (divisor.constant) {
    const whole = remainder.constantTerm / divisor.constant;
    [quotient, remainder] = [quotient.plus(whole), remainder.minus(whole * divisor.constant)];
  }
  if (!facts.provesNonNegative(remainder)) [quotient, remainder] = [poly(0), dividend];
  if (facts.provesLess(remainder, divisor)) return kind === 'div' ? quotient : remainder;
  if (quotient.isZero) return undefined;
  return kind === 'div' ? quotient.plus(remainder.div(divisor)) : remainder.mod(divisor);
}

/** `(x / n) * n + x % n` is `x`. */
function recombine(value: Polynomial): Polynomial {
  if (!value.terms.some(({ atoms }) => atoms.some(({ kind }) => kind === 'mod'))) return value;
  let shortest = value;
  for (const atom of value.terms.flatMap((each) => each.atoms)) {
    if (atom.kind !== 'mod') continue;
    const expanded = atom.left.minus(atom.left.div(atom.right).times(atom.right));
    const quotientKey = atom.left.div(atom.right).atom?.key;
    const candidate = shortest.mapAtoms((each) => (each.key === atom.key ? expanded : undefined));
    const keepsQuotient = candidate.terms.some((t) => t.atoms.some((a) => a.key === quotientKey));
    if (!keepsQuotient) shortest = candidate;
  }
  return shortest;
}
