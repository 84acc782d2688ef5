export * from './growth.js';
export * from './holdings.js';
export * from './real-use.js';
export * from './viewer.js';
