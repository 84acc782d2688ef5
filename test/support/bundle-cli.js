import { execFileSync } from 'node:child_process';

/** End-to-end tests run the bundled command, so it is made afresh before any test starts. */
export default function bundleCli() {
  execFileSync(process.execPath, ['scripts/bundle.js'], { stdio: 'inherit' });
}
