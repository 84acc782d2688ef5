// The journeys need Chromium, so they run apart from the other tests.
import base from '../../jest.config.js';

export default {
  ...base,
  rootDir: '../..',
  roots: ['<rootDir>/test/console'],
  testMatch: ['**/*.journey.ts'],
  globalSetup: '<rootDir>/test/console/build.js',
  maxWorkers: 1,
};
