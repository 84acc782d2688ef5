export * from './growth.js';
export * from './holdings.js';
export * from './crossing-detector.js';
export * from './real-use.js';
export * from './shifts.js';
export * from './visitor.js';
