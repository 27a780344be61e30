// Compiles every GPU variant of the test programs for AMD and NVIDIA, and fails if one spills or
// needs too many registers:  npm run bench:registers -- [--all] [PATTERN]
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { program } from 'commander';
import { table } from '../../src/cli/options.js';
import { MOST_REGISTERS } from '../../src/cost/registers.js';
import { cacheFolder, isFile, packageFile, writeWhole } from '../../src/toolchain/system/files.js';
import { translateFiles } from '../../src/toolchain/project.js';
import { readHeader } from '../../test/support/header.js';
import { compile, identify, TARGETS, type Target, type Usage } from './targets.js';

/** Rows of the table, unless more fail or all are asked for. */
const SHOWN = 12;

program
  .argument('[pattern]', 'a regular expression for paths, such as speed/')
  .option('--all', `list every variant, and not just the ${SHOWN} that need most`)
  .parse();

const root = packageFile('test-programs');
const pattern = new RegExp(program.args[0] ?? '');
// Deeper folders hold files that programs are built with.
const folders = readdirSync(root, { withFileTypes: true })
  .filter((entry) => entry.isDirectory())
  .map(({ name }) => `test-programs/${name}`);
const paths = [...folders, 'test/gpu', 'device-check']
  .flatMap((folder) => readdirSync(packageFile(folder)).map((name) => `${folder}/${name}`))
  .filter((path) => path.endsWith('.c') && pattern.test(path));
const identities = new Map<Target, string>();
for (const target of TARGETS) identities.set(target, await identify(target));

async function cachedUsage(target: Target, source: string): Promise<Usage[]> {
  const key = createHash('sha256').update(`${identities.get(target)}${source}`);
  const path = join(cacheFolder('registers'), key.digest('hex').slice(0, 24));
  if (!isFile(path)) writeWhole(path, JSON.stringify(await compile(target, source)));
  return JSON.parse(readFileSync(path, 'utf8')) as Usage[];
}

async function gpuVariants(path: string): Promise<{ name: string; source: string }[]> {
  const { sources, flags } = readHeader(packageFile(path));
  const files = await translateFiles(sources, { flags: ['-O2', `-I${root}`, ...flags] });
  return files
    .flatMap(({ loops }) => loops)
    .flatMap((loop) => {
      if (!loop.translated) return [];
      const own = loop.variants.filter(({ device }) => device === 'gpu');
      const used = own.length > 0 ? own : loop.variants.filter(({ device }) => device === 'any');
      const file = basename(loop.file) === basename(path) ? '' : ` ${basename(loop.file)}`;
      return used.map(({ name, kernel }) => ({
        name: `${path}${file}:${loop.line} ${name}`,
        source: `${kernel}\n`,
      }));
    });
}

interface Row {
  readonly cells: string[];
  readonly registers: number;
  readonly fails: boolean;
}

async function measure(name: string, source: string): Promise<Row> {
  let [registers, fails] = [0, false];
  const cells = [name];
  for (const target of TARGETS) {
    try {
      const usage = await cachedUsage(target, source);
      const most = Math.max(...usage.map((each) => each.registers));
      const spilled = Math.max(...usage.map((each) => each.spilled));
      cells.push(String(most), String(spilled));
      registers = Math.max(registers, most);
      fails ||= most > MOST_REGISTERS || spilled > 0;
    } catch (error) {
      console.error(`${name} does not build for ${target.name}: ${String(error).slice(0, 1000)}`);
      cells.push('-', '-');
      fails = true;
    }
  }
  return { cells: [...cells, fails ? 'FAILS' : ''], registers, fails };
}

const rows: Row[] = [];
for (const path of paths) {
  for (const { name, source } of await gpuVariants(path)) rows.push(await measure(name, source));
}
rows.sort((a, b) => Number(b.fails) - Number(a.fails) || b.registers - a.registers);
const failures = rows.filter(({ fails }) => fails).length;
const shown = program.opts().all ? rows : rows.slice(0, Math.max(SHOWN, failures));
const heads = TARGETS.flatMap(({ name }) => [`${name} registers`, 'bytes spilled']);
console.log(table([['variant', ...heads, ''], ...shown.map(({ cells }) => cells)]));
console.log(
  `\n${rows.length} variants of ${paths.length} programs. ${failures} spill, need over ${MOST_REGISTERS} registers or do not build.`,
);
if (failures > 0 || rows.length === 0) process.exitCode = 1;
