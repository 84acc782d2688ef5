// Tests run as CommonJS because Jest's ESM mode cannot load Nest's Fastify adapter.
const swc = {
  jsc: {
    target: 'es2022',
    parser: { syntax: 'typescript', decorators: true },
    transform: { legacyDecorator: true, useDefineForClassFields: false },
  },
  module: { type: 'commonjs' },
};

export default {
  roots: ['<rootDir>'],
  testMatch: ['**/*.spec.ts'],
  modulePathIgnorePatterns: ['<rootDir>/dist'],
  testTimeout: 60_000,
  globalSetup: '<rootDir>/test/support/bundle-cli.js',
  transform: { '\\.(ts|js|mjs)$': ['@swc/jest', swc] },
  // These are CommonJS already, and google-protobuf breaks in the strict mode that swc would add.
  transformIgnorePatterns: ['/node_modules/(@kurrent|@grpc|google-protobuf)/'],
  moduleNameMapper: {
    '^@domainset/(api|agent)$': '<rootDir>/apps/$1/src/index.ts',
    '^@domainset/(.*)$': '<rootDir>/libs/$1/src/index.ts',
    '^(\\.{1,2}/.*)\\.js$': '$1',
  },
};
