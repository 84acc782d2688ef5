import { execFileSync } from 'node:child_process';
import bundleCli from '../support/bundle-cli.js';

export default function buildAll() {
  bundleCli();
  execFileSync('node_modules/.bin/vite', ['build', 'apps/console', '--logLevel', 'warn'], {
    stdio: 'inherit',
    // Under Jest's own value, Vite would build React's development edition.
    env: { ...process.env, NODE_ENV: 'production' },
  });
}
