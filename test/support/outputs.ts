// Compares what two programs printed, word by word, with a tolerance for floating point.

/** Leaves room for a reordered reduction in doubles, and no more. */
export const DEFAULT_TOLERANCE = 1e-9;

function wordsAgree(actual: string, expected: string, tolerance: number) {
  if (actual === expected) return true;
  // Whole numbers are counts and checksums: exact, unless the test asks for more room.
  const whole = /^[-+]?\d+$/;
  if (whole.test(actual) && whole.test(expected) && tolerance <= DEFAULT_TOLERANCE) return false;
  const wanted = Number(expected);
  return (
    Number.isFinite(wanted) && Math.abs(Number(actual) - wanted) <= tolerance * Math.abs(wanted)
  );
}

/** Describes the first line that differs by more than the relative tolerance, if one does. */
export function firstDifference(actual: string, expected: string, tolerance = DEFAULT_TOLERANCE) {
  const actualLines = actual.split('\n');
  const expectedLines = expected.split('\n');
  for (let index = 0; index < Math.max(actualLines.length, expectedLines.length); index++) {
    const got = actualLines[index]?.trim().split(/\s+/) ?? [];
    const wanted = expectedLines[index]?.trim().split(/\s+/) ?? [];
    const same =
      got.length === wanted.length &&
      got.every((word, at) => wordsAgree(word, wanted[at] ?? '', tolerance));
    if (!same) return `line ${index + 1} is "${got.join(' ')}", not "${wanted.join(' ')}"`;
  }
  return undefined;
}
