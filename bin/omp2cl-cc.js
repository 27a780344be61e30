#!/usr/bin/env node
require('./launch.js')(['cc', ...process.argv.slice(2)]);
