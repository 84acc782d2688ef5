import { createRequire } from 'node:module';
import { TestEnvironment } from 'jest-environment-node';

/** Lets a test file's sandbox reach the packages that outside.js keeps outside it. */
export default class Environment extends TestEnvironment {
  async setup() {
    await super.setup();
    this.global.requireOutside = createRequire(import.meta.url);
  }
}
