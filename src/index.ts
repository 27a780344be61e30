// The API: what the commands do, for programs that would rather not parse their output.
export { compare } from './compare/compare.js';
export type { CompareOptions, Comparison, LoopCheck, OutputCheck } from './compare/compare.js';
export type { Tolerance } from './compare/numbers.js';
export { explainBuild, type ExplainOptions } from './explain/build.js';
export type { ExplainedBuild, ExplainedFile } from './explain/explained.js';
export type { LoopReport, NativeReport, SourcePoint, VariantReport, Warning } from './report.js';
export type { Advice } from './run-report/advice.js';
export { reportPage } from './run-report/page/page.js';
export type { ConstructPart } from './run-report/parts.js';
export { report, type ReportOptions, type RunReport } from './run-report/run-report.js';
export { listDevices, type Device, type DeviceList } from './toolchain/devices.js';
export { CompilerError, InputError } from './toolchain/system/errors.js';
export type { Subject } from './toolchain/program.js';
export { translateFiles, type TranslatedFile, type TranslateOptions } from './toolchain/project.js';
export { runtimeFiles } from './toolchain/runtime-source.js';
