export * from './random.js';
export * from './random-commands.js';
export * from './reference-allocator.js';
export * from './scenario.js';
