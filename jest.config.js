// Tests run as CommonJS because Jest's ESM mode cannot load Nest's Fastify adapter.
const swc = {
  jsc: {
    target: 'es2022',
    parser: { syntax: 'typescript', decorators: true },
    transform: { legacyDecorator: true, useDefineForClassFields: false },
  },
  module: { type: 'commonjs' },
};

// Each is hundreds of files, which Jest would load again for every test file. They cannot be mocked.
const LOADED_ONCE = [
  '@grpc',
  '@kurrent',
  '@nestjs',
  'fastify',
  'google-protobuf',
  'playwright-core',
  'rxjs',
];

export default {
  roots: ['<rootDir>'],
  testMatch: ['**/*.spec.ts'],
  modulePathIgnorePatterns: ['<rootDir>/dist'],
  testTimeout: 60_000,
  globalSetup: '<rootDir>/test/support/bundle-cli.js',
  // Jest would leave a core to its main process, which only waits.
  maxWorkers: '100%',
  // Each test file leaves memory behind, and a large process is slow to spawn another.
  workerIdleMemoryLimit: '600MB',
  // Looking a global up in the sandbox costs more than most of the calls that follow.
  sandboxInjectedGlobals: 'Array Boolean JSON Map Math Number Object Set String Symbol'.split(' '),
  testEnvironment: '<rootDir>/test/support/jest/environment.js',
  transform: {
    [`/node_modules/(${LOADED_ONCE.join('|')})/`]: '<rootDir>/test/support/jest/outside.js',
    '\\.(ts|js|mjs)$': ['@swc/jest', swc],
  },
  transformIgnorePatterns: [],
  moduleNameMapper: {
    '^@domainset/(api|agent)$': '<rootDir>/apps/$1/src/index.ts',
    '^@domainset/(.*)$': '<rootDir>/libs/$1/src/index.ts',
    '^(\\.{1,2}/.*)\\.js$': '$1',
  },
};
