// The test harness. docs/testing.md shows how to use it.
export { checkExpectations, checkForced } from './expectations.js';
export { projectRoot, scratch, sharedLibrary, testPrograms } from './folders.js';
export { readHeader } from './header.js';
export { heapChecks } from './heap-checks.js';
export { firstDifference } from './outputs.js';
export { buildFile, buildText, checkText, type Program } from './program.js';
export { execute, launcher, omp2cl, run, type Run, type RunOptions } from './run.js';
