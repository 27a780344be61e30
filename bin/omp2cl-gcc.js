#!/bin/sh
':' //; [ -z "$NODE_EXTRA_CA_CERTS" ] || export OMP2CL_CERTS="$NODE_EXTRA_CA_CERTS" NODE_EXTRA_CA_CERTS=; exec node "$0" "$@"
// Both a shell script and JavaScript: see `restoreCertificates` in launch.js.
require('./launch.js')(['cc', ...process.argv.slice(2)], 'gcc');
