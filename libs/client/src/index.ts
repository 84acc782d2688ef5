export * from './allocate-and-wait.js';
export * from './pages.js';
export * from './sentences.js';
