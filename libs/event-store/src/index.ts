export * from './event-store.js';
export * from './store-error.js';
