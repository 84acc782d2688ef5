// The journeys need Chromium, so they run apart from the other tests.
import base from '../../jest.config.js';

export default {
  ...base,
  rootDir: '../..',
  roots: ['<rootDir>/test/console'],
  testMatch: ['**/*.journey.ts'],
  globalSetup: '<rootDir>/test/console/build.js',
  transformIgnorePatterns: [...base.transformIgnorePatterns, '/node_modules/playwright-core/'],
  maxWorkers: 1,
};
