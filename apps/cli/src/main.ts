import { run } from './program.js';

// A connection attempt to a host that never answers cannot be cancelled, so do not wait for it.
void run(process.argv.slice(2)).then((status) => process.exit(status));
