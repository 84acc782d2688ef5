export { canonicalJson } from './canonical-json.js';
export * from './chain.js';
export * from './envelope.js';
export * from './event-store.js';
export * from './recording-chain.js';
export * from './store-error.js';
export * from './stores/index.js';
export * from './thread.js';
