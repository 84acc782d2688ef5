export * from './store-kinds.js';
