// Starts the bundled command line. It is CommonJS because Node starts that faster than a module,
// and a build starts it once for each file.
module.exports = (args) => require('../dist/cli.cjs').main(args);
