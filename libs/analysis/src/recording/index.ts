export * from './growth.js';
export * from './holdings.js';
export * from './lookout.js';
export * from './real-use.js';
export * from './shifts.js';
export * from './viewer.js';
