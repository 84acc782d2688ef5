import { execFileSync } from 'node:child_process';
import bundleCli from '../support/bundle-cli.js';

export default function buildAll() {
  bundleCli();
  execFileSync('node_modules/.bin/vite', ['build', 'apps/console', '--logLevel', 'warn'], {
    stdio: 'inherit',
    // With Jest's NODE_ENV of "test", Vite would bundle React's development build.
    env: { ...process.env, NODE_ENV: 'production' },
  });
}
