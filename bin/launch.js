// Starts a bundle from dist/. A build does so once for each file, so this is CommonJS, which Node
// starts faster, and V8's compiled code for the large bundles is kept in the user's cache.
require('./check-node.js');
const fs = require('node:fs');
const { createRequire } = require('node:module');
const { dirname, isAbsolute, join } = require('node:path');
const { Script } = require('node:vm');

/** Named after all that V8 does not check for itself, and after the command, which decides what is compiled. */
function cachePath(bundle, command) {
  const { XDG_CACHE_HOME = '', HOME = '' } = process.env;
  const base = isAbsolute(XDG_CACHE_HOME) ? XDG_CACHE_HOME : join(HOME, '.cache');
  const { ino, size, ctimeMs } = fs.statSync(bundle);
  const facts = [command, process.version, process.arch, process.execArgv, ino, size, ctimeMs];
  const name = digest(facts.join()).toString('hex');
  const root = join(base, 'omp2cl');
  return isAbsolute(base) && !isOpenToOthers(root) ? join(root, 'code', name) : undefined;
}

function isOpenToOthers(folder) {
  try {
    const { uid, mode } = fs.statSync(folder);
    return uid !== process.geteuid() || (mode & 0o022) !== 0;
  } catch {
    return false;
  }
}

/** Node's own `recursive` never returns where the system refuses with ENOENT, as under /proc. */
function makeFolder(path) {
  if (fs.existsSync(path)) return;
  makeFolder(dirname(path));
  fs.mkdirSync(path, 0o700);
}

/** At exit, so that it holds every function that this run compiled. */
function save(script, path) {
  const partial = `${path}.${process.pid}`;
  try {
    const folder = dirname(path);
    makeFolder(folder);
    const data = script.createCachedData();
    try {
      fs.writeFileSync(partial, Buffer.concat([digest(data), data]));
      fs.renameSync(partial, path);
      // With no record of its growth, the cache is measured at the next write.
      fs.rmSync(join(folder, '..', 'growth'), { force: true });
    } finally {
      fs.rmSync(partial, { force: true });
    }
  } catch {
    // Only time is lost.
  }
}

const digest = (data) => require('node:crypto').createHash('sha1').update(data).digest();

/** V8 trusts cached code blindly, so damage has to be noticed here. */
function restore(path) {
  try {
    const file = fs.readFileSync(path);
    const data = file.subarray(20);
    if (!digest(data).equals(file.subarray(0, 20))) return undefined;
    fs.utimes(path, new Date(), new Date(), () => undefined);
    return data;
  } catch {
    return undefined;
  }
}

/**
 * A run is too short to repay V8's defaults: optimising all but the hottest functions, inlining, and a
 * young generation that grows slowly and is collected by several threads.
 */
function tuneForShortRuns() {
  const version = parseInt(process.versions.v8);
  // A V8 that lacks a flag complains on stderr.
  if (version > 13) return;
  const flags = ['--no-turbo-inlining', '--no-parallel-scavenge', '--semi-space-growth-factor=16'];
  if (process.versions.v8.startsWith('11.3.')) flags.push('--interrupt-budget=500000');
  for (const flag of flags) require('node:v8').setFlagsFromString(flag);
}

/**
 * Node reads the certificates that NODE_EXTRA_CA_CERTS names as it starts, which can take longer than
 * compiling a file. omp2cl needs none, so its commands hide the variable. Programs get it back.
 */
function restoreCertificates() {
  const { env } = process;
  if (env.OMP2CL_CERTS) env.NODE_EXTRA_CA_CERTS = env.OMP2CL_CERTS;
  delete env.OMP2CL_CERTS;
}

/** With a `command`, compiled code is kept under that name. */
function load(name, command) {
  const filename = join(__dirname, '..', 'dist', name);
  const path = command && cachePath(filename, command);
  const cachedData = path && restore(path);
  if (command) tuneForShortRuns();
  const source = `(function (module, require, __filename) {${fs.readFileSync(filename, 'utf8')}\n})`;
  const script = new Script(source, { filename, cachedData });
  if (path && (!cachedData || script.cachedDataRejected))
    process.on('exit', () => save(script, path));
  const nearby = createRequire(filename);
  const module = {};
  let translator;
  const loadImport = (id) =>
    id === './translator.cjs' ? (translator ??= load(id, 'cc')) : nearby(id);
  script.runInThisContext()(module, loadImport, filename);
  return module.exports;
}

/** `compiler` is the real one for `cc`, unless the user names another. */
module.exports = (args, compiler) => {
  restoreCertificates();
  const [command = ''] = args;
  if (command === 'cc') return load('cc.cjs').main(args.slice(1), compiler);
  // `cache` must leave the cache as it finds it.
  const isCached = /^[a-z]{1,16}$/.test(command) && command !== 'cache';
  return load('cli.cjs', isCached ? command : undefined).main(args);
};
